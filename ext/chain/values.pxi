# Points and pairs of a number type that C can hold by value.

cdef struct Coordinates:
    Number x, px, y, py

ctypedef Coordinates *Point

cdef struct Pair:
    Number re, im


cdef inline Pair pair(Number re, Number im):
    cdef Pair made
    made.re, made.im = re, im
    return made


cdef inline void lose(Point z, Number test):
    z.x = pick(test, number(math.NAN), z.x)


cdef inline int sweeps():
    return 0
