"""Our properties that compare two outcomes: across a change of the market, or of two mechanisms."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from math import inf
from operator import lt
from typing import TypeAlias

from choice_functions import Contract
from choice_functions.support.wording import show
from contracts_engine import Market
from contracts_engine.solving.fitting import words
from verifiers.matchings.true_lists import UNRANKED, Placed, TrueList, contracts_of, describe_lot
from verifiers.mechanisms.between import Between, Fault, TwoRuns
from verifiers.mechanisms.changes import (
    AddedSeats,
    HiddenSeats,
    HiddenTypes,
    OtherPriorities,
    true_priority,
)
from verifiers.mechanisms.contrast import Contrast, describe_change
from verifiers.mechanisms.rises import Rises
from verifiers.mechanisms.runners import Runner, Trial
from verifiers.verdicts import Scope, Verdict

# From the true market, the students that a change is about, and what all get before and after it,
# to the students who show that the property fails.
Comparison: TypeAlias = Callable[[Market, Sequence[int], Placed, Placed], list[Hashable]]


def worse_off(market: Market, students: Sequence[int], old: Placed, new: Placed) -> list[Hashable]:
    """Return the students whose true lists put `new` below `old`."""
    moved = (s for s in students if old.get(market.students[s]) != new.get(market.students[s]))
    lists = (TrueList(market, s) for s in moved)
    return [s.name for s in lists if s.prefers(old.get(s.name), new.get(s.name))]


def better_off(market: Market, students: Sequence[int], old: Placed, new: Placed) -> list[Hashable]:
    return worse_off(market, students, new, old)


def _unranked(trial: Trial) -> list[str]:
    return [UNRANKED] if trial.truth.several_seats else []


def _a_student_is(compare: Comparison, runs: TwoRuns) -> Fault | None:
    before, after = runs.trial.placed, runs.placed
    if who := compare(runs.trial.completed, runs.change.students, before, after):
        return Fault(f"{runs.change.said}, {describe_change(who[0], before, after)}.", who)
    return None


def _the_school_gains(runs: TwoRuns) -> Fault | None:
    """A priority does not rank all sets. The school gains if it may rank the new one higher.

    It may, unless its true set is as good seat by seat: its best against the best, and so on.
    """
    market, c = runs.trial.drawn, runs.change.school
    old, new = (
        [x for lot in got.values() for x in contracts_of(lot) if x.school == market.schools[c]]
        for got in (runs.trial.placed, runs.placed)
    )
    if not (moved := [x.student for x in (*new, *old) if (x in new) != (x in old)]):
        return None
    tiers = true_priority(market, c)
    place = {
        (market.students[s], market.terms[term]): k
        for k, tier in enumerate(tiers)
        for s, term in tier
    }

    def seats(held: Sequence[Contract]) -> list[float]:
        """An empty seat is worse than anyone whom it lists, and better than anyone else."""
        taken = (place.get((x.student, x.term), place.get((x.student, None), inf)) for x in held)
        return sorted([*taken, *[len(tiers)] * (max(len(new), len(old)) - len(held))])

    if not any(map(lt, seats(new), seats(old))):
        return None
    gain = f"{market.schools[c]} gets {show(new)} in place of {show(old)}"
    return Fault(f"{runs.change.said}, {gain}, which its priority allows it to prefer.", moved)


BETWEEN_MARKETS = (
    Between(
        "respects-improvements",
        "A higher priority never hurts a student.",
        changes=Rises.of,
        fault=partial(_a_student_is, worse_off),
        aside=_unranked,
    ),
    Between(
        "resource-monotonic",
        "One more seat hurts no student.",
        changes=AddedSeats.of,
        fault=partial(_a_student_is, worse_off),
        aside=_unranked,
    ),
    Between(
        "type-strategyproof",
        "No student gains by hiding some of her types.",
        changes=HiddenTypes.of,
        fault=partial(_a_student_is, better_off),
        aside=_unranked,
        reads_types=True,
    ),
    Between(
        "school-strategyproof",
        "No school gains by misreporting its priority.",
        changes=OtherPriorities.of,
        fault=_the_school_gains,
    ),
    Between(
        "capacity-strategyproof",
        "No school gains by hiding some of its seats.",
        changes=HiddenSeats.of,
        fault=_the_school_gains,
    ),
)


def no_worse_than(rival: Runner, trial: Trial) -> Verdict[Contrast]:
    name = f"dominates({rival.name})"
    market = trial.market
    other = Trial(rival, market)
    scope = Scope(varied="every student", fixed="this market") | trial.scope | other.scope
    scope |= Scope(aside=_unranked(trial))
    ours = trial.placed
    theirs = trial.read(market, other.result)
    if not (who := worse_off(trial.completed, range(len(market.students)), theirs, ours)):
        return Verdict(name, "holds", scope=scope)
    reason = (
        f"{who[0]} gets {describe_lot(ours.get(who[0]))} from {trial.run.name}, "
        f"and prefers {describe_lot(theirs.get(who[0]))} from {rival.name}."
    )
    if rival.declared and (ignored := market.kinds - rival.declared.for_market(market).honours):
        reason += f" But {rival.name} ignores the market's {words(ignored)}."
    results = trial.result, other.result
    witness = Contrast(
        reason, tuple(who), (market, market), results, (ours, theirs), (trial.run.name, rival.name)
    )
    return Verdict(name, "fails", witness, scope=scope)
