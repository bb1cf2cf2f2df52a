"""Orbits, tracked tunes, chaos indicators and cycles."""
