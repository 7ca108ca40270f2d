cimport cython

from choice_functions.holders.base cimport Stack
from choice_functions.holders.combined cimport MixedHolder, Part
from choice_functions.offerers.base cimport Offerer, QuotaOfferer


cdef class MixedOfferer(Offerer):
    cdef list parts
    cdef const int[::1] part_of, local, numbers, start
    cdef Stack touched

    @cython.locals(part=Offerer)
    cpdef int remove(self, int x) except -1
    @cython.locals(i=Py_ssize_t, k=int, part=Offerer, j=Py_ssize_t)
    cpdef int settle(self) except -1


@cython.locals(part=Part)
cpdef mixed_offerer(MixedHolder holder, offerer_of)


cdef class CascadeOfferer(Offerer):
    cdef list blocks
    cdef const int[::1] school, receiver

    cpdef int remove(self, int x) except -1
    cpdef int vacate(self, int x) except -1
    @cython.locals(k=int, block=Offerer)
    cdef int remove_from(self, int first, int x) except -1
    @cython.locals(receiver=QuotaOfferer)
    cdef int pass_on(self, int k, int c, int seats) except -1
    @cython.locals(k=int, block=Offerer, i=Py_ssize_t, x=int)
    cpdef int settle(self) except -1
