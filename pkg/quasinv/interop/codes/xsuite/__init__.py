"""Xsuite."""
