cimport cython

from choice_functions.holders.base cimport IndexHolder, Stack

cdef int OUTSIDE, PROPOSING, FIXED, BATCH


@cython.final
cdef class History:
    cdef readonly Stack offers
    cdef long long rounds
    cdef readonly dict held_again

    @cython.locals(i=Py_ssize_t)
    cdef int add_round(self, Stack offers, IndexHolder holder) except -1


@cython.final
cdef class Loop:
    cdef const int[::1] start, student, school, seats
    cdef unsigned char[::1] kept
    cdef bint several
    cdef dict proposers
    cdef int[::1] next, free, standing, count, named_in
    cdef Stack entered, waiting, offers
    cdef int fetched, fixed, lists_read
    cdef public long long rounds
    cdef public list log
    cdef public History history

    cpdef int allow_several(self, const int[::1] seats, dict proposers) except -1
    cdef int offer(self, int x) except -1
    cpdef int enter(self, int s) except -1
    @cython.locals(i=Py_ssize_t)
    cpdef int run(self, IndexHolder holder) except -1
    @cython.locals(quick=bint, i=Py_ssize_t, s=int, x=int, end=int)
    cdef int propose(self, IndexHolder holder) except -1
    @cython.locals(i=Py_ssize_t, x=int, rejected=Stack)
    cdef int release(self, IndexHolder holder) except -1
    cdef bint may_hurry(self, IndexHolder holder) noexcept
    @cython.locals(fetched=int, last=int, i=Py_ssize_t, x=int, later=int, s=int)
    cdef void read_ahead(self, IndexHolder holder) noexcept
    cdef bint is_repeated(self, int s) noexcept
    @cython.locals(i=Py_ssize_t, s=int)
    cpdef int first_barred(self, const int[::1] students, bint restarting) except -2
    @cython.locals(batch=int, i=int, s=int, _=int)
    cpdef int admit(self, IndexHolder holder, const int[::1] students, bint in_turn) except -1
    cpdef int held(self, int s) noexcept
    cpdef void hold(self, int s, int x) noexcept
    @cython.locals(entered=Stack, i=Py_ssize_t, s=int, x=int)
    cpdef int withdraw(self, const int[::1] restarting) except -1
    @cython.locals(saved=Stack, i=Py_ssize_t, s=int)
    cpdef Stack snapshot(self)
    @cython.locals(i=Py_ssize_t, s=int, c=Py_ssize_t)
    cpdef int restore(self, Stack saved) except -1
    @cython.locals(students="int[::1]", i=Py_ssize_t, s=int)
    cpdef dict fix(self)
    @cython.locals(tally="int[::1]", i=Py_ssize_t, x=int, c=int)
    cpdef dict count_of(self, const int[::1] students)
    @cython.locals(c=Py_ssize_t)
    cpdef list head_counts(self)
    cpdef int holdings(self, int s) noexcept
    @cython.locals(found="int[::1]", size=Py_ssize_t, s=Py_ssize_t)
    cpdef held_contracts(self)
