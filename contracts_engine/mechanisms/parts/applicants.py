"""What students and couples may hold, cut down to what a stable matching can use."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from contracts_engine.market.model import Market
from contracts_engine.market.seats import school_seats
from contracts_engine.market.tiers import school_tiers

MOST_PASSES = 200  # any number is correct; more leave a smaller program


class Option(NamedTuple):
    """One contract of a student, or one for each placed partner of a couple."""

    contracts: tuple[int, ...]
    tier: int  # lower is better
    cost: int  # of holding it, against 0 for holding nothing


Applicants: TypeAlias = Sequence[Sequence[Option]]  # each one's options, best first


class Pruner:
    """Removes options in two ways, neither of which changes the stable matchings.

    - An applicant who is sure to be granted an option never holds a worse one.
    - An applicant whose one best option only this school could refuse either has a seat there,
      or is kept out by those who rank as high. Once there are as many of them as seats, the
      school holds nobody who ranks below them all.
    """

    def __init__(self, market: Market) -> None:
        self.school: list[int] = market.table.school.tolist()
        self.tier: list[int] = school_tiers(market).tolist()
        self.seats: list[int] = school_seats(market).tolist()

    def pruned(self, applicants: Applicants) -> Applicants:
        for _ in range(MOST_PASSES):
            fewer = self._once(applicants)
            if fewer == applicants:
                break
            applicants = fewer
        return applicants

    def _once(self, applicants: Applicants) -> Applicants:
        contracts = {x for options in applicants for option in options for x in option.contracts}
        sure = self._sure_of_a_seat(contracts)
        insisting: defaultdict[int, list[int]] = defaultdict(list)  # by school: their tiers
        for options in filter(None, applicants):
            best = options[0]
            if len(options) == 1 or options[1].tier > best.tier:
                for x in best.contracts:
                    others = [y for y in best.contracts if y != x]
                    if all(y in sure and self.school[y] != self.school[x] for y in others):
                        insisting[self.school[x]].append(self.tier[x])
        cut_off = {
            c: sorted(tiers)[self.seats[c] - 1]
            for c, tiers in insisting.items()
            if len(tiers) >= self.seats[c] > 0
        }
        hopeless = {
            x
            for x in contracts
            if not self.seats[c := self.school[x]] or self.tier[x] > cut_off.get(c, self.tier[x])
        }
        return [self._kept(options, sure, hopeless) for options in applicants]

    def _sure_of_a_seat(self, contracts: set[int]) -> set[int]:
        """Return the contracts that fit beside all those which their school ranks as high."""
        tiers: defaultdict[int, list[int]] = defaultdict(list)
        for x in contracts:
            tiers[self.school[x]].append(self.tier[x])
        for row in tiers.values():
            row.sort()
        return {
            x
            for x in contracts
            if bisect_right(tiers[c := self.school[x]], self.tier[x]) <= self.seats[c]
        }

    @staticmethod
    def _kept(options: Sequence[Option], sure: set[int], hopeless: set[int]) -> list[Option]:
        granted = next((o for o in options if sure.issuperset(o.contracts)), None)
        return [
            option
            for option in options
            if hopeless.isdisjoint(option.contracts)
            and (granted is None or option.tier <= granted.tier)
        ]
