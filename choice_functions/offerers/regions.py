"""Schools in a tree of regions, which have maximums or tickets.

The head counts that fit form a polymatroid. So what is still chosen stays, and the free seats are
filled greedily: each goes to the school whose claim comes first, among those that may take one.
"""

from typing import NamedTuple

import numpy as np

from choice_functions.holders.arrays import Ints, view, zeros
from choice_functions.offerers.base import Offerer, lines_by

NO_CLAIM = 0x7FFFFFFFFFFFFFFF


class Tree(NamedTuple):
    """The nodes of a `binary_tree`, of which the schools come first."""

    parent: Ints
    left: Ints
    right: Ints
    maximum: Ints
    tickets: Ints  # each student needs one, from some node between her school and the root


class RegionsOfferer(Offerer):
    """A school's claim is the key of its best waiting contract.

    With `skip`, it is the school's next turn, and its turns start after that many seats.
    """

    def __init__(
        self, school: Ints, rank: Ints, schools: int, tree: Tree, skip: Ints | None = None
    ) -> None:
        Offerer.__init__(self, len(school))
        self.school = view(school)
        self.lines = lines_by(self, school, rank, schools)
        self.parent, self.left, self.right, self.maximum, self.tickets = map(view, tree)
        self.by_turns = skip is not None
        self.skip = view(() if skip is None else skip)
        nodes = len(tree.parent)
        self.count = zeros(nodes)
        self.load = zeros(nodes)  # students who found no ticket below this node
        # The first claim below a node that breaks no maximum up to it, and that also has a ticket.
        self.first = np.full(nodes, NO_CLAIM, np.int64).data
        self.ticketed = np.full(nodes, NO_CLAIM, np.int64).data
        self.root = 0
        while self.parent[self.root] >= 0:
            self.root = self.parent[self.root]
        for c in range(schools):
            self.recount(c, 0)

    def vacate(self, x: int) -> int:
        self.recount(self.school[x], -1)
        return 0

    def settle(self) -> int:
        while self.ticketed[self.root] != NO_CLAIM:
            claim = self.ticketed[self.root]
            c = claim & 0x7FFFFFFF if self.by_turns else self.school[claim & 0x7FFFFFFF]
            if claim == self.claim(c):
                self.choose(self.lines.head(c))
                self.recount(c, 1)
            else:  # a waiting contract was taken away since the claim was made
                self.recount(c, 0)
        return 0

    def claim(self, c: int) -> int:
        key = self.lines.head(c)
        if key < 0:
            return NO_CLAIM
        if not self.by_turns:
            return key
        turn = max(0, self.count[c] + 1 - self.skip[c])
        return turn << 32 | c

    def overflow(self, r: int) -> int:
        return max(0, self.load[r] - self.tickets[r])

    def recount(self, c: int, change: int) -> None:
        """Carry a change in a school's head count, or in its claim, up the tree."""
        r = c
        while r >= 0:
            self.count[r] += change
            if r == c:
                self.load[r], first, ticketed = self.count[c], self.claim(c), NO_CLAIM
            else:
                left, right = self.left[r], self.right[r]
                self.load[r] = self.overflow(left) + self.overflow(right)
                first = min(self.first[left], self.first[right])
                ticketed = min(self.ticketed[left], self.ticketed[right])
            if self.count[r] >= self.maximum[r]:
                first = ticketed = NO_CLAIM
            self.first[r] = first
            self.ticketed[r] = first if self.load[r] < self.tickets[r] else ticketed
            r = self.parent[r]
