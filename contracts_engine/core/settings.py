"""The settings of a run, which `solve` acts on and every verifier judges by."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Self

from attrs import evolve, field, fields, frozen

from contracts_engine.core.declaration import Mechanism
from contracts_engine.market.choices import Choice, is_factory
from contracts_engine.market.completion import complete_lists, first_short_list
from contracts_engine.market.constraints.classes import Constraint, given_predicate
from contracts_engine.market.fixed_seats import seat_fixed
from contracts_engine.market.lots import Lots
from contracts_engine.market.lottery import draw_priorities
from contracts_engine.market.model import Market
from contracts_engine.market.ties import with_ties_broken
from contracts_engine.support.cached import cached_property

RECORDED = ("complete_lists", "ties", "lottery", "fill")


@frozen(kw_only=True, slots=False)
class Settings:
    """The arguments of `solve` that mean the same under every mechanism. It describes each."""

    complete_lists: bool = field(default=False, converter=bool)
    ties: str | None = None
    lottery: str | None = None
    seed: int | None = None
    fill: bool = field(default=False, converter=bool)
    trace: bool = False
    # Options of the mechanism that also say how its result is judged.
    choice: Choice | None = None
    student_choice: Choice | None = None
    feasible: Callable[[Any], bool] | None = None
    on: str = "counts"

    @staticmethod
    def of(options: Mapping[str, Any]) -> "Settings":
        """Pick the settings from all that a run is given."""
        given = {}
        for name, value in options.items():
            if name in _DEFAULTS and value is not _DEFAULTS[name]:
                given[name] = value
        return Settings(**given) if given else PLAIN

    @cached_property
    def tie_break(self) -> str | None:
        return self.lottery if self.ties is None else self.ties

    @property
    def predicate(self) -> Constraint | None:
        """The constraint that `feasible` and `on` add to the market's own."""
        return given_predicate(self.feasible, self.on)

    def keeps_ties(self, mechanism: Mechanism) -> bool:
        """Tell whether the mechanism sees ties. A lottery then only puts each in an order."""
        return mechanism.reads_ties and self.ties != "written"

    def with_fixed_rules(self, market: Market) -> set[Hashable]:
        """Return the schools whose rule was made beforehand, and so cannot follow the market."""
        if self.choice is None or is_factory(self.choice):
            return set(market.rules)
        return {
            *market.rules,
            *(self.choice if isinstance(self.choice, Mapping) else market.schools),
        }

    def after(self, ran: "Settings") -> Self:
        """Return these settings, with a run's lists and predicate wherever they give none."""
        if ran.student_choice is None and ran.feasible is None and not ran.complete_lists:
            return self
        predicate = self if self.feasible is not None or ran.feasible is None else ran
        hers = ran if self.student_choice is None else self
        return evolve(
            self,
            complete_lists=self.complete_lists or ran.complete_lists,
            student_choice=hers.student_choice,
            feasible=predicate.feasible,
            on=predicate.on,
        )

    def with_lots_of(self, ran: "Settings") -> Self:
        """Return these settings with the draw of a run, under which its result is judged."""
        if self.tie_break is None and ran.tie_break is None:
            return self
        return evolve(self, ties=ran.ties, lottery=ran.lottery, seed=ran.seed)

    @cached_property
    def recorded(self) -> Mapping[str, Any]:
        """What a result names beside its mechanism's options and its seed."""
        return {name: value for name in RECORDED if (value := getattr(self, name))}

    def prepare(self, market: Market, mechanism: Mechanism | None = None) -> "Prepared":
        """Return a market as it stands after each step that comes before the mechanism."""
        return Prepared(self, market, mechanism)


PLAIN = Settings()
_DEFAULTS = {f.name: f.default for f in fields(Settings)}


class Prepared:
    """The steps from the market that is `given` to the one that is solved, each made on demand."""

    def __init__(self, settings: Settings, given: Market, mechanism: Mechanism | None) -> None:
        self.settings = settings
        self.given = given
        self.mechanism = mechanism
        if settings is PLAIN:  # it asks for none of these steps
            self.with_student_rules = self.completed = self.drawn = given

    @cached_property
    def lots(self) -> Lots:
        return Lots(self.settings.seed, len(self.given.students))

    @cached_property
    def with_student_rules(self) -> Market:
        rules = self.settings.student_choice
        return self.given if rules is None else self.given.with_student_rules(rules)

    @cached_property
    def completed(self) -> Market:
        """With what the students truly want, which no lottery has touched."""
        market = self.with_student_rules
        short = self.settings.complete_lists and first_short_list(market)
        return complete_lists(market) if short else market

    @cached_property
    def drawn(self) -> Market:
        """With drawn priorities too. Results are judged here, where a tie is still indifference."""
        lottery = self.settings.lottery
        return (
            self.completed
            if lottery is None
            else draw_priorities(self.completed, lottery, self.lots)
        )

    @cached_property
    def solved(self) -> Market:
        """With ties broken and fixed students seated, as far as the mechanism needs that."""
        market, mechanism, ties = self.drawn, self.mechanism, self.settings.tie_break
        has_ties = market.has_ties
        if has_ties or ties is not None:
            market = with_ties_broken(market, "written" if ties is None else ties, self.lots)
        if has_ties and mechanism and self.settings.keeps_ties(mechanism):
            market = evolve(market, ties_broken=False)
        seats_them = mechanism is None or "fixed students" in mechanism.honours
        return seat_fixed(market) if seats_them else market
