"""All of a market's constraints, checked and keyed by name."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any, Self

import numpy as np
from attrs import evolve, field, fields, frozen

from choice_functions import Region
from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import unknown
from contracts_engine.market.constraints.budgets import Budgets, Needs, OfThings
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.market.constraints.couples import Couple, Couples
from contracts_engine.market.constraints.endowments import Endowments
from contracts_engine.market.constraints.fixed import Fixed
from contracts_engine.market.constraints.kind import NOTHING, Counts, Held, Kind, Names, Others
from contracts_engine.market.constraints.own import Own
from contracts_engine.market.constraints.ratio import Ratio
from contracts_engine.market.constraints.regions import Regions
from contracts_engine.market.constraints.resources import Resource, Resources
from contracts_engine.market.constraints.school import Capacities, MayClose, Minimums
from contracts_engine.market.constraints.students import StudentCapacities
from contracts_engine.market.constraints.types import (
    ByType,
    SoftCeilings,
    SoftFloors,
    TypeBound,
    TypeMaximums,
    TypeMinimums,
)
from contracts_engine.support import limits
from contracts_engine.support.cached import cached_property


@frozen(slots=False)
class Constraints:
    """A market's constraints, a field for each kind.

    A school that is absent from a mapping has no such bound.
    """

    capacities: Mapping[Hashable, int] = field(default=NOTHING, metadata={Kind: Capacities()})
    minimums: Mapping[Hashable, int] = field(default=NOTHING, metadata={Kind: Minimums()})
    soft_floors: ByType = field(default=NOTHING, metadata={Kind: SoftFloors()})
    soft_ceilings: ByType = field(default=NOTHING, metadata={Kind: SoftCeilings()})
    type_minimums: ByType = field(default=NOTHING, metadata={Kind: TypeMinimums()})
    type_maximums: ByType = field(default=NOTHING, metadata={Kind: TypeMaximums()})
    regions: Mapping[Hashable, Region] = field(default=NOTHING, metadata={Kind: Regions()})
    ratio: Fraction | None = field(default=None, metadata={Kind: Ratio()})
    resources: Mapping[Hashable, Resource] = field(default=NOTHING, metadata={Kind: Resources()})
    may_close: Mapping[Hashable, bool] = field(default=NOTHING, metadata={Kind: MayClose()})
    fixed: Mapping[Hashable, Hashable] = field(default=NOTHING, metadata={Kind: Fixed()})
    student_capacities: Mapping[Hashable, int] = field(
        default=NOTHING, metadata={Kind: StudentCapacities()}
    )
    couples: tuple[Couple, ...] = field(default=(), metadata={Kind: Couples()})
    needs: OfThings = field(default=NOTHING, metadata={Kind: Needs()})
    budgets: OfThings = field(default=NOTHING, metadata={Kind: Budgets()})
    endowments: Mapping[Hashable, Hashable] = field(default=NOTHING, metadata={Kind: Endowments()})
    own: tuple[Constraint, ...] = field(default=(), metadata={Kind: Own()})

    @property
    def by_field(self) -> Others:
        return {name: getattr(self, name) for name in KINDS}

    @cached_property
    def present(self) -> tuple[tuple[Kind[Any], Any], ...]:
        """Each kind that the market has, with its value."""
        values = vars(self)
        found = []
        for name, kind in KINDS.items():
            if (value := values[name]) is not NOTHING and value != kind.absent:
                found.append((kind, value))
        return tuple(found)

    @cached_property
    def kinds(self) -> frozenset[str]:
        """The kinds of constraint that are present, as mechanisms declare them."""
        names: list[str] = []
        for kind, value in self.present:
            if kind.matters(value, vars(self)):
                names += kind.declared_as(value)
        return frozenset(names)

    @property
    def predicates(self) -> list[Constraint]:
        """The user's own constraints that are no limits."""
        return [constraint for constraint in self.own if constraint.on != "limits"]

    @cached_property
    def beyond_limits(self) -> tuple[tuple[Kind[Any], Any], ...]:
        """The kinds, with their values, whose limits do not say all that they demand."""
        return tuple([(kind, value) for kind, value in self.present if not kind.is_limits(value)])

    def allow_beyond_limits(self, contracts: Held, counts: Counts) -> bool:
        others = vars(self)
        return all(kind.allows(v, contracts, counts, others) for kind, v in self.beyond_limits)

    def only(self, kinds: frozenset[str]) -> Self:
        """Return these constraints without those of any other kind."""
        if self.kinds <= kinds:
            return self
        return evolve(self, **{kind.field: kind.only(value, kinds) for kind, value in self.present})

    def changed(
        self,
        schools: Mapping[Hashable, int],
        changes: Mapping[str, Any],
        students: Mapping[Hashable, int] = NOTHING,
    ) -> Self:
        """Return these constraints with some replaced by what a user gave, once checked."""
        names = Names(schools, students)
        values = dict(self.by_field)
        for name, given in changes.items():
            if name not in KINDS:
                raise unknown("constraint", name, KINDS)
            values[name] = KINDS[name].absent if given is None else KINDS[name].read(given, names)
        result = type(self)(**values)
        for kind, value in result.present:
            kind.check(value, values)
        return result

    @cached_property
    def memo(self) -> dict[object, Any]:
        """What has been derived from these constraints, which many markets may share."""
        return {}

    def types_in(self, *fields: str) -> tuple[Hashable, ...]:
        """Return the types that these fields name."""
        if fields not in self.memo:
            named = [t for name in fields for row in getattr(self, name).values() for t in row]
            self.memo[fields] = tuple(dict.fromkeys(named))
        types: tuple[Hashable, ...] = self.memo[fields]
        return types

    @cached_property
    def bounded_types(self) -> tuple[Hashable, ...]:
        """The types that any bound names."""
        fields = [kind.field for kind, _ in self.present if isinstance(kind, TypeBound)]
        return self.types_in(*fields) if fields else ()

    def grid(
        self, field: str, schools: tuple[Hashable, ...], types: tuple[Hashable, ...], default: int
    ) -> Ints:
        """Return a field of bounds by type as a read-only schools x types array."""
        if (key := (field, schools, types, default)) not in self.memo:
            limits.within(len(schools) * len(types), limits.LIST_ENTRIES, "schools times types")
            rows = (getattr(self, field).get(school, NOTHING) for school in schools)
            flat = np.array([row.get(t, default) for row in rows for t in types], np.int64)
            flat.flags.writeable = False
            self.memo[key] = flat.reshape(len(schools), len(types))
        grid: Ints = self.memo[key]
        return grid


KINDS: Mapping[str, Kind[Any]] = {f.name: f.metadata[Kind] for f in fields(Constraints)}
DECLARED = tuple(dict.fromkeys(name for kind in KINDS.values() for name in kind.declared))
BY_TYPE = tuple(name for name, kind in KINDS.items() if isinstance(kind, TypeBound))
