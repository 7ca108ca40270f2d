"""Lowering quotas in turn until a goal is met. That may take millions of steps."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from choice_functions.holders.arrays import view
from choice_functions.holders.base import IndexHolder
from choice_functions.support.calling import allows
from contracts_engine.core.loop import Loop
from contracts_engine.core.signals import check_signals


class Goal:
    """A predicate on head counts."""

    def __init__(self, feasible: Any) -> None:
        self.feasible = feasible

    def __call__(self, counts: tuple[int, ...]) -> bool:
        return allows(self.feasible, counts)

    def met(self, loop: Loop) -> bool:
        return self(tuple(loop.head_counts()))


class RatioGoal(Goal):
    """Every head count exceeds its minimum by `least`, and by `ratio` times any other's excess.

    It remembers two schools that broke this, and looks at all only when those two no longer do.
    """

    def __init__(self, minimums: Sequence[int], ratio: Fraction, least: int, also: Any) -> None:
        Goal.__init__(self, also)  # a further predicate, or None
        self.minimum = view(minimums)
        self.numerator, self.denominator = ratio.as_integer_ratio()
        self.least = least
        self.small = self.large = 0

    def balanced(self, fewest: int, most: int) -> bool:
        return fewest >= self.least and fewest * self.denominator >= most * self.numerator

    def excess(self, loop: Loop, c: int) -> int:
        return loop.count[c] - self.minimum[c]

    def met(self, loop: Loop) -> bool:
        if not self.balanced(self.excess(loop, self.small), self.excess(loop, self.large)):
            return False
        for c in range(len(self.minimum)):
            if self.excess(loop, c) < self.excess(loop, self.small):
                self.small = c
            if self.excess(loop, c) > self.excess(loop, self.large):
                self.large = c
        if not self.balanced(self.excess(loop, self.small), self.excess(loop, self.large)):
            return False
        return self.feasible is None or Goal.met(self, loop)


def lower_in_turn(
    loop: Loop, holder: IndexHolder, goal: Goal, on_cut: Callable[[int, int], None] | None
) -> bool:
    """Take one seat from each school in turn, resuming the run, until an unmet goal is met."""
    m, spare = len(loop.count), loop.fixed - len(loop.next)
    for c in range(m):
        spare += holder.seats(c)
    met, c = False, 0
    while not met and spare > 0:
        if holder.seats(c) > 0:
            spare -= 1
            if on_cut is not None:
                on_cut(c, holder.seats(c) - 1)
            holder.lower(c, holder.seats(c) - 1)
            if holder.rejected.size:
                loop.run(holder)
                met = goal.met(loop)
            if spare % 65536 == 0:
                check_signals()
        c = c + 1 if c + 1 < m else 0
    return met
