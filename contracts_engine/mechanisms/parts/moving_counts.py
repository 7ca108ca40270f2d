"""Head counts that meet a market's constraints, and the moves of students that keep them so."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import TypeAlias

from choice_functions.errors import MarketError
from choice_functions.support.wording import listing
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.market.model import Market

OUTSIDE = -1  # where a student with no school is

Change: TypeAlias = Mapping[int, int]  # by school: how many students it gains, never 0


def change_of(moves: Iterable[tuple[int, int]]) -> Change:
    """Return what some moves, each from one school to another, do to the head counts."""
    gains: dict[int, int] = defaultdict(int)
    for source, target in moves:
        gains[source] -= 1
        gains[target] += 1
    return {c: gain for c, gain in gains.items() if gain and c != OUTSIDE}


class MovingCounts:
    """While the counts are allowed, a change need only be tried against the limits it touches."""

    def __init__(self, market: Market, given: Constraint | None, counts: list[int]) -> None:
        self.limits = market.limits
        self.predicates = market.constraints.predicates + ([] if given is None else [given])
        apart = [predicate.kind for predicate in self.predicates if predicate.on != "counts"]
        if not self.limits.on_head_counts:
            apart += (x.kind for x in market.constraints.own if x.on == "limits")
        if apart:
            raise MarketError(f"ttc takes constraints on head counts, and {listing(apart)} is none")
        self.counts = counts
        self.totals = self.limits.totals_of(counts)

    def are_allowed(self) -> bool:
        return self.limits.allows_counts(self.counts) and self._passes({})

    def touched_by(self, change: Change) -> dict[int, int]:
        """Return the limits that a change could break, each with what its total gains."""
        gains: dict[int, int] = defaultdict(int)
        for c, gain in change.items():
            for row, weight in self.limits.entries[c]:
                gains[row] += gain * weight
        lapsing = {row: 0 for c in change for row in self.limits.closing_with.get(c, ())}
        return lapsing | {row: gain for row, gain in gains.items() if gain}

    def allow(self, change: Change) -> bool:
        limits = self.limits
        for row, gain in self.touched_by(change).items():
            total, c = self.totals[row] + gain, limits.closes[row]
            lapsed = c >= 0 and not self.counts[c] + change.get(c, 0)
            if total > limits.high[row] or (total < limits.low[row] and not lapsed):
                return False
        return self._passes(change)

    def _passes(self, change: Change) -> bool:
        if not self.predicates:
            return True
        counts = list(self.counts)
        for c, gain in change.items():
            counts[c] += gain
        return all(predicate.passes(tuple(counts)) for predicate in self.predicates)

    def apply(self, change: Change) -> None:
        for row, gain in self.touched_by(change).items():
            self.totals[row] += gain
        for c, gain in change.items():
            self.counts[c] += gain

    def must_come_from(self, c: int) -> Collection[int] | None:
        """Return the schools of the narrowest limit with no room for one more at `c`, if any."""
        limits = self.limits
        full = (r for r, weight in limits.entries[c] if self.totals[r] + weight > limits.high[r])
        return min((limits.by_row[r] for r in full), key=len, default=None)
