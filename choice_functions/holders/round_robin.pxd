cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.base cimport Heaps, IndexHolder


cdef class RoundRobinHolder(IndexHolder):
    cdef const int[::1] capacity, skip, parent, left, right, tickets
    cdef int[::1] load
    cdef int64_t[::1] latest
    cdef Heaps heaps
    cdef int root

    @cython.locals(c=int, key=int64_t)
    cpdef int offer(self, int x) except -1
    @cython.locals(turn=int64_t, below=int, r=int)
    cdef bint comes_last(self, int c) noexcept
    cdef int overflow(self, int r) noexcept
    @cython.locals(turn=int64_t, r=int, left=int, right=int)
    cdef void recount(self, int c) noexcept
