"""A mechanism with its options, and its trial on one market."""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from inspect import Parameter, signature
from typing import Any, TypeAlias

from attrs import evolve, field, frozen

from choice_functions.errors import InconsistentChoiceError
from choice_functions.support.arguments import unknown
from choice_functions.support.calling import call_own, name_of
from contracts_engine import Market, Mechanism, Outcome, solve
from contracts_engine.core.declaration import RESERVED, Promise
from contracts_engine.core.settings import Prepared, Settings
from contracts_engine.mechanisms.catalogue import declaration
from verifiers.matchings.case import Case
from verifiers.matchings.couples import refuse_couples
from verifiers.matchings.hypotheses import Shape, withheld
from verifiers.matchings.own_properties import Rerun, outcome_of
from verifiers.matchings.placing import as_drawn
from verifiers.matchings.properties import promised_in
from verifiers.matchings.true_lists import Placed, placed
from verifiers.verdicts import Scope

MechanismLike: TypeAlias = str | Mechanism | Callable[..., Any]
DRAW_LOTS = ("ties", "lottery", "sampling")  # the options under which lots may be drawn


@frozen
class Runner:
    """Whatever `solve` takes, or a plain function from a market to an outcome or a matching.

    A plain function is handed the market as it is, ties and all, and declares nothing.
    """

    mechanism: MechanismLike
    options: Mapping[str, Any]
    declared: Mechanism | None = field(init=False, eq=False)
    settings: Settings = field(init=False, eq=False)

    @declared.default
    def _declared(self) -> Mechanism | None:
        if callable(self.mechanism):
            return None
        declared = declaration(self.mechanism)
        known = [*declared.options, *RESERVED[2:]]
        for name in self.options:
            if name not in known:
                raise unknown("option", name, known, declared.name)
        return declared.for_options(self.options)

    @settings.default
    def _settings(self) -> Settings:
        return Settings.of(self.options)

    @property
    def name(self) -> str:
        return self.declared.name if self.declared else name_of(self.mechanism)

    @property
    def needs_complete_lists(self) -> bool:
        complete = self.declared is not None and self.declared.complete
        return complete and not self.settings.complete_lists

    @property
    def reads_ties(self) -> bool:
        """Whether it may tell a tie from the strict list that `solve` would make of it."""
        return self.declared is None or self.settings.keeps_ties(self.declared)

    def promised(self, market: Market | None = None) -> tuple[Promise, ...]:
        """Return what it is held to if no property is named, in this market or in some."""
        if self.declared is None:
            return "feasible", "strategyproof"
        if market is None:
            return (*self.declared.promises, *self.declared.guarantees) or ("feasible",)
        declared = self.declared.for_market(market)
        every = *promised_in(market, declared.promises, self.settings), *declared.guarantees
        lost = withheld(every, Shape(market, declared.honours, self.settings.predicate))
        return tuple(promise for promise in every if promise not in lost)

    def seeded(self, seed: int) -> "Runner":
        """Return this mechanism with a seed, if it takes one and has none of its own."""
        if callable(self.mechanism):
            parameters = signature(self.mechanism).parameters
            passes_on = any(p.kind is Parameter.VAR_KEYWORD for p in parameters.values())
            if "seed" not in parameters and not (passes_on and self.options.keys() & DRAW_LOTS):
                return self
        return Runner(self.mechanism, {"seed": seed, **self.options})

    def __call__(self, market: Market) -> Any:
        if not callable(self.mechanism):
            return solve(market, self.mechanism, **self.options)
        return call_own(self.name, self.mechanism, market, **self.options)


@frozen(eq=False, slots=False)
class Trial:
    """One run of a mechanism, which every property that is checked on this market shares."""

    run: Runner
    market: Market
    budget: int | None = None  # the most further runs for one property
    seed: int = 0  # of any sample of them

    @property
    def runs(self) -> int:
        affordable = max(50, min(50_000, 20_000_000 // (len(self.market.table) + 1)))
        return affordable if self.budget is None else self.budget

    @cached_property
    def settings(self) -> Settings:
        """Those that it was given. A plain function's outcome adds its lists and its lottery."""
        given = self.run.settings
        if not isinstance(self.result, Outcome):
            return given
        completes = self.result.settings.complete_lists
        return evolve(as_drawn(given, self.result), complete_lists=completes)

    @cached_property
    def truth(self) -> Market:
        return self.with_student_choice(self.market)

    @cached_property
    def completed(self) -> Market:
        """The true market, with its lists completed if the run completed them."""
        return self._prepared.completed

    @property
    def drawn(self) -> Market:
        """The same, with the priorities that a lottery drew for the schools that have none."""
        return self._prepared.drawn

    @cached_property
    def _prepared(self) -> Prepared:
        return self.settings.prepare(self.market)

    def with_student_choice(self, market: Market) -> Market:
        """Return a market with the students' rules, if the mechanism is given any."""
        return self.run.settings.prepare(market).with_student_rules

    def read(self, market: Market, result: Any) -> Placed:
        return placed(self.with_student_choice(market), result)

    def misreported(self, lie: Mapping[Hashable, Any]) -> Market:
        """Return the market with other lists. A rule of hers then chooses among the new one."""
        told = self.market.with_preferences(lie)
        rules = {s: self.market.student_rules[s] for s in lie if s in self.market.student_rules}
        return told.with_student_rules(rules) if rules else told

    @cached_property
    def result(self) -> Any:
        return self.run(self.market)

    @cached_property
    def outcome(self) -> Outcome:
        """The result, even where a plain function gave only a matching."""
        return self.result if isinstance(self.result, Outcome) else outcome_of(self.case)

    @cached_property
    def placed(self) -> Placed:
        refuse_couples(self.market, "a property that compares runs")
        return self.read(self.market, self.result)

    @cached_property
    def case(self) -> Case:
        """The result under all of the market's constraints, whatever the mechanism ignores."""
        settings = self.run.settings
        if self.run.declared:  # it may bring a predicate of its own, as one that was found does
            settings = settings.after(self.result.settings)
        again = Rerun(self.run.name, self.run.options, self.run)
        return Case.of(self.market, self.result, settings, mechanism=again)

    @property
    def scope(self) -> Scope:
        """What stays as it is in every further run."""
        seed = (self.result if isinstance(self.result, Outcome) else self.run).settings.seed
        fixed = [] if seed is None else [f"the lottery of seed {seed}"]
        if self.market.has_ties:
            fixed.append("the way in which the mechanism breaks ties")
        return Scope(fixed=fixed)

    def confirm(self, other: Market, got: Placed) -> None:
        """Run both markets again, so that chance is not mistaken for a counterexample."""
        self.repeat(self.market, self.placed)
        self.repeat(other, got)

    def repeat(self, market: Market, first: Placed) -> None:
        if self.read(market, self.run(market)) != first:
            raise InconsistentChoiceError(f"{self.run.name} gave two matchings for one market")
