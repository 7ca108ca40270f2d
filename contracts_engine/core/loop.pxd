cimport cython

from choice_functions.holders.base cimport IndexHolder, Stack


@cython.final
cdef class Loop:
    cdef const int[::1] end, student
    cdef int[::1] next, free
    cdef object first
    cdef Stack waiting, offers
    cdef int fetched
    cdef public long long rounds
    cdef public list log

    cpdef int enter(self, int s) except -1
    @cython.locals(i=Py_ssize_t)
    cpdef int run(self, IndexHolder holder) except -1
    @cython.locals(quick=bint, i=Py_ssize_t, s=int, x=int)
    cdef int propose(self, IndexHolder holder) except -1
    @cython.locals(i=Py_ssize_t, x=int, rejected=Stack)
    cdef int release(self, IndexHolder holder) except -1
    @cython.locals(fetched=int, last=int, i=Py_ssize_t, x=int, later=int, s=int)
    cdef void read_ahead(self, IndexHolder holder) noexcept
    @cython.locals(batch=Py_ssize_t, i=Py_ssize_t)
    cpdef int admit(self, IndexHolder holder, const int[::1] students, bint one_by_one) except -1
    @cython.locals(last="int[::1]", first="const int[::1]", s=Py_ssize_t, held=bint)
    cpdef last_offers(self)
