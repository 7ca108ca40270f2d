"""Every matching of a small market that has some properties."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, combinations, pairwise
from math import comb, log10
from typing import Any

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.errors import MarketError, TooLargeError
from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import number_of
from contracts_engine import Market
from contracts_engine.core.settings import Settings
from contracts_engine.market.choices import Choice
from contracts_engine.market.matching import Matching, contracts_in
from verifiers.matchings import scopes
from verifiers.matchings.case import UNLIMITED, Assignment, Case
from verifiers.matchings.properties import PROPERTIES, Property, PropertyLike, properties_for
from verifiers.spaces import Space
from verifiers.verdicts import Scope, Undecided

MOST_MATCHINGS = 6  # as a power of ten


class DictMatching(dict[Hashable, Contract]):
    """A plain {student: contract}, with the `contracts` and `of` that an outcome's matching has."""

    _students: Mapping[Hashable, int] | None = None  # the market's, to refuse any other name

    @classmethod
    def holding(cls, market: Market, contracts: Iterable[Contract]) -> "DictMatching":
        matching = cls((x.student, x) for x in contracts)
        matching._students = market.student_number
        return matching

    @property
    def contracts(self) -> Offers:
        """Every contract that is held."""
        return frozenset(contracts_in(dict(self)))

    def of(self, student: Hashable) -> Offers:
        """Return a student's contracts, of which an unmatched student has none."""
        if self._students is not None:
            number_of(student, self._students, "student", "")
        return frozenset(contracts_in({student: self.get(student)}))


@frozen(eq=False)
class FeasibleMatchings(Space[Case]):
    """The feasible matchings of a market, each judged as one case is."""

    noun = "matching"

    like: Case
    allocation: Mapping[Any, Any] | None = None

    @property
    def covers(self) -> str:
        return "feasible matching"

    @property
    def bounds(self) -> Scope:
        audited = scopes.scope_of(scopes.matchings, scopes.Basis.of(self.like))
        return Scope(fixed=audited.fixed, aside=audited.aside)

    def __iter__(self) -> Iterator[Case]:
        like = self.like
        holdings = every_holding(like, like.by_school(like.bounds.capacities, UNLIMITED))
        cases = (like.with_held(held, self.allocation) for held in holdings)
        return (case for case in cases if has(case, [PROPERTIES["feasible"]]))


def all_matchings(
    market: Market,
    properties: Iterable[PropertyLike] | PropertyLike = (),
    *,
    everyone: bool | None = None,
    allocation: Mapping[Any, Any] | None = None,
    choice: Choice | None = None,
    feasible: Callable[[Any], bool] | None = None,
    on: str = "counts",
) -> Iterator[Assignment]:
    """Yield every feasible matching of a small market that has these properties.

    Each matching is audited in turn, so a market with over a million is refused.

    Parameters
    ----------
    market : Market
        Under soft bounds, its contracts are put on typed seats.
    properties : names or functions
        As `audit` takes them.
    everyone : bool, optional
        Whether a feasible matching places every student. By default, as in `audit`, it does
        under a ratio, and under minimums with complete lists.
    allocation, choice, feasible, on
        As for `audit`.

    Returns
    -------
    iterator of {student: contract}
        Best first for the first student, then for the second, and so on. Each also has
        `contracts` and `of`, as an outcome's matching does, which serve where students may have
        several seats.

    Examples
    --------
    >>> market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]}, {"x": 1})
    >>> [list(matching) for matching in all_matchings(market, "fair")]
    [['a'], []]
    """
    settings = Settings(choice=choice, feasible=feasible, on=on)
    empty = Case.of(market, {}, settings, everyone=everyone, allocation=allocation)
    wanted = properties_for(empty.market, properties)
    cases = FeasibleMatchings(empty, empty.allocation)
    return (as_matching(case) for case in cases if has(case, wanted))


def as_matching(case: Case) -> Assignment:
    if case.market.several_seats:
        return Matching(case.market, case.held)
    return DictMatching.holding(case.market, case.market.named(case.held))


def refuse_too_many(counts: Iterable[int], limit: int) -> None:
    """Refuse over 10 ** limit matchings, given the number of ways to place each student."""
    if (size := sum(log10(count or 1) for count in counts)) > limit:
        raise TooLargeError(
            f"the market has about 10^{size:.0f} matchings, above the limit of 10^{limit}"
        )


def every_holding(case: Case, seats: Ints | None = None) -> Iterator[Ints]:
    """Return every set of contracts within the students' capacities, and these of the schools."""
    market = case.market
    spans = [range(first, end) for first, end in pairwise(case.table.start.tolist())]
    sizes = []
    for student, hers in zip(market.students, spans, strict=True):
        most = case.bounds.student_capacities.get(student, 1)
        most = len(hers) if student in market.student_rules else min(most, len(hers))
        sizes.append(range(most, case.everyone - 1, -1))
    counts = (sum(comb(len(hers), k) for k in ks) for hers, ks in zip(spans, sizes, strict=True))
    refuse_too_many(counts, MOST_MATCHINGS)
    rows = [
        list(chain.from_iterable(combinations(hers, k) for k in ks))
        for hers, ks in zip(spans, sizes, strict=True)
    ]
    return _picks(rows, case.table.school.tolist(), None if seats is None else seats.tolist())


def _picks(
    rows: list[list[tuple[int, ...]]], school: list[int], seats: list[int] | None
) -> Iterator[Ints]:
    """Yield one set from each row, in every way that overfills no school."""
    stack: list[tuple[int, tuple[int, ...]]] = [(0, ())]
    while stack:
        done, held = stack.pop()
        if done == len(rows):
            yield np.array(held, np.int32)
            continue
        for hers in reversed(rows[done]):
            taken = [school[x] for x in held + hers]
            if seats is None or all(taken.count(school[x]) <= seats[school[x]] for x in hers):
                stack.append((done + 1, held + hers))


def has(case: Case, properties: Sequence[Property]) -> bool:
    """Tell whether a matching has all of these. A listing cannot skip one that is undecided."""
    for wanted in properties:
        try:
            if wanted.found(case):
                return False
        except Undecided as why:
            raise MarketError(f"{wanted.name} could not be decided: {why}") from None
    return True
