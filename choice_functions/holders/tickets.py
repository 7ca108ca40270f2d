"""Reserved seat tickets that are used for good, as SD-RQ and MSDA-RQ use them."""

from collections.abc import Sequence

from choice_functions.holders.arrays import Ground, own, view
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.trees import binary_tree, padded


class Ledger:
    """The seats that each school has left, and the tickets left at each node of a region tree."""

    def __init__(self, seats: Sequence[int], parent: Sequence[int], tickets: Sequence[int]) -> None:
        self.seats = own(seats)
        above, left, right = binary_tree(parent)
        self.parent, self.left, self.right = view(above), view(left), view(right)
        self.root = len(parent) - 1
        self.tickets = padded(tickets, len(above), 0)
        # The fewest tickets on a path from a school up to each node.
        self.least = padded((), len(above), sum(tickets))
        for c in range(len(seats)):
            self.use(c, 0)

    def has_room(self, c: int) -> bool:
        """Tell whether school `c` has a seat, and a ticket on its way to the root."""
        r = c
        while r >= 0 and self.tickets[r] == 0:
            r = self.parent[r]
        return r >= 0 and self.seats[c] > 0

    def use(self, c: int, students: int) -> int:
        """Seat students at school `c`, each on the ticket nearest to it."""
        self.seats[c] -= students
        r = c
        while r >= 0:
            used = min(students, self.tickets[r])
            students -= used
            self.tickets[r] -= used
            below = 0 if r == c else min(self.least[self.left[r]], self.least[self.right[r]])
            self.least[r] = self.tickets[r] + below
            r = self.parent[r]
        return 0

    def at_root(self) -> int:
        return self.tickets[self.root]

    def on_every_path(self) -> int:
        """Return the least, over all schools, of the tickets left on the path to the root."""
        return self.least[self.root]

    def remaining(self) -> tuple[list[int], list[int]]:
        """Return the seats by school and the tickets by node."""
        return list(self.seats), list(self.tickets[: self.root + 1])


class TicketsHolder(IndexHolder):
    """First come, first served: an offer is kept if its school has a seat and a ticket."""

    def __init__(self, ground: Ground, ledger: Ledger) -> None:
        IndexHolder.__init__(self, ground)
        self.ledger = ledger

    def offer(self, x: int) -> int:
        c = self.school[x]
        if self.ledger.has_room(c):
            return self.ledger.use(c, 1)
        self.cutoff[c] = -1  # neither seats nor tickets ever come back
        return self.reject(x)
