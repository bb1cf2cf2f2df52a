"""Invariants of the plane: the tuned solve, resonances, closed forms and fits."""
