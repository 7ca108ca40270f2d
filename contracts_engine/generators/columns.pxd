cimport cython


@cython.locals(i=Py_ssize_t, j=Py_ssize_t)
cpdef write_columns(long long[:, ::1] bits, long long mask)

@cython.locals(i=Py_ssize_t, j=Py_ssize_t, column=Py_ssize_t)
cpdef read_columns(long long[:, ::1] bits, long long mask, const long long[:, ::1] among)

@cython.locals(
    students=Py_ssize_t, each=Py_ssize_t, pairs="long long[:, ::1]",
    s=Py_ssize_t, c=Py_ssize_t, k=Py_ssize_t,
)
cpdef own_pairs(const int[:, :] types, Py_ssize_t schools, Py_ssize_t kinds)
