cimport cython

from choice_functions.holders.base cimport Stack
from choice_functions.offerers.base cimport Offerer


@cython.final
cdef class CompiledProposer:
    cdef Offerer offerer
    cdef const int[::1] order, place
    cdef list offers, lost

    @cython.locals(offers=list, x=int, chosen=Stack, i=Py_ssize_t)
    cpdef list new_offers(self)
