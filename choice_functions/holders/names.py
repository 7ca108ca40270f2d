"""The loops that go between names and numbers, which are compiled as they touch every entry."""

import gc
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from choice_functions.contract import Contract
from choice_functions.holders.arrays import UNACCEPTABLE, Ints, zeros

SCATTER = 1_327_217_885  # 2**31 divided by the golden ratio


def contracts_of(
    student: memoryview,
    school: memoryview,
    term: memoryview,
    students: tuple[Hashable, ...],
    schools: tuple[Hashable, ...],
    terms: tuple[Hashable, ...],
) -> list[Contract]:
    """Make a contract from each row of these three columns of numbers."""
    # No contract made here is garbage, but each would count toward another search for some.
    paused = len(student) > 2_000 and gc.isenabled()
    if paused:
        gc.disable()
    try:
        contracts = []
        for i in range(len(student)):
            x = Contract.__new__(Contract)
            x.student = students[student[i]]
            x.school = schools[school[i]]
            x.term = terms[term[i]]
            x._hash = 0
            contracts.append(x)
        return contracts
    finally:
        if paused:
            gc.enable()


def numbers_of(rows: list[Sequence[Any]], number: dict[Hashable, int], total: int) -> Ints:
    """Look up the `total` names of all the rows. An unknown one raises `KeyError`."""
    result = np.empty(total, np.int32)
    found, i = result.data, 0
    for row in rows:
        for name in row:
            if i == total:
                raise KeyError(name)  # a list has grown meanwhile
            found[i] = number[name]
            i += 1
    return result[:i]


def are_named(entries: tuple[Hashable, ...], numbers: memoryview, names: tuple[Any, ...]) -> bool:
    """Tell whether `entries` are exactly the names that have these numbers."""
    if len(entries) != len(numbers):
        return False
    # A first loop so plain that its waits for memory overlap; the second finds the names at hand.
    for i in range(len(entries)):
        if type(entries[i]) is not type(names[numbers[i]]):
            return False
    for i in range(len(entries)):  # noqa: SIM110
        if entries[i] != names[numbers[i]]:
            return False
    return True


def having(
    entries: tuple[Hashable, ...], types: Mapping[Any, Any], kinds: dict[Hashable, int]
) -> bytes:
    """For each of the numbered `kinds` in turn, flag the entries whose student has that type."""
    plain, rows = types if type(types) is dict else None, []  # a plain dict is asked directly
    for entry in entries:
        student = entry.student if isinstance(entry, Contract) else entry
        rows.append(types.get(student, ()) if plain is None else plain.get(student, ()))
    size = len(rows)
    flags = bytearray(size * len(kinds))
    for i in range(size):
        hers = rows[i]
        if type(hers) is not list and type(hers) is not tuple and type(hers) is not set:
            hers = [hers] if isinstance(hers, str) else _among(kinds, hers)
        for kind in hers:
            try:
                number = kinds.get(kind)
            except TypeError:  # it has no hash, so it can only be compared
                number = _number_of_equal(kinds, kind)
            if number is not None:
                k = number
                flags[k * size + i] = 1
    return bytes(flags)


def _among(kinds: dict[Hashable, int], hers: Any) -> list[Hashable]:
    return [kind for kind in kinds if kind in hers]


def _number_of_equal(kinds: dict[Hashable, int], item: Any) -> int | None:
    return next((number for kind, number in kinds.items() if kind == item), None)


def by_student(contracts: list[Contract]) -> dict[Hashable, Contract]:
    result = {}
    for x in contracts:
        result[x.student] = x
    return result


def may_repeat(entries: tuple[Hashable, ...]) -> bool:
    """Tell whether two entries have one hash, which is quicker than making a set of them."""
    slots = 3 * len(entries) | 1
    seen = zeros(slots)  # by open addressing: a mark of each hash, which is never 0
    for entry in entries:
        code = hash(entry)
        slot, mark = code % slots, code % 0x7FFFFFFF + 1
        while seen[slot]:
            if seen[slot] == mark:
                return True
            slot = slot + 1 if slot + 1 < slots else 0
        seen[slot] = mark
    return False


def at_owners(contracts: memoryview, student: memoryview, students: int) -> Ints:
    """Return each student's one contract among these, or -1. A -1 among them is skipped."""
    result = np.empty(students, np.int32)
    hers = result.data
    for i in range(students):
        hers[i] = -1
    for i in range(len(contracts)):
        if contracts[i] >= 0:
            hers[student[contracts[i]]] = contracts[i]
    return result


def by_group(group: memoryview, start: memoryview) -> Ints:
    """Sort contracts' numbers by their group, given where each group's are to start."""
    result = np.empty(len(group), np.int32)
    order, taken = result.data, zeros(len(start))
    for x in range(len(group)):
        order[start[group[x]] + taken[group[x]]] = x
        taken[group[x]] += 1
    return result


def codes_of(names: tuple[Hashable, ...]) -> Ints:
    """Return 31 bits of each name's hash, scattered so that those of 1, 2, 3 lie far apart."""
    result = np.empty(len(names), np.int32)
    codes = result.data
    for i in range(len(names)):  # a loop so plain that its waits for memory overlap
        code = hash(names[i])
        codes[i] = ((code ^ code >> 31) & 0x7FFFFFFF) * SCATTER & 0x7FFFFFFF
    return result


def places_of_students(
    entries: tuple[Hashable, ...],
    student: memoryview,
    students: tuple[Hashable, ...],
    codes: memoryview,
) -> Ints:
    """Return where a priority lists the student of each contract, or `UNACCEPTABLE`.

    `codes` are those of all the `students`. The table here has only the students of these
    contracts, so it stays in the processor's cache, as a dict of a whole city does not.
    """
    slots = 2 * len(student) + 1
    # By open addressing: each student's latest contract, from which her others are chained.
    # Contracts count from 1, so that 0 marks a free slot and the end of a chain.
    latest, earlier = zeros(slots), zeros(len(student))
    for k in range(len(student)):
        slot = codes[student[k]] * slots >> 31
        while latest[slot] and student[latest[slot] - 1] != student[k]:
            slot = slot + 1 if slot + 1 < slots else 0
        earlier[k] = latest[slot]
        latest[slot] = k + 1
    result = np.full(len(student), UNACCEPTABLE, np.int32)
    place, wanted = result.data, codes_of(entries).data
    for i in range(len(entries)):
        slot = wanted[i] * slots >> 31
        while latest[slot]:
            s = student[latest[slot] - 1]
            if codes[s] == wanted[i] and (entries[i] is students[s] or entries[i] == students[s]):
                break
            slot = slot + 1 if slot + 1 < slots else 0
        k = latest[slot]
        while k:
            place[k - 1] = i
            k = earlier[k - 1]
    return result


def count_contracts(entries: tuple[Hashable, ...]) -> int:
    count = 0
    for entry in entries:
        count += isinstance(entry, Contract)
    return count


def hash_rows(
    rows: memoryview,
    students: tuple[Hashable, ...],
    schools: tuple[Hashable, ...],
    terms: tuple[Hashable, ...],
) -> None:
    """Add to each row of a student, a school and a term 31 bits of that contract's hash."""
    for k in range(len(rows)):
        parts = students[rows[k, 0]], schools[rows[k, 1]], terms[rows[k, 2]]
        rows[k, 3] = hash(parts) & 0x7FFFFFFF


def place_contracts(
    entries: tuple[Hashable, ...],
    rows: memoryview,
    place: memoryview,
    students: tuple[Hashable, ...],
    schools: tuple[Hashable, ...],
    terms: tuple[Hashable, ...],
) -> None:
    """For each of the `hash_rows`, write into `place` which entry is its contract, if any is.

    It is a dict from contracts to rows, written out so that no contract has to be made.
    """
    slots = 2 * len(rows) + 1
    table = zeros(slots)  # by open addressing: the rows, counted from 1
    for k in range(len(rows)):
        slot = rows[k, 3] * slots >> 31
        while table[slot]:
            slot = slot + 1 if slot + 1 < slots else 0
        table[slot] = k + 1
    codes = zeros(len(entries))
    for i in range(len(entries)):  # a loop so plain that its waits for memory overlap
        codes[i] = hash(entries[i]) & 0x7FFFFFFF
    for i in range(len(entries)):
        if not isinstance(entries[i], Contract):
            continue
        x: Any = entries[i]
        slot = codes[i] * slots >> 31
        while table[slot]:
            k = table[slot] - 1
            s, c, t = rows[k, 0], rows[k, 1], rows[k, 2]
            # Identity is tried first, as it does not fetch the names from memory.
            if (
                rows[k, 3] == codes[i]
                and (x.student is students[s] or x.student == students[s])
                and (x.school is schools[c] or x.school == schools[c])
                and (x.term is terms[t] or x.term == terms[t])
            ):
                place[k] = i
                break
            slot = slot + 1 if slot + 1 < slots else 0
