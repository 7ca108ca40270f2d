cimport cython


@cython.locals(k=Py_ssize_t, row=Py_ssize_t, i=Py_ssize_t)
cdef _gather(
    const unsigned char[:, :] flags, list rows, const int[::1] places, unsigned char[:, :] found
)

@cython.locals(
    given="const unsigned char[:, :]", packed="unsigned char[:, :]", column="const int[::1]",
    rows=Py_ssize_t, first=Py_ssize_t, i=Py_ssize_t, k=Py_ssize_t, byte=int,
)
cpdef pack(flags, bits, columns)
