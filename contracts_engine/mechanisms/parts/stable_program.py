"""An integer program whose points are the stable matchings, under ties or with couples."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from choice_functions.holders.arrays import Ints
from contracts_engine.market.model import Market
from contracts_engine.market.seats import school_seats
from contracts_engine.market.tiers import school_tiers
from contracts_engine.mechanisms.parts.applicants import Applicants, Option, Pruner
from contracts_engine.support.integer_program import IntegerProgram


class StableProgram:
    """Each applicant holds at most one of her options, which are listed best first.

    An option must not block: she holds one that is as good, or a school in it is so full of
    others whom it ranks at least as high that the option's contracts would not all fit.
    """

    def __init__(self, market: Market, applicants: Applicants) -> None:
        applicants = Pruner(market).pruned(applicants)
        self.program = IntegerProgram()
        self.school: list[int] = market.table.school.tolist()
        self.tier: list[int] = school_tiers(market).tolist()
        self.seats: list[int] = np.minimum(school_seats(market), market.table.demand).tolist()
        # For each applicant: {the 0-1 variable of an option: that option}.
        self.choices = [{self.program.variable(): o for o in options} for options in applicants]
        self.having: defaultdict[int, list[int]] = defaultdict(list)  # by contract: the variables
        for choice in self.choices:
            self.program.require(dict.fromkeys(choice, 1), high=1)
            for variable, option in choice.items():
                for x in option.contracts:
                    self.having[x].append(variable)
        # By school: its tiers, and for each a variable that counts those held down to it.
        self.tiers: defaultdict[int, list[int]] = defaultdict(list)
        self.counts: defaultdict[int, list[int]] = defaultdict(list)
        for (c, tier), contracts in groupby(sorted(self.having, key=self._place), self._place):
            self._count(c, tier, contracts)
        for choice in self.choices:
            for option in choice.values():
                self._unblock(option, [v for v, o in choice.items() if o.tier <= option.tier])

    def best(self, question: str, time_limit: float) -> Ints | None:
        """Return the contracts of a stable matching of least cost, or `None` if none is stable."""
        costs = {v: option.cost for choice in self.choices for v, option in choice.items()}
        point = self.program.minimise([costs], question, time_limit)
        return None if point is None else self.held(point)

    def most_placed(self) -> int:
        """Return a bound on the size of a stable matching, from the options that are left."""
        sizes = ([len(option.contracts) for option in choice.values()] for choice in self.choices)
        wanted = Counter(self.school[x] for x in self.having)
        return min(
            sum(max(hers, default=0) for hers in sizes),
            sum(min(count, self.seats[c]) for c, count in wanted.items()),
        )

    def held(self, point: list[int]) -> Ints:
        """Return the contracts that are held at a point of the program, ascending."""
        held = [x for x, variables in self.having.items() if any(point[v] for v in variables)]
        return np.array(sorted(held), np.int32)

    def _place(self, x: int) -> tuple[int, int]:
        return self.school[x], self.tier[x]

    def _count(self, c: int, tier: int, contracts: Iterable[int]) -> None:
        terms = Counter(variable for x in contracts for variable in self.having[x])
        terms.update(self.counts[c][-1:])
        count = self.program.variable(self.seats[c])
        self.program.require({**terms, count: -1}, 0, 0)
        self.tiers[c].append(tier)
        self.counts[c].append(count)

    def _unblock(self, option: Option, as_good: list[int]) -> None:
        schools = dict.fromkeys(self.school[x] for x in option.contracts)
        refusals = []
        for c in schools:
            newcomers = [x for x in option.contracts if self.school[x] == c]
            enough = self.seats[c] - len(newcomers) + 1  # this many rivals leave them no room
            if enough <= 0:
                return
            lowest = max(self.tier[x] for x in newcomers)
            rivals = Counter([self.counts[c][bisect_right(self.tiers[c], lowest) - 1]])
            rivals.subtract(variable for x in newcomers for variable in self.having[x])
            if len(schools) == 1:
                rivals.update(dict.fromkeys(as_good, enough))
                self.program.require(rivals, low=enough)
                return
            refusals.append(self.program.variable())
            self.program.require({**rivals, refusals[-1]: -enough}, low=0)
        self.program.require(dict.fromkeys([*as_good, *refusals], 1), low=1)
