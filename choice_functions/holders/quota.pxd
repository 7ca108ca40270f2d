cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.base cimport Heaps, IndexHolder, Stack


cdef class QuotaHolder(IndexHolder):
    cdef int[::1] quota
    cdef Heaps heaps
    cdef Stack opened
    cdef public int last_filled

    @cython.locals(c=int, key=int64_t)
    cpdef int offer(self, int x) except -1
    cpdef int count(self, int c) except -1
    cpdef int seats(self, int c) except -1
    cpdef int worst(self, int c) except -2
    cpdef int lower(self, int c, int quota) except -1
    @cython.locals(c=int)
    cpdef list fix(self)
