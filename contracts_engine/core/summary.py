"""An outcome in a few tables: who is placed, the rank profile, fill against quotas."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from itertools import islice, pairwise

import numpy as np

from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import plural
from contracts_engine.market.constraints import Constraints
from contracts_engine.market.constraints.kind import Note, Tally
from contracts_engine.market.model import Market
from contracts_engine.support.display import MOST_ROWS, View, shortened

MOST_RANKS = 12
OFF_LIST = "off list"  # in place of the rank of a seat that its student does not list


def summarise(
    mechanism: str,
    market: Market,
    held: Ints,
    places: Ints,
    allocation: Mapping[Hashable, Hashable] | None,
) -> View:
    """Describe a matching, given its contracts' numbers and their places in students' lists."""
    tally = _tally(market, held, allocation or {})
    n = len(market.students)
    unmatched = n - int(np.count_nonzero(np.diff(market.table.student.take(held), prepend=-1)))
    contracts = f", with {plural(len(held), 'contract')}" if market.with_several_seats else ""
    view: View = [f"{mechanism}: {n - unmatched:,} of {n:,} students placed{contracts}."]
    view += _students(market, held, places, len(held) + unmatched)
    view += _ranks(places, unmatched, "Contracts" if contracts else "Students")
    view += _schools(market.constraints, tally)
    for kind, value in market.constraints.present:
        view += kind.describe(value, tally, market.constraints.by_field)
    return view


def _students(market: Market, held: Ints, places: Ints, total: int) -> View:
    """Return a row for each contract, and for each student who has none."""
    width = 3 if market.table.term is None else 4
    bounds = held.searchsorted(market.table.start[: MOST_ROWS + 1]).tolist()
    rows: list[list[object]] = []
    for student, (first, end) in zip(market.students, pairwise(bounds), strict=False):
        for x, rank in zip(market.named(held[first:end]), places[first:end].tolist(), strict=True):
            rows.append([student, x.school, rank or OFF_LIST, "" if x.term is None else x.term])
        if first == end:
            rows.append([student, "(unmatched)", "", ""])
    header = ["Student", "School", "Rank", "Term"]
    return shortened(header[:width], (row[:width] for row in rows), total)


def _ranks(places: Ints, unmatched: int, counted: str) -> View:
    off_list, *by_rank = np.bincount(places, minlength=1).tolist()
    profile = [(str(rank), count) for rank, count in enumerate(by_rank, 1) if count]
    shown = profile[:MOST_RANKS]
    if lower := sum(count for _, count in profile[MOST_RANKS:]):
        shown.append(("lower", lower))
    if off_list:
        shown.append((OFF_LIST, off_list))
    if unmatched:
        shown.append(("unmatched", unmatched))
    rows = [
        (rank, f"{count:,}", f"{count / (len(places) + unmatched):.1%}") for rank, count in shown
    ]
    return shortened(["Rank", counted, "Share"], rows, len(rows))


def _tally(market: Market, held: Ints, allocation: Mapping[Hashable, Hashable]) -> Tally:
    counts = np.bincount(market.table.school[held], minlength=len(market.schools)).tolist()
    head_counts = dict(zip(market.schools, counts, strict=True))
    tally = Tally(head_counts, Counter(), Counter(), allocation, partial(market.named, held))
    if market.constraints.bounded_types:
        for x in market.named(held):
            types = market.types.get(x.student, ())
            tally.by_type.update((x.school, t) for t in types)
            tally.by_seat.update((x.school, t) for t in (types if x.term is None else [x.term]))
    return tally


def _schools(constraints: Constraints, tally: Tally) -> View:
    """Return the table of schools, with the columns that the market's constraints fill."""
    schools = list(islice(tally.head_counts, MOST_ROWS))
    columns: dict[str, dict[Hashable, list[Note]]] = {}
    for kind, value in sorted(constraints.present, key=lambda pair: pair[0].column):
        for school in schools:
            for note in kind.notes(value, school, tally):
                columns.setdefault(kind.heading, {}).setdefault(school, []).append(note)
    rows = (
        [c, tally.head_counts[c], *(_cell(column.get(c, ())) for column in columns.values())]
        for c in schools
    )
    return shortened(["School", "Placed", *columns], rows, len(tally.head_counts))


def _cell(notes: Iterable[Note]) -> str:
    """Join notes, so that those on one subject share their brackets."""
    details: dict[object, list[str]] = {}
    for subject, detail in notes:
        details.setdefault(subject, []).extend([] if detail is None else [str(detail)])
    return "; ".join(
        f"{subject} ({', '.join(said)})" if said else str(subject)
        for subject, said in details.items()
    )
