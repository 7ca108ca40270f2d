"""The schools' lists: their own, their supervisors', or the master list with its ties."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints, starts
from choice_functions.support.wording import brief
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.tables.constraint_tables import MASTER_LIST, Bounds
from contracts_engine.formats.tables.contents import SAMPLE, Column
from contracts_engine.formats.tables.details import Details
from contracts_engine.formats.tables.entries import Entries
from contracts_engine.formats.tables.lists import ListReader
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.plan import Doubt, Layout, Role, TablePlan
from contracts_engine.formats.tables.planning.context import Context
from contracts_engine.formats.tables.planning.lists import plan_lists
from contracts_engine.formats.tables.told import Told
from contracts_engine.market.rankings import Rankings
from contracts_engine.support import limits


def lists_beside(plan: TablePlan, told: Told, students: Names) -> Told | None:
    """Return a table of records as one of priorities, if it has no header and ends in lists."""
    columns = [Column(plan.sheet, i) for i in plan.left_out]
    if plan.sheet.header_rows or not columns or not columns[0].holds(students):
        return None
    key = next(iter(plan.columns))
    given = {key: plan.columns[key], Role.CHOICE: plan.left_out}
    return evolve(told, columns=given, header=range(0))


def _ranked_by_regions(told: Told, schools: Names, regions: Names) -> bool:
    """Tell whether the lists are those of supervisors, each of whom has several schools."""
    if Role.REGION in told.columns or Role.SCHOOL in told.columns or not regions.number:
        return Role.REGION in told.columns
    rows = told.sheet.rows[:SAMPLE]
    top = {cell for row in rows[:3] for cell in row[:SAMPLE]}
    cells = top | {cell for row in rows for cell in row[:3]}
    if any(headings.means(cell, headings.SCHOOL) for cell in top):
        return False
    if any(headings.means(cell, headings.REGION) for cell in top):
        return True
    texts = [cell for cell in cells if not cell.strip().isdigit()]
    return any(cell in regions for cell in texts) and not any(cell in schools for cell in texts)


def _copied(lists: Rankings, sources: Ints) -> Rankings:
    """Give owner `i` the list of `sources[i]`, or an empty one where that is negative."""
    lengths = np.append(np.diff(lists.start), 0)[sources]
    limits.within(int(lengths.sum()), limits.IMPLIED_ENTRIES, "entries in the schools' lists")
    start = starts(lengths)
    at = np.arange(start[-1]) + (lists.start[sources] - start[:-1]).repeat(lengths)
    term, tied = (None if part is None else part[at] for part in (lists.term, lists.tied))
    return Rankings(start, lists.other[at], term, tied)


def _region_of(bounds: Bounds, regions: Names, ranking: set[int], where: str) -> Ints:
    """Return for each school the region whose list it takes, or -1."""
    sources = np.full(len(bounds.schools.number), -1, np.int32)
    names = list(regions.number)
    for r in sorted(ranking):
        for school in bounds.fields["regions"].get(names[r], {}).get("schools", ()):
            c = bounds.schools.number[school]
            if sources[c] >= 0:
                both = f"{brief(names[sources[c]])} and {brief(names[r])}"
                raise MarketError(f"{where}: both {both} rank students for {brief(school)}")
            sources[c] = r
    return sources


def read_priorities(
    told: Told, bounds: Bounds, students: Names, terms: Names, wanted: Ints, ruled: Sequence[int]
) -> Rankings:
    """Read the schools' lists. `wanted` counts who lists each; `ruled` have rules instead."""
    options, log, schools = told.options, bounds.log, bounds.schools
    regions = Names("region", bounds.regions)
    owners = regions if _ranked_by_regions(told, schools, regions) else schools
    context = Context(
        told,
        owners,
        students,
        options.priority_layout,
        options.priority_values or options.values,
        options.school_cutoff,
        borrowed=options.priority_values is None,
    )
    plan = log.adopt(plan_lists(context))
    entries = ListReader(told, owners, students, terms, context.cutoff, log).read(plan)
    accepts = entries.rankings(len(owners.number), log.notices)
    present = {*entries.present.tolist()}
    if owners is regions:
        listing = {*np.flatnonzero(np.diff(accepts.start)).tolist()}
        ranking = listing if plan.layout is Layout.LONG else {r for r in present if r >= 0}
        sources = _region_of(bounds, regions, ranking, plan.sheet.name)
        accepts = _copied(accepts, sources)
        present = {*np.flatnonzero(sources >= 0).tolist()}
        log.notices.append(f"{plan.sheet.name}: each school ranks students as its region does.")
    _check_every_school(plan, told, bounds, accepts, present, wanted, ruled)
    return accepts


def _check_every_school(
    plan: TablePlan,
    told: Told,
    bounds: Bounds,
    accepts: Rankings,
    present: set[int],
    wanted: Ints,
    ruled: Sequence[int],
) -> None:
    """Refuse a school that has two priorities, or none though a student lists it."""
    names = list(bounds.schools.number)
    faults = bounds.log.faults
    if faults:
        return  # a misspelt name would also be reported as missing
    otherwise = {*ruled, *bounds.by_master_list}
    lengths = np.diff(accepts.start)
    for c in sorted(otherwise):
        if lengths[c] or (c in bounds.by_master_list and c in ruled):
            faults.append(
                f"{plan.sheet.name}: school {brief(names[c])} also has its priority given "
                "in another table"
            )
    missing = [
        c for c in range(len(names)) if wanted[c] and c not in present and c not in otherwise
    ]
    readings = []
    if len(plan.columns.get(Role.CHOICE, ())) == 1 and plan.layout is Layout.ROWS:
        readings.append(("if each row is one pair", "--priority-layout long"))
    if bounds.regions and plan.owner is Role.SCHOOL and (i := plan.column(Role.SCHOOL)) is not None:
        option = told.option(Role.REGION, Column(plan.sheet, i))
        readings.append(("if the lists are those of regions or supervisors", option))
    lines = [f"{plan.sheet.name}: school {brief(names[c])} is missing" for c in missing[:20]]
    if lines:
        remedy = (
            f"; give it a list, even an empty one, or write {MASTER_LIST!r} in a 'priority' "
            "column of the schools"
        )
        faults.append(Doubt("\n".join(lines) + remedy, readings))


def with_master_list(
    accepts: Rankings, follows: Sequence[int], details: Details, wants: Rankings
) -> Rankings:
    """Write the master list out for the schools that follow it.

    Only a school's own list holds ties, and a lottery leaves its order alone. In a market
    too large for a whole copy at each school, a school lists those who list it.
    """
    order, tied = details.order, details.tied
    assert order is not None
    if len(order) * len(follows) <= limits.IMPLIED_ENTRIES:
        master = Rankings(starts([len(order)]), order, None, tied)
        return accepts.replaced(follows, _copied(master, np.zeros(len(follows), np.int32)))
    place = order.argsort()
    tier = place if tied is None else (~tied).cumsum()[place]
    pairs = np.unique(wants.other * np.int64(len(order)) + place[wants.owner])
    school = pairs // len(order)
    student = order[pairs % len(order)]
    kept = np.isin(school, follows)
    owner = np.searchsorted(follows, school[kept]).astype(np.int32)
    entries = Entries(owner, student[kept], owner, str, tier[student[kept]])
    return accepts.replaced(follows, entries.rankings(len(follows), []))
