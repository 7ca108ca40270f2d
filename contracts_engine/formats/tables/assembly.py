"""A market from its tables: each is planned, then read, in the order that names become known."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import numbered
from choice_functions.support.wording import brief, listing
from contracts_engine.formats.files import naming
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_name, folded, is_number
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.formats.tables import owners
from contracts_engine.formats.tables.constraint_tables import Bounds
from contracts_engine.formats.tables.contents import SAMPLE, mentions
from contracts_engine.formats.tables.couples import read_couples
from contracts_engine.formats.tables.details import Details
from contracts_engine.formats.tables.kind_headings import with_own_headings
from contracts_engine.formats.tables.lists import ListReader
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.namesakes import check_people
from contracts_engine.formats.tables.options import TableOptions, Values
from contracts_engine.formats.tables.plan import Doubt, Layout, Role, Table, TablePlan
from contracts_engine.formats.tables.planning.context import Context
from contracts_engine.formats.tables.planning.details import with_details
from contracts_engine.formats.tables.planning.lists import plan_lists
from contracts_engine.formats.tables.planning.records import Field, plan_records
from contracts_engine.formats.tables.planning.unlisted import likely_schools
from contracts_engine.formats.tables.priorities import (
    lists_beside,
    read_priorities,
    with_master_list,
)
from contracts_engine.formats.tables.rules import Rules, read_rules
from contracts_engine.formats.tables.told import Told, tell
from contracts_engine.market.constraints import Constraints
from contracts_engine.market.constraints.couples import partners_lists
from contracts_engine.market.inputs import as_master_list
from contracts_engine.market.model import Market
from contracts_engine.market.notices import Notice, Topic
from contracts_engine.market.rankings import SCHOOL_SIDE, STUDENT_SIDE, Rankings, Side, encode
from contracts_engine.support import limits
from contracts_engine.support.readonly import ReadOnly


def assemble(
    sheets: Mapping[Table, Sheet], options: TableOptions, log: ReadingLog, where: object
) -> Market:
    """Build the market, or raise one error that lists all that is wrong."""
    if Table.SCHOOLS not in sheets and options.capacity is None:
        question = (
            f"{where}: found no table of schools, with their names and capacities. "
            "Give one as --schools, or name a file or a sheet 'schools'."
        )
        raise Doubt(question, [("for one seat at each that is listed", "--capacity 1")]).error()
    with log.gathering():
        return _Assembly(_parted(sheets), options, log).market(where)


def _parted(sheets: Mapping[Table, Sheet]) -> dict[Table, Sheet]:
    """Part at spaces the tables that have one column, unless that is a column of names."""
    parted = dict(sheets)
    for table, sheet in sheets.items():
        top = sheet.rows[:SAMPLE]
        if max(map(len, top), default=0) != 1 or max(map(len, sheet.rows)) > 1:
            continue
        others = (mentions(other) for other in sheets.values() if other is not sheet)
        words = [row[0].split() for row in top]
        counted = all(len(row) > 1 and any(map(is_number, row[1:])) for row in words[1:] or words)
        lists = table in (Table.PREFERENCES, Table.PRIORITIES)
        spaced = [row[0] for row in top if len(row[0].split()) > 1]
        mostly = len(spaced) > len(top) / 2
        if mostly and (lists or counted) and not any(_has_whole(spaced, found) for found in others):
            parted[table] = sheet.spaced()
    return parted


def _has_whole(cells: list[str], mentioned: set[str]) -> bool:
    return any(folded(as_name(cell) or "") in mentioned for cell in cells)


def _mentioned_by(rules: Rules) -> dict[Any, Any]:
    return {owner: rule.contracts for owner, rule in rules.items()}


class _Assembly:
    def __init__(
        self, sheets: Mapping[Table, Sheet], options: TableOptions, log: ReadingLog
    ) -> None:
        self.told = with_own_headings(tell(sheets, options), log.notices)
        self.options = options
        self.log = log
        self.bounds = Bounds(log)
        self.students = Names("student", open=True)
        self.terms = Names("term", open=True)
        self.details = Details(self.students, self.bounds.schools, options, log)
        self.plans: dict[Table, TablePlan] = {}
        self.mentioned = cache(self._mentioned)

    def _mentioned(self, table: Table) -> set[str]:
        return mentions(self.told[table].sheet, self.options.split) if table in self.told else set()

    def _read_schools(self) -> None:
        told, bounds = self.told, self.bounds
        if Table.SCHOOLS in told:
            listed, regions = (
                partial(self.mentioned, t) for t in (Table.PREFERENCES, Table.REGIONS)
            )
            self.plans[Table.SCHOOLS] = bounds.read_schools(told[Table.SCHOOLS], listed, regions)
        bounds.schools.marks = self.options.blank

    def _read_constraints(self) -> None:
        told, bounds = self.told, self.bounds
        if Table.TYPE_QUOTAS in told:
            bounds.read_type_quotas(told[Table.TYPE_QUOTAS])
        if Table.REGIONS in told:
            self.plans[Table.REGIONS] = bounds.read_regions(told[Table.REGIONS])
        if Table.RESOURCES in told:
            bounds.read_resources(told[Table.RESOURCES])
        if Table.SETTINGS in told:
            bounds.read_settings(told[Table.SETTINGS].sheet)

    def _with_details(self, plan: TablePlan, told: Told, look: bool) -> TablePlan:
        decisive = Table.PRIORITIES not in self.told
        return self.log.adopt(
            with_details(plan, told, self.bounds.types, look=look, decisive=decisive)
        )

    def _read_students(self, told: Told) -> None:
        key = Field(
            Role.STUDENT, headings.STUDENT, known=partial(self.mentioned, Table.PREFERENCES)
        )
        plan = self._with_details(plan_records(told, [key]), told, look=True)
        check_people(plan, told, self.students, self.log)
        plan = owners.without_repeats(plan, told, self.students, self.log, down=True)
        sheet = plan.sheet
        names = plan.columns[Role.STUDENT][0]
        sheet.refuse_wide_rows()
        owners.each_row_once(sheet, names, self.students, told, self.log)
        self.students.open = False
        self.details.read(plan)

    def _read_preferences(self) -> Rankings:
        told = self.told[Table.PREFERENCES]
        options = self.options
        log = self.log
        schools = known = self.bounds.schools
        if schools.open:
            known = Names("school", likely_schools(told))
            known.marks = options.blank
        mentioned = partial(self.mentioned, Table.PRIORITIES)
        context = Context(
            told,
            self.students,
            known,
            options.layout,
            options.values,
            options.student_cutoff,
            mentioned=mentioned,
        )
        plan = self._with_details(plan_lists(context), told, look=Table.STUDENTS not in self.told)
        check_people(plan, told, self.students, log)
        if plan.layout is not Layout.LONG:
            down = plan.layout in (Layout.ROWS, Layout.MATRIX)
            plan = owners.without_repeats(plan, told, self.students, log, down=down)
        owners.note_trials(plan.sheet, told, log)
        reader = ListReader(told, self.students, schools, self.terms, options.student_cutoff, log)
        entries = reader.read(plan)
        self.students.open = False
        self.students.marks = options.blank
        self.details.read(plan)
        limits.within(len(self.students.number), limits.STUDENTS, "students")
        wants = entries.rankings(len(self.students.number), log.notices)
        log.notices += self.students.lookalikes(plan.sheet.name)
        return wants

    def _close_schools(self) -> None:
        """Take the schools that were listed as all there are, where no table names them."""
        schools = self.bounds.schools
        if Table.PRIORITIES in self.told:
            self._add_ranking_schools(self.told[Table.PRIORITIES])
        schools.open = False
        name = self.told[Table.PREFERENCES].sheet.name
        self.log.notices += schools.lookalikes(name)

    def _add_ranking_schools(self, told: Told) -> None:
        """Add the schools that rank students, though no student lists them."""
        schools = self.bounds.schools
        options = self.options
        context = Context(told, schools, self.students, options.priority_layout, Values.SCORES)
        plan = plan_lists(context)
        if (i := plan.column(Role.SCHOOL)) is not None:
            schools.codes(plan.sheet.column(i))
        else:
            schools.codes(plan.names or [plan.sheet.header[i] for i in plan.columns[Role.CHOICE]])

    def _check_summary(self, wanted: Ints) -> None:
        """Point out a last school that nobody lists, and whose capacity is the others' sum."""
        plan = self.plans.get(Table.SCHOOLS)
        if plan is None or not len(wanted) or wanted[-1]:
            return
        if owners.sums_the_rest(plan.sheet, plan.columns.get(Role.CAPACITY, ())):
            last = len(plan.sheet.rows) - 1
            name = next(reversed(self.bounds.schools.number))
            self.log.notices.append(
                f"{plan.sheet.place(last)}: nobody lists {brief(name)}, and its capacity is the "
                "sum of the others; if it is no school, give "
                f"{owners.skip_option(self.told[Table.SCHOOLS], plan.sheet, last)}."
            )

    def _table_of_priorities(self) -> Told | None:
        beside = (lists_beside(plan, self.told[t], self.students) for t, plan in self.plans.items())
        return self.told.get(Table.PRIORITIES) or next(filter(None, beside), None)

    def _read_priorities(self, wanted: Ints, ruled: list[int]) -> tuple[Rankings, list[int]]:
        """Return the schools' lists, and the schools that follow the master list."""
        if (told := self._table_of_priorities()) is not None:
            accepts = read_priorities(told, self.bounds, self.students, self.terms, wanted, ruled)
            return accepts, sorted(self.bounds.by_master_list)
        if self.options.school_cutoff is not None:
            raise MarketError("a cut-off for schools needs a table of priorities")
        ordered = "There is no table of priorities, so schools rank students by the master list."
        as_written = Notice.on(
            Topic.WRITTEN_PRIORITIES,
            "There is no table of priorities, so schools rank students in the order written; "
            "--lottery or --order-by HEADING:high|low changes that.",
        )
        self.log.notices.append(as_written if self.details.order is None else ordered)
        empty = Rankings.from_orders(np.zeros((len(wanted), 0), np.int32))
        return empty, sorted({*range(len(wanted))} - {*ruled})

    def _read_rules(self, table: Table, owners: Names, others: Names) -> Rules:
        if table not in self.told:
            return {}
        return read_rules(self.told[table], self.bounds, owners, others)

    def _with_implied(
        self, lists: Rankings, implied: Mapping[Any, Any], owners: Names, others: Names, side: Side
    ) -> Rankings:
        """Give the lists that rules and couples imply to their owners, who have no others."""
        if not implied:
            return lists
        mentioned = dict(sorted(implied.items(), key=lambda item: owners.number[item[0]]))
        ruled = [owners.number[owner] for owner in mentioned]
        for owner, length in zip(mentioned, np.diff(lists.start)[ruled].tolist(), strict=True):
            if length:
                raise MarketError(
                    f"{side.owner} {brief(owner)} has both a list and a rule or a partner"
                )
        labels = numbered([None, *self.terms.number])
        encoded = encode(mentioned, numbered(others.number), labels, side)
        self.terms.number = {str(term): t - 1 for term, t in labels.items() if t}
        return lists.replaced(ruled, encoded)

    def _note_empty_lists(self, wants: Rankings) -> None:
        if len(silent := np.flatnonzero(np.diff(wants.start) == 0)):
            everyone = list(self.students.number)
            self.log.notices.append(
                f"{self.told[Table.PREFERENCES].sheet.name}: these students list nothing: "
                f"{listing(everyone[s] for s in silent)}."
            )

    def _read_until_preferences(self) -> Rankings:
        """Read the tables that name the schools and the students, and the students' lists."""
        told = self.told
        self._read_schools()
        if Table.SCHOOLS in told:
            self._read_constraints()
        if Table.STUDENTS in told:
            self._read_students(told[Table.STUDENTS])
        wants = self._read_preferences()
        if Table.SCHOOLS not in told:
            self._close_schools()
            self._read_constraints()
        limits.within(len(self.bounds.schools.number), limits.SCHOOLS, "schools")
        naming_schools = told.get(Table.SCHOOLS, told[Table.PREFERENCES])
        self.bounds.fill_capacities(self.options.capacity, naming_schools.sheet.name)
        return wants

    def market(self, where: object) -> Market:
        students = self.students
        schools = self.bounds.schools
        details = self.details
        wants = self._read_until_preferences()
        student_rules = self._read_rules(Table.STUDENT_RULES, students, schools)
        coupled = self.told.get(Table.COUPLES)
        couples = [] if coupled is None else read_couples(coupled, self.bounds, students)
        for implied in (_mentioned_by(student_rules), partners_lists(couples)):
            wants = self._with_implied(wants, implied, students, schools, STUDENT_SIDE)
        self._note_empty_lists(wants)
        wanted = np.bincount(wants.other, minlength=len(schools.number))
        self._check_summary(wanted)
        rules = self._read_rules(Table.RULES, schools, students)
        accepts, follows = self._read_priorities(wanted, [schools.number[str(c)] for c in rules])
        self.log.refuse_faults()
        copied = follows if self.options.order_by is not None else []
        if copied:
            accepts = with_master_list(accepts, copied, details, wants)
            follows = []
        accepts = self._with_implied(accepts, _mentioned_by(rules), schools, students, SCHOOL_SIDE)
        limits.within(len(self.terms.number), limits.TERMS, "terms")
        fields = self.bounds.fields | details.fields | {"couples": couples}
        numbers: tuple[Any, Any] = schools.number, students.number
        given = details.order
        order, tied = (None, None) if given is None else as_master_list(given, details.tied)
        with naming(where):
            market = Market(
                tuple(students.number),
                tuple(schools.number),
                wants,
                accepts,
                Constraints().changed(numbers[0], fields, numbers[1]),
                (None, *self.terms.number),
                ReadOnly({s: tuple(types) for s, types in details.types.items() if types}),
                order,
                tuple(follows),
                ReadOnly(rules),
                master_tied=tied,
                student_rules=ReadOnly(student_rules),
                remarks=tuple(self.log.notices),
                copied_master=tuple(copied),
            )
            return market.with_constraints() if rules or student_rules else market
