"""Resources: whether head counts can be covered, and which allocation is reported."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from operator import ge, le

import numpy as np

from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import unknown
from contracts_engine.market.model import Market
from contracts_engine.support.integer_program import IntegerProgram

VOTES = ("borda", "plurality", "copeland")
Placement = dict[int, int]  # {resource number: school number}


class Resources:
    """The resources that fit some project, and the feasibility test on them.

    The solver is asked only yes or no, so its choices never show in a result.
    """

    def __init__(self, market: Market, time_limit: float) -> None:
        usable = {name: r for name, r in market.constraints.resources.items() if r.schools}
        self.market, self.time_limit, self.names = market, time_limit, list(usable)
        self.size = [r.capacity for r in usable.values()]
        self.fits = [sorted(market.school_number[c] for c in r.schools) for r in usable.values()]
        self.all = range(len(usable))
        self.calls = 0
        self._infeasible: list[tuple[int, ...]] = []  # anything larger is infeasible too
        self._found: list[tuple[list[int], Placement]] = []  # the latest first

    def seats(self, placement: Placement) -> list[int]:
        seats = [0] * len(self.market.schools)
        for r, c in placement.items():
            seats[c] += self.size[r]
        return seats

    def most_seats(self, among: Iterable[int]) -> list[int]:
        """Return each project's seats if it were given every resource that fits it."""
        seats = [0] * len(self.market.schools)
        for r in among:
            for c in self.fits[r]:
                seats[c] += self.size[r]
        return seats

    def feasible(self, counts: tuple[int, ...]) -> bool:
        return self._cached_cover(counts) is not None

    def _cached_cover(self, counts: tuple[int, ...]) -> Placement | None:
        for seats, placement in self._found:
            if all(map(le, counts, seats)):
                return placement
        if any(all(map(ge, counts, known)) for known in self._infeasible):
            return None
        found = self._cover(counts, self.all)
        if found is None:
            self._infeasible.append(counts)
            return None
        # Spare resources go where seats are tightest, so that the answer lasts longer.
        seats = self.seats(found)
        for r in self.all:
            if r not in found:
                found[r] = min(self.fits[r], key=lambda c: (seats[c] + 1) / (counts[c] + 1))
                seats[found[r]] += self.size[r]
        self._found.insert(0, (seats, found))
        return found

    def _cover(self, counts: Sequence[int], among: Sequence[int]) -> Placement | None:
        """Return a placement of some of these resources that seats the head counts."""
        if sum(counts) > sum(self.size[r] for r in among) or not all(
            map(le, counts, self.most_seats(among))
        ):
            return None
        if not any(counts):
            return {}
        program = IntegerProgram()
        put = {(r, c): program.variable() for r in among for c in self.fits[r] if counts[c]}
        for r in among:
            program.require({put[r, c]: 1 for c in self.fits[r] if counts[c]}, high=1)
        for c, count in enumerate(counts):
            if count:
                program.require(
                    {put[r, c]: min(self.size[r], count) for r in among if (r, c) in put}, count
                )
        self.calls += 1
        point = program.solve("whether the resources can seat the students", self.time_limit)
        return None if point is None else {r: c for (r, c), i in put.items() if point[i]}

    def allocate(self, counts: Sequence[int], voters: Ints, vote: str) -> Placement:
        """Cover the head counts with a minimal set of resources; put the others to a vote."""
        witness = self._cached_cover(tuple(counts)) or {}
        needed = list(self.all)

        def covers(left: Sequence[int], among: list[int]) -> bool:
            nonlocal witness
            known = {r: witness[r] for r in among if r in witness}
            found = known if all(map(le, left, self.seats(known))) else self._cover(left, among)
            witness = witness if found is None else found
            return found is not None

        for r in reversed(self.all):
            if covers(counts, fewer := [other for other in needed if other != r]):
                needed = fewer
        placement, left = {}, list(counts)
        for i, r in enumerate(needed):
            # The set is minimal, so a project whose students are all seated cannot be r's.
            for c in (c for c in self.fits[r] if left[c]):
                rest = [*left[:c], max(0, left[c] - self.size[r]), *left[c + 1 :]]
                if covers(rest, needed[i + 1 :]):
                    placement[r], left = c, rest
                    break
        ballots = Ballots(self.market, voters)
        return {
            r: placement[r] if r in placement else ballots.winner(self.fits[r], vote)
            for r in self.all
        }

    def named(self, placement: Placement) -> dict[Hashable, Hashable]:
        return {self.names[r]: self.market.schools[c] for r, c in placement.items()}


def check_vote(vote: str) -> None:
    if vote not in VOTES:
        raise unknown("vote", vote, VOTES)


class Ballots:
    """Voters' whole lists, whether or not the projects on them accept the voter."""

    def __init__(self, market: Market, voters: Ints) -> None:
        lists, m = market.student_lists, len(market.schools)
        start, schools = lists.start.tolist(), lists.other.tolist()
        self.lists = [
            list(dict.fromkeys(schools[start[s] : start[s + 1]])) for s in voters.tolist()
        ]
        self.borda = [0] * m
        for ballot in self.lists:
            for position, c in enumerate(ballot):
                self.borda[c] += m - position

    def winner(self, candidates: list[int], vote: str) -> int:
        """Borda counts whole lists; the other votes are among the candidates. Ties go first."""
        if vote == "borda":
            return max(candidates, key=self.borda.__getitem__)
        column = {c: i for i, c in enumerate(candidates)}
        ballots = [[column[c] for c in ballot if c in column] for ballot in self.lists]
        if vote == "plurality":
            firsts = Counter(ballot[0] for ballot in ballots if ballot)
            return max(candidates, key=lambda c: firsts[column[c]])
        above = np.zeros((len(candidates), len(candidates)), np.int64)
        for ballot in ballots:
            position = np.full(len(candidates), len(candidates))
            position[ballot] = range(len(ballot))
            above += position[:, None] < position
        return candidates[int(np.sign(above - above.T).sum(axis=1).argmax())]
