"""`compare`: every mechanism that fits a market, side by side."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from attrs import asdict, frozen

from choice_functions.errors import MarketError, TooLargeError
from choice_functions.support.arguments import as_mapping, unknown
from choice_functions.support.calling import name_of
from choice_functions.support.wording import listing
from contracts_engine import MECHANISMS, Market, Mechanism, Outcome, solve
from contracts_engine.core.settings import Settings
from contracts_engine.market.lottery import LOTTERIES
from contracts_engine.market.model import check_market
from contracts_engine.market.ties import TIE_BREAKS
from contracts_engine.mechanisms.catalogue import declaration
from contracts_engine.solving.fitting import default_for, honouring, words
from contracts_engine.support.display import Displayed, Grid, View
from verifiers.matchings.measures import Measured
from verifiers.matchings.properties import PROPERTIES
from verifiers.matchings.scopes import COMPLETED, Basis
from verifiers.verdicts import Scope, Undecided

# Where `optimal` is quick enough to be compared unasked.
QUICK_CONTRACTS = 20_000
QUICK_SECONDS = 5

Entrant: TypeAlias = str | Mechanism | tuple[str | Mechanism, Mapping[str, Any]]


@frozen
class Compared:
    """One mechanism's figures. Envy and claims count students, and are `None` if undecided."""

    placed: int
    first_choice: int
    mean_rank: float
    envy: int | None
    claims: int | None
    broken_constraints: int | None
    unfilled_floors: int
    gain: tuple[Hashable, ...]  # against the baseline
    lose: tuple[Hashable, ...]


@frozen(repr=False)
class Comparison(Displayed):
    baseline: str
    rows: Mapping[str, Compared]
    outcomes: Mapping[str, Outcome]
    refused: Mapping[str, str]
    scope: Scope

    def view(self) -> View:
        header = [
            "Mechanism",
            "Placed",
            "First",
            "Mean rank",
            "Envy",
            "Claims",
            "Unmet",
            "Gain",
            "Lose",
        ]
        table = []
        for name, r in self.rows.items():
            unmet = (
                None if r.broken_constraints is None else r.broken_constraints + r.unfilled_floors
            )
            counts = ("-" if k is None else k for k in (r.envy, r.claims, unmet))
            table.append(
                [
                    name,
                    r.placed,
                    r.first_choice,
                    f"{r.mean_rank:.2f}",
                    *counts,
                    len(r.gain),
                    len(r.lose),
                ]
            )
        view: View = [
            Grid(header, table),
            (
                "Envy and claims count students. "
                "Unmet counts broken constraints and unfilled seats under floors."
            ),
            f"Who gains and loses against {self.baseline}:",
        ]
        for name, row in self.rows.items():
            if row.gain or row.lose:
                view.append(
                    f"  {name}: gain: {listing(row.gain, 8) or 'nobody'}; lose: "
                    f"{listing(row.lose, 8) or 'nobody'}"
                )
        if len(view) == 3:
            view.append("  nobody")
        for name, outcome in self.outcomes.items():
            if ignored := outcome.market.kinds - outcome.honoured:
                view.append(f"{name} ignores the market's {words(ignored)}.")
        reasons: dict[str, list[str]] = {}
        for name, why in self.refused.items():
            reasons.setdefault(why.removeprefix(f"{name} "), []).append(name)
        view += [f"Not run: {', '.join(names)}: {why}" for why, names in reasons.items()]
        return [*view, str(self.scope)]

    def to_dict(self) -> dict[str, Any]:
        rows = {name: asdict(row, recurse=False) for name, row in self.rows.items()}
        return {
            "baseline": self.baseline,
            "mechanisms": rows,
            "refused": dict(self.refused),
            "scope": self.scope.to_dict(),
        }

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.rows)}>"


def _fitting(market: Market) -> list[str]:
    """Return the default mechanism, the others that fit, and plain DA as a reference."""
    names = [m.name for m in honouring(market)]
    if names != ["optimal"]:
        names.insert(0, default_for(market).name)
    # With no predicate these only repeat `da` or `sd`, and slowly.
    idle = {"greedy-da"} | (set() if "regional maximums" in market.kinds else {"adaptive-da"})
    # These may take long or find nothing, so they run only when named.
    idle |= {"largest-stable", "strongly-stable", "super-stable"}
    idle |= set() if market.has_ties else {"improvement-cycles"}
    idle |= set() if "couples" in market.kinds else {"couples"}
    soft = ["da-ot", "acda-types"] if "soft ceilings" in market.kinds else []
    reference = [] if market.kinds & {"resources", "couples"} else ["da"]
    return [
        name
        for name in dict.fromkeys([*names, *soft, *reference])
        if name not in idle
        and (market.types or market.table.term is not None or not MECHANISMS[name].typed)
    ]


def _options(declared: Mechanism, market: Market) -> dict[str, Any]:
    """Return the options of a mechanism that nobody named, so that it holds up no comparison."""
    if declared is not MECHANISMS["optimal"]:
        return {}
    if len(market.table) > QUICK_CONTRACTS:
        raise TooLargeError(f"optimal runs on over {QUICK_CONTRACTS:,} contracts only if named")
    return {"time_limit": QUICK_SECONDS}


def compare(
    market: Market,
    mechanisms: Iterable[Entrant] | None = None,
    *,
    ties: str | None = None,
    lottery: str | None = None,
    seed: int = 0,
    complete_lists: bool = False,
) -> Comparison:
    """Run these mechanisms, or all that fit, on one market. The first is the baseline.

    Every result is measured under all of the market's constraints, and with its ties. A
    predicate that a mechanism is given counts in its own row.

    Parameters
    ----------
    market : Market
        The market that every mechanism is run on.
    mechanisms : list, optional
        Each is a name, a `Mechanism`, or a pair of either and a dict of its options. By
        default, the one that `solve` would pick and the others that suit the market.
    ties, lottery, seed, complete_lists
        As for `solve`. All the mechanisms share one lottery.

    Returns
    -------
    Comparison
        With a row of figures and an outcome for each mechanism that ran, and why others
        were `refused`.

    Examples
    --------
    >>> from contracts_engine import example
    >>> compare(example("three-stable-matchings"), ["da", "school-da"]).rows["school-da"].lose
    ('s1', 's2', 's3')
    """
    check_market(market)
    market = Settings(complete_lists=complete_lists).prepare(market).completed
    if ties not in (None, *TIE_BREAKS):
        raise unknown("tie-break", ties, TIE_BREAKS)
    if lottery not in (None, *LOTTERIES):
        raise unknown("lottery", lottery, LOTTERIES)
    lots: dict[str, Any] = {"ties": ties, "lottery": lottery, "seed": seed or None}
    outcomes = {}
    refused = {}
    entrants = _by_name(_fitting(market) if mechanisms is None else mechanisms)
    true = _with_students_rules(market, [given for _, given in entrants.values()])
    for name, (declared, given) in entrants.items():
        try:
            options = _options(declared, market) if mechanisms is None else given
            outcomes[name] = solve(market, declared, **lots, **options)
        except MarketError as error:
            refused[name] = str(error)
    if not outcomes:
        raise MarketError(next(iter(refused.values()), "name at least one mechanism"))
    predicates = {
        name: Settings(feasible=outcome.settings.feasible, on=outcome.settings.on)
        for name, outcome in outcomes.items()
    }
    measured = {name: Measured(true, outcomes[name], {}, predicates[name]) for name in outcomes}
    baseline = next(iter(measured))
    rows = {name: _row(result, measured[baseline]) for name, result in measured.items()}
    fixed = ["this market, with all its constraints", *Basis.of(measured[baseline].case).readings]
    fixed += [COMPLETED] if complete_lists else []
    if any(settings.feasible for settings in predicates.values()):
        fixed.append("for each mechanism, any predicate that it was given")
    drew = any(outcome.settings.seed is not None for outcome in outcomes.values())
    fixed += [f"the lottery of seed {seed}"] if drew else []
    return Comparison(baseline, rows, outcomes, refused, Scope(varied="the mechanism", fixed=fixed))


def _with_students_rules(market: Market, options: list[dict[str, Any]]) -> Market:
    """Return the market with what students truly want, which must be the same in every row."""
    rules = [given.get("student_choice") for given in options]
    if any(rule != rules[0] for rule in rules):
        raise MarketError(
            "student_choice says what students want, so all the mechanisms must be given the "
            "same; Market.with_student_rules gives it to all"
        )
    return market.with_student_rules(rules[0]) if rules and rules[0] is not None else market


def _by_name(mechanisms: Iterable[Entrant]) -> dict[str, tuple[Mechanism, dict[str, Any]]]:
    """Return each mechanism with its options, under a label that shows both."""
    named: dict[str, tuple[Mechanism, dict[str, Any]]] = {}
    for given in [mechanisms] if isinstance(mechanisms, str | Mechanism) else mechanisms:
        mechanism, options = given if isinstance(given, tuple) and len(given) == 2 else (given, {})
        declared = declaration(mechanism)
        written = []
        for name, value in as_mapping(options, f"the options of {declared.name}").items():
            if name not in declared.options:
                raise unknown("option", name, declared.options, declared.name)
            written.append(f"{name}={name_of(value) if callable(value) else value}")
        label = ",".join([declared.name, *written])
        entrant = declared, dict(options)
        if named.setdefault(label, entrant) != entrant:
            raise MarketError(f"two mechanisms are named {label!r}; rename one")
    return named


def _row(result: Measured, baseline: Measured) -> Compared:
    case = result.case
    students = case.market.students

    def count(measure: Any) -> int | None:
        try:
            return int(measure())
        except Undecided:
            return None

    ruled = case.market.rules or case.market.student_rules or case.bounds.couples
    gain, lose = (
        np.flatnonzero(flags).tolist()
        for flags in (result.better_than(baseline), baseline.better_than(result))
    )
    return Compared(
        int(np.count_nonzero(case.loads)),
        int(np.count_nonzero(result.places == 1)),
        result.mean_rank(),
        None if ruled else round(result.envy() * result.n),
        None if ruled else count(lambda: round(result.claims() * result.n)),
        count(lambda: len(PROPERTIES["feasible"].found(case))),
        result.floor_gap()[0],
        tuple(students[s] for s in gain),
        tuple(students[s] for s in lose),
    )
