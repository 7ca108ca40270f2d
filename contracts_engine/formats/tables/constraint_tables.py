"""Schools and every constraint, from their tables."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief, listing
from contracts_engine.formats.files import naming
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_count, folded, is_number
from contracts_engine.formats.sheets.headings import words_of
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.formats.tables import owners
from contracts_engine.formats.tables.kind_values import KindReader
from contracts_engine.formats.tables.kinds import among, stated
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.plan import Role, TablePlan
from contracts_engine.formats.tables.planning.records import Field, called, plan_records
from contracts_engine.formats.tables.records import Record, records, several
from contracts_engine.formats.tables.told import Told
from contracts_engine.market.constraints import BY_TYPE, exact_ratio
from contracts_engine.market.document import check_format

Known = Callable[[], set[str]]
MASTER_LIST = "master list"
_QUANTITY = (
    headings.IDENTITY
    | headings.SCHOOL
    | headings.STUDENT
    | headings.CAPACITY
    | {"of", "upper", "total", "available", "bound"}
)
_CAPACITY = Field(Role.CAPACITY, headings.CAPACITY | {"upper"}, _QUANTITY, count=True)
_MINIMUM = Field(Role.MINIMUM, headings.MINIMUM, _QUANTITY, count=True)
_HEAD_COUNTS = (_MINIMUM, evolve(_CAPACITY, assumed=True))  # headed as those of regions are
_SOFT = frozenset({"soft"})
_HARD = frozenset({"type", "hard"})
_BY_TYPE = (
    Field(Role.FLOOR, frozenset({"floor"}), _SOFT, count=True),
    Field(Role.CEILING, frozenset({"ceiling"}), _SOFT, count=True),
    Field(Role.MINIMUM, headings.MINIMUM, _HARD, count=True),
    Field(Role.MAXIMUM, frozenset({"maximum", "max", "cap"}), _HARD, count=True),
)


def _stated_fields(told: Told) -> list[Field]:
    """Return the schools' other columns: those with loose headings, and those already found."""
    fields = {role: Field(role, frozenset()) for role, _, _ in among(told.columns, Role.SCHOOL)}
    for kind in stated(Role.SCHOOL):
        if words := frozenset(kind.column.words):
            fields[kind.column.role] = Field(kind.column.role, words, kind.beside)
    return [f for f in fields.values() if all(f.role != count.role for count in _HEAD_COUNTS)]


class Bounds:
    """The schools and the constraints so far, as the arguments of `Constraints.changed`."""

    def __init__(self, log: ReadingLog) -> None:
        self.log = log
        self.schools = Names("school", open=True)
        self.fields: dict[str, Any] = {name: {} for name in (*BY_TYPE, "regions")}
        self.by_master_list: set[int] = set()
        self.idle_regions: list[str] = []  # they have no school, and so are not in the market

    @property
    def regions(self) -> list[str]:
        return [*self.fields["regions"], *self.idle_regions]

    def rows(self, told: Told, fields: Sequence[Field]) -> tuple[TablePlan, Iterator[Record]]:
        """Plan a table of constraints, and return its rows unless the plan is in doubt."""
        plan = plan_records(told, fields)
        header = plan.sheet.header
        said = all(f.fits(header[i]) for f in fields for i in plan.columns.get(f.role, ()))
        self.log.adopt(plan, quietly=said)
        return plan, iter(()) if plan.doubts else records(plan, told.options.blank)

    def school_field(self, *, needed: bool = False) -> Field:
        known = self.schools.number
        return Field(
            Role.SCHOOL, headings.SCHOOL, known=lambda: {*map(folded, known)}, needed=needed
        )

    def school(self, row: Record, name: str) -> str:
        if name not in self.schools.number:
            raise unknown("school", name, self.schools.number, row.place(Role.SCHOOL))
        return name

    def read_schools(self, told: Told, listed: Known, regions: Known) -> TablePlan:
        """Read the schools. `listed` and `regions` give what other tables mention."""
        fields = (
            Field(Role.SCHOOL, headings.SCHOOL, known=listed, distinct=True),
            *_HEAD_COUNTS,
            Field(Role.REGION, headings.REGION, known=regions),
            *_stated_fields(told),
            called(Role.PRIORITY, known=lambda: {folded(MASTER_LIST)}),
        )
        plan = self.log.adopt(plan_records(told, fields))
        sheet = plan.sheet
        key = plan.columns[Role.SCHOOL][0]
        codes = owners.each_row_once(sheet, key, self.schools, told, self.log)
        self.schools.open = False
        self.log.notices += self.schools.lookalikes(sheet.name)
        reader = KindReader(plan, Role.SCHOOL, self.schools, self.fields, self.log)
        for c, row in zip(codes.tolist(), records(plan, told.options.blank), strict=True):
            if c < 0 or plan.doubts:
                continue
            school = row.required(Role.SCHOOL)
            with self.log.noting_faults():
                reader.read(row, school)
            for region in row.names(Role.REGION):
                self.fields["regions"].setdefault(region, {"schools": []})["schools"].append(school)
            if words_of(row.text(Role.PRIORITY)) == ("master", "list"):
                self.by_master_list.add(c)
            elif row.name(Role.PRIORITY) is not None:
                raise MarketError(
                    f"{row.place(Role.PRIORITY)}: expected {MASTER_LIST!r} or a blank; "
                    "--column ignore=HEADING leaves a column out"
                )
        reader.note_blanks()
        return plan

    def fill_capacities(self, capacity: int | None, where: object) -> None:
        """Give `capacity` to the schools that have none, or say that they have no limit."""
        seats = self.fields.get("capacities", {})
        lacking = [school for school in self.schools.number if school not in seats]
        self.fields["capacities"] = {c: seats.get(c, capacity) for c in self.schools.number}
        if lacking and capacity is None:
            self.log.notices.append(
                f"{where}: no capacity, so no limit, at {listing(lacking)}; --capacity N sets one."
            )
        elif lacking:
            self.log.notices.append(f"A capacity of {capacity:,} at {listing(lacking)}.")
        elif capacity is not None:
            self.log.notices.append(f"{where}: every school has a capacity; --capacity is unused.")

    def read_type_quotas(self, told: Told) -> None:
        _, rows = self.rows(told, (self.school_field(), called(Role.TYPE, needed=True), *_BY_TYPE))
        seen = set()
        for row in rows:
            school = self.school(row, row.required(Role.SCHOOL))
            kind = row.required(Role.TYPE)
            if (school, kind) in seen:
                raise MarketError(
                    f"{row.place()}: a second row for {brief(school)} and {brief(kind)}"
                )
            seen.add((school, kind))
            for name, field in zip(BY_TYPE, _BY_TYPE, strict=True):
                if (count := row.count(field.role)) is not None:
                    self.fields[name].setdefault(school, {})[kind] = count

    @property
    def types(self) -> set[str]:
        """The types that have quotas."""
        return {
            kind for name in BY_TYPE for quotas in self.fields[name].values() for kind in quotas
        }

    def _groups(self, told: Told, fields: Sequence[Field]) -> tuple[TablePlan, dict[str, Any]]:
        """Read regions or resources, each on one row or on a row for each of its schools."""
        plan, rows = self.rows(told, fields)
        groups: dict[str, dict[str, Any]] = {}
        for row in rows:
            name = row.required(fields[0].role)
            group = groups.setdefault(name, {"schools": []})
            whole = row.name(Role.SCHOOL)
            if whole is not None and whole in self.schools.number:
                group["schools"].append(whole)
            else:
                members = several(row.text(Role.SCHOOL), told.options.split)
                group["schools"] += [self.school(row, member) for member in members]
            for role in (field.role for field in fields if field.count):
                count = row.count(role)
                if count is not None and group.setdefault(str(role), count) != count:
                    raise MarketError(
                        f"{row.place(role)}: {brief(name)} had {group[role]} on an earlier row"
                    )
        return plan, groups

    def read_regions(self, told: Told) -> TablePlan:
        members = self.fields["regions"]
        given = {Role.MAXIMUM if r == Role.CAPACITY else r: at for r, at in told.columns.items()}
        fields = (
            Field(Role.REGION, headings.REGION, known=lambda: {*map(folded, members)}),
            self.school_field(),
            _MINIMUM,
            evolve(_CAPACITY, role=Role.MAXIMUM),
        )
        plan, regions = self._groups(evolve(told, columns=given), fields)
        if plan.doubts:
            return plan
        for name, region in members.items():
            schools = region["schools"]
            if name not in regions:
                raise unknown("region", name, regions, f"the row of school {brief(schools[0])}")
            regions[name]["schools"] = list(dict.fromkeys(regions[name]["schools"] + schools))
        empty = [name for name, r in regions.items() if not r["schools"] and not r.get("minimum")]
        self.idle_regions = empty
        if empty:
            self.log.notices.append(
                f"{told.sheet.name}: left out regions that have no school: {listing(empty)}."
            )
        self.fields["regions"] = {name: r for name, r in regions.items() if name not in empty}
        return plan

    def read_resources(self, told: Told) -> None:
        fields = (
            Field(Role.RESOURCE, frozenset({"resource", "room"})),
            self.school_field(needed=True),
            evolve(_CAPACITY, needed=True, assumed=True),
        )
        _, self.fields["resources"] = self._groups(told, fields)

    def read_settings(self, sheet: Sheet) -> None:
        seen = set()
        for i, row in enumerate(sheet.rows):
            name, value, *rest = [*(cell.strip() for cell in row), ""]
            key = " ".join(words_of(name))
            if key in ("setting", "key", "name") or (key not in ("ratio", "format") and not value):
                continue
            with naming(sheet.place(i)):
                if key not in ("ratio", "format"):
                    raise unknown("setting", name, ("ratio", "format"))
                if key in seen or (rest and is_number(rest[0])):
                    raise MarketError(f"{key} has two values")
                seen.add(key)
                if key == "format":
                    check_format({"format": as_count(value, "format")})
                elif value:
                    self.fields["ratio"] = _ratio(value)


def _ratio(text: str) -> Fraction:
    number = text.replace(",", ".")
    return exact_ratio(f"{number[:-1].strip()}e-2" if number.endswith("%") else number)
