"""Floors and ceilings by type, soft or hard, with a line for each type of each school."""

import numpy as np

from choice_functions.holders.arrays import Ints, own, view, zeros
from choice_functions.offerers.base import SchoolsOfferer, lines_by


class TypesOfferer(SchoolsOfferer):
    """A free seat goes to a type under its floor, or else under its ceiling, or else to any.

    `floors` and `ceilings` are schools x types. Under `hard` ceilings the seat may stay free.
    """

    def __init__(
        self,
        school: Ints,
        rank: Ints,
        kind: Ints,
        capacity: Ints,
        floors: Ints,
        ceilings: Ints,
        hard: bool,
    ) -> None:
        SchoolsOfferer.__init__(self, school, len(capacity))
        self.kinds: int = floors.shape[1]
        self.floors, self.ceilings = view(floors.ravel()), view(ceilings.ravel())
        self.hard = hard
        self.free = own(capacity)
        line = school * np.int32(self.kinds) + kind
        self.line = view(line)
        self.lines = lines_by(self, line, rank, floors.size)
        self.count = zeros(floors.size)

    def vacate(self, x: int) -> int:
        self.count[self.line[x]] -= 1
        self.free[self.school[x]] += 1
        return self.unsettled.push(self.school[x])

    def fill(self, c: int) -> int:
        while self.free[c] > 0:
            best, fewest = -1, 2 if self.hard else 3
            for k in range(c * self.kinds, (c + 1) * self.kinds):
                key, reached = self.lines.head(k), self.bounds_reached(k)
                if key >= 0 and (reached < fewest or (reached == fewest and key < best)):
                    best, fewest = key, reached
            if best < 0:
                break
            self.count[self.line[best & 0x7FFFFFFF]] += 1
            self.free[c] -= 1
            self.choose(best)
        return 0

    def bounds_reached(self, k: int) -> int:
        return (self.count[k] >= self.floors[k]) + (self.count[k] >= self.ceilings[k])
