"""One school after a run: its cut-off and its waiting list, or why it is empty."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from attrs import frozen

from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import number_of
from choice_functions.support.wording import listing, plural
from contracts_engine.core.outcome import Outcome
from contracts_engine.explaining.rejections import rejections
from contracts_engine.explaining.wishes import wishes
from contracts_engine.support.display import MOST_ROWS, Displayed, View, place, shortened


@frozen(repr=False)
class SchoolExplanation(Displayed):
    """Students are in the school's order of priority, with any ties as the run broke them."""

    school: Hashable
    mechanism: str
    capacity: int | None
    students: tuple[Hashable, ...]
    cut_off: Hashable  # the lowest whom the run admitted; `None` if nobody waits or none was
    waiting: tuple[Hashable, ...]  # those whom it accepts, and who prefer it to what they have
    notes: tuple[str, ...]  # among them, why it is empty
    _has: tuple[str, ...]  # the seats of the first students who wait

    def view(self) -> View:
        seats = "no limit on seats" if self.capacity is None else plural(self.capacity, "seat")
        held = f": {listing(self.students, MOST_ROWS)}" if self.students else ""
        view: View = [
            f"Under {self.mechanism}, {self.school} has {seats} and "
            f"{plural(len(self.students), 'student')}{held}.",
            *self.notes,
        ]
        if not self.waiting:
            return [*view, "Nobody is waiting for a seat."]
        rows = (
            (k, student, seats or "(unmatched)")
            for k, (student, seats) in enumerate(zip(self.waiting, self._has, strict=False), 1)
        )
        return [*view, *shortened(["Waiting", "Student", "Has"], rows, len(self.waiting))]

    def to_dict(self) -> dict[str, Any]:
        return {
            "school": self.school,
            "mechanism": self.mechanism,
            "capacity": self.capacity,
            "students": list(self.students),
            "cut_off": self.cut_off,
            "waiting": list(self.waiting),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return f"<Explanation for the school {self.school!r}>"


def explain_school(outcome: Outcome, school: Hashable) -> SchoolExplanation:
    """Describe one school in a traced outcome."""
    c = number_of(school, outcome.market.school_number, "school", "")
    run = outcome.before_fill or outcome
    market = run.market
    table = run.market.table
    contracts = np.flatnonzero(table.school == c)
    contracts = contracts[table.rank[contracts].argsort(kind="stable")]
    admitted = contracts[np.isin(contracts, run.held)]
    applicants = np.unique(table.student[contracts]).tolist()
    wanted = contracts[np.isin(contracts, [x for s in applicants for x in wishes(run, s)[0]])]

    def students(numbers: Ints) -> list[Hashable]:
        return list(dict.fromkeys(x.student for x in market.named(numbers)))

    filled = [s for s in outcome.filled if outcome.matching[s].school == school]
    there = (*students(admitted), *filled)
    seated = set(there)
    waiting = tuple(s for s in students(wanted) if s not in seated)
    homes = market.constraints.only(run.honoured).fixed
    fixed = [s for s in there if s in homes]
    competed = [x for x in admitted.tolist() if market.students[table.student[x]] not in homes]
    notes = [f"Fixed in advance: {listing(fixed)}."] if fixed else []
    notes += [f"Given a free seat after the run: {listing(filled)}."] if filled else []
    cut_off = None
    if not there:
        notes.append(f"It is empty: {_why_empty(run, c, wanted)}")
    elif waiting and competed:
        cut_off = market.students[table.student[competed[-1]]]
        notes += _cut_off(run, c, competed[-1], wanted)
    has = tuple(", ".join(sorted(map(place, outcome.matching.of(s)))) for s in waiting[:MOST_ROWS])
    capacity = market.capacities[school]
    return SchoolExplanation(
        school, outcome.mechanism, capacity, there, cut_off, waiting, tuple(notes), has
    )


def _cut_off(outcome: Outcome, c: int, last: int, wanted: Ints) -> list[str]:
    market = outcome.market
    table = outcome.market.table
    student = market.students[table.student[last]]
    school = market.schools[c]
    if school in market.rules or outcome.settings.choice is not None:
        return [f"It chose by a choice function. The lowest on its list is {student}."]
    position = table.rank[last] // table.stride + 1
    notes = [f"The cut-off is {student}, number {position:,} in its priority."]
    above = np.unique(table.student[wanted[table.rank[wanted] < table.rank[last]]])
    if len(above := above[above != table.student[last]]):
        notes.append(
            f"Priority alone did not decide: the waiting list has {plural(len(above), 'student')} "
            "above the cut-off."
        )
    return notes


def _why_empty(outcome: Outcome, c: int, wanted: Ints) -> str:
    market = outcome.market
    table = outcome.market.table
    school = market.schools[c]
    lists = market.student_lists
    bounds = market.constraints.only(outcome.honoured)
    applicants = len(np.unique(lists.owner[lists.other == c]))
    accepted = len(np.unique(table.student[table.school == c]))
    if bounds.capacities.get(school) == 0:
        return "it has no seat."
    if not applicants:
        return "nobody lists it."
    if not accepted:
        or_fixed = ", or they are fixed elsewhere" if bounds.fixed else ""
        return f"it is listed by {plural(applicants, 'student')} and accepts none{or_fixed}."
    if not len(wanted):
        return "each student who could go there has a seat that she likes at least as much."
    if school in bounds.may_close and (minimum := bounds.minimums.get(school)):
        return f"it closed. Its minimum is {minimum}, and {accepted:,} could go there."
    first = int(wanted[0])
    reason = rejections(outcome, {first})[first]
    return f"{market.students[table.student[first]]} is first in line. {reason.text}"
