cimport cython
from libc.stdint cimport int64_t

from choice_functions.offerers.base cimport Lines, Offerer

cdef int64_t NO_CLAIM


cdef class RegionsOfferer(Offerer):
    cdef const int[::1] school, parent, left, right, maximum, tickets, skip
    cdef int[::1] count, load
    cdef int64_t[::1] first, ticketed
    cdef int root
    cdef bint by_turns
    cdef Lines lines

    cpdef int vacate(self, int x) except -1
    @cython.locals(claim=int64_t, c=int)
    cpdef int settle(self) except -1
    @cython.locals(key=int64_t, turn=int64_t)
    cdef int64_t claim(self, int c) noexcept
    cdef int overflow(self, int r) noexcept
    @cython.locals(r=int, left=int, right=int, first=int64_t, ticketed=int64_t)
    cdef void recount(self, int c, int change) noexcept
