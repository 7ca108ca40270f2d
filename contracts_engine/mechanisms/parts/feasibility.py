"""A market's limits and predicates as one test, for the mechanisms that seat students greedily."""

from collections.abc import Callable, Iterable
from functools import cached_property
from operator import le, mul
from typing import Any, TypeAlias

from attrs import evolve, field, frozen

from choice_functions import Contract, Greedy, HeadCounts
from choice_functions.contract import Offers
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ground
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.greedy import LimitsScanHolder
from choice_functions.holders.limits import LimitsHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.priority import Priority
from choice_functions.rule import Rule
from choice_functions.support.calling import SetPredicate
from choice_functions.support.wording import listing
from contracts_engine.market.constraints import NOTHING
from contracts_engine.market.constraints.classes import GIVEN, given_predicate
from contracts_engine.market.limit_table import UNBOUNDED, LimitTable, tabulate
from contracts_engine.market.model import Market

Predicate: TypeAlias = Callable[[Any], bool]

_ON_HEADS = "and this mechanism counts only heads; sd and greedy-da take it"


class WithinCounts:
    """Tells whether head counts are within limits on head counts, and pass some predicates."""

    def __init__(self, limits: LimitTable, predicates: Iterable[Predicate]) -> None:
        self.predicates = list(predicates)
        self.seats = [UNBOUNDED] * len(limits.entries)
        self.across = []
        for weights, low, high in zip(limits.by_row, limits.low, limits.high, strict=True):
            if list(weights.values()) == [1]:
                (c,) = weights
                self.seats[c] = min(self.seats[c], high)
            else:
                factors = None if set(weights.values()) == {1} else list(weights.values())
                self.across.append((list(weights), factors, low, high))

    def __call__(self, counts: tuple[int, ...]) -> bool:
        if not all(map(le, counts, self.seats)):
            return False
        for schools, factors, low, high in self.across:
            inside = map(counts.__getitem__, schools)
            if not low <= sum(inside if factors is None else map(mul, factors, inside)) <= high:
                return False
        return all(predicate(counts) for predicate in self.predicates)


class WithinLimits:
    """Tells whether some of a market's contracts are within its limits."""

    def __init__(self, market: Market) -> None:
        self.market = market

    @cached_property
    def number(self) -> dict[Contract, int]:
        return {x: k for k, x in enumerate(self.market.contracts)}

    def __call__(self, contracts: Offers) -> bool:
        limits = self.market.limits
        totals = limits.totals([self.number[x] for x in contracts])
        return all(map(le, limits.low, totals)) and all(map(le, totals, limits.high))


@frozen(eq=False)
class AllOf:
    tests: list[SetPredicate]

    def __call__(self, contracts: Offers) -> bool:
        return all(test(contracts) for test in self.tests)


@frozen(eq=False)
class SerialLimits(Rule):
    """Scan the offers in one `order`, keeping each that stays within the market's limits.

    The compiled form never displaces anyone, so it is for students who propose in turn, in that
    order.
    """

    order: Priority
    market: Market

    def __call__(self, offers: Offers) -> Offers:
        fits, kept = WithinLimits(self.market), frozenset[Contract]()
        for x in self.order.sort(offers):
            kept = kept | {x} if fits(kept | {x}) else kept
        return kept

    def compiled(self, numbering: Numbering) -> IndexHolder | None:
        if not numbering.singly or numbering.school is not self.market.table.school:
            return None
        limits = self.market.limits
        ground = Ground(numbering.school, numbering.rank, numbering.demand)
        return LimitsHolder(ground, limits.arrays, limits.on_head_counts)


@frozen(eq=False)
class GreedyLimits(Greedy):
    """`Greedy`, where `feasible` says just what the hereditary limits of a market say."""

    known = Greedy.known

    market: Market = field(kw_only=True)

    def compiled(self, numbering: Numbering) -> IndexHolder:
        if numbering.school is not self.market.table.school:
            return Greedy.compiled(self, numbering)
        limits = self.market.limits
        ground = Ground(numbering.school, numbering.ranks_across(self.order), numbering.demand)
        return LimitsScanHolder(ground, limits.column, limits.entries, limits.high)


class Feasibility:
    """What a greedy mechanism keeps to as it adds students to an empty matching."""

    def __init__(self, market: Market, feasible: Predicate | None, on: str = "counts") -> None:
        if market.constraints.fixed:  # they come first, which is all that they need
            market = evolve(market, constraints=evolve(market.constraints, fixed=NOTHING))
        self.market = market
        given = given_predicate(feasible, on)
        self.predicates = market.constraints.predicates + ([] if given is None else [given])
        nobody = dict.fromkeys(market.schools, 0)
        for predicate in self.predicates:
            if not predicate.allows((), nobody):
                name = "feasible" if predicate.kind == GIVEN else predicate.kind
                raise MarketError(f"{name}: the empty matching fails it, so it is not hereditary")
        for limit in market.stated_limits if market.constraints.own else ():
            if not limit.is_met_by(0, closed=False):
                raise MarketError(
                    f"{limit.title()}: the empty matching fails it, so it is not hereditary; "
                    "optimal takes limits of any kind"
                )

    @property
    def is_upper_limits(self) -> bool:
        """Whether the test is no more than upper limits whose weights are positive."""
        return not self.predicates and self.market.limits.is_hereditary

    def _taking(self, on: str) -> list[Predicate]:
        return [predicate.passes for predicate in self.predicates if predicate.on == on]

    def on_counts(self) -> WithinCounts:
        """Return the test on head counts, refusing constraints that tell students apart."""
        for predicate in self.predicates:
            if predicate.on == "contracts":
                raise MarketError(f"{predicate.kind} is on contracts, {_ON_HEADS}")
        if not self.market.limits.on_head_counts:
            names = listing(x.kind for x in self.market.constraints.own if x.on == "limits")
            raise MarketError(
                f"{names} gives the students of one school different weights, {_ON_HEADS}"
            )
        return WithinCounts(self.market.limits, self._taking("counts"))

    def on_sets(self, *, in_turn: bool = False) -> SetPredicate:
        """Return the test on sets. Students who choose `in_turn` need not ask again and again."""
        market, limits = self.market, self.market.limits
        others = self._taking("contracts")
        if not limits.on_head_counts:
            others.insert(0, WithinLimits(market))
            limits = tabulate([], market)
        shapes = (predicate.of_class.shape for predicate in self.predicates)
        hereditary = in_turn and limits.is_hereditary and all("hereditary" in s for s in shapes)
        test = WithinCounts(limits, self._taking("counts"))
        counted = HeadCounts(test, market.schools, hereditary=hereditary)
        return AllOf([counted, *others]) if others else counted
