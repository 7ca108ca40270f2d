"""Properties that compare two outcomes: in a market and a change of it, or of two mechanisms."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TypeAlias

from attrs import evolve

from choice_functions.errors import InfeasibleError, MarketError
from contracts_engine import Market
from contracts_engine.solving.fitting import words
from verifiers.matchings.true_lists import UNRANKED, Placed, TrueList, describe_lot
from verifiers.mechanisms.changes import AddedSeats, Change, Changes, HiddenTypes
from verifiers.mechanisms.contrast import Contrast, describe_change
from verifiers.mechanisms.reruns import Reruns, is_crash
from verifiers.mechanisms.rises import Rises
from verifiers.mechanisms.runners import Runner, Trial
from verifiers.verdicts import Scope, Verdict

FIXED_RULES = "choice functions that were made beforehand; give choice= a function of the market"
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


def _unranked(trial: Trial) -> Scope:
    return Scope(aside=[UNRANKED] if trial.truth.several_seats else [])


def _may_refuse(trial: Trial, change: Change, error: MarketError) -> bool:
    """Tell whether a changed market has no matching, or a tie or types that are not taken."""
    if isinstance(error, InfeasibleError):
        return True
    if is_crash(error):
        return change.adds_tie and trial.run.declared is None
    return change.adds_tie or change.hides_types


def across(trial: Trial, name: str, changes: Changes, compare: Comparison) -> Verdict[Contrast]:
    """Run the mechanism in each changed market, until a comparison of outcomes names a student."""
    before = trial.placed
    search = Reruns(trial, changes, trial.runs)
    witness = None
    for change in search:
        if (ran := search.run(change.make, partial(_may_refuse, trial, change))) is None:
            continue
        other, result, after = ran
        if who := compare(trial.completed, change.students, before, after):
            trial.confirm(other, after)
            reason = f"{change.said}, {describe_change(who[0], before, after)}."
            witness = Contrast(
                reason, tuple(who), (trial.market, other), (trial.result, result), (before, after)
            )
            break
    verdict = search.verdict(name, witness)
    return evolve(verdict, scope=verdict.scope | _unranked(trial))


def _ruled(trial: Trial) -> frozenset[Hashable]:
    """Return the schools whose rule stays the same whatever the market says."""
    return frozenset(trial.settings.with_fixed_rules(trial.market))


def _not_varied(name: str, what: str) -> Verdict[Contrast]:
    return Verdict(name, "not-checked", None, f"{what} cannot be varied under {FIXED_RULES}")


def respects_improvements(trial: Trial) -> Verdict[Contrast]:
    name = "respects-improvements"
    market, ruled = trial.market, _ruled(trial)
    if ruled and len(ruled) == len(market.schools):
        return _not_varied(name, "priorities")
    drawn = trial.settings.lottery is not None and (
        market.master_order is None or market.master_tier is not None
    )
    rises = Rises(market, ruled, trial.runs, drawn, trial.run.reads_ties)
    return across(trial, name, rises, worse_off)


def resource_monotonic(trial: Trial) -> Verdict[Contrast]:
    name = "resource-monotonic"
    seats = AddedSeats(trial.market, _ruled(trial))
    if seats.size:
        return across(trial, name, seats, worse_off)
    if seats.ruled:
        return _not_varied(name, "seats")
    return Verdict(name, "not-checked", None, "nothing has a capacity")


def type_strategyproof(trial: Trial) -> Verdict[Contrast]:
    name = "type-strategyproof"
    ruled = _ruled(trial)
    if ruled and len(ruled) == len(trial.market.schools):
        return _not_varied(name, "types")
    return across(trial, name, HiddenTypes(trial.market, ruled), better_off)


def no_worse_than(rival: Runner, trial: Trial) -> Verdict[Contrast]:
    name = f"dominates({rival.name})"
    market = trial.market
    other = Trial(rival, market)
    scope = Scope(varied="every student", fixed="this market") | trial.scope | other.scope
    scope |= _unranked(trial)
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
