"""Set rankings and choice tables: a row for each contract of each numbered set."""

from collections.abc import Hashable

from choice_functions import ChoiceTable, Contract, SetRanking
from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine.formats.files import naming
from contracts_engine.formats.sheets.cells import folded
from contracts_engine.formats.tables.constraint_tables import Bounds
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.plan import Role
from contracts_engine.formats.tables.planning.records import Field, called
from contracts_engine.formats.tables.told import Told

Rules = dict[Hashable, SetRanking | ChoiceTable]


def _field(names: Names) -> Field:
    return Field(names.kind, names.words, known=lambda: {*map(folded, names.number)}, needed=True)


def read_rules(told: Told, bounds: Bounds, owners: Names, others: Names) -> Rules:
    """Read the rules of schools or of students. Only a school's may be a choice table."""
    fields = [
        _field(owners),
        _field(others),
        called(Role.SET, count=True, needed=True, assumed=True),
    ]
    if owners.kind == Role.SCHOOL:
        fields.append(called(Role.CHOSEN, known=lambda: {"yes", "no"}))
    _, rows = bounds.rows(told, [*fields, called(Role.TERM)])
    sets: dict[str, dict[int, dict[Contract, bool]]] = {}
    tabled = set()
    for row in rows:
        owner = row.known(owners.kind, owners) or row.required(owners.kind)
        other = row.known(others.kind, others)
        number = row.count(Role.SET)
        numbered = sets.setdefault(owner, {})
        if row.name(Role.CHOSEN) is not None:
            tabled.add(owner)
        chosen = row.says_yes(Role.CHOSEN)
        if number is None and other is not None:
            raise MarketError(f"{row.place(Role.SET)}: the set's number is blank")
        if number is not None:
            members = numbered.setdefault(number, {})
            if other is not None:
                student, school = (other, owner) if owners.kind == Role.SCHOOL else (owner, other)
                members[Contract(student, school, row.name(Role.TERM))] = chosen
    rules: Rules = {}
    for owner in filter(sets.__contains__, owners.number):
        ordered = [sets[owner][k] for k in sorted(sets[owner])]
        with naming(f"{told.sheet.name}, {owners.kind} {brief(owner)}"):
            choices = [(xs, [x for x in xs if xs[x]]) for xs in ordered]
            rules[owner] = ChoiceTable(choices) if owner in tabled else SetRanking(ordered)
    return rules
