"""Lattice files, read by the loaders of their hosts."""
