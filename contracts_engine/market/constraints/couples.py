"""Two students who rank pairs of schools together."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from attrs import asdict, frozen

from choice_functions.errors import MarketError
from choice_functions.support.arguments import as_list, number_of, record
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.kind import Counts, Document, Held, Kind, Names, Others

Pair: TypeAlias = tuple[Hashable, Hashable]


@frozen
class Couple:
    """Two `students` and their `preferences`: pairs of schools, best first.

    `None` in a pair leaves that partner unplaced. The couple holds a listed pair, or nothing.
    """

    students: Pair
    preferences: tuple[Pair, ...]

    def __str__(self) -> str:
        return " and ".join(map(str, self.students))


def pair_text(pair: Pair) -> str:
    return "(" + ", ".join("unplaced" if c is None else str(c) for c in pair) + ")"


def partners_lists(couples: Iterable[Couple]) -> dict[Hashable, list[Hashable]]:
    """Return each partner's schools, in the order in which her couple first names them."""
    return {
        student: [c for c in dict.fromkeys(p[k] for p in couple.preferences) if c is not None]
        for couple in couples
        for k, student in enumerate(couple.students)
    }


def refuse_partners(students: Iterable[Hashable], couples: Iterable[Couple]) -> None:
    """Refuse to give any of these students a list of her own, if she is in a couple."""
    partners = {student for couple in couples for student in couple.students}
    for student in students if partners else ():
        if student in partners:
            raise MarketError(
                f"student {brief(student)}, preferences: she is in a couple, whose pairs take the "
                "place of her list"
            )


def with_partners(preferences: Mapping[Any, Any], couples: Sequence[Couple]) -> Mapping[Any, Any]:
    """Return these lists with the partners' filled in, so that they have contracts."""
    lists = partners_lists(couples)
    refuse_partners((s for s in lists if preferences[s] not in ([], ())), couples)
    return {**preferences, **lists} if lists else preferences


class Couples(Kind[tuple[Couple, ...]]):
    """Each couple is placed at one of the pairs of schools that it lists, or not at all."""

    field = key = "couples"
    absent = ()
    ignorable = False

    def read(self, given: Any, names: Names) -> tuple[Couple, ...]:
        entries = enumerate(as_list(given, self.key), 1)
        couples = tuple(_couple(entry, names, f"couple {k}") for k, entry in entries)
        seen = set()
        for k, couple in enumerate(couples, 1):
            for student in couple.students:
                if student in seen:
                    raise MarketError(f"couple {k}: {brief(student)} is in a couple already")
                seen.add(student)
        return couples

    def check(self, value: tuple[Couple, ...], others: Others) -> None:
        for student in partners_lists(value):
            if student in others["fixed"] or others["student_capacities"].get(student, 1) != 1:
                raise MarketError(
                    f"student {brief(student)} is in a couple, so she has one seat and cannot be "
                    "fixed"
                )

    def allows(
        self, value: tuple[Couple, ...], contracts: Held, counts: Counts, others: Others
    ) -> bool:
        school_of = {x.student: x.school for x in contracts}
        return all(
            tuple(map(school_of.get, couple.students)) in ((None, None), *couple.preferences)
            for couple in value
        )

    def write(self, value: tuple[Couple, ...], document: Document) -> None:
        document[self.key] = [
            {"students": list(couple.students), "preferences": list(map(list, couple.preferences))}
            for couple in value
        ]
        for student in partners_lists(value):
            document["students"][student]["preferences"] = []


def _two(given: Any, nouns: str, place: str) -> Pair:
    if len(names := as_list(given, place)) != 2:
        raise MarketError(f"{place}: expected two {nouns}, not {brief(given)}")
    return names[0], names[1]


def _couple(value: Any, names: Names, place: str) -> Couple:
    keys = ("students", "preferences")
    given = asdict(value, recurse=False) if isinstance(value, Couple) else value
    entry = record(given, keys, place, keys)
    students = _two(entry["students"], "students", f"{place}, students")
    for student in students:
        number_of(student, names.students, "student", f"{place}, students")
    pairs: dict[Pair, None] = {}
    for k, row in enumerate(as_list(entry["preferences"], f"{place}, preferences"), 1):
        at = f"{place}, preferences, entry {k}"
        pair = _two(row, "schools, one for each partner", at)
        for school in pair:
            if school is not None:
                number_of(school, names.schools, "school", at)
        if pair == (None, None):
            raise MarketError(f"{at}: it places neither partner; leave it out")
        if pair in pairs:
            raise MarketError(f"{at}: {brief(list(pair))} is listed twice")
        pairs[pair] = None
    return Couple(students, tuple(pairs))
