"""Reserved seats that students of several types compete for, each filling at most one.

The sets of students that can all be seated form a matroid. So a new offer either fits, perhaps
once others have moved to other seats, or displaces the worst student whose seat it could reach.
"""

from array import array

import numpy as np
from numpy.typing import NDArray

from choice_functions.holders.arrays import Ground, Ints, zeros
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.seating import Seating


class TransversalHolder(IndexHolder):
    """An offer costs O(reserves^2) for the search, and O(log seats) for each student who moves."""

    def __init__(self, ground: Ground, fits: NDArray[np.uint8], seats: Ints) -> None:
        IndexHolder.__init__(self, ground)
        self.seating = Seating(fits, seats)
        self.width: int = seats.shape[1]
        # By reserve: a rank that is no better than anyone's who can be reached from it.
        self.bar = array("i", [0x7FFFFFFE]) * (len(ground.demand) * self.width)
        # The search: a school's reserves, of which the first `size` are reached, in that order.
        self.reserves = zeros(self.width)
        self.size = 0
        self.origin = zeros(self.width)  # the reserve whose student would move in, or -1

    def first_hopeful(self, x: int, end: int) -> int:
        while x < end:
            first = self.school[x] * self.width
            for t in range(self.width):
                if self.rank[x] <= self.bar[first + t] and self.seating.is_eligible(x, t):
                    return x
            x += 1
        return x

    def offer(self, x: int) -> int:
        first, key = self.school[x] * self.width, self.rank[x]
        key = key << 32 | x
        t = self.search(x, first)
        loser = key if t < 0 else max(key, self.seating.worst_key(first + t))
        fits = t >= 0 and self.seating.has_room(first + t)
        if loser != key:
            seat = self.seating.worst_seat(first + t)
            while self.origin[t] >= 0:
                seat = self.seating.move(first + self.origin[t], first + t, seat)
                t = self.origin[t]
            self.seating.put(first + t, seat, key)
        if fits:
            return 0
        for i in range(self.size):
            r = first + self.reserves[i]
            self.bar[r] = min(self.bar[r], loser >> 32)
        return self.reject(loser)

    def search(self, x: int, first: int) -> int:
        """Return the reserve with the worst seat that an offer can reach, or -1 if it has none.

        `first` is the number of its school's first reserve. Those whose bar it misses are left out.
        """
        seating, within = self.seating, 0
        self.size = 0
        for t in range(self.width):
            if self.rank[x] <= self.bar[first + t]:
                self.reserves[within] = t
                if seating.is_eligible(x, t):
                    self.reach(within, -1)
                within += 1
        found, worst, i = -1, -1, 0
        while i < self.size:
            t = self.reserves[i]
            if seating.has_room(first + t):
                return t
            if seating.worst_key(first + t) > worst:
                found, worst = t, seating.worst_key(first + t)
            for k in range(self.size, within):
                if seating.has_mover(first + t, self.reserves[k]):
                    self.reach(k, t)
            i += 1
        return found

    def reach(self, k: int, origin: int) -> None:
        """Put the reserve at place `k` of `reserves` among those that are reached."""
        t = self.reserves[k]
        self.reserves[k] = self.reserves[self.size]
        self.reserves[self.size] = t
        self.origin[t] = origin
        self.size += 1
