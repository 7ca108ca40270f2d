"""What is known of the shape of a market's constraints, on which some promises depend.

Limits show their shape. A predicate has the shape that its class declares, and in a small market
it is tried everywhere. Whatever is not known to hold counts as not holding.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import combinations, product
from math import comb, prod

from attrs import evolve

from contracts_engine import Market
from contracts_engine.core.declaration import Promise, Provided
from contracts_engine.market.completion import complete_lists, first_short_list
from contracts_engine.market.constraints import NOTHING
from contracts_engine.market.constraints.classes import GIVEN, Constraint
from contracts_engine.support.cached import cached_property
from verifiers.constraints.check import check_constraint
from verifiers.constraints.points import HeadCountPoints

MOST_POINTS = 2_000  # head counts, or sets of contracts, at which a predicate is tried
MOST_MATCHINGS = 5_000
MOST_COMPLETED = 10_000  # students times schools


class Shape:
    """The constraints that a mechanism honours in a market, with the predicate of its run."""

    def __init__(self, market: Market, honours: frozenset[str], given: Constraint | None) -> None:
        self.whole = market
        self.honours = honours
        self.given = given

    @cached_property
    def market(self) -> Market:
        """The market with those constraints, and with every contract that a lie could add."""
        market = self.whole
        bounds = evolve(market.constraints.only(self.honours), fixed=NOTHING)
        if bounds != market.constraints:
            market = evolve(market, constraints=bounds)
        small = len(market.students) * len(market.schools) <= MOST_COMPLETED
        by_student = (limit.per_student is not None for limit in market.stated_limits)
        if small and (bounds.own or any(by_student)) and first_short_list(market):
            market = complete_lists(market)
        return market if self.given is None else evolve(market, predicate=self.given)

    @cached_property
    def predicates(self) -> list[Constraint]:
        return self.market.constraints.predicates + ([] if self.given is None else [self.given])

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is capacities alone, which have every shape."""
        kinds = self.whole.kinds & self.honours
        return self.given is None and kinds <= {"capacities", "fixed students", "endowments"}

    @cached_property
    def on_head_counts(self) -> bool:
        if self.is_plain:
            return True
        return self.market.limits.on_head_counts and all(p.on == "counts" for p in self.predicates)

    @cached_property
    def hereditary(self) -> bool:
        if self.is_plain or (self.market.limits.is_hereditary and self._declared("hereditary")):
            return True
        if self.on_head_counts:
            return self._tried("hereditary")
        rows = [(*row, None) for row in self.market.preferences.values()]
        if prod(map(len, rows[:64])) > MOST_MATCHINGS or len(rows) > 64:
            return False
        matchings = (frozenset(filter(None, picks)) for picks in product(*rows))
        allowed = set(filter(self.market.allows, matchings))
        return all(matching - {x} in allowed for matching in allowed for x in matching)

    @cached_property
    def m_natural_convex(self) -> bool:
        if self.is_plain:
            return True
        limits = self.market.limits
        if not self.predicates and limits.on_head_counts and _is_laminar(limits.by_row):
            return not limits.closing_with
        return self._has_as_declared("m-natural-convex") or self._tried("m-natural-convex")

    @cached_property
    def m_convex(self) -> bool:
        """Whether the head counts are M-convex, with being unmatched as one more school."""
        market = self.whole
        if self.m_natural_convex or len(market.constraints.endowments) < len(market.students):
            return self.m_natural_convex
        # Everyone has a seat and keeps one, so only the points that place everyone matter.
        return self._has_as_declared("m-convex") or (
            self.on_head_counts and self._tried("m-convex")
        )

    @cached_property
    def is_housing_market(self) -> bool:
        homes = self.whole.constraints.endowments.values()
        return self.is_plain and len(set(homes)) == len(homes)

    def _has_as_declared(self, shape: str) -> bool:
        """Tell whether one predicate is vouched for, and the limits beside it keep its shape."""
        limits, predicates = self.market.limits, self.predicates
        if len(predicates) != 1 or not self._declared(shape):
            return False
        # Bounds on single schools keep the shape of head counts, but not that of a matroid.
        by_school = limits.on_head_counts and all(len(row) <= 1 for row in limits.by_row)
        keeps = predicates[0].on == "counts" or predicates[0].kind == GIVEN
        return not limits.limits or (by_school and keeps and not limits.closing_with)

    def _declared(self, shape: str) -> bool:
        return all(shape in predicate.of_class.shape for predicate in self.predicates)

    def _tried(self, shape: str) -> bool:
        """Try all the constraints together at every point, if there are few."""
        market = self.market
        n, m = len(market.students), len(market.schools)
        if not self.on_head_counts:
            few = 0 < len(market.table) < MOST_POINTS.bit_length()
            if not few or not any(map(market.allows, _subsets(market.contracts))):
                return False
            return bool(check_constraint(market.allows, contracts=market.contracts)[shape])
        if not 0 < m < 60 or comb(n + m, m) > MOST_POINTS:
            return False
        allowed = set(filter(self._allows_counts, HeadCountPoints(m, n)))
        return bool(
            allowed and check_constraint(allowed.__contains__, schools=m, students=n)[shape]
        )

    def _allows_counts(self, counts: tuple[int, ...]) -> bool:
        within = self.market.limits.allows_counts(counts)
        return within and all(predicate.passes(counts) for predicate in self.predicates)


def _subsets(items: tuple[object, ...]) -> Iterator[tuple[object, ...]]:
    return (some for size in range(len(items) + 1) for some in combinations(items, size))


def _is_laminar(rows: Iterable[Mapping[int, int]]) -> bool:
    """Tell whether each row counts heads, and any two are apart or one inside the other."""
    across = [row for row in rows if len(row) > 1]
    if any(len(set(row.values())) > 1 for row in across):
        return False
    sets = [frozenset(row) for row in across]
    return all(a <= b or b <= a or a.isdisjoint(b) for a, b in combinations(sets, 2))


# Each hypothesis, with its test and the words for a market in which it is not known to hold.
# There are none where the promise would mean nothing.
HYPOTHESES: Mapping[str, tuple[Callable[[Shape], bool], str]] = {
    "on head counts": (lambda shape: shape.on_head_counts, "the constraints tell students apart"),
    "hereditary": (
        lambda shape: shape.hereditary,
        "the constraints are not known to be hereditary",
    ),
    "m-natural-convex": (
        lambda shape: shape.m_natural_convex,
        "the constraints are not known to be M♮-convex",
    ),
    "m-convex": (lambda shape: shape.m_convex, "the constraints are not known to be M-convex"),
    "strict lists": (lambda shape: not shape.whole.has_ties, "it did not see the lists' ties"),
    "one seat each": (lambda shape: shape.whole.one_seat_each, "a student has several seats"),
    "endowments": (lambda shape: "endowments" in shape.whole.kinds, ""),
    "housing market": (
        lambda shape: shape.is_housing_market,
        "it needs capacities alone, and at most one tenant a school",
    ),
}


def withheld(promises: Iterable[Promise], shape: Shape) -> dict[str, str]:
    """Return the promises whose hypotheses are not known to hold, each with the reason."""
    reasons = {}
    for promise in promises:
        if isinstance(promise, Provided):
            needed = (entry for name, entry in HYPOTHESES.items() if name in promise.hypotheses)
            if unmet := [words for holds, words in needed if not holds(shape)]:
                reasons[str(promise)] = unmet[0]
    return reasons
