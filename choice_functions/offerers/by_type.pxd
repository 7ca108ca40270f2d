cimport cython
from libc.stdint cimport int64_t

from choice_functions.offerers.base cimport Lines, SchoolsOfferer


cdef class TypesOfferer(SchoolsOfferer):
    cdef const int[::1] floors, ceilings, line
    cdef int[::1] free, count
    cdef int kinds
    cdef bint hard
    cdef Lines lines

    cpdef int vacate(self, int x) except -1
    @cython.locals(best=int64_t, fewest=int, k=int, key=int64_t, reached=int)
    cdef int fill(self, int c) except -1
    cdef int bounds_reached(self, int k) noexcept
