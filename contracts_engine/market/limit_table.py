"""A market's limits in whole numbers, as solvers and audits read them.

Contracts that weigh the same in every limit share a *column*. Under limits on head counts the
columns are just the schools, so the table costs nothing for each contract.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, chain, repeat
from math import ceil, floor, lcm
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.holders.limits import Rows
from choice_functions.support.arguments import number_of, numbered
from contracts_engine.market.constraints.limit import Amount, Limit, exact
from contracts_engine.market.table import ContractTable
from contracts_engine.support.cached import cached_property

UNBOUNDED = 2**62
HEAVIEST = 2**37  # a weight in whole numbers, so that no total can overflow

Entries: TypeAlias = list[list[tuple[int, Amount]]]  # by column: (row, weight), rows ascending
Profile: TypeAlias = list[tuple[int, Amount]]  # a student's factor in each `per_student`


class Numbered(Protocol):
    """What the table reads of a market."""

    @property
    def table(self) -> ContractTable: ...
    @property
    def contracts(self) -> tuple[Contract, ...]: ...
    @property
    def student_number(self) -> Mapping[Hashable, int]: ...
    @property
    def school_number(self) -> Mapping[Hashable, int]: ...


class Columns(NamedTuple):
    of: Ints  # by contract
    school: Sequence[int]  # by column
    entries: Entries


@frozen(eq=False, slots=False)
class LimitTable:
    """A row for each limit, multiplied by its `scale` so that its weights are whole."""

    limits: tuple[Limit, ...]
    column: Ints  # by contract
    entries: list[list[tuple[int, int]]]  # by column: (row, weight), rows ascending
    scale: list[int]
    low: list[int]
    high: list[int]
    closes: list[int]  # by row: the school whose closing lifts `low`, or -1
    on_head_counts: bool  # whether the columns are the schools

    @cached_property
    def by_row(self) -> list[dict[int, int]]:
        """For each limit, {column: weight}."""
        rows: list[dict[int, int]] = [{} for _ in self.limits]
        for column, entries in enumerate(self.entries):
            for row, weight in entries:
                rows[row][column] = weight
        return rows

    @cached_property
    def is_hereditary(self) -> bool:
        """Whether no weight is negative and no lower bound binds, but for fixed students'."""
        rows = zip(self.limits, self.low, strict=True)
        if any(low > 0 and limit.subject.owner != "student" for limit, low in rows):
            return False
        return all(weight > 0 for _, weight in chain.from_iterable(self.entries))

    @cached_property
    def closing_with(self) -> dict[int, list[int]]:
        """By school: the rows whose lower bound lapses while it is empty."""
        rows = defaultdict(list)
        for row, school in enumerate(self.closes):
            if school >= 0:
                rows[school].append(row)
        return dict(rows)

    @cached_property
    def arrays(self) -> Rows:
        flat = np.array(list(chain.from_iterable(self.entries)), np.int64).reshape(-1, 2).T
        return Rows(
            np.ascontiguousarray(self.column, np.int32).data,
            np.array([0, *accumulate(map(len, self.entries))], np.int32).data,
            flat[0].astype(np.int32).data,
            np.ascontiguousarray(flat[1]).data,
            np.array(self.low, np.int64).data,
            np.array(self.high, np.int64).data,
        )

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "arrays"}

    def totals(self, held: Ints | Sequence[int]) -> list[int]:
        """Return each row's total over the contracts with these numbers."""
        counts = np.bincount(self.column[np.asarray(held, np.intp)], minlength=len(self.entries))
        return self.totals_of(counts.tolist())

    def totals_of(self, counts: Iterable[int]) -> list[int]:
        """Return each row's total, given the number of contracts in each column."""
        totals = [0] * len(self.limits)
        for entries, count in zip(self.entries, counts, strict=True):
            if count:
                for row, weight in entries:
                    totals[row] += count * weight
        return totals

    def allows_counts(self, counts: Sequence[int]) -> bool:
        """Tell whether head counts meet every row of a table whose columns are the schools."""
        rows = zip(self.totals_of(counts), self.low, self.high, self.closes, strict=True)
        return all(
            total <= high and (total >= low or (school >= 0 and not counts[school]))
            for total, low, high, school in rows
        )

    def unscaled(self, row: int, total: int) -> Amount:
        return exact(Fraction(total, self.scale[row]), "")

    def obstacles(self, totals: Sequence[int], x: int) -> list[int]:
        """Return the rows that one more contract would take beyond a bound, or further beyond."""
        return [
            row
            for row, weight in self.entries[self.column[x]]
            if (
                totals[row] + weight > self.high[row]
                if weight > 0
                else totals[row] + weight < self.low[row]
            )
        ]


def tabulate(limits: Sequence[Limit], market: Numbered) -> LimitTable:
    """Return the table of these limits, refusing any that names a stranger to the market."""
    by_school: dict[int, Limit] = {}
    by_contract: dict[int, Limit] = {}
    for row, limit in enumerate(limits):
        if limit.weights.keys() <= market.school_number.keys():
            by_school[row] = limit
        else:
            by_contract[row] = limit
    columns = _by_school_and_student(by_school, market)
    if by_contract:
        columns = _refined(columns, by_contract, market)
    columns = _as_schools(columns, market)

    scale = [1] * len(limits)
    for row, weight in chain.from_iterable(columns.entries):
        if type(weight) is not int:
            scale[row] = lcm(scale[row], weight.denominator)
    entries = [[(row, int(w * scale[row])) for row, w in pairs] for pairs in columns.entries]
    for row, weight in chain.from_iterable(entries):
        if abs(weight) > HEAVIEST:
            raise MarketError(
                f"{limits[row].title()}: its weights are too large or too finely divided to be "
                "added up exactly; round them"
            )

    def bound(given: Amount | None, rounded: Any, k: int, absent: int) -> int:
        return absent if given is None else max(-UNBOUNDED, min(UNBOUNDED, rounded(given * k)))

    return LimitTable(
        tuple(limits),
        columns.of,
        entries,
        scale,
        [bound(limit.low, ceil, k, -UNBOUNDED) for limit, k in zip(limits, scale, strict=True)],
        [bound(limit.high, floor, k, UNBOUNDED) for limit, k in zip(limits, scale, strict=True)],
        [_closing(limit, market) for limit in limits],
        columns.of is market.table.school,
    )


def _closing(limit: Limit, market: Numbered) -> int:
    if limit.unless_closed is None:
        return -1
    return number_of(limit.unless_closed, market.school_number, "school", limit.title())


def _by_school_and_student(limits: Mapping[int, Limit], market: Numbered) -> Columns:
    """Make a column for each school and each profile of students' factors that occurs there."""
    table, m = market.table, len(market.school_number)
    heads: Entries = [[] for _ in range(m)]
    factors: dict[int, Limit] = {}  # many limits share one mapping, which is known by its id
    weighed: dict[tuple[int, int], list[tuple[int, Amount]]] = defaultdict(list)
    for row, limit in limits.items():
        key = id(limit.per_student)
        if limit.per_student is not None:
            factors.setdefault(key, limit)
        for school, weight in limit.weights.items():
            c = market.school_number[school]
            if weight:
                (heads[c] if limit.per_student is None else weighed[c, key]).append((row, weight))
    if not factors:
        return Columns(table.school, range(m), heads)

    profile, listed = _profiles(factors, market)
    keys, column = _distinct(profile[table.student] * m + table.school, len(listed) * m)
    entries = []
    for p, c in (divmod(key, m) for key in keys):
        own = [
            (row, w * factor) for key, factor in listed[p] for row, w in weighed.get((c, key), ())
        ]
        entries.append(sorted(heads[c] + own))
    return Columns(column, [key % m for key in keys], entries)


def _profiles(factors: Mapping[int, Limit], market: Numbered) -> tuple[Ints, list[Profile]]:
    """Return each student's profile as a number, and the profiles. The first is the empty one."""
    # A profile grows by a factor at a time, and each step gets a number, from 1.
    steps: dict[tuple[int, int, Amount], int] = {}  # by (the step before, key, factor)
    last: dict[int, int] = {}  # by student
    for key, limit in factors.items():
        place = f"{limit.title()}, per_student"
        for student, factor in (limit.per_student or {}).items():
            s = number_of(student, market.student_number, "student", place)
            if factor := exact(factor, place):
                last[s] = steps.setdefault((last.get(s, 0), key, factor), len(steps) + 1)
    ends, taken = list(dict.fromkeys([0, *last.values()])), list(steps)
    profile = np.zeros(len(market.student_number), np.int64)
    profile[list(last)] = list(map(numbered(ends).__getitem__, last.values()))

    def spelt_out(step: int) -> Profile:
        pairs = []
        while step:
            step, key, factor = taken[step - 1]
            pairs.append((key, factor))
        return pairs

    return profile, list(map(spelt_out, ends))


def _distinct(keys: Ints, below: int) -> tuple[list[int], Ints]:
    """Return the distinct keys in ascending order, and each key's place among them."""
    if below > 4 * len(keys) + 64:
        distinct, places = np.unique(keys, return_inverse=True)
        return distinct.tolist(), places
    occurs = np.bincount(keys, minlength=below) > 0
    return np.flatnonzero(occurs).tolist(), (occurs.cumsum() - 1)[keys]


def _refined(columns: Columns, limits: Mapping[int, Limit], market: Numbered) -> Columns:
    """Split the columns by the weights of limits that name single contracts."""
    column = columns.of.astype(np.int64)
    school, entries = list(columns.school), list(columns.entries)
    weigh = _Weigher(market)
    for row, limit in limits.items():
        numbers, weights = weigh(limit)
        amounts = list(dict.fromkeys(weights))
        code = {amount: k for k, amount in enumerate(amounts)}
        codes = np.fromiter(map(code.__getitem__, weights), np.int64, len(weights))
        parts, part = np.unique(column[numbers] * len(amounts) + codes, return_inverse=True)
        new = []
        for old, k in (divmod(key, len(amounts)) for key in parts.tolist()):
            new.append(len(entries) if amounts[k] else old)
            if amounts[k]:
                school.append(school[old])
                entries.append([*entries[old], (row, amounts[k])])
        column[numbers] = np.array(new, np.int64)[part]
    used, places = _distinct(column, len(entries))
    return Columns(places, [school[k] for k in used], [sorted(entries[k]) for k in used])


class _Weigher:
    """Finds the market's contracts that a limit names, and their weights."""

    def __init__(self, market: Numbered) -> None:
        self.market = market
        self.number: dict[Hashable, int] = {x: k for k, x in enumerate(market.contracts)}

    def __call__(self, limit: Limit) -> tuple[Ints, list[Amount]]:
        if limit.per_student is None and self.market.table.term is None:
            named = np.fromiter(map(self.number.get, limit.weights, repeat(-1)), np.int64)
            if (named >= 0).all():
                return named, list(limit.weights.values())
        meant = list({k for key in limit.weights for k in self._meant_by(key, limit.title())})
        return np.array(meant, np.int64), [limit.weight(self.market.contracts[k]) for k in meant]

    @cached_property
    def _by_school_or_pair(self) -> Mapping[Hashable, list[int]]:
        numbers = defaultdict(list)
        for k, x in enumerate(self.market.contracts):
            numbers[x.school].append(k)
            numbers[Contract(x.student, x.school)].append(k)
        return numbers

    def _meant_by(self, key: Hashable, place: str) -> Sequence[int]:
        if isinstance(key, Contract):
            number_of(key.student, self.market.student_number, "student", place)
            number_of(key.school, self.market.school_number, "school", place)
            key = Contract(key.student, key.school)
        else:
            number_of(key, self.market.school_number, "contract or school", place)
        return self._by_school_or_pair.get(key, ())


def _as_schools(columns: Columns, market: Numbered) -> Columns:
    """Return the schools as the columns, if all the contracts of each weigh the same."""
    if columns.of is market.table.school or len(set(columns.school)) < len(columns.school):
        return columns
    by_school = dict(zip(columns.school, columns.entries, strict=True))
    schools = range(len(market.school_number))
    return Columns(market.table.school, schools, [by_school.get(c, []) for c in schools])
