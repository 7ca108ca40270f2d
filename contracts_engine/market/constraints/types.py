"""Bounds by type at one school. Soft ones count types of seat, and hard ones students."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, TypeAlias

from attrs import evolve

from choice_functions.support.arguments import as_mapping, check_bounds, whole_number
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.kind import BySchool, Carrier, Names, Note, Others, Tally
from contracts_engine.market.constraints.limit import Limit, Subject
from contracts_engine.support.readonly import ReadOnly

Row: TypeAlias = Mapping[Hashable, int]
ByType: TypeAlias = Mapping[Hashable, Row]


class TypeBound(BySchool[Row]):
    heading = "Types"
    word: ClassVar[str]  # what a summary calls one bound

    def counted(self, tally: Tally) -> Counter[tuple[Hashable, Hashable]]:
        return tally.by_type

    def read_one(self, given: Any, owner: Hashable, names: Names) -> Row | None:
        place = self.place(owner)
        bounds = as_mapping(given, place).items()
        return ReadOnly({t: whole_number(q, f"{place}, {brief(t)}") for t, q in bounds}) or None

    def limits(self, value: ByType, others: Others, market: Carrier) -> Iterable[Limit]:
        """Soft bounds are targets, and make no matching infeasible."""
        return ()

    def labels(self, value: ByType) -> Mapping[str, Iterable[Hashable]]:
        """A type of seat is a contract's term."""
        return {"term": (name for row in value.values() for name in row)}

    def written(self, value: Row) -> Any:
        return dict(value)

    def notes(self, value: ByType, school: Hashable, tally: Tally) -> Iterable[Note]:
        counts = self.counted(tally)
        for t, bound in value.get(school, {}).items():
            yield Note(f"{t}: {counts[school, t]}", f"{self.word} {bound}")


class _LowerBound(TypeBound):
    upper: ClassVar[type[TypeBound]]

    def declared_as(self, value: ByType) -> Iterable[str]:
        binds = any(any(row.values()) for row in value.values())
        return super().declared_as(value) if binds else []

    def check(self, value: ByType, others: Others) -> None:
        for school, row in value.items():
            above = others[self.upper.field].get(school, {})
            check_bounds(row, above, others["capacities"].get(school), self.place(school))


class SoftCeilings(TypeBound):
    """Beyond its ceiling, a type of seat gives way to the others."""

    field = key = "soft_ceilings"
    word = "ceiling"

    def counted(self, tally: Tally) -> Counter[tuple[Hashable, Hashable]]:
        return tally.by_seat


class SoftFloors(_LowerBound):
    """Up to its floor, a type of seat comes before the others."""

    field = key = "soft_floors"
    word = "floor"
    upper = SoftCeilings

    def counted(self, tally: Tally) -> Counter[tuple[Hashable, Hashable]]:
        return tally.by_seat


def _by_type(value: ByType, market: Carrier) -> Iterator[tuple[Limit, int]]:
    """Yield each bound, with a limit that counts its school's students of its type."""
    members: dict[Hashable, dict[Hashable, int]] = defaultdict(dict)
    for student, hers in market.types.items():
        for name in hers:
            members[name][student] = 1
    for school, row in value.items():
        for name, bound in row.items():
            subject = Subject("school", school, of_type=name)
            yield Limit({school: 1}, per_student=members[name], subject=subject), bound


class TypeMaximums(TypeBound):
    """The most students of a type that a school may hold."""

    field = key = "type_maximums"
    word = "maximum"

    def limits(self, value: ByType, others: Others, market: Carrier) -> Iterator[Limit]:
        return (evolve(limit, high=bound) for limit, bound in _by_type(value, market))


class TypeMinimums(_LowerBound):
    """The fewest students of a type that a school may hold."""

    field = key = "type_minimums"
    word = "minimum"
    upper = TypeMaximums

    def limits(self, value: ByType, others: Others, market: Carrier) -> Iterator[Limit]:
        for limit, bound in _by_type(value, market):
            closing = limit.school if limit.school in others["may_close"] else None
            yield evolve(limit, low=bound, unless_closed=closing)
