"""A small market while it is being drawn, and what it is once only the lists are missing."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve, frozen

from choice_functions.errors import MarketError
from contracts_engine import Market
from contracts_engine.generators.markets import names
from contracts_engine.market.completion import first_short_list
from contracts_engine.market.constraints import NOTHING, Constraints
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass
from contracts_engine.market.constraints.couples import partners_lists
from contracts_engine.support.readonly import ReadOnly
from verifiers.matchings.audit import audit
from verifiers.mechanisms.rows import Row, as_rankings
from verifiers.mechanisms.streams import Draw

Members: TypeAlias = Mapping[ConstraintClass, Sequence[Constraint]]


@cache
def _options(m: int, terms: tuple[int, ...]) -> Row:
    return tuple((c, t, False) for c in range(m) for t in terms)


@frozen(slots=False)
class Setting:
    """Everything about a market but the lists that vary."""

    students: tuple[str, ...]
    schools: tuple[str, ...]
    constraints: Constraints
    types: ReadOnly[Any, tuple[Any, ...]]
    terms: tuple[Hashable, ...]
    her_terms: Sequence[tuple[int, ...]]  # by student: the numbers of the terms of her contracts
    master_order: Sequence[int] | None

    def options(self) -> list[Row]:
        """Return what each student may list."""
        return [_options(len(self.schools), terms) for terms in self.her_terms]

    def applicants(self) -> Row:
        """Return what a school may rank."""
        return [(s, t, False) for s, terms in enumerate(self.her_terms) for t in terms]

    def home(self, s: int) -> int | None:
        """Return the number of the school that a student is endowed with."""
        school = self.constraints.endowments.get(self.students[s])
        return None if school is None else self.schools.index(school)

    def given_lists(self) -> dict[int, Row]:
        """Return the lists of the partners in couples, which follow from their pairs."""
        return {
            self.students.index(student): [(self.schools.index(c), 0, False) for c in schools]
            for student, schools in partners_lists(self.constraints.couples).items()
        }

    def market(self, lists: Sequence[Row], priorities: Sequence[Row]) -> Market:
        if self.constraints.couples:
            given = self.given_lists()
            lists = [given.get(s, row) for s, row in enumerate(lists)]
        return Market(
            self.students,
            self.schools,
            as_rankings(lists, len(self.terms)),
            as_rankings(priorities, len(self.terms)),
            self.constraints,
            self.terms,
            self.types,
            None if self.master_order is None else np.array(self.master_order, np.int32),
        )


class Sketch:
    """A setting that is being drawn. Each feature of the family adds its part.

    Bounds are drawn around a hidden matching, `homes`, so that a feasible one exists. It places
    nobody, unless the family's markets place everyone or some students are fixed.
    """

    def __init__(
        self, draw: Draw, features: Collection[str], n: int, m: int, members: Members = NOTHING
    ) -> None:
        self.draw = draw
        self.members = members  # of the classes that are gone through, and not sampled
        self.places: list[int] = []  # of the members that were taken from those
        self.features = features
        self.students = names("s", n)
        self.schools = names("c", m)
        self.homes: dict[Hashable, str] = {}
        self.fields: dict[str, Any] = {}  # of `Constraints`, as it holds them
        self.types: dict[Hashable, tuple[str, ...]] = {}
        self.terms: tuple[Hashable, ...] = (None,)
        self.her_terms: Sequence[tuple[int, ...]] = [(0,)] * n
        self.master_order: Sequence[int] | None = None
        self.spoilt = False  # a feature found that the hidden matching breaks its bounds

    def between(self, first: int, last: int) -> int:
        """Draw a number from `first`, which is the simplest, up or down to `last`."""
        step = self.draw(abs(last - first) + 1)
        return first + step if first <= last else first - step

    def seats(self, school: str) -> int:
        seats: int = self.fields.get("capacities", {}).get(school, len(self.students))
        return seats

    def held(self, *schools: str, of_type: str | None = None) -> int:
        """Count the students whom the hidden matching puts at these schools."""
        here = [s for s, home in self.homes.items() if home in schools]
        return len([s for s in here if of_type is None or of_type in self.types.get(s, ())])

    def add_type(self, student: str, name: str) -> None:
        self.types[student] = (*self.types.get(student, ()), name)

    def add_bound(self, field: str, school: str, of_type: str, bound: int) -> None:
        rows = self.fields.setdefault(field, {})
        rows[school] = ReadOnly({**rows.get(school, {}), of_type: bound})

    def add_own(self, constraint: Constraint) -> None:
        self.fields["own"] = (*self.fields.get("own", ()), constraint)

    def setting(self) -> Setting:
        fields: dict[str, Any] = {
            k: ReadOnly(v) if type(v) is dict else v for k, v in self.fields.items()
        }
        return Setting(
            self.students,
            self.schools,
            Constraints(**fields),
            ReadOnly(self.types),
            self.terms,
            self.her_terms,
            self.master_order,
        )

    def is_feasible(self, *, complete: bool, but: Collection[str] = ()) -> bool:
        """Tell whether the constraints agree with each other and allow the hidden matching.

        The classes that are named in `but` are not asked.
        """
        setting = self.setting()
        if but:
            own = tuple(x for x in setting.constraints.own if x.kind not in but)
            setting = evolve(setting, constraints=evolve(setting.constraints, own=own))
        try:
            for kind, value in setting.constraints.present:
                kind.check(value, setting.constraints.by_field)
        except MarketError:
            return False
        market = setting.market(setting.options(), [setting.applicants()] * len(self.schools))
        if complete and first_short_list(market):
            return False
        hidden = {x.student: x for x in market.contracts if self.homes.get(x.student) == x.school}
        return audit(market, hidden, properties="feasible").proved
