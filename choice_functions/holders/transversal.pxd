cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.base cimport IndexHolder
from choice_functions.holders.seating cimport Seating


cdef class TransversalHolder(IndexHolder):
    cdef Seating seating
    cdef int[::1] bar, reserves, origin
    cdef int width, size

    @cython.locals(first=int, t=int)
    cdef int first_hopeful(self, int x, int end) noexcept
    @cython.locals(first=int, key=int64_t, t=int, loser=int64_t, fits=bint, seat=int, i=int, r=int)
    cpdef int offer(self, int x) except -1
    @cython.locals(seating=Seating, within=int, t=int, found=int, worst=int64_t, i=int, k=int)
    cdef int search(self, int x, int first) noexcept
    @cython.locals(t=int)
    cdef void reach(self, int k, int origin) noexcept
