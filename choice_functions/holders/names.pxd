cimport cython
from libc.stdint cimport int64_t

from choice_functions.contract cimport Contract

cdef int64_t SCATTER


@cython.locals(i=Py_ssize_t, x=Contract, contracts=list)
cpdef list contracts_of(
    const int[::1] student,
    const int[::1] school,
    const int[::1] term,
    tuple students,
    tuple schools,
    tuple terms,
)

@cython.locals(found="int[::1]", i=Py_ssize_t)
cpdef numbers_of(list rows, dict number, Py_ssize_t total)

@cython.locals(i=Py_ssize_t)
cpdef bint are_named(tuple entries, const int[::1] numbers, tuple names) except -1

@cython.locals(plain=dict, rows=list, size=Py_ssize_t, flags=bytearray, i=Py_ssize_t, k=Py_ssize_t)
cpdef bytes having(tuple entries, types, dict kinds)

@cython.locals(slots=Py_ssize_t, seen="int[::1]", code=Py_hash_t, slot=Py_ssize_t, mark=int)
cpdef bint may_repeat(tuple entries) except -1

@cython.locals(result=dict, x=Contract)
cpdef dict by_student(list contracts)

@cython.locals(hers="int[::1]", i=Py_ssize_t)
cpdef at_owners(const int[::1] contracts, const int[::1] student, Py_ssize_t students)

@cython.locals(order="int[::1]", taken="int[::1]", x=Py_ssize_t)
cpdef by_group(const int[::1] group, const int[::1] start)

@cython.locals(codes="int[::1]", i=Py_ssize_t, code=int64_t)
cpdef codes_of(tuple names)

@cython.locals(
    slots=int64_t, latest="int[::1]", earlier="int[::1]", place="int[::1]", wanted="int[::1]",
    slot=int64_t, k=Py_ssize_t, i=Py_ssize_t, s=Py_ssize_t,
)
cpdef places_of_students(
    tuple entries, const int[::1] student, tuple students, const int[::1] codes
)

@cython.locals(count=Py_ssize_t)
cpdef Py_ssize_t count_contracts(tuple entries) except -1

@cython.locals(k=Py_ssize_t)
cpdef hash_rows(int[:, ::1] rows, tuple students, tuple schools, tuple terms)

@cython.locals(
    slots=int64_t, table="int[::1]", codes="int[::1]", slot=int64_t,
    k=Py_ssize_t, i=Py_ssize_t, x=Contract, s=int, c=int, t=int,
)
cpdef place_contracts(
    tuple entries,
    const int[:, ::1] rows,
    int[::1] place,
    tuple students,
    tuple schools,
    tuple terms,
)
