# Matrices of a `num` that is a struct of doubles, laid out as FORMAT says.

from libc.stdlib cimport calloc, free


@cython.final
cdef class Block:
    """A zeroed matrix. NumPy's structured arrays take longer to view than a solve takes."""

    cdef void *memory
    cdef char *data  # aligned to a cache line
    cdef Py_ssize_t shape[2]
    cdef Py_ssize_t strides[2]

    def __cinit__(self, Py_ssize_t rows, Py_ssize_t columns):
        self.memory = calloc(rows * columns * sizeof(num) + 64, 1)
        if self.memory == NULL:
            raise MemoryError
        self.data = <char *>self.memory + (64 - <size_t>self.memory % 64)
        self.shape[:] = [rows, columns]
        self.strides[:] = [columns * sizeof(num), sizeof(num)]

    def __dealloc__(self):
        free(self.memory)

    def __getbuffer__(self, Py_buffer *view, int flags):
        view.buf = self.data
        view.obj = self
        view.len = self.shape[0] * self.strides[0]
        view.itemsize = sizeof(num)
        view.format = FORMAT
        view.ndim = 2
        view.shape = self.shape
        view.strides = self.strides
        view.suboffsets = NULL
        view.readonly = 0
