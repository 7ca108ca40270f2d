"""`audit`: does a matching keep a mechanism's promises, and who can complain if not."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Sized
from functools import lru_cache
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from choice_functions.errors import MarketError
from choice_functions.support.wording import plural
from contracts_engine import MECHANISMS, Market, Mechanism, Outcome
from contracts_engine.core.declaration import Promise, Provided, name_of
from contracts_engine.core.settings import PLAIN, Settings
from contracts_engine.formats.results import USER_CODE, Result
from contracts_engine.market.choices import Choice
from contracts_engine.market.constraints import NOTHING
from contracts_engine.market.matching import as_contracts
from contracts_engine.market.model import check_market
from contracts_engine.mechanisms.catalogue import declaration
from contracts_engine.solving.fitting import default_for, words
from contracts_engine.support.display import View
from verifiers.matchings.case import Case
from verifiers.matchings.findings import NOTHING_FOUND, Finding, Found
from verifiers.matchings.hypotheses import Shape, withheld
from verifiers.matchings.placing import solved_under
from verifiers.matchings.properties import (
    BEYOND_ONE_LIST,
    PROPERTIES,
    Property,
    PropertyLike,
    any_market,
    as_property,
    named_apart,
    promised_in,
    properties_for,
)
from verifiers.matchings.scopes import Basis, Coverage, as_written, scope_of
from verifiers.verdicts import Report, Scope, Undecided, Verdict

SHOWN = 5
WRITTEN = 1_000


@frozen(repr=False)
class Audited(Verdict[Finding]):
    """One property of one matching. A costly one may be "not-checked"; `method` says why."""

    _found: Found = field(default=NOTHING_FOUND, eq=False)
    _names: Sequence[Hashable] = field(default=(), eq=False)  # the market's students

    @classmethod
    def of(cls, wanted: Property, case: Case, basis: Basis | None = None) -> "Audited":
        basis = basis or Basis.of(case)
        try:
            found = wanted.found(case)
        except Undecided as why:
            scope = scope_of(wanted.coverage, basis)
            return cls(wanted.name, why.status, None, str(why), scope=scope)
        if found is NOTHING_FOUND or len(found) == 0:
            return _holding(wanted.name, found.method, wanted.coverage, basis)
        scope = scope_of(wanted.coverage, basis)
        students = case.market.students
        return cls(
            wanted.name, "fails", found.describe(0), found.method, found, students, scope=scope
        )

    @property
    def count(self) -> int:
        """How many findings there are."""
        return len(self._found)

    def first(self, most: int) -> tuple[Finding, ...]:
        return self._found.first(most)

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.first(self.count)

    @property
    def students(self) -> tuple[Hashable, ...]:
        """The students who can complain."""
        return tuple(self._names[s] for s in np.unique(self._found.students).tolist() if s >= 0)

    def lines(self) -> list[str]:
        """Return the status and the first findings, without the scope."""
        detail = self.method or (plural(self.count, "finding") if self.count else "")
        lines = [f"{self.name}: {self.status}" + (f" ({detail})" if detail else "")]
        lines += [f"  {finding}" for finding in self.first(SHOWN)]
        if self.count > SHOWN:
            lines.append(f"  ... and {self.count - SHOWN:,} more.")
        return lines

    def view(self) -> View:
        return [*self.lines(), f"  {self.scope}"]

    def to_dict(self) -> dict[str, Any]:
        findings = [finding.to_dict() for finding in self.first(WRITTEN)]
        return {**Verdict.to_dict(self), "count": self.count, "findings": findings}


@lru_cache(maxsize=1024)
def _holding(name: str, method: str, coverage: Coverage, basis: Basis) -> Audited:
    """Return a verdict of "holds", which a search through many markets needs again and again."""
    return Audited(name, "holds", None, method, scope=scope_of(coverage, basis))


class AuditReport(Report[Audited]):
    """The verdicts of one audit. What their scopes have in common is said once."""

    def __init__(
        self,
        case: Case,
        wanted: Iterable[Property],
        heading: str = "Audit",
        unpromised: Mapping[str, str] = NOTHING,
        whole: Case | None = None,
    ) -> None:
        """Judge a case. If it is only part of a matching, feasibility is judged on the `whole`."""
        basis = Basis.of(case)
        verdicts = {p.name: Audited.of(p, case, basis) for p in wanted}
        if whole is not None:
            verdicts["feasible"] = Audited.of(PROPERTIES["feasible"], whole)
        super().__init__(verdicts)
        self._heading = heading
        self.unpromised = unpromised  # what the mechanism promises elsewhere, with why not here
        self._readings = basis.readings
        self.ignored = basis.ignored

    def view(self) -> View:
        aside = f", leaving aside the market's {words(self.ignored)}" if self.ignored else ""
        view: View = [f"{self._heading}{aside}:"]
        for verdict in self.values():
            view += verdict.lines()
        view += (f"{name}: not promised, as {why}" for name, why in self.unpromised.items())
        return [*view, str(Scope(fixed=self._readings))] if self._readings else view

    def to_dict(self) -> dict[str, Any]:
        properties = {name: verdict.to_dict() for name, verdict in self.items()}
        data = {"ok": self.ok, "properties": properties, "ignored": sorted(self.ignored)}
        return data | {"unpromised": dict(self.unpromised)} if self.unpromised else data


def audit(
    market: Market,
    matching: Any,
    mechanism: str | Mechanism | None = None,
    *,
    properties: Iterable[PropertyLike] | PropertyLike | None = None,
    allocation: Mapping[Any, Any] | None = None,
    sample: Sequence[Any] | None = None,
    choice: Choice | None = None,
    student_choice: Choice | None = None,
    feasible: Callable[[Any], bool] | None = None,
    on: str = "counts",
    complete_lists: bool = False,
    lottery: str | None = None,
    seed: int = 0,
    filled: Sequence[Any] = (),
) -> AuditReport:
    """Check a matching against a mechanism's promises, under the constraints it honours.

    The matching is judged in `market` as it is given. Where lists have ties, only strict
    preferences and priorities give grounds to complain, however a run broke them.

    Parameters
    ----------
    market : Market
        The lists and constraints by which the matching is judged.
    matching : {student: contract or school}, an outcome, or what `read_result` returns
        The last two bring their mechanism, allocation and options along. An outcome that was
        solved under other constraints than this market's answers for all of this market's.
    mechanism : name or Mechanism, optional
        Whose promises are checked; by default the outcome's, or the one that `solve` would pick.
    properties : names or functions, optional
        In place of the promises: names from `PROPERTIES`, or "all" that suit the market. A
        function of `(market, outcome)` returns `True` where it holds, and `False` or a reason
        where it fails.
    allocation : {resource: school}, optional
        Without one, any allocation that seats the matching will do.
    sample : students, optional
        Those whom SVDA sampled.
    choice : choice function, {school: choice function} or rules(market), optional
        The rules under which "stable" is judged, in place of the schools' own.
    student_choice : the same for students, optional
        Their rules, in place of their lists and capacities. An outcome brings its own.
    feasible : predicate, optional
        A further hard constraint.
    on : "counts" or "contracts"
        What the predicate takes.
    complete_lists : bool
        Judge under the lists as `solve(..., complete_lists=True)` completes them.
    lottery, seed
        Judge under the priorities that `solve` draws with these. An outcome brings its own.
    filled : students, optional
        Those whom `solve(..., fill=True)` gave a free seat. The whole matching must be feasible;
        the other promises are checked without these seats. An outcome brings its own.

    Returns
    -------
    report
        A verdict for each property, with its `findings`, their `count`, the `students` who can
        complain, and its `scope`. `ignored` has the kinds of constraint that were left aside.

    Examples
    --------
    >>> market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]}, {"x": 1})
    >>> audit(market, {"b": "x"})["fair"].students
    ('a',)
    >>> def places_a(market, outcome):
    ...     return "a" in outcome.matching or "a has no seat."
    >>> print(audit(market, {"b": "x"}, properties=["feasible", places_a]))
    Audit:
    feasible: holds
    places_a: fails (1 finding)
      a has no seat.
    """
    check_market(market)
    if isinstance(matching, Result):
        matching.require_constraints(market)
        if mechanism is None and matching.mechanism in MECHANISMS:
            mechanism = matching.mechanism
        filled = filled or matching.filled
    asked = Settings.of(
        {
            "choice": choice,
            "student_choice": student_choice,
            "feasible": feasible,
            "on": on,
            "complete_lists": complete_lists,
            "lottery": lottery,
            "seed": None if lottery is None else seed,
        }
    )
    declared, settings = _as_declared(mechanism, matching, asked, sample)
    declared = declared and declared.for_market(market)
    honoured = declared.honours if declared else None
    if mechanism is None and not solved_under(market, matching):
        honoured = None
    promiser = declared or (_default(market) if properties is None else None)

    def place(result: Any, filled: Sequence[Any] = ()) -> Case:
        return Case.of(
            market,
            result,
            settings,
            filled=filled,
            honoured=honoured,
            typed=promiser.typed if promiser else None,
            everyone=declared.places_everyone if declared and honoured is not None else None,
            allocation=allocation,
            sample=sample,
        )

    case = place(matching, filled)
    if properties is not None:
        return AuditReport(case, properties_for(case.market, properties))
    heading = f"Audit against the promises of {promiser.name}" if promiser else "Audit"
    if declared is None and choice is not None:
        promises: Sequence[Promise] = ("stable",)
    elif declared is None and promiser is not None:
        promises = promiser.for_options(_options(asked, sample)).promises
    else:
        promises = declared.promises if declared else ()
    unpromised: Mapping[str, str] = NOTHING
    if promiser is not None and Provided in map(type, promises):
        reasons = withheld(promises, Shape(case.market, promiser.honours, case.predicate))
        promises = [promise for promise in promises if promise not in reasons]
        unpromised = {name: why for name, why in reasons.items() if why}
    wanted = _as_promises(promised_in(case.market, promises, settings))
    if (before := _before_fill(matching, filled)) is None:
        return AuditReport(case, wanted, heading, unpromised)
    heading += ", of which only feasibility covers the seats filled after the run"
    return AuditReport(place(before), wanted, heading, unpromised, whole=case)


def _options(settings: Settings, sample: Sequence[Any] | None) -> dict[str, Any]:
    """Return the options of the run that an audit's arguments describe."""
    options = {name: getattr(settings, name) for name in (*USER_CODE, "on")}
    return options | {"sample": len(sample)} if isinstance(sample, Sized) else options


@lru_cache(maxsize=256)
def _with_no_options(mechanism: Mechanism) -> Mechanism:
    return mechanism.for_options(_options(PLAIN, None))


def _as_declared(
    mechanism: str | Mechanism | None, matching: Any, asked: Settings, sample: Sequence[Any] | None
) -> tuple[Mechanism | None, Settings]:
    """Return the mechanism that is named or that ran, as it stood, and the settings to judge by."""
    named = None if mechanism is None else _named(mechanism, matching)
    if not isinstance(matching, Outcome):
        saved = matching.options if isinstance(matching, Result) else NOTHING
        if asked is PLAIN and sample is None and not saved:
            return named and _with_no_options(named), asked
        return named and named.for_options({**saved, **_options(asked, sample)}), asked

    ran, declared = matching.settings, matching.declaration
    settings = asked.after(ran)
    if named is not None and named.function is not declared.function:
        return named.for_options(_options(settings, sample)), settings
    if asked.choice is not None:
        return declared.for_options({"choice": asked.choice}), settings
    if ran.choice is not None and "stable" in declared.promises:
        settings = evolve(settings, choice=ran.choice)
    return declared, settings


def _before_fill(matching: Any, filled: Sequence[Any]) -> Any:
    """Return what the mechanism itself gave, if free seats were filled afterwards."""
    if isinstance(matching, Outcome):
        return matching.before_fill
    if not (later := set(filled)):
        return None
    own: Any = {s: x for s, x in as_contracts(matching).items() if s not in later}
    return evolve(matching, matching=own, filled=()) if isinstance(matching, Result) else own


def _named(mechanism: str | Mechanism, matching: Any) -> Mechanism:
    """Look a mechanism up. An outcome of a user's own answers to its name."""
    if isinstance(matching, Outcome) and mechanism == matching.mechanism:
        return matching.declaration
    return declaration(mechanism)


def _default(market: Market) -> Mechanism | None:
    try:
        return default_for(market).for_market(market)
    except MarketError:
        return None


@lru_cache(maxsize=256)
def _as_promises(promises: tuple[Any, ...]) -> Sequence[Property]:
    return tuple(named_apart(map(_as_promise, promises)))


def _as_promise(promise: Any) -> Property:
    """Return a promised property. One of the mechanism as a whole is left undecided."""
    if callable(promise) or promise in PROPERTIES:
        return as_property(promise)

    def leave(case: Case) -> Found:
        raise Undecided("it is no property of one matching; refute and check_property try it")

    return Property(
        name_of(promise), "", leave, any_market, coverage=as_written, defined_with=BEYOND_ONE_LIST
    )
