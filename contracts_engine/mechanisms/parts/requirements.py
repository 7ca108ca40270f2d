"""A market's hard constraints as an integer program, each under a name that a user knows."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from choice_functions.holders.arrays import Ints
from contracts_engine.market.constraints.limit import Limit
from contracts_engine.market.model import Market
from contracts_engine.market.student_rules import seats_of_students
from contracts_engine.support.integer_program import IntegerProgram, Terms


class Requirement(NamedTuple):
    """One constraint: how a message words it, and how to add it to a program."""

    wording: str
    state: Callable[[IntegerProgram], None]


class Formulation:
    """A variable for each contract, which is 1 if the matching has it.

    Variables are in master-list order. The solver never sees a name, so a lottery that draws the
    master list also draws among equally good matchings.
    """

    def __init__(self, market: Market, master: Ints) -> None:
        self.market = market
        self.bounds = market.constraints
        table, self.place = market.table, master.argsort()
        self.contracts = self.place[table.student].argsort(kind="stable")  # by variable
        self.of: list[list[int]] = [[] for _ in market.students]  # in master-list order
        self.seats: list[int] = seats_of_students(market)[master].tolist()
        self.at: dict[Hashable, list[int]] = {c: [] for c in market.schools}
        self.in_column: list[list[int]] = [[] for _ in market.limits.entries]
        self.student = self.place[table.student[self.contracts]].tolist()
        schools, columns = (
            a[self.contracts].tolist() for a in (table.school, market.limits.column)
        )
        for variable, (c, column) in enumerate(zip(schools, columns, strict=True)):
            self.of[self.student[variable]].append(variable)
            self.at[market.schools[c]].append(variable)
            self.in_column[column].append(variable)

    def program(self, requirements: Iterable[Requirement]) -> IntegerProgram:
        """Return the program whose points are the matchings that meet these requirements."""
        program = IntegerProgram()
        for _ in self.student:
            program.variable()
        for hers, seats in zip(self.of, self.seats, strict=True):
            _at_most(dict.fromkeys(hers, 1), seats, program)
        for requirement in requirements:
            requirement.state(program)
        return program

    def requirements(self) -> list[Requirement]:
        """Return all of the market's hard constraints: lower bounds, upper ones, and a ratio."""
        table = self.market.limits
        lower, upper = [], []
        for row in sorted(range(len(table.limits)), key=self._place):
            limit = table.limits[row]
            terms = {v: w for k, w in table.by_row[row].items() for v in self.in_column[k]}
            if limit.low is not None:
                lower.append(self._lower_bound(limit, terms, table.low[row]))
            if limit.high is not None:
                upper.append(
                    Requirement(limit.at_most(), partial(_at_most, terms, table.high[row]))
                )
        return [*lower, *upper, *self._ratio()]

    def _place(self, row: int) -> int:
        """Put the limits on single students first, in master-list order, as the variables are."""
        owner, name = self.market.limits.limits[row].subject[:2]
        market = self.market
        return self.place[market.student_number[name]] if owner == "student" else len(self.of)

    def _lower_bound(self, limit: Limit, terms: Terms, least: int) -> Requirement:
        applicants = len({self.student[v] for v in terms})
        if (school := limit.unless_closed) is None:
            return Requirement(limit.at_least(applicants), partial(_at_least, terms, least))
        everyone = self.at[school]
        seats = min(len(everyone), self.bounds.capacities.get(school, len(everyone)))
        proviso = f" and holds at most {seats}" if seats < len(everyone) else ""
        wording = limit.at_least(applicants, f"{proviso}, unless it closes")
        return Requirement(wording, partial(_if_open, terms, least, everyone, seats))

    def _ratio(self) -> Iterator[Requirement]:
        if (ratio := self.bounds.ratio) is not None and self.at:
            above = ", counted above the minimums, which each school must exceed"
            wording = f"the emptiest school holds at least {ratio} of what the fullest holds"
            state = partial(self._state_ratio, ratio)
            yield Requirement(wording + (above if self.bounds.minimums else ""), state)

    def _state_ratio(self, ratio: Fraction, program: IntegerProgram) -> None:
        n, minimums = max(len(self.of), sum(self.seats)), self.bounds.minimums
        # No two head counts tell the ratio from this fraction, whose terms suit the solver.
        coarse = min((Fraction(ceil(ratio * k), k) for k in range(1, n + 1)), default=Fraction(0))
        emptiest, fullest = program.variable(n), program.variable(n)
        program.require({emptiest: coarse.denominator, fullest: -coarse.numerator}, low=0)
        program.require({emptiest: 1}, low=1 if minimums else 0)
        for school, variables in self.at.items():
            count = dict.fromkeys(variables, 1)
            program.require({**count, emptiest: -1}, low=minimums.get(school, 0))
            program.require({**count, fullest: -1}, high=minimums.get(school, 0))

    def held(self, point: Sequence[int]) -> Ints:
        """Return the contracts that are held at a point of the program, ascending."""
        taken = self.contracts[np.flatnonzero(point[: len(self.contracts)])]
        return np.sort(taken).astype(np.int32)


def _span(terms: Terms) -> tuple[int, int]:
    """Return the least and the most that an expression of zeros and ones can come to."""
    least = sum(weight for weight in terms.values() if weight < 0)
    return least, sum(terms.values()) - least


def _at_most(terms: Terms, most: int, program: IntegerProgram) -> None:
    if most < _span(terms)[1]:
        program.require(terms, high=most)


def _at_least(terms: Terms, least: int, program: IntegerProgram) -> None:
    if least > _span(terms)[0]:
        program.require(terms, low=least)


def _if_open(
    terms: Terms, least: int, everyone: list[int], seats: int, program: IntegerProgram
) -> None:
    is_open = program.variable()
    lowest, highest = _span(terms)
    program.require({**dict.fromkeys(everyone, 1), is_open: -seats}, high=0)
    program.require({**terms, is_open: lowest - max(lowest, min(least, highest + 1))}, low=lowest)


def conflict(
    requirements: list[Requirement], can_be_met: Callable[[list[Requirement]], bool]
) -> list[Requirement]:
    """Return some of the requirements that cannot all be met, though any fewer of them can.

    All of them together must be impossible. The search halves them, as in Junker's QuickXplain.
    """

    def needed(kept: list[Requirement], candidates: list[Requirement]) -> list[Requirement]:
        """Given that `kept` can be met, return the candidates that rule that out."""
        if len(candidates) == 1:
            return candidates
        first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        if not can_be_met(kept + first):
            return needed(kept, first)
        later = needed(kept + first, second)
        return needed(kept + later, first) + later if can_be_met(kept + later) else later

    return needed([], requirements)
