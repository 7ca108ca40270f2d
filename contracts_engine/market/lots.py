"""The lots of one run. Each purpose has its own, so that no draw tells anything about another.

People publish seeds, so what a seed gives must never change. The seed's own stream begins with
one order of the students, and goes on with what is drawn for the schools. A purpose takes its
part of that stream if the part is still free, and otherwise a stream that is named after it.
"""

from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import whole_number


class Lots:
    """What one seed gives each purpose. A run asks for them in the order of these methods."""

    def __init__(self, seed: int | None, students: int) -> None:
        self.seed = 0 if seed is None else whole_number(seed, "seed")
        self.students = students
        self.drawn = False  # whether anything has been drawn
        self._start_is_taken = self._rest_is_taken = False

    def order_of_students(self) -> Ints:
        """Return each student's place in the one order that the master list and ties follow."""
        self._start_is_taken = True
        return self._stream().permutation(self.students)

    def priorities(self, schools: int) -> Ints:
        """Return an order of the students for each of so many schools."""
        self._rest_is_taken = True
        rest = self._rest()
        return np.array([rest.permutation(self.students) for _ in range(schools)])

    def order_of_schools(self, schools: int) -> Ints:
        """Return each school's place in the one order that ties in students' lists follow."""
        stream = self._stream("order of schools") if self._rest_is_taken else self._rest()
        self._rest_is_taken = True
        return stream.permutation(schools)

    def keys(self, after_schools: int | None = None) -> NDArray[np.uint64]:
        """Return a key for the schools' lists and one for the students'.

        Each key starts a generator of another kind, so it takes nothing from any other purpose.
        A single lottery has them after its order of so many schools.
        """
        stream = self._stream() if after_schools is None else self._rest()
        if after_schools is not None:
            stream.permutation(after_schools)
        return stream.integers(2**63, dtype=np.uint64, size=2)

    def order_for_a_sample(self) -> Ints:
        """Return the students in a random order, which no student's report can move."""
        return self._stream("sample" if self._start_is_taken else None).permutation(self.students)

    def for_the_mechanism(self) -> "np.random.Generator":
        """Return a generator from which a mechanism may draw as much as it likes."""
        taken = self._start_is_taken or self._rest_is_taken
        return self._stream("mechanism" if taken else None)

    def _stream(self, purpose: str | None = None) -> "np.random.Generator":
        self.drawn = True
        key = () if purpose is None else (crc32(purpose.encode()),)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def _rest(self) -> "np.random.Generator":
        """Return the seed's own stream, from where the order of the students ends."""
        stream = self._stream()
        stream.permutation(self.students)
        return stream
