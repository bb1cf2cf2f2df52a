"""From a map's Taylor coefficients to its invariants and twist."""
