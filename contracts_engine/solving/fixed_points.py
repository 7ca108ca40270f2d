"""`fixed_point`: a stable matching as a fixed point of Hatfield and Milgrom's operator."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.errors import ChoiceError, MarketError
from choice_functions.support.arguments import number_of, unknown
from choice_functions.support.wording import brief, plural, show
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.iteration import SETS, Iteration, Mask, Pair, iterate
from contracts_engine.core.outcome import Outcome
from contracts_engine.core.run import Run
from contracts_engine.market.choices import Choice, Rules
from contracts_engine.market.matching import Matching
from contracts_engine.market.model import Market, check_market
from contracts_engine.market.own_rules import rules_for
from contracts_engine.mechanisms.standard import check_fixed
from contracts_engine.solving.solve import own_kinds, solve
from contracts_engine.support.display import Displayed, View

Start: TypeAlias = str | Sequence[Iterable[Contract]]
# Whether X_D and X_H begin with every contract or with none.
ENDS = {"top": (True, False), "bottom": (False, True)}


class CycleError(ChoiceError):
    """The operator came back to an earlier pair, so it reaches no fixed point from this start."""

    iteration: Iteration
    notices: tuple[str, ...]

    @property
    def steps(self) -> list[Pair]:
        """The pairs (X_D, X_H) from the start, each once."""
        return self.iteration.steps


@frozen(eq=False, repr=False)
class FixedPoint(Displayed):
    """A fixed point of the operator, with the steps that led to it."""

    iteration: Iteration
    outcome: Outcome  # its matching, in the form that `audit` and `write_result` take

    @property
    def steps(self) -> list[Pair]:
        """The pairs (X_D, X_H), from the start to the fixed point, each once."""
        return self.iteration.steps

    @property
    def matching(self) -> Matching:
        """The contracts that are in both sets of the last pair."""
        return self.outcome.matching

    @property
    def notices(self) -> tuple[str, ...]:
        return self.outcome.notices

    def view(self) -> View:
        return [*self.iteration.view(), *self.outcome.view()]

    def to_dict(self) -> dict[str, Any]:
        return {**self.outcome.to_dict(), **self.iteration.to_dict()}

    def __repr__(self) -> str:
        held = plural(len(self.outcome.held), "contract")
        return f"<FixedPoint at step {self.iteration.last}: {held}>"


def _read_set(market: Market, given: Any, place: str) -> Offers:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise MarketError(f"{place}: expected a set of contracts, not {brief(given)}")
    contracts = sorted(given, key=str) if isinstance(given, set | frozenset) else list(given)
    for x in contracts:
        if not isinstance(x, Contract):
            raise MarketError(f"{place}: expected contracts, not {brief(x)}")
        number_of(x.student, market.student_number, "student", place)
        number_of(x.school, market.school_number, "school", place)
    try:
        return frozenset(contracts)
    except TypeError as error:
        raise MarketError(f"{place}: a contract's term must be hashable ({error})") from None


def _first_pair(market: Market, start: Start, notices: list[str]) -> list[Mask]:
    if isinstance(start, str):
        if start not in ENDS:
            raise unknown("start", start, ENDS)
        return [np.full(len(market.table), full) for full in ENDS[start]]
    if not isinstance(start, Sequence) or len(start) != 2:
        raise MarketError(
            f"start: expected 'top', 'bottom' or a pair (X_D, X_H), not {brief(start)}"
        )
    sets = [_read_set(market, xs, f"start, {name}") for name, xs in zip(SETS, start, strict=True)]
    if gone := (sets[0] | sets[1]).difference(market.contracts):
        notices.append(
            f"Left out of the start {plural(len(gone), 'contract')} that the market does not "
            f"have: {show(gone)}."
        )
    return [np.array([x in members for x in market.contracts], bool) for members in sets]


def _run(
    start: Start,
    iterations: list[Iteration],
    run: Run,
    *,
    choice: Rules | None = None,
    student_choice: Rules | None = None,
) -> None:
    """Iterate, add the steps to `iterations`, and end the run at the fixed point if there is one.

    `solve` has put `student_choice` into the market.
    """
    first = _first_pair(run.market, start, run.notices)
    iteration = iterate(run.market, rules_for(run.market, choice), *first)
    iterations.append(iteration)
    if not iteration.cycles:
        shared = np.flatnonzero(iteration.pair(-1).all(axis=0)).astype(np.int32)
        run.assign(Matching(run.market, shared))
        check_fixed(run, "its choice function rejects her")


def _cycle(iteration: Iteration, start: Start, notices: tuple[str, ...]) -> CycleError:
    cause = (
        f"From the {start} that happens only if some rule lacks substitutes, and a stable "
        "matching then need not exist"
        if isinstance(start, str)
        else "From a given pair that can happen under any rules; under substitutes it never "
        "does from the top or the bottom"
    )
    error = CycleError(
        f"the operator cycles: step {iteration.last} leads back to step "
        f"{iteration.returns_to}. {cause}"
    )
    error.iteration = iteration
    error.notices = notices
    return error


def fixed_point(
    market: Market,
    choice: Choice | None = None,
    *,
    student_choice: Choice | None = None,
    start: Start = "top",
) -> FixedPoint:
    """Apply Hatfield and Milgrom's operator to a pair of sets of contracts until nothing changes.

    X_D is the set of contracts that are open to the students, and X_H those open to the schools.
    In one step, X_D becomes all contracts but those that the schools reject from X_H. Then X_H
    becomes all but those that the students reject from the new X_D. If every rule has substitutes
    and IRC, the stable matchings are exactly what the two sets share at the fixed points.

    Parameters
    ----------
    market : Market
        The lists, and the capacities of both sides. Ties are broken in written order, and
        constraints that are no part of a school's own rule are ignored, each with a notice.
    choice : callable or dict, optional
        The schools' rules, as for `deferred_acceptance`.
    student_choice : callable or dict, optional
        The students' rules, as for `deferred_acceptance`.
    start : "top", "bottom" or a pair (X_D, X_H)
        At the top, every contract is open to the students and none to the schools, which leads
        to the students' best stable matching. The bottom is the reverse. A pair may come from an
        earlier market, as before a retirement: a contract between a known student and a known
        school that this market lacks is left out, with a notice.

    Returns
    -------
    FixedPoint
        It has `steps`, the pairs from the start to the fixed point, each once; `matching`;
        `notices`; and `outcome`, for `audit` and `write_result`. `trace_page` takes it. The
        list of steps is made when it is first read, and has two sets of contracts for each.

    Raises
    ------
    ChoiceError
        If the operator cycles. The error has the `steps`, and `trace_page` takes it too.

    Examples
    --------
    >>> market = Market.from_lists({"ann": ["x"], "bo": ["x"]}, {"x": ["ann", "bo"]}, {"x": 1})
    >>> point = fixed_point(market)
    >>> [(len(x_d), len(x_h)) for x_d, x_h in point.steps], list(point.matching)
    ([(2, 0), (2, 2), (1, 2)], ['ann'])

    When ann retires, the operator goes on from where it was.

    >>> list(fixed_point(market.with_preferences({"ann": []}), start=point.steps[-1]).matching)
    ['bo']

    References
    ----------
    Hatfield and Milgrom 2005; Fleiner 2003; Hatfield and Kominers 2017.
    """
    check_market(market)
    iterations: list[Iteration] = []
    # As a mechanism, it gets the market prepared, and the notices, as deferred acceptance does.
    declare = mechanism("fixed-point", honours=own_kinds(market), promises=("feasible", "stable"))
    options: dict[str, Any] = {"choice": choice, "student_choice": student_choice}
    given = {name: rules for name, rules in options.items() if rules is not None}
    outcome = solve(market, declare(partial(_run, start, iterations)), **given)
    (iteration,) = iterations
    if iteration.cycles:
        raise _cycle(iteration, start, outcome.notices)
    return FixedPoint(iteration, outcome)
