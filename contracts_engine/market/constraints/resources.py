"""Seats that come in blocks, each of which goes to one school."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

from attrs import asdict, frozen

from choice_functions.support.arguments import as_mapping, record, whole_number
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.kind import (
    Counts,
    Document,
    Held,
    Kind,
    Names,
    Note,
    Others,
    Tally,
    read_schools,
)
from contracts_engine.support.integer_program import IntegerProgram
from contracts_engine.support.readonly import ReadOnly


@frozen
class Resource:
    """An indivisible block of seats that goes to one of the `schools` it fits."""

    capacity: int
    schools: tuple[Hashable, ...]


ByName: TypeAlias = Mapping[Hashable, Resource]


class Resources(Kind[ByName]):
    """A school holds no more students than the resources allocated to it can seat."""

    field = key = "resources"
    heading = "Resources (seats)"

    def read(self, given: Any, names: Names) -> ByName:
        entries = as_mapping(given, self.field).items()
        return ReadOnly(
            {name: _resource(r, names, f"resource {brief(name)}") for name, r in entries}
        )

    def allows(self, value: ByName, contracts: Held, counts: Counts, others: Others) -> bool:
        """Tell whether some allocation seats them."""
        program = IntegerProgram()
        seats: dict[Hashable, dict[int, int]] = {school: {} for school in counts}
        for resource in value.values():
            homes = {school: program.variable() for school in resource.schools if counts[school]}
            program.require(dict.fromkeys(homes.values(), 1), high=1)
            for school, variable in homes.items():
                seats[school][variable] = min(resource.capacity, counts[school])
        for school, count in counts.items():
            program.require(seats[school], low=count)
        return program.solve("whether an allocation exists") is not None

    def labels(self, value: ByName) -> Mapping[str, Iterable[Hashable]]:
        return {"resource": value}

    def write(self, value: ByName, document: Document) -> None:
        document[self.key] = {
            name: {"capacity": resource.capacity, "schools": list(resource.schools)}
            for name, resource in value.items()
        }

    def notes(self, value: ByName, school: Hashable, tally: Tally) -> Iterable[Note]:
        return [Note(r, value[r].capacity) for r, c in tally.allocation.items() if c == school]


def _resource(value: Any, names: Names, place: str) -> Resource:
    given = asdict(value, recurse=False) if isinstance(value, Resource) else value
    entry = record(given, ("capacity", "schools"), place, ("capacity", "schools"))
    capacity = whole_number(entry["capacity"], f"{place}, capacity")
    return Resource(capacity, read_schools(entry["schools"], names, place))
