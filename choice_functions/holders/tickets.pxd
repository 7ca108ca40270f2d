cimport cython

from choice_functions.holders.base cimport IndexHolder


cdef class TicketsHolder(IndexHolder):
    cdef const int[::1] parent, left, right
    cdef int[::1] seats, tickets, least
    cdef int root

    @cython.locals(c=int, r=int)
    cpdef int offer(self, int x) except -1
    @cython.locals(r=int, used=int, below=int)
    cpdef int use(self, int c, int students) except -1
