cimport cython
from libc.stdint cimport int64_t

cdef int64_t EMPTY


@cython.final
cdef class Seating:
    cdef readonly int width
    cdef int64_t row
    cdef const unsigned char[::1] fits
    cdef unsigned char[::1] movers
    cdef const int[::1] seats
    cdef int[::1] reserve_of, seat_of
    cdef int64_t[::1] base, worst

    cdef bint is_eligible(self, int x, int t) noexcept
    cdef int64_t worst_key(self, int r) noexcept
    cdef bint has_room(self, int r) noexcept
    cdef bint has_mover(self, int r, int t) noexcept
    cdef bint any_below(self, int64_t node, int t) noexcept
    @cython.locals(base=int64_t, i=int64_t)
    cdef int worst_seat(self, int r) noexcept
    @cython.locals(base=int64_t, t=int, i=int64_t)
    cdef int move(self, int origin, int r, int seat) except -1
    cdef void vacate(self, int x) noexcept
    @cython.locals(
        base=int64_t, row=int64_t, x=int, here=int64_t, below=int64_t, k=int64_t, i=int64_t
    )
    cdef void put(self, int r, int seat, int64_t key) noexcept
