"""The spaces of markets that `refute` searches: all those of one size, and those it samples."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from math import prod
from random import Random
from typing import Any, ClassVar

from attrs import frozen

from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.support.arguments import unknown, whole_number
from choice_functions.support.wording import plural
from contracts_engine import Market, Mechanism
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.support.cached import cached_property
from verifiers.mechanisms.class_features import misfit
from verifiers.mechanisms.draws import DRAWS
from verifiers.mechanisms.families import SIDES, Family, Side, family_for
from verifiers.mechanisms.features import Feature
from verifiers.mechanisms.rows import Row
from verifiers.mechanisms.sketches import Setting
from verifiers.mechanisms.streams import simplest
from verifiers.spaces import Space
from verifiers.verdicts import Scope

MOST_MISSES = 20  # sizes in a row that gave no market, after which a sample ends
MOST_FAMILIES = 32  # that a sample keeps, each with the settings that it remembers
NARROW = 1 / 6  # how often a size with one student or one school is drawn, beside another size


@frozen(slots=False)
class Markets(Space[Market]):
    """The markets of a family that have n students and m schools."""

    family: Family
    n: int
    m: int

    noun = "market"
    sides: ClassVar[tuple[Side, ...]] = SIDES  # whose lists are drawn

    @property
    def domain(self) -> str:
        """What they range over, at any size."""
        return self.family.covers(self.sides)

    @property
    def covers(self) -> str:
        size = f"{plural(self.n, 'student')} and {plural(self.m, 'school')}"
        return f"{self.noun} of {size} with {self.domain}"

    @property
    def bounds(self) -> Scope:
        return self.family.bounds(self.sides)

    @cached_property
    def _few_settings(self) -> list[Setting] | None:
        return self.family.few_settings(self.n, self.m)

    def __iter__(self) -> Iterator[Market]:
        rows = lru_cache(None)(self.family.every_row)
        for setting in self._few_settings or self.family.every_setting(self.n, self.m):
            hers = [
                rows("lists", tuple(options), setting.home(s)) if varies else [options]
                for s, options, varies in self._students(setting)
            ]
            orders = rows("priorities", tuple(setting.applicants()))
            for lists in product(*hers):
                for priorities in self._priorities(orders):
                    yield setting.market(lists, priorities)

    @cached_property
    def size(self) -> int | None:
        if self._few_settings is None:
            return None
        count = lru_cache(None)(self.family.count_rows)
        total = 0
        for setting in self._few_settings:
            varying = [(s, options) for s, options, varies in self._students(setting) if varies]
            hers = [count("lists", tuple(options), setting.home(s)) for s, options in varying]
            orders = count("priorities", tuple(setting.applicants()))
            if orders is None or None in hers:
                return None
            total += prod(filter(None, hers)) * self._count_priorities(orders)
        return total

    def _students(self, setting: Setting) -> list[tuple[int, Row, bool]]:
        """Return each student's number, her options, and whether her list varies."""
        given = setting.given_lists()
        drawn = "lists" in self.sides
        return [(s, row, drawn and s not in given) for s, row in enumerate(setting.options())]

    def _priorities(self, orders: list[Row]) -> Iterator[Sequence[Row]]:
        return product(orders, repeat=self.m)

    def _count_priorities(self, orders: int) -> int:
        return int(orders**self.m)


@frozen
class WiderMarkets(Space[Market]):
    """A family's markets of many sizes, with the features that are too costly to exhaust."""

    family: Family
    students: range
    schools: range

    noun = "market"

    @property
    def _added(self) -> list[Feature]:
        return [*self.family.extras, *self.family.rare, *self.family.wider, DRAWS["master list"]]

    @property
    def _widest(self) -> Family:
        return self.family.adding(*self._added)

    @property
    def covers(self) -> str:
        size = f"{_span(self.students, 'student')} and {_span(self.schools, 'school')}"
        return f"market of {size} with {self._widest.covers()}"

    @property
    def bounds(self) -> Scope:
        return self._widest.bounds()

    def __iter__(self) -> Iterator[Market]:
        for n, m in product(self.students, self.schools):
            yield from Markets(self._widest, n, m)

    def sample(self, random: Random) -> Iterator[Market]:
        sizes = list(product(self.students, self.schools))
        weights = [NARROW if 1 in size else 1 for size in sizes]
        misses, possible = 0, self._added

        @lru_cache(MOST_FAMILIES)
        def family_with(added: tuple[int, ...]) -> Family:
            return self.family.adding(*(possible[k] for k in added))

        while misses < MOST_MISSES and any(weights):
            ((n, m),) = random.choices(sizes, weights)
            added = [k for k, feature in enumerate(possible) if random.random() < feature.share]
            try:
                market = family_with(tuple(added)).random_market(random, n, m)
            except InfeasibleError:
                weights[sizes.index((n, m))] = 0
                continue
            if market is None:
                misses += 1
            else:
                misses = 0
                yield market

    def refuse_if_empty(self) -> None:
        """Refuse a family whose classes have a member at none of these sizes."""
        reasons = []
        for n, m in product(self.students, self.schools):
            try:
                self.family.sketch(n, m, simplest)
                return
            except InfeasibleError as error:
                reasons.append(error)
        raise MarketError(
            "family: it has no market of these sizes, whose students are s1, s2, ... and whose "
            f"schools are c1, c2, ...: {reasons[0]}"
        )

    @property
    def misfits(self) -> Scope:
        """The sizes that are passed over, since a given constraint is not made for their names."""
        aside = []
        for own in self.family.own.values():
            sizes = product(self.students, self.schools)
            if isinstance(own, Constraint) and (
                unfit := [f"{n} x {m}" for n, m in sizes if misfit(own, n, m)]
            ):
                aside.append(f"the sizes at which {own.kind} raises an error ({', '.join(unfit)})")
        return Scope(aside=aside)


def _span(numbers: range, noun: str) -> str:
    most = plural(numbers[-1], noun)
    return f"{numbers[0]} to {most}" if len(numbers) > 1 else most


@lru_cache(maxsize=128)
def usual_family(model: Mechanism) -> Family:
    """Return the family with the features that every sample for this mechanism has."""
    family = family_for(model)
    return family.adding(*(feature for feature in family.wider if feature.share == 1))


def random_market(random: Random, model: Mechanism, n: int, m: int) -> Market:
    market = usual_family(model).random_market(random, n, m)
    if market is None:
        raise MarketError(f"no market of {n} x {m} was found for {model.name}")
    return market


def seeded_market(
    family: Family, /, *, students: int, schools: int, seed: int, **parameters: Any
) -> Market:
    """Draw a market. Any further `parameters` replace those drawn for the family's classes."""
    known = [name for own in family.own.values() for name in own.parameters]
    for name in parameters.keys() - known:
        raise unknown("parameter", name, ["students", "schools", *known])
    n, m = whole_number(students, "students"), whole_number(schools, "schools")
    market = family.random_market(Random(seed), n, m) if n and m else None
    if market is None:
        raise MarketError(f"no market of {n} x {m} was found in the family")
    members = (
        x.with_parameters(**{name: parameters[name] for name in parameters.keys() & x.parameters})
        for x in market.constraints.own
    )
    return market.with_constraints(own=list(members)) if parameters else market
