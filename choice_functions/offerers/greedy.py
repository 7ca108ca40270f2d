"""The greedy rules on a matroid of head counts. This calls a predicate, and so is in Python."""

from heapq import heapify, heappop, heappush

from choice_functions.holders.arrays import Ints, view
from choice_functions.holders.greedy import CONTRACT, check_exchange
from choice_functions.offerers.base import Offerer, lines_by
from choice_functions.support.calling import CountPredicate, allows


class CountsOfferer(Offerer):
    """What is still chosen stays, and the scan goes on over the heads of the schools' lines.

    With `by_turns`, these are compared by how many come before them, and otherwise by their ranks.
    """

    def __init__(
        self, school: Ints, rank: Ints, schools: int, feasible: CountPredicate, by_turns: bool
    ) -> None:
        super().__init__(len(school))
        self.school = view(school)
        self.lines = lines_by(self, school, rank, schools)
        self.feasible = feasible
        self.by_turns = by_turns
        self.counts = [0] * schools
        self.open = list(range(schools))  # those whose lines are not known to be empty
        self.settled = False

    def vacate(self, x: int) -> int:
        self.counts[self.school[x]] -= 1
        self.settled = False
        return 0

    def _claim(self, c: int) -> tuple[int, int]:
        return self.counts[c] if self.by_turns else self.lines.head(c), c

    def settle(self) -> int:
        if self.settled:
            return 0
        if any(self.counts):
            check_exchange(self.feasible, tuple(self.counts))
        self.open = [c for c in self.open if self.lines.head(c) >= 0]
        claims = list(map(self._claim, self.open))
        heapify(claims)
        while claims:
            _, c = heappop(claims)
            self.counts[c] += 1
            if not allows(self.feasible, tuple(self.counts)):
                self.counts[c] -= 1
                continue
            self.choose(self.lines.head(c) & CONTRACT)
            if self.lines.head(c) >= 0:
                heappush(claims, self._claim(c))
        self.settled = True
        return 0
