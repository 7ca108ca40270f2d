cimport cython
from libc.stdint cimport int64_t


@cython.locals(owner="int[::1]", s=int, i=int)
cpdef owners(const int[::1] start)

@cython.locals(seen_in="int[::1]", owner=int, i=int)
cpdef bint has_repeat(const int[::1] start, const int[::1] item, Py_ssize_t items) except -1

@cython.locals(i=int, s=int, c=int, position=int64_t)
cpdef void sort_by_student(
    const int[::1] school_start,
    const int[::1] student,
    const int[::1] school_item,
    int[::1] end,
    long long[::1] offered,
) noexcept

@cython.locals(
    n=int, i=int, s=int, k=int, first=int, paired=int, offered="long long[::1]",
    end="int[::1]", found="int[::1]", mark="int[::1]", seen_at="int[::1]",
)
cpdef positions(
    const int[::1] start,
    const int[::1] item,
    const int[::1] school_start,
    const int[::1] student,
    const int[::1] school_item,
    Py_ssize_t items,
)

@cython.locals(
    first="const int[::1]", at="const int[::1]", place="const int[::1]", count="long long[::1]",
    new_first="int[::1]", kept="int[:, ::1]", size=int, i=int, s=int,
)
cpdef tuple ranked_entries(start, school, rank, Py_ssize_t schools)

@cython.locals(combined="int[::1]", depth=int, s=int, x=int)
cpdef by_place_then_rank(const int[::1] start, const int[::1] rank)
