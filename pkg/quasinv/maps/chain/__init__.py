"""A ring as a chain of stages: its table for the kernels, its optics, and its fewest steps."""
