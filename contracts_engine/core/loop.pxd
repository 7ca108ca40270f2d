cimport cython

from choice_functions.holders.base cimport IndexHolder, Stack


@cython.final
cdef class Loop:
    cdef const int[::1] end, student
    cdef int[::1] next, free
    cdef object first
    cdef Stack waiting, offers
    cdef public long long rounds
    cdef public list log

    cpdef int enter(self, int s) except -1
    @cython.locals(i=Py_ssize_t)
    cpdef int run(self, IndexHolder holder) except -1
    @cython.locals(i=Py_ssize_t, s=int)
    cdef int propose(self) except -1
    @cython.locals(i=Py_ssize_t, x=int, rejected=Stack)
    cdef int release(self, IndexHolder holder) except -1
    @cython.locals(i=Py_ssize_t)
    cpdef int together(self, IndexHolder holder, const int[::1] students) except -1
    @cython.locals(i=Py_ssize_t)
    cpdef int one_by_one(self, IndexHolder holder, const int[::1] students) except -1
