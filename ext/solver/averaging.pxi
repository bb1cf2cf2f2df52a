# Sec. II, the averaging procedure: dI_n/dC_k = 0, for any number of modes.
#
# The leading residual is linear in the constants: row 0, plus C_k times row k. The rows are in a
# basis in which its mean square I_n is a weighted sum of squares, so this is least squares.
# It may be done in stages, each of which chooses among the minima of the one before.


@cython.final
cdef class Averaging:
    cdef Field f
    cdef Py_ssize_t columns
    cdef list free  # the columns whose multiple is still open, in the order of choice
    cdef num[:, ::1] mix  # [0]: the best combination so far; [c]: what may be added to it
    cdef num minimum

    def __init__(self, Field f, list free):
        cdef Py_ssize_t c
        self.f = f
        self.free = free
        self.columns = len(free) + 1
        self.mix = f.zeros(self.columns, self.columns)
        for c in range(self.columns):
            self.mix[c, c] = f.one

    cdef num[:, ::1] gram(self, list members, num[:, ::1] rows, num[:, ::1] weights):
        """Sec. II, I_n as a quadratic form in the open constants: its upper triangle."""
        cdef Field f = self.f
        cdef Py_ssize_t size = len(members), length = weights.shape[1], a, b, c, slot, member
        cdef num[:, ::1] mixed = f.zeros(size, length)
        cdef num[:, ::1] weighted = f.zeros(1, length)
        cdef num[:, ::1] out = f.zeros(size, size)
        for a in range(size):
            member = members[a]
            for c in range(self.columns):
                if f.is_zero(self.mix[member, c]):
                    continue
                for slot in range(length):
                    mixed[a, slot] = f.add(
                        mixed[a, slot], f.mul(self.mix[member, c], rows[c, slot])
                    )
        for a in range(size):
            PyErr_CheckSignals()
            for slot in range(length):
                weighted[0, slot] = f.mul(weights[0, slot], mixed[a, slot])
            for b in range(a, size):
                out[a, b] = dot(f, weighted, 0, mixed, b, 0, length)
        return out

    cdef void minimise(self, num[:, ::1] rows, num[:, ::1] weights) except *:
        """Sec. II, dI_n/dC_k = 0, by elimination. A C_k that I_n does not see stays open."""
        cdef Field f = self.f
        cdef list members = [*self.free, 0], pivots = []
        cdef num[:, ::1] system = self.gram(members, rows, weights)
        cdef Py_ssize_t size = len(members), a, b, c
        cdef num inverse, factor
        for a in range(size - 1):
            if f.vanishes(system[a, a]):
                continue
            pivots.append(a)
            inverse = f.inverse(system[a, a])
            for b in range(a + 1, size):
                PyErr_CheckSignals()
                factor = f.mul(inverse, system[a, b])
                for c in range(b, size):
                    system[b, c] = f.sub(system[b, c], f.mul(factor, system[a, c]))
                system[a, b] = factor
        self.minimum = system[size - 1, size - 1]
        self.free = [members[a] for a in range(size - 1) if a not in pivots]
        for c in range(size):
            if c not in pivots:
                self.substitute(members, [a for a in pivots if a < c], system, c)

    cdef void substitute(self, list members, list pivots, num[:, ::1] system,
                         Py_ssize_t target) except *:
        """Take from a member its projection on the pivots before it."""
        cdef Field f = self.f
        cdef Py_ssize_t a, b, c, source, member = members[target]
        for b in reversed(pivots):
            PyErr_CheckSignals()
            for a in pivots:
                if a < b:
                    system[a, target] = f.sub(
                        system[a, target], f.mul(system[a, b], system[b, target])
                    )
            source = members[b]
            for c in range(self.columns):
                if not f.is_zero(self.mix[source, c]):
                    self.mix[member, c] = f.sub(
                        self.mix[member, c], f.mul(system[b, target], self.mix[source, c])
                    )
