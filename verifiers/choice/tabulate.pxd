cimport cython


@cython.locals(i=Py_ssize_t, mask=int)
cpdef Py_ssize_t fill(rule, frozenset high, list lows, dict bits, int[::1] table) except -2
