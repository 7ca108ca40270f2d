"""Reserved seats for students of several types, with a line for each reserve."""

import numpy as np

from choice_functions.holders.arrays import Ints, view, zeros
from choice_functions.holders.seating import Seating
from choice_functions.offerers.base import Lines, SchoolsOfferer


class TransversalOfferer(SchoolsOfferer):
    """A free seat goes to the best student who can get a seat once others have moved up."""

    def __init__(self, school: Ints, rank: Ints, schools: int, seating: Seating) -> None:
        SchoolsOfferer.__init__(self, school, schools)
        self.seating = seating
        self.width = seating.width
        self.line_up(view(rank), schools)
        # The search: a school's reserves, of which the first `size` are reached, in that order.
        self.reserves = zeros(self.width)
        self.size = 0
        self.onward = zeros(self.width)  # the reserve to which one of its students would move

    def line_up(self, rank: memoryview, schools: int) -> int:
        """Put each contract in the line of every reserve that it fits."""
        seating, room = self.seating, zeros(schools * self.width)
        for x in range(len(rank)):
            for t in range(self.width):
                room[self.school[x] * self.width + t] += seating.is_eligible(x, t)
        self.lines = Lines(self.standing, np.asarray(room))
        for x in range(len(rank)):
            for t in range(self.width):
                if seating.is_eligible(x, t):
                    self.lines.join(self.school[x] * self.width + t, rank[x], x)
        return self.lines.sort()

    def vacate(self, x: int) -> int:
        self.seating.vacate(x)
        return self.unsettled.push(self.school[x])

    def fill(self, c: int) -> int:
        first = c * self.width
        while True:
            self.search(first)
            best, t = -1, -1
            for i in range(self.size):
                key = self.lines.head(first + self.reserves[i])
                if key >= 0 and (best < 0 or key < best):
                    best, t = key, self.reserves[i]
            if best < 0:
                return 0
            self.seating.put(first + t, self.free_a_seat(first, t), best)
            self.choose(best)

    def search(self, first: int) -> None:
        """Reach the reserves of a school that have a free seat, or can get one by moves."""
        self.size = 0
        for t in range(self.width):
            self.reserves[t] = t
            if self.seating.has_room(first + t):
                self.reach(t, -1)
        i = 0
        while i < self.size:
            for k in range(self.size, self.width):
                if self.seating.has_mover(first + self.reserves[k], self.reserves[i]):
                    self.reach(k, self.reserves[i])
            i += 1

    def reach(self, k: int, onward: int) -> None:
        """Put the reserve at place `k` of `reserves` among those that are reached."""
        t = self.reserves[k]
        self.reserves[k] = self.reserves[self.size]
        self.reserves[self.size] = t
        self.onward[t] = onward
        self.size += 1

    def free_a_seat(self, first: int, t: int) -> int:
        """Make the moves that leave a seat of reserve `t` free, and return that seat."""
        onward = self.onward[t]
        if onward < 0:
            return self.seating.worst_seat(first + t)
        return self.seating.move(first + t, first + onward, self.free_a_seat(first, onward))
