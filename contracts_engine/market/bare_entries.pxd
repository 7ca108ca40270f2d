cimport cython
from libc.stdint cimport int64_t

from choice_functions.holders.base cimport Heaps
from contracts_engine.market.join cimport sort_by_student


@cython.final
cdef class Pairing:
    cdef bytes follows, written_out
    cdef const int[::1] by_name, type_start, type_term
    cdef int[::1] entry, position, as_type, copies
    cdef int[:, ::1] rows
    cdef Heaps found
    cdef int terms, made
    cdef readonly int used

    @cython.locals(end="int[::1]", offered="long long[::1]", first=int, s=int, i=int)
    cpdef pair(
        self,
        const int[::1] start,
        const int[::1] item,
        const int[::1] school_start,
        const int[::1] student,
        const int[::1] school_item,
        const int[::1] master_rank,
        set ranks_sets,
    )
    cdef int bare(self, int k) noexcept
    cdef int hers(self, int k) noexcept
    cdef int theirs(self, int k) noexcept
    @cython.locals(term=int, order=int, key=int64_t)
    cdef void consider(self, int k) noexcept
    @cython.locals(i=int, latest=int, place=int, bare_is_used=bint, k=int, school=int, x=int)
    cdef void write(self, int s, int first, int end) noexcept
