cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.base cimport Stack

cdef unsigned char WAITING, CHOSEN, GONE


cdef class Offerer:
    cdef unsigned char[::1] standing
    cdef readonly Stack chosen

    @cython.locals(was_chosen=bint)
    cpdef int remove(self, int x) except -1
    cpdef int vacate(self, int x) except -1
    cpdef int settle(self) except -1
    cpdef int choose(self, int64_t key) except -1
    cdef bint is_chosen(self, int x) noexcept


@cython.final
cdef class Lines:
    cdef unsigned char[::1] standing
    cdef int64_t[::1] front, end, keys

    cdef void join(self, int k, int64_t rank, int x) noexcept
    @cython.locals(x=int)
    cdef void join_all(self, const int[::1] line, const int[::1] rank) noexcept
    @cython.locals(k=Py_ssize_t, i=int64_t)
    cdef int sort(self) except -1
    @cython.locals(key=int64_t)
    cpdef int64_t head(self, int k) noexcept


@cython.locals(lines=Lines)
cpdef Lines lines_by(Offerer offerer, line, rank, count)


cdef class SchoolsOfferer(Offerer):
    cdef const int[::1] school
    cdef Stack unsettled

    @cython.locals(i=Py_ssize_t)
    cpdef int settle(self) except -1
    cdef int fill(self, int c) except -1


cdef class QuotaOfferer(SchoolsOfferer):
    cdef int[::1] free
    cdef Lines lines

    cpdef int vacate(self, int x) except -1
    cdef int add_seats(self, int c, int seats) except -1
    @cython.locals(key=int64_t)
    cdef int fill(self, int c) except -1
