cimport cython
from libc.stdint cimport int64_t


@cython.locals(
    n=int, placed=int, wishes=int, s=int, own=int, at=int, x=int, counts="int[::1]",
    school_of="int[::1]", held="int[:, ::1]", desired="int[:, ::1]",
)
cpdef tuple survey(const int[::1] start, const int[::1] school, const int[::1] match, int m)

@cython.locals(worst="int[::1]", second="int[::1]", rival="int[::1]", i=Py_ssize_t, x=int, group=int)
cpdef outranked(
    const int[::1] desired,
    const int[::1] desired_group,
    const int[::1] present,
    const int[::1] held,
    const int[::1] held_group,
    const int[::1] rank,
    Py_ssize_t groups,
)

@cython.locals(of_held="int[::1]", of_desired="int[::1]", seated="long long[::1]", i=Py_ssize_t)
cpdef tuple seat_groups(
    const int[::1] held,
    const int[::1] desired,
    const int[::1] school,
    const int[::1] term,
    int m,
    int terms,
)

@cython.locals(k=Py_ssize_t, i=int, i_end=int, j=int, j_end=int, r=int, change=int64_t, after=int64_t)
cpdef void forbid_moves(
    unsigned char[::1] moves,
    const int[::1] desired,
    const int[::1] present,
    const int[::1] column,
    const int[::1] start,
    const int[::1] row,
    const int64_t[::1] weight,
    const int64_t[::1] low,
    const int64_t[::1] high,
    const int64_t[::1] total,
)
