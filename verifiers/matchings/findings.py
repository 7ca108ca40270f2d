"""What an audit finds."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from attrs import asdict, frozen

from choice_functions.holders.arrays import Ints
from contracts_engine import Market
from contracts_engine.support.display import Typeset
from verifiers.matchings.case import Case


@frozen
class Finding(Typeset):
    """One way in which a property fails. The student who complains comes first."""

    students: tuple[Hashable, ...]
    school: Hashable
    reason: str

    def __str__(self) -> str:
        return self.reason

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self, recurse=False), "students": list(self.students)}


@frozen(eq=False)
class Found:
    """Failures of a property, which are put into words only when asked for."""

    students: Ints  # for each failure: who complains, or -1
    describe: Callable[[int], Finding]
    method: str = ""  # how they were looked for, where there are several ways

    def __len__(self) -> int:
        return len(self.students)

    def first(self, most: int) -> tuple[Finding, ...]:
        return tuple(map(self.describe, range(min(most, len(self)))))

    def __reduce__(self) -> tuple[Any, ...]:
        # `describe` closes over the case, and with it over users' functions.
        return Found, (self.students, self.first(len(self)).__getitem__, self.method)


NOTHING_FOUND = Found(np.empty(0, np.intp), ().__getitem__)


def once(check: Callable[[Case], Found], case: Case) -> Found:
    """Return what a check finds in a case, running it only the first time."""
    if check not in case.memo:
        case.memo[check] = check(case)
    found: Found = case.memo[check]
    return found


def listed(findings: Sequence[Finding], market: Market, method: str = "") -> Found:
    if not findings and not method:
        return NOTHING_FOUND
    who = [market.student_number[f.students[0]] if f.students else -1 for f in findings]
    return Found(np.array(who, np.intp), findings.__getitem__, method)


def joined(parts: Sequence[Found]) -> Found:
    """Return the failures of all the parts, in their order."""
    if parts.count(NOTHING_FOUND) == len(parts):
        return NOTHING_FOUND
    ends = np.cumsum([len(part) for part in parts])

    def describe(i: int) -> Finding:
        k = int(ends.searchsorted(i, side="right"))
        return parts[k].describe(i - int(ends[k]) + len(parts[k]))

    return Found(np.concatenate([part.students for part in parts]), describe)
