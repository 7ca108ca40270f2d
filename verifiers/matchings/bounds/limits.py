"""The audit of every kind of constraint that states itself as limits."""

from collections.abc import Hashable, Iterator

import numpy as np

from choice_functions.holders.arrays import Flags, view
from contracts_engine.market.constraints.limit import Limit
from contracts_engine.market.limit_table import UNBOUNDED
from verifiers.matchings.bounds.bound import Bound, Seating
from verifiers.matchings.case import Case
from verifiers.matchings.findings import Finding
from verifiers.matchings.scans import forbid_moves


class LimitBound(Bound):
    reads_terms = True

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.table = case.market.limits
        self.totals = self.table.totals(case.held)

    def violations(self, owner: str | None = None) -> Iterator[Finding]:
        case, table = self.case, self.table
        for row, total in enumerate(self.totals):
            if table.low[row] <= total <= table.high[row] and not case.strangers:
                continue
            limit = table.limits[row]
            amount = table.unscaled(row, total) + limit.total(case.strangers)
            closed = limit.unless_closed is not None and not case.head_counts[limit.unless_closed]
            if owner in (None, limit.subject.owner) and not limit.is_met_by(amount, closed=closed):
                reason = limit.breach(amount, case.school_named)
                yield Finding(self._concerned(limit, row), limit.school, reason)

    def _concerned(self, limit: Limit, row: int) -> tuple[Hashable, ...]:
        """Return the student whom a limit is about, or else those whom it counts."""
        if limit.subject.owner == "student":
            return (limit.subject.name,)
        case = self.case
        counted = np.isin(self.table.column[case.held], list(self.table.by_row[row]))
        students = np.unique(case.table.student[case.held[counted]])
        return tuple(case.market.students[s] for s in students.tolist())

    def forbid(self, moves: Flags) -> None:
        """A move may not take a total beyond a bound, nor further beyond."""
        case, table = self.case, self.table
        rows = table.arrays
        closing = [row for row, school in enumerate(table.closes) if school >= 0]
        if closing:  # their lower bounds are judged below
            low = np.array(rows.low)
            low[closing] = -UNBOUNDED
            rows = rows._replace(low=low.data)
        totals = np.array(self.totals, np.int64).data
        forbid_moves(
            moves.view(np.uint8).data, view(case.desired), view(case.present), *rows, totals
        )
        for row in closing:
            self._forbid_unless_closed(moves, row)

    def _forbid_unless_closed(self, moves: Flags, row: int) -> None:
        """A school's last student may leave it, and its first must meet the bound at once."""
        case, table = self.case, self.table
        school = table.closes[row]
        weight = np.zeros(len(table.entries), np.int64)
        weight[list(table.by_row[row])] = list(table.by_row[row].values())
        live = np.flatnonzero(moves)
        if table.limits[row].weights.keys() == {table.limits[row].unless_closed}:
            live = live[(case.wanted[live] == school) | (case.leaving[live] == school)]
        present = case.present[live]
        change = weight[table.column[case.desired[live]]]
        change -= np.where(present >= 0, weight[table.column[present]], 0)
        before = case.counts[school]
        after = before + (case.wanted[live] == school) - (case.leaving[live] == school)
        short = self.totals[row] + change < table.low[row]
        moves[live[short & (after > 0) & ((change < 0) | (before == 0))]] = False

    def require(self, seating: Seating) -> None:
        table, program = self.table, seating.program
        in_column: list[list[int]] = [[] for _ in table.entries]
        for x, variable in seating.take.items():
            in_column[table.column[x]].append(variable)
        for row, weights in enumerate(table.by_row):
            terms = {v: weight for column, weight in weights.items() for v in in_column[column]}
            reach = sum(map(abs, terms.values())) + 1
            low, high = (max(-reach, min(reach, b[row])) for b in (table.low, table.high))
            if (school := table.closes[row]) < 0:
                program.require(terms, low, high)
                continue
            is_open = program.variable()
            program.require(terms, high=high)
            program.require({**seating.at[school], is_open: -len(seating.at[school])}, high=0)
            program.require({**terms, is_open: -reach - low}, low=-reach)


def not_at_their_fixed_seats(case: Case) -> list[Finding]:
    return list(LimitBound(case).violations("student")) if case.bounds.fixed else []
