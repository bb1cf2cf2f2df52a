"""Moves the knobs of a ring, to enlarge its stable region."""
