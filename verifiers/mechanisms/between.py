"""`between`: a property that compares two runs of one mechanism."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from attrs import evolve, field, frozen

from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.support.calling import call_own, name_of
from choice_functions.support.wording import brief
from contracts_engine import Market, Outcome
from contracts_engine.support.pickling import find_through_its_declaration
from verifiers.matchings.case import Case
from verifiers.matchings.own_properties import outcome_of
from verifiers.matchings.true_lists import Placed
from verifiers.mechanisms.changes import Change, Changes
from verifiers.mechanisms.contrast import Contrast, describe_change
from verifiers.mechanisms.reruns import Reruns, is_crash
from verifiers.mechanisms.runners import Trial
from verifiers.mechanisms.wanted import MechanismProperty
from verifiers.verdicts import Scope, Undecided, Verdict, reason_against

OwnChanges: TypeAlias = Callable[[Market], Iterable[Market]]
OwnComparison: TypeAlias = Callable[[Outcome, Outcome], object]
NO_CHANGE = "its changes yield no market to compare with"


class TwoRuns(NamedTuple):
    """A trial, and the same mechanism's run after a change of its market."""

    trial: Trial
    change: Change
    market: Market
    result: Any
    placed: Placed


class Fault(NamedTuple):
    reason: str
    students: Sequence[Hashable]


@frozen(eq=False, repr=False)
class Between(MechanismProperty):
    """Runs the mechanism in each changed market, until the two runs show a fault.

    `changes` may raise `Undecided`, if what the property is about cannot be changed.
    """

    check: Callable[[Trial], Verdict[Any]] = field(init=False)
    changes: Callable[[Trial], Changes] = field(kw_only=True)
    fault: Callable[[TwoRuns], Fault | None] = field(kw_only=True)
    aside: Callable[[Trial], Sequence[str]] | None = field(default=None, kw_only=True)

    @check.default
    def _own_check(self) -> Callable[[Trial], Verdict[Any]]:
        return self._verdict

    def _verdict(self, trial: Trial) -> Verdict[Contrast]:
        try:
            changes = self.changes(trial)
        except Undecided as why:
            return Verdict(self.name, why.status, None, str(why))
        trial.placed  # noqa: B018 - an error of the first run is never a refusal of a change
        search = Reruns(trial, changes, trial.runs)
        witnesses = (self._witness(trial, search, change) for change in search)
        verdict = search.verdict(self.name, next(filter(None, witnesses), None))
        if changes.needs_a_result and search.refused == search.tried:
            if search.refused:
                said = f"the mechanism refused each {changes.covers}"
                return Verdict(self.name, "not-checked", None, said)
            verdict = evolve(verdict, method=NO_CHANGE) if verdict else verdict
        aside = self.aside(trial) if self.aside else ()
        return evolve(verdict, scope=verdict.scope | Scope(aside=aside))

    def _witness(self, trial: Trial, search: Reruns[Change], change: Change) -> Contrast | None:
        if (ran := search.run(change.make, partial(_may_refuse, trial, change))) is None:
            return None
        runs = TwoRuns(trial, change, *ran)
        try:
            fault = self.fault(runs)
        except Undecided as why:
            search.leave_open(str(why))
            return None
        if fault is None:
            return None
        trial.confirm(runs.market, runs.placed)
        markets, results = (trial.market, runs.market), (trial.result, runs.result)
        matchings = trial.placed, runs.placed
        return Contrast(fault.reason, tuple(fault.students), markets, results, matchings)


def _may_refuse(trial: Trial, change: Change, error: MarketError) -> bool:
    """Tell whether a changed market has no matching, or is of a kind that is not taken."""
    if isinstance(error, InfeasibleError):
        return True
    if is_crash(error):
        return change.adds_tie and trial.run.declared is None
    return change.adds_tie or change.may_be_refused


@frozen(eq=False, repr=False)
class OwnBetween(Between):
    """One that a user wrote, as a function of two outcomes."""

    function: OwnComparison = field(kw_only=True)
    changed: OwnChanges = field(kw_only=True)

    def objection(self, before: Outcome, after: Outcome) -> str | None:
        return _objection(self.function, before, after)

    def markets(self, market: Market) -> Iterator[Market]:
        return _markets(self.changed, market)

    def __reduce__(self) -> tuple[Any, ...]:
        find_through_its_declaration(self.function, OwnBetween)
        return _declared, (self.changed, self.function)


def _markets(changed: OwnChanges, market: Market) -> Iterator[Market]:
    name = name_of(changed)
    given = call_own(name, changed, market)
    if isinstance(given, Market) or not isinstance(given, Iterable):
        raise MarketError(f"{name}: expected it to yield markets, not to return {brief(given)}")
    waiting, end = iter(given), object()
    while (other := call_own(name, next, waiting, end)) is not end:
        if not isinstance(other, Market):
            raise MarketError(f"{name}: expected it to yield markets, not {brief(other)}")
        yield other


@frozen(eq=False, slots=False)
class _Yielded(Changes):
    changed: OwnChanges

    @property
    def covers(self) -> str:
        return f"market that {name_of(self.changed)} yields"

    @property
    def bounds(self) -> Scope:
        return Scope(fixed="this market, as the first of the two")

    @property
    def needs_a_result(self) -> bool:
        return True

    @classmethod
    def by(cls, changed: OwnChanges, trial: Trial) -> "_Yielded":
        return cls(trial.market, frozenset(), changed)

    def __iter__(self) -> Iterator[Change]:
        for other in _markets(self.changed, self.market):
            yield Change("After the change", partial(_itself, other), (), may_be_refused=True)


def _itself(market: Market) -> Market:
    return market


def _objection(function: OwnComparison, before: Outcome, after: Outcome) -> str | None:
    name = name_of(function)
    return reason_against(call_own(name, function, before, after), name)


def _own_fault(function: OwnComparison, runs: TwoRuns) -> Fault | None:
    trial, after = runs.trial, runs.result
    if not isinstance(after, Outcome):
        after = outcome_of(Case.of(runs.market, after, trial.run.settings))
    if (reason := _objection(function, trial.outcome, after)) is None:
        return None
    old, new = trial.placed, runs.placed
    moved = [s for s in {**old, **new} if old.get(s) != new.get(s)]
    if moved:
        reason += f" {runs.change.said}, {describe_change(moved[0], old, new)}."
    return Fault(reason, moved)


def _declared(changed: OwnChanges, function: OwnComparison) -> OwnBetween:
    if not callable(function):
        raise MarketError(f"between: expected a function of two outcomes, not {brief(function)}")
    return OwnBetween(
        name_of(function),
        function.__doc__ or "",
        changes=partial(_Yielded.by, changed),
        fault=partial(_own_fault, function),
        function=function,
        changed=changed,
    )


def between(changes: OwnChanges) -> Callable[[OwnComparison], OwnBetween]:
    """Make a property of a mechanism from a function of two of its outcomes.

    The function is given `before`, the outcome in the market at hand, and `after`, the outcome in
    a changed one. Each has its `market`. It returns `True`, or else `False` or a reason.

    Parameters
    ----------
    changes : function
        From a market to the markets to compare it with. One that the mechanism refuses is
        counted in the scope, and left aside. If it refuses all, the verdict is "not-checked".

    Returns
    -------
    A decorator. Its property goes to `check_property`, `refute` and a mechanism's `guarantees`,
    and to `find_mechanism` if it changes only the students' lists. A witness has both `markets`
    and both `results`.

    Examples
    --------
    >>> from verifiers import refute
    >>> def one_leaves(market):
    ...     return [market.with_preferences({s: []}) for s in market.students]
    >>> @between(one_leaves)
    ... def nobody_loses_a_seat(before, after):
    ...     return all(s in after.matching for s in before.matching if after.market.preferences[s])
    >>> refute("da", nobody_loses_a_seat, markets=100).status
    'not-refuted'
    """
    if not callable(changes):
        raise MarketError(f"between: expected a function of a market, not {brief(changes)}")
    return partial(_declared, changes)
