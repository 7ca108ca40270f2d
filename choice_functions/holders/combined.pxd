cimport cython

from choice_functions.holders.base cimport Heaps, IndexHolder, Stack


@cython.final
cdef class Part:
    cdef IndexHolder holder
    cdef const int[::1] numbers
    cdef object schools
    cdef bint touched


cdef class MixedHolder(IndexHolder):
    cdef list parts, called
    cdef int[::1] part_of, group_of, local
    cdef Heaps due

    @cython.locals(k=int, group=int, c=int, part=Part, i=Py_ssize_t)
    cdef int index_parts(self) except -1
    @cython.locals(part=Part, i=int)
    cdef int first_hopeful(self, int x, int end) noexcept
    cpdef int offer(self, int x) except -1
    @cython.locals(part=Part)
    cdef Part touch(self, int k)
    @cython.locals(part=Part, k=int)
    cpdef int settle(self) except -1
    @cython.locals(holder=IndexHolder, i=Py_ssize_t)
    cdef int collect(self, Part part) except -1
    @cython.locals(part=Part)
    cpdef int seats(self, int c) except -2
    @cython.locals(part=Part)
    cpdef int lower(self, int c, int quota) except -1
    @cython.locals(part=Part)
    cpdef bint fix(self) except -1


cdef class CascadeHolder(IndexHolder):
    cdef list blocks
    cdef const int[::1] receiver
    cdef int[::1] owed
    cdef Stack passed

    @cython.locals(k=Py_ssize_t, block=IndexHolder)
    cdef int first_hopeful(self, int x, int end) noexcept
    @cython.locals(c=int, passed=Stack, k=int, i=Py_ssize_t)
    cpdef int offer(self, int x) except -1
    @cython.locals(block=IndexHolder, passed=Stack, i=Py_ssize_t)
    cdef int fill(self, int k, int c) except -1
