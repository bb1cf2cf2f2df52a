"""MAD-X, through cpymad and PTC."""
