cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.base cimport IndexHolder
from choice_functions.holders.quota cimport QuotaHolder

cdef class LimitsHolder(IndexHolder):
    cdef const int[::1] column, start, row
    cdef const int64_t[::1] weight, low, high
    cdef int64_t[::1] total
    cdef bint closes

    @cython.locals(first=int, end=int, i=int, r=int, after=int64_t)
    cpdef int offer(self, int x) except -1


cdef class ForbiddingHolder(QuotaHolder):
    cdef const int[::1] start, row, turn, member, end
    cdef const int64_t[::1] weight, need
    cdef int64_t[::1] room
    cdef int[::1] next
    cdef int joined
    cdef readonly dict forbidden

    @cython.locals(c=int, was_free=bint, i=int)
    cpdef int offer(self, int x) except -1
    @cython.locals(c=int)
    cdef int forbid(self, int r) except -1
