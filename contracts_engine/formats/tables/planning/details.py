"""Planning the columns beside students' names: types, the master list, and what kinds state."""

from collections.abc import Collection

from attrs import evolve

from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_name
from contracts_engine.formats.tables.contents import Column, indices
from contracts_engine.formats.tables.kinds import among, stated
from contracts_engine.formats.tables.plan import Doubt, Layout, Role, TablePlan
from contracts_engine.formats.tables.records import several
from contracts_engine.formats.tables.told import Told, order_option


def _holds_types(column: Column, types: Collection[str]) -> bool:
    return not column.is_numeric and any(t in types for c in column.filled for t in several(c))


def _is_shuffled_count(column: Column) -> bool:
    """Tell whether a column numbers the students from 1, and not in the order of their rows."""
    if not column.is_numeric or column.is_count or len(column.cells) < 3:
        return False
    names = list(map(as_name, column.sheet.column(column.index)))
    return set(names) == {str(k + 1) for k in range(len(names))}


def with_details(
    plan: TablePlan, told: Told, types: Collection[str], *, look: bool, decisive: bool
) -> TablePlan:
    """Add the details that the user gave and, with `look`, those that the columns show.

    `types` are those that have quotas. `decisive` says that the master list is the priority.
    """
    used = plan.used
    by_student = plan.layout is None or (
        plan.layout is not Layout.LONG and plan.down is Role.STUDENT
    )
    look = look and by_student and plan.layout is not Layout.COLUMNS
    free = [c for c in told.free(plan.sheet) if c.index not in used] if look else []
    given = {role: [i for i in at if i not in used] for role, at in told.columns.items()}
    typed = [c for c in free if headings.is_type(c.heading)]
    of_kinds = {
        kind.column.role: indices(c for c in free if kind.fits_loosely(c.heading))[:1]
        for kind in stated(Role.STUDENT)
    }
    of_kinds |= {role: given[role] for role, _, _ in among(given, Role.STUDENT) if given[role]}
    ranked = [c for c in free if headings.is_master_list(c.heading) and not told.options.order_by]
    details: dict[str, list[int]] = {
        Role.TYPE: given.get(Role.TYPE)
        or indices(typed or [c for c in free if _holds_types(c, types)]),
        **of_kinds,
        Role.ORDER: given.get(Role.ORDER) or given.get(Role.RANK) or indices(ranked[:1]),
    }
    doubts = list(plan.doubts)
    if decisive and not (details[Role.ORDER] or told.options.order_by):
        for column in free:
            if (
                [column.index] not in of_kinds.values()
                and not headings.is_label(column.heading)
                and _is_shuffled_count(column)
            ):
                question = f"{plan.sheet.name}: is {column.title} the order of the students?"
                readings = [
                    ("yes, 1 goes first", order_option(column, "low")),
                    ("yes, 1 goes last", order_option(column, "high")),
                    ("no", told.option(Role.IGNORE, column)),
                ]
                doubts.append(Doubt(question, readings))
    columns = {**plan.columns, **{role: at for role, at in details.items() if at}}
    return evolve(plan, columns=columns, doubts=tuple(doubts))
