"""Reserved seats that students of several types compete for, each filling at most one.

The sets of students that can all be seated form a matroid. So a new offer either fits, perhaps
once others have moved to other seats, or displaces the worst student whose seat it could reach.
"""

import numpy as np

from choice_functions.holders.arrays import Ground, Ints, own, view, zeros
from choice_functions.holders.base import Heaps, IndexHolder


class TransversalHolder(IndexHolder):
    """Students with the same types form a class, and `fits` flags the reserves of each class.

    `member` is each contract's class, `fits` is classes x reserves, and `seats` is schools x
    reserves. An offer costs O(log n + classes x reserves^2).
    """

    def __init__(self, ground: Ground, member: Ints, fits: Ints, seats: Ints) -> None:
        IndexHolder.__init__(self, ground)
        self.member = view(member)
        self.classes: int = fits.shape[0]
        self.reserves: int = fits.shape[1]
        self.fits = view(fits.ravel())
        self.free = own(seats.ravel())
        self.seated = zeros(seats.size * self.classes)  # by school, reserve and class
        groups = ground.school * np.int64(self.classes) + member
        self.heaps = Heaps(np.bincount(groups, minlength=len(seats) * self.classes))
        # The search: reserves in the order reached, and the move by which each was reached.
        self.reached = zeros(self.reserves)
        self.size = 0
        self.mover = zeros(self.reserves)  # the class that would move in, or -1 if not reached
        self.origin = zeros(self.reserves)  # the reserve that it would leave, or -1

    def offer(self, x: int) -> int:
        c, key = self.school[x], self.rank[x]
        key = key << 32 | x
        for t in range(self.reserves):
            self.mover[t] = -1
        self.size = 0
        self.reach(self.member[x], -1)
        worst, worst_at, i = key, -1, 0
        while i < self.size:
            t = self.reached[i]
            i += 1
            if self.free[c * self.reserves + t]:
                self.free[c * self.reserves + t] -= 1
                return self.seat(c, t, key)
            for k in range(self.classes):
                if self.seated[self.cell(c, t, k)]:
                    self.reach(k, t)
                    if self.heaps.top(c * self.classes + k) > worst:
                        worst, worst_at = self.heaps.top(c * self.classes + k), t
        if worst_at >= 0:
            k = self.member[worst & 0x7FFFFFFF]
            self.heaps.pop(c * self.classes + k)
            self.seated[self.cell(c, worst_at, k)] -= 1
            self.seat(c, worst_at, key)
        return self.reject(worst)

    def cell(self, c: int, t: int, k: int) -> int:
        return (c * self.reserves + t) * self.classes + k

    def reach(self, k: int, origin: int) -> None:
        """Note the reserves that a student of class `k` could move to from `origin`."""
        for t in range(self.reserves):
            if self.fits[k * self.reserves + t] and self.mover[t] < 0:
                self.mover[t], self.origin[t] = k, origin
                self.reached[self.size] = t
                self.size += 1

    def seat(self, c: int, t: int, key: int) -> int:
        """Make the moves that lead to an empty seat of reserve `t`, and hold the new offer."""
        while t >= 0:
            k = self.mover[t]
            self.seated[self.cell(c, t, k)] += 1
            t = self.origin[t]
            if t >= 0:
                self.seated[self.cell(c, t, k)] -= 1
        self.heaps.push(c * self.classes + self.member[key & 0x7FFFFFFF], key)
        return 0
