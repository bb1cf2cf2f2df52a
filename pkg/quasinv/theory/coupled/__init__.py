"""The kernel and the normal form of two modes."""
