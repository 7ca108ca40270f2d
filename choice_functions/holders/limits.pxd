cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.base cimport IndexHolder

cdef class LimitsHolder(IndexHolder):
    cdef const int[::1] column, start, row
    cdef const int64_t[::1] weight, low, high
    cdef int64_t[::1] total
    cdef bint closes

    @cython.locals(first=int, end=int, i=int, r=int, after=int64_t)
    cpdef int offer(self, int x) except -1
