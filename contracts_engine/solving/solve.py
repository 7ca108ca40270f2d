"""From a market to an outcome."""

from typing import Any

from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.calling import raised
from contracts_engine.core.declaration import Mechanism
from contracts_engine.core.outcome import Outcome
from contracts_engine.core.quotas_in_force import apart
from contracts_engine.core.run import Run
from contracts_engine.core.settings import Settings
from contracts_engine.core.trace import Trace
from contracts_engine.market.choices import Choice, Rules, made_for, student_rules_for
from contracts_engine.market.model import Market, check_market
from contracts_engine.market.own_rules import OWN_KINDS, rules_for
from contracts_engine.market.typed_seats import typed_seats
from contracts_engine.mechanisms.catalogue import MECHANISMS, declaration
from contracts_engine.solving.filling import check_fillable, fill_seats
from contracts_engine.solving.fitting import NEVER_IGNORED, admit, as_seen_by, default_for
from contracts_engine.solving.notices import Notices


def solve(
    market: Market,
    mechanism: str | Mechanism | None = None,
    *,
    ties: str | None = None,
    lottery: str | None = None,
    seed: int | None = None,
    complete_lists: bool = False,
    fill: bool = False,
    trace: bool = False,
    **options: Any,
) -> Outcome:
    """Run a mechanism from `MECHANISMS`, or the one that honours the market's constraints.

    Parameters
    ----------
    market : Market
        The students, the schools and the constraints.
    mechanism : str or Mechanism, optional
        A name from `MECHANISMS`, or your own.
    ties : "written", "single" or "multiple", optional
        How ties are broken, as in `break_ties`. By default, as `lottery` says or as written.
    lottery : "single" or "multiple", optional
        Draw the priorities of the schools that have none: one order for all of them, or one
        for each. Ties are broken likewise.
    seed : int, optional
        The seed of every lottery, 0 by default. The outcome records it if anything was drawn.
    complete_lists : bool
        Add what each list omits at its end.
    fill : bool
        After the run, give free seats to the students who are left over, even off their lists.
        The outcome's `filled` names them.
    trace : bool
        Keep each round, for `explain` and `trace_page`.
    **options
        The mechanism's own.

    Returns
    -------
    Outcome

    Examples
    --------
    >>> market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["b", "a"]}, {"x": 1})
    >>> solve(market).matching
    {'b': Contract(student='b', school='x', term=None)}
    """
    check_market(market)
    declared = default_for(market) if mechanism is None else declaration(mechanism)
    for name in options:
        if name not in declared.options:
            raise unknown("option", name, declared.options, declared.name)
    for name in declared.required_options:
        if name not in options:
            raise MarketError(f"{declared.name} needs the option {name!r}")
    how = Settings.of(
        {
            "ties": ties,
            "lottery": lottery,
            "seed": seed,
            "complete_lists": complete_lists,
            "fill": fill,
            "trace": trace,
            **options,
        }
    )
    return _run(declared, market, how, options, mechanism is None)


def _call(mechanism: Mechanism, run: Run, options: dict[str, Any]) -> None:
    """Run a mechanism's function, which may be a user's and so may raise anything."""
    try:
        returned = mechanism.function(run, **options)
    except (MarketError, MemoryError, _FirstRule):
        raise
    except Exception as error:
        raise MarketError(f"{mechanism.name} raised {raised(error)}") from error
    if returned is not None:
        run.assign(returned)


def _run(
    mechanism: Mechanism,
    given: Market,
    how: Settings,
    options: dict[str, Any],
    picked: bool = False,
) -> Outcome:
    recorded = {**options, **how.recorded}
    mechanism = mechanism.for_options(recorded).for_market(given)
    if how.student_choice is not None:
        recorded["student_choice"] = student_rules_for(given, how.student_choice)
        how = evolve(how, student_choice=recorded["student_choice"])
    prepared = how.prepare(given, mechanism)
    if how.fill:
        check_fillable(prepared.with_student_rules, how)
    admit(mechanism, prepared.completed, how.tie_break)
    market = prepared.solved
    solved = typed_seats(market) if mechanism.typed else market
    if how.choice is not None:
        recorded["choice"] = made_for(solved, how.choice)
        options = {**options, "choice": recorded["choice"]}
    run = Run(as_seen_by(mechanism, market), market, how.trace, prepared.lots)
    run.options = recorded
    _call(mechanism, run, options)
    held = run.held()
    if prepared.lots.drawn:
        recorded["seed"] = prepared.lots.seed
    told = Notices(prepared, mechanism, picked, run.read_master_list, len(held), run.notices)
    outcome = Outcome(
        solved,
        given,
        held,
        mechanism,
        recorded,
        run.allocation,
        run.sample,
        told if how.choice is None else tuple(told),  # a user's dict of rules may change later
        Trace(run.stages) if how.trace else None,
        run.solver_calls,
        run.single_rule(),
    )
    return fill_seats(outcome) if how.fill else outcome


class _FirstRule(Exception):
    """Ends a run at its first stage, with that stage's rule."""


class _Interrupted(Run):
    def propose(self, rule: Choice, students: Any = None, **how: Any) -> None:
        raise _FirstRule(None if how.get("in_turn") else rules_for(self.market, rule))


def first_rule(mechanism: Mechanism, market: Market) -> Rules | None:
    """Return the rule of a mechanism's first stage, unless its students choose in turn."""
    run = _Interrupted(as_seen_by(mechanism, market), market, False, None)
    try:
        _call(mechanism, run, {})
    except _FirstRule as stop:
        return None if stop.args[0] is None else apart(stop.args[0], market)
    return None


def own_kinds(market: Market) -> frozenset[str]:
    """Return the kinds of constraint that schools' own rules cover in this market."""
    return (
        OWN_KINDS if market.table.term is not None else OWN_KINDS - {"soft floors", "soft ceilings"}
    )


def under_own_rules(name: str, market: Market, options: dict[str, Any], **settings: Any) -> Outcome:
    """Run "da" or "cumulative-offer" with schools' own rules, soft bounds included."""
    check_market(market)
    mechanism = MECHANISMS[name]
    kinds = own_kinds(market) - NEVER_IGNORED
    if market.kinds & kinds - mechanism.honours:
        mechanism = evolve(
            mechanism, honours=kinds | mechanism.honours, promises=("feasible", "stable")
        )
    given = {name: value for name, value in options.items() if value is not None}
    return _run(mechanism, market, Settings.of(settings | given), given)


def deferred_acceptance(
    market: Market,
    choice: Choice | None = None,
    *,
    student_choice: Choice | None = None,
    proposing: str = "students",
    trace: bool = False,
) -> Outcome:
    """Run deferred acceptance, in which a rejection is final.

    One side offers what it chooses from its contracts that have not been rejected. The other
    side holds what it chooses from those offers and rejects the rest, until nothing is rejected.
    If every rule has substitutes and IRC, the result is stable, and is the stable matching that
    the proposing side likes best.

    Parameters
    ----------
    market : Market
        The lists, and the capacities of both sides.
    choice : callable or dict, optional
        One rule for all schools together, {school: rule}, or a function whose one parameter is
        named `market` and which makes either. A school that is left out uses its own rule, as
        `own_rules` gives it.
    student_choice : callable or dict, optional
        {student: rule}, one rule that each student applies to her own contracts, or a function
        of `market` that makes either. It takes the place of her list's order and her capacity.
    proposing : "students" or "schools"
        Which side makes the offers.
    trace : bool
        Keep each round, for `explain` and `trace_page`.

    Returns
    -------
    Outcome

    Raises
    ------
    ChoiceError
        If a proposer's rule withdraws an offer that is held, which shows that it lacks
        substitutes. The message gives the contracts that show it.

    Examples
    --------
    >>> market = Market.from_lists(
    ...     {"ann": ["x", "y"], "bo": ["y", "x"]},
    ...     {"x": ["bo", "ann"], "y": ["ann", "bo"]},
    ...     {"x": 1, "y": 1},
    ... )
    >>> deferred_acceptance(market).matching["ann"].school
    'x'
    >>> deferred_acceptance(market, proposing="schools").matching["ann"].school
    'y'

    References
    ----------
    Gale and Shapley 1962; Hatfield and Milgrom 2005; Hatfield and Kominers 2017.
    """
    options: dict[str, Any] = {"choice": choice, "student_choice": student_choice}
    if proposing != "students":
        options["proposing"] = proposing
    return under_own_rules("da", market, options, trace=trace)


def cumulative_offer(
    market: Market, choice: Choice | None = None, *, trace: bool = False
) -> Outcome:
    """Run the cumulative offer process: schools choose from all they were ever offered.

    So a school may take back an offer that it had rejected. Under substitutes and IRC that never
    happens, and the result is that of `deferred_acceptance`. Under the weaker condition of
    bilateral substitutes and IRC, this process still ends at a stable matching.

    Parameters
    ----------
    market : Market
        A market in which each student has a list and one seat.
    choice : callable or dict, optional
        The schools' rules, as for `deferred_acceptance`.
    trace : bool
        Keep each round, for `explain` and `trace_page`.

    Returns
    -------
    Outcome

    Raises
    ------
    ChoiceError
        If the process ends with a student held twice.

    Examples
    --------
    >>> from contracts_engine import example
    >>> market = example("theory-bilateral-renegotiation")
    >>> len(cumulative_offer(market).matching), len(deferred_acceptance(market).matching)
    (2, 1)

    References
    ----------
    Hatfield and Milgrom 2005; Hatfield and Kojima 2010.
    """
    return under_own_rules("cumulative-offer", market, {"choice": choice}, trace=trace)
