"""Symplectic stages for an element that is known only by its host's tracking."""
