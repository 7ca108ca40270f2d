cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.seating cimport Seating
from choice_functions.offerers.base cimport Lines, SchoolsOfferer


cdef class TransversalOfferer(SchoolsOfferer):
    cdef Seating seating
    cdef Lines lines
    cdef int[::1] reserves, onward
    cdef int width, size

    @cython.locals(seating=Seating, room="int[::1]", x=int, t=int)
    cdef int line_up(self, const int[::1] rank, int schools) except -1
    cpdef int vacate(self, int x) except -1
    @cython.locals(first=int, best=int64_t, t=int, i=int, key=int64_t)
    cdef int fill(self, int c) except -1
    @cython.locals(t=int, i=int, k=int)
    cdef void search(self, int first) noexcept
    @cython.locals(t=int)
    cdef void reach(self, int k, int onward) noexcept
    @cython.locals(onward=int)
    cdef int free_a_seat(self, int first, int t) except -1
