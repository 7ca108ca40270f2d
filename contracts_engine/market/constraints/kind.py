"""What every kind of constraint does: it says what it means, and reads and writes itself."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.support.arguments import as_list, as_mapping, number_of
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.column import TableColumn
from contracts_engine.market.constraints.limit import Limit
from contracts_engine.support.display import View
from contracts_engine.support.readonly import ReadOnly

V = TypeVar("V")
Document: TypeAlias = dict[str, Any]
Others: TypeAlias = Mapping[str, Any]  # the market's constraints, by field
Held: TypeAlias = Collection[Contract]
Counts: TypeAlias = Mapping[Hashable, int]  # by school, in the market's order
NOTHING: ReadOnly[Any, Any] = ReadOnly()


class Names(NamedTuple):
    """The market's names, numbered."""

    schools: Mapping[Hashable, int]
    students: Mapping[Hashable, int]


class Tally(NamedTuple):
    """What a matching puts at each school."""

    head_counts: Mapping[Hashable, int]
    by_type: Counter[tuple[Hashable, Hashable]]  # by school and type of student
    by_seat: Counter[tuple[Hashable, Hashable]]  # by school and type of seat
    allocation: Mapping[Hashable, Hashable]
    contracts: Callable[[], Held]  # they are made only on request


class Carrier(Protocol):
    """What a kind reads of the market that has it, beside the other constraints."""

    @property
    def types(self) -> Mapping[Hashable, tuple[Hashable, ...]]: ...


class Note(NamedTuple):
    """Part of a cell in an outcome's table of schools, shown as "subject (detail)"."""

    subject: object
    detail: object = None


class Kind(Generic[V]):
    """A kind of constraint, whose checked value is a `V`."""

    field: ClassVar[str]  # its attribute of `Constraints`, and its keyword
    key: ClassVar[str]  # its key in the market format
    absent: ClassVar[Any] = NOTHING  # its value in a market that does not have it
    ignorable: ClassVar[bool] = True  # whether a mechanism that does not honour it may still run
    heading: ClassVar[str] = ""  # the column that its `notes` go in
    column: ClassVar[int] = 1  # lower ones come first

    @cached_property
    def declared(self) -> tuple[str, ...]:
        """The names by which mechanisms say that they honour it."""
        return (self.field.replace("_", " "),)

    def read(self, given: Any, names: Names) -> V:
        """Check what a user gave, and return it in a form that cannot change."""
        raise NotImplementedError

    def check(self, value: V, others: Others) -> None:
        """Refuse a value that contradicts the market's other constraints."""

    def matters(self, value: V, others: Others) -> bool:
        """Tell whether it makes any difference beside the market's other constraints."""
        return True

    def notices(self, value: V, others: Others) -> Iterable[str]:
        """Say what looks like a slip, though it is no error."""
        return ()

    def declared_as(self, value: V) -> Iterable[str]:
        """Return those of its `declared` names under which this value can bind."""
        return self.declared

    def only(self, value: V, kinds: frozenset[str]) -> Any:
        """Return as much of it as a mechanism that honours these kinds sees."""
        return value if kinds.issuperset(self.declared) else self.absent

    def limits(self, value: V, others: Others, market: Carrier) -> Iterable[Limit]:
        """Return all that it demands of a matching. A kind that cannot defines `allows` instead."""
        return ()

    def is_limits(self, value: V) -> bool:
        """Tell whether its limits say all that it demands."""
        return type(self).limits is not Kind.limits

    def allows(self, value: V, contracts: Held, counts: Counts, others: Others) -> bool:
        """Tell whether these contracts meet what it demands beyond its limits, if anything."""
        raise MarketError(f"the market has {self.field}, a kind that does not say what it allows")

    def labels(self, value: V) -> Mapping[str, Iterable[Hashable]]:
        """Return the names that it brings into a market, by what a message calls one of them."""
        return {}

    def given_in(self, document: Mapping[str, Any]) -> Any:
        """Return what a document says of it, for `read`."""
        return document.get(self.key)

    def write(self, value: V, document: Document) -> None:
        """Add it to a document that already has its students and schools."""
        raise NotImplementedError

    def notes(self, value: V, school: Hashable, tally: Tally) -> Iterable[Note]:
        """Say how one school stands against it."""
        return ()

    def describe(self, value: V, tally: Tally, others: Others) -> View:
        """Say how a matching stands against it, where that is about several schools."""
        return []


class ByOwner(Kind[Mapping[Hashable, V]]):
    """A kind with a value for each school or each student, written in that one's entry."""

    owner: ClassVar[str]  # what a message calls one of them
    section: ClassVar[str]  # where the market format lists them
    in_table: ClassVar[TableColumn | None] = None  # its column in their table

    def owners(self, names: Names) -> Mapping[Hashable, int]:
        raise NotImplementedError

    def read_one(self, given: Any, owner: Hashable, names: Names) -> V | None:
        """Check one owner's value; `None` says that it bounds nothing."""
        raise NotImplementedError

    def written(self, value: V) -> Any:
        """Return one owner's value as the market format holds it."""
        return value

    def place(self, owner: Hashable) -> str:
        return f"{self.owner} {brief(owner)}, {self.key}"

    def read(self, given: Any, names: Names) -> Mapping[Hashable, V]:
        owners = self.owners(names)
        values = {}
        for owner, entry in as_mapping(given, self.field).items():
            number_of(owner, owners, self.owner, self.field)
            value = None if entry is None else self.read_one(entry, owner, names)
            if value is not None:
                values[owner] = value
        return ReadOnly(values)

    def given_in(self, document: Mapping[str, Any]) -> Any:
        return {owner: entry.get(self.key) for owner, entry in document[self.section].items()}

    def write(self, value: Mapping[Hashable, V], document: Document) -> None:
        for owner, one in value.items():
            document[self.section][owner][self.key] = self.written(one)


class BySchool(ByOwner[V]):
    owner = "school"
    section = "schools"

    def owners(self, names: Names) -> Mapping[Hashable, int]:
        return names.schools


class ByStudent(ByOwner[V]):
    owner = "student"
    section = "students"

    def owners(self, names: Names) -> Mapping[Hashable, int]:
        return names.students

    def given_in(self, document: Mapping[str, Any]) -> Any:
        # Students are many, and most have no such key.
        entries = document[self.section].items()
        return {student: entry[self.key] for student, entry in entries if self.key in entry}


def read_schools(given: Any, names: Names, place: str) -> tuple[Hashable, ...]:
    """Check the schools of a region or a resource. A set takes the market's order."""
    place += ", schools"
    if isinstance(given, set | frozenset):
        given = sorted(given, key=lambda name: number_of(name, names.schools, "school", place))
    schools = as_list(given, place)
    seen = set()
    for name in schools:
        if (number := number_of(name, names.schools, "school", place)) in seen:
            raise MarketError(f"{place}: {brief(name)} is listed twice")
        seen.add(number)
    return tuple(schools)
