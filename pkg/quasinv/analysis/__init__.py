"""What follows from an invariant: tune, critical points, stable region, drift."""
