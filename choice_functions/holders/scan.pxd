cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.base cimport Heaps, IndexHolder, Stack

cdef int KEEPS, CHANGES, OVERFLOWS


@cython.final
cdef class Machine:
    cdef const int64_t[::1] code, first_frame
    cdef int64_t[::1] table, slots, fresh
    cdef int64_t frame, largest
    cdef readonly int64_t most_passes, most_types

    @cython.locals(table=int64_t)
    cdef int64_t select(self, int c, int64_t k) noexcept
    @cython.locals(width=int64_t, i=int64_t)
    cdef int enter(self, int c, int64_t record) noexcept
    @cython.locals(total=int64_t, i=int64_t, factor=int64_t, slot=int64_t)
    cdef inline int64_t value(self, int64_t form) noexcept
    @cython.locals(i=int64_t, done=int, updates=int64_t, at=int64_t, new=int64_t)
    cdef inline int step(self, int64_t path, bint for_real) noexcept


@cython.final
cdef class Lines:
    cdef const int[::1] rank, start
    cdef int[::1] size
    cdef int64_t[::1] keys
    cdef Heaps joining

    @cython.locals(key=int64_t)
    cdef void add(self, int c, int x, int offer) noexcept
    @cython.locals(first=int64_t, count=int64_t, i=int64_t, key=int64_t)
    cdef void merge(self, int c) noexcept


cdef class ScanHolder(IndexHolder):
    cdef object numbering, rules
    cdef Machine machine
    cdef list orders
    cdef Lines line
    cdef bint cumulative, shared
    cdef int round, runs
    cdef int64_t moment
    cdef const int[::1] type_of, owner_of
    cdef int[::1] offer_of, contract, kind, owner, held, kept_in, earlier, seated_in
    cdef int[::1] arrived, newest, repeatable, last_change
    cdef int64_t[::1] idle_at
    cdef Stack touched
    cdef Heaps leaving

    @cython.locals(c=int, i=int)
    cpdef int offer(self, int x) except -1
    @cython.locals(k=Py_ssize_t)
    cpdef int settle(self) except -1
    @cython.locals(needless=bint, acceptable=bint, i=int)
    cdef int consult(self, int c) except -1
    @cython.locals(best_first="const int[::1]", k=Py_ssize_t, x=int, c=int)
    cdef int line_up_all(self) except -1
    @cython.locals(k=Py_ssize_t, order=Lines)
    cdef int join(self, int c, int i) except -1
    @cython.locals(k=Py_ssize_t, order=Lines)
    cdef int merge(self, int c) except -1
    cdef void drop(self, int i) noexcept
    @cython.locals(machine=Machine, k=int64_t, record=int64_t, i=int, order=Lines, rank=int)
    cdef bint changes_nothing(self, int c) except -1
    @cython.locals(line=Lines, recalled=list, at=int64_t, i=int)
    cdef int choose(self, int c) except -1
    @cython.locals(
        machine=Machine, passes=int64_t, types=int64_t, k=int64_t, record=int64_t, order=Lines,
        idle_types=int64_t, last_change=int, at=int64_t, i=int, kind=int, owner=int, done=int,
    )
    cdef bint run(self, int c) except -1
    @cython.locals(k=Py_ssize_t, order=Lines, end=int64_t, at=int64_t)
    cdef int forget(self, int c) except -1
    @cython.locals(line=Lines, xs=list, at=int64_t, x=int)
    cdef int call(self, int c) except -1
