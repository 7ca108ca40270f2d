cimport cython

from choice_functions.contract cimport Contract
from choice_functions.holders.base cimport Stack


@cython.final
cdef class EntryReader:
    cdef str key
    cdef bint names_schools
    cdef dict others, terms
    cdef object parse
    cdef Stack other, term, tied
    cdef readonly Py_ssize_t position

    @cython.locals(first=Py_ssize_t)
    cpdef Py_ssize_t read(self, owner, row) except -1
    cdef int add(self, entry, owner) except -1
    @cython.locals(x=Contract, number=int)
    cdef bint add_usual(self, entry, owner) except -1


@cython.locals(items="int[::1]", i=Py_ssize_t)
cdef _as_array(Stack stack)
