"""Who sits in which reserved seat, where a student may fit several reserves."""

import numpy as np
from numpy.typing import NDArray

from choice_functions.holders.arrays import Ints, view

EMPTY = 0x7FFFFFFFFFFFFFFF  # the key of an empty seat, which is worse than any contract's


class Seating:
    """The seats of each reserve, as the leaves of a binary tree.

    `fits` has a row of bytes for each contract, with a bit for each reserve of its school, and
    `seats` is schools x reserves. Reserve `t` of school `c` has the number `c * width + t`.
    A node knows the worst key below it, and the reserves that someone below it fits. A reserve's
    root is its node 1, and node `i` is above `2i` and `2i + 1`.
    """

    def __init__(self, fits: NDArray[np.uint8], seats: Ints) -> None:
        self.width: int = seats.shape[1]
        self.row: int = fits.shape[1]
        self.fits = fits.ravel().data
        self.seats = view(seats.ravel())
        nodes = 2 * np.maximum(seats.ravel(), 1).astype(np.int64)
        self.base: memoryview = (nodes.cumsum() - nodes).data
        self.worst: memoryview = np.where(seats.ravel() > 0, EMPTY, -1).repeat(nodes).data
        self.movers = np.zeros(nodes.sum() * self.row, np.uint8).data
        # By contract, while it is seated.
        self.reserve_of = np.empty(len(fits), np.int32).data
        self.seat_of = np.empty(len(fits), np.int32).data

    def is_eligible(self, x: int, t: int) -> bool:
        return self.fits[x * self.row + (t >> 3)] >> (t & 7) & 1 != 0

    def worst_key(self, r: int) -> int:
        """Return the worst key in a reserve: `EMPTY` if a seat is, and -1 if it has no seats."""
        return self.worst[self.base[r] + 1]

    def has_room(self, r: int) -> bool:
        return self.worst_key(r) == EMPTY

    def has_mover(self, r: int, t: int) -> bool:
        """Tell whether someone in reserve `r` could move to the school's reserve `t`."""
        return self.any_below(self.base[r] + 1, t)

    def any_below(self, node: int, t: int) -> bool:
        return self.movers[node * self.row + (t >> 3)] >> (t & 7) & 1 != 0

    def worst_seat(self, r: int) -> int:
        base, i = self.base[r], 1
        while i < self.seats[r]:
            i = 2 * i + (self.worst[base + 2 * i] != self.worst[base + i])
        return i

    def move(self, origin: int, r: int, seat: int) -> int:
        """Give a seat of reserve `r` to someone in reserve `origin`; return the seat she leaves."""
        base, t, i = self.base[origin], r % self.width, 1
        while i < self.seats[origin]:
            i = 2 * i + (not self.any_below(base + 2 * i, t))
        self.put(r, seat, self.worst[base + i])
        return i

    def vacate(self, x: int) -> None:
        self.put(self.reserve_of[x], self.seat_of[x], EMPTY)

    def put(self, r: int, seat: int, key: int) -> None:
        """Give a seat to the contract in a key, or make it `EMPTY`, whoever had it."""
        base, row, x = self.base[r], self.row, key & 0x7FFFFFFF
        self.worst[base + seat] = key
        if key != EMPTY:
            self.reserve_of[x], self.seat_of[x] = r, seat
        for k in range(row):
            self.movers[(base + seat) * row + k] = 0 if key == EMPTY else self.fits[x * row + k]
        i = seat >> 1
        while i:
            self.worst[base + i] = max(self.worst[base + 2 * i], self.worst[base + 2 * i + 1])
            here, below = (base + i) * row, (base + 2 * i) * row
            for k in range(row):
                self.movers[here + k] = self.movers[below + k] | self.movers[below + row + k]
            i >>= 1
