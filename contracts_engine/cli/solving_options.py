"""The options that say which mechanism runs, and how."""

import json
from dataclasses import dataclass
from typing import Annotated, Any

from attrs import evolve
from typer import Option

from choice_functions.errors import MarketError, SolverError
from choice_functions.support.arguments import PREDICATES_ON
from contracts_engine import (
    MECHANISMS,
    Market,
    Outcome,
    solve,
)
from contracts_engine.cli import user_code
from contracts_engine.cli.options import Complete, Ties, naming_mechanism, one_of, pairs
from contracts_engine.cli.output import notify
from contracts_engine.cli.school_rules import note_joint_rule, read_rules
from contracts_engine.core.declaration import RESERVED
from contracts_engine.core.run import SIDES
from contracts_engine.market.lottery import LOTTERIES
from contracts_engine.market.matching import contracts_in
from contracts_engine.mechanisms.optimal import OBJECTIVES
from contracts_engine.mechanisms.parts.allocations import VOTES
from contracts_engine.solving.fitting import default_for
from contracts_engine.solving.solve import under_own_rules

Lottery = Annotated[
    str | None,
    one_of(LOTTERIES, "Draw the priorities of schools that have none, and break ties likewise."),
]


def _option_value(text: str) -> Any:
    """Read JSON, or load user code; anything else is text."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return user_code.load(text) if ".py:" in text else text


@dataclass
class Variant:
    HEADING = "Options of particular mechanisms"

    stage_size: Annotated[
        str | None, one_of(("root", "recursive"), "msda-rq: how a stage is sized; root by default.")
    ] = None
    consent: Annotated[
        list[str] | None,
        Option(metavar="STUDENT", help="eada: once for each who consents; by default, all do."),
    ] = None
    sample: Annotated[int | None, Option(help="svda: how many students are sampled.")] = None
    sampling: Annotated[
        str | None,
        one_of(("master-list", "lottery"), "svda: who is sampled; master-list by default."),
    ] = None
    vote: Annotated[str | None, one_of(VOTES, "svda: the vote; borda by default.")] = None
    allocation: Annotated[
        list[str] | None,
        Option(metavar="RESOURCE=SCHOOL", help="acda-resources: once for each resource."),
    ] = None
    time_limit: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="For a mechanism that solves integer programs.",
        ),
    ] = None
    objective: Annotated[
        str | None, one_of(OBJECTIVES, "optimal: which ranks are best; least-rank by default.")
    ] = None
    feasible: Annotated[
        str | None,
        Option(metavar="FILE.py:NAME", help="sd, adaptive-da, greedy-da, qrda: your predicate."),
    ] = None
    on: Annotated[
        str | None, one_of(PREDICATES_ON, "What the predicate takes; counts by default.")
    ] = None
    order: Annotated[
        str | None,
        one_of(("fixed", "round-robin"), "greedy-da: the order of offers; fixed by default."),
    ] = None
    option: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Any option of the mechanism: text, JSON or FILE.py:NAME; may be repeated.",
        ),
    ] = None

    def options(self) -> dict[str, Any]:
        options = {
            name: value
            for name in Variant.__annotations__
            if (value := getattr(self, name)) not in (None, []) and name != "option"
        }
        if self.allocation:
            options["allocation"] = pairs(self.allocation, "--allocation")
        if self.feasible:
            options["feasible"] = user_code.load(self.feasible)
        for flag, text in pairs(self.option, "--option").items():
            if (name := flag.replace("-", "_")) in options or name in RESERVED:
                raise MarketError(f"--option: give {flag} by its own flag, and only once")
            options[name] = _option_value(text)
        return options


@dataclass
class Solving(Variant):
    HEADING = "Mechanism"

    mechanism: Annotated[
        str | None,
        naming_mechanism(
            f"Your own, or one of: {', '.join(MECHANISMS)}. By default, "
            "the one that honours the market's constraints."
        ),
    ] = None
    choice: Annotated[
        str | None,
        Option(
            metavar="FILE.py:NAME",
            help="Your choice function, for all schools together; or a dict of them by school.",
        ),
    ] = None
    each_school: Annotated[
        bool, Option("--each-school", help="Apply --choice to each school apart.")
    ] = False
    student_choice: Annotated[
        str | None,
        Option(metavar="FILE.py:NAME", help="Each student's choice function, or a dict of them."),
    ] = None
    proposing: Annotated[str | None, one_of(SIDES, "da: which side makes the offers.")] = None
    ties: Ties = None
    lottery: Lottery = None
    seed: Annotated[int | None, Option(help="The seed of any lottery; 0 by default.")] = None
    complete_lists: Complete = False
    fill: Annotated[
        bool, Option("--fill", help="Give free seats to those left over, even off their lists.")
    ] = False

    def _settings(self) -> dict[str, Any]:
        names = ("ties", "lottery", "seed", "complete_lists", "fill")
        return {name: getattr(self, name) for name in names}

    def best_so_far(self, market: Market, error: SolverError) -> Outcome | None:
        """Return the matching that an error carries, as the outcome of a mechanism named apart."""
        if (found := error.matching) is None or self.mechanism not in (None, *MECHANISMS):
            return None
        stopped = MECHANISMS[self.mechanism] if self.mechanism else default_for(market)
        unfinished = evolve(
            stopped,
            name=f"unfinished {stopped.name}",
            function=lambda run: run.assign(contracts_in(found)),
            promises=[name for name in stopped.promises if name in ("feasible", "stable")],
        )
        outcome = solve(market, unfinished, **self._settings())
        notify(outcome.notices)
        return outcome

    def run(self, market: Market, *, trace: bool = False) -> Outcome:
        options, common = self.options(), {**self._settings(), "trace": trace}
        if self.choice is not None or self.each_school:
            options["choice"] = read_rules(self.choice, self.each_school, market.schools)
        if self.student_choice is not None:
            options["student_choice"] = user_code.load(self.student_choice)
        if self.proposing is not None:
            options["proposing"] = self.proposing
        if self.mechanism is None and options and options.keys() <= MECHANISMS["da"].options.keys():
            outcome = under_own_rules("da", market, options, **common)
        else:
            named = self.mechanism and user_code.named_or_loaded(self.mechanism)
            outcome = solve(market, named, **common, **options)
        notify(outcome.notices)
        if "stable" in outcome.declaration.promises:
            note_joint_rule(market, outcome.settings.choice)
        return outcome
