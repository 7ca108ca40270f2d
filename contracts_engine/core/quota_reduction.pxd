cimport cython

from choice_functions.holders.base cimport IndexHolder
from contracts_engine.core.loop cimport Loop


cdef class Goal:
    cdef object feasible

    cpdef bint met(self, Loop loop) except -1


cdef class RatioGoal(Goal):
    cdef const int[::1] minimum
    cdef object numerator, denominator
    cdef int least, small, large

    cdef bint balanced(self, int fewest, int most) except -1
    cdef int excess(self, Loop loop, int c) noexcept
    @cython.locals(c=int)
    cpdef bint met(self, Loop loop) except -1


@cython.locals(m=int, spare=cython.longlong, c=int, met=bint)
cpdef bint lower_in_turn(Loop loop, IndexHolder holder, Goal goal, on_cut) except -1
