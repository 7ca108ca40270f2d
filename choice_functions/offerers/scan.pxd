cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.scan cimport Lines, ScanHolder
from choice_functions.offerers.base cimport Offerer, SchoolsOfferer


cdef class ScanOfferer(SchoolsOfferer):
    cdef ScanHolder holder
    cdef int[::1] is_settled, was_chosen

    @cython.locals(c=int)
    cpdef int remove(self, int x) except -1
    @cython.locals(holder=ScanHolder, line=Lines, at=int64_t, i=int)
    cdef int fill(self, int c) except -1


cdef _of_tables(ScanHolder holder)
