cdef inline void affine(Point z, double length, const double *c):
    """c: four lines of a matrix, each with its offset."""
    transport(z, c)
