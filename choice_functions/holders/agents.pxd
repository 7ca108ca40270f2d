cimport cython

from choice_functions.holders.base cimport IndexHolder


cdef class AgentsHolder(IndexHolder):
    cdef object numbering, agents
    cdef long long round
    cdef list new
    cdef dict number

    cpdef int offer(self, int x) except -1
    @cython.locals(batches=dict, contracts=list, i=Py_ssize_t, x=int)
    cpdef int settle(self) except -1
    cdef int consult_all(self, dict batches) except -1
    cdef int consult(self, int group, frozenset new) except -1


cdef class QuotaAgentsHolder(AgentsHolder):
    cdef int[::1] quota
    cdef set in_doubt

    cdef int consult_all(self, dict batches) except -1
    @cython.locals(before=Py_ssize_t)
    cdef int consult(self, int group, frozenset new) except -1
    cpdef int seats(self, int c) except -2
    cpdef int lower(self, int c, int quota) except -1
    @cython.locals(c=int, taken=int)
    cpdef bint fix(self) except -1
