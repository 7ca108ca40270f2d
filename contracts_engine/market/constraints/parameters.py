"""The values of a constraint's parameters: copied, compared, shown, and cut down to fewer names."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import brief, listing
from contracts_engine.support.readonly import ReadOnly

MOST_SHOWN = 100  # entries of one parameter

Roster: TypeAlias = Iterable[Hashable] | int  # names, or how many of s1, s2, ... or c1, c2, ...
Rosters: TypeAlias = tuple[Roster, Roster]  # the students and the schools
NewNames: TypeAlias = dict[Hashable, Hashable]


def roster(given: Roster, side: str) -> tuple[Hashable, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        letter = "s" if side == "students" else "c"
        return tuple(f"{letter}{k + 1}" for k in range(whole_number(given, side)))
    names = tuple(sorted(given, key=repr) if isinstance(given, set | frozenset) else given)
    if not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise MarketError(f"{side}: expected different names, not {brief(names)}")
    return names


class Renaming(NamedTuple):
    """The names on one side of a market, and the new name of each that stays, in the new order."""

    before: tuple[Hashable, ...]
    new: NewNames

    @classmethod
    def of(cls, names: Rosters, fewer: Rosters, renamed: Rosters | None) -> tuple[Self, Self]:
        """Return that of the students and that of the schools."""
        sides = []
        for k, side in enumerate(("students", "schools")):
            before, kept = roster(names[k], side), roster(fewer[k], side)
            after = kept if renamed is None else roster(renamed[k], side)
            if len(after) != len(kept) or not set(kept) <= set(before):
                raise MarketError(f"{side}: expected some of {brief(before)}, and a name for each")
            sides.append(cls(before, dict(zip(kept, after, strict=True))))
        return sides[0], sides[1]

    @property
    def after(self) -> tuple[Hashable, ...]:
        return tuple(self.new.values())

    def entries(self, row: Sequence[Any]) -> list[Any]:
        """Return what stays of a row that has an entry for each name."""
        return [row[self.before.index(name)] for name in self.new]


_GONE = object()


def cut_down(value: Any, students: Renaming, schools: Renaming) -> Iterator[Any]:
    """Yield what a value may become once some names are gone, the likeliest first.

    A value does not say whether its 1 is a name, a number or a place, so each reading is tried.
    """
    for sides in ((students, schools), (students,), (schools,)):
        new = {name: side.new.get(name, _GONE) for side in sides for name in side.before}
        for keys_only in (False, True):
            yield _renamed(value, new, (students.new, schools.new), keys_only)
    for side in (schools, students):
        if type(value) in (list, tuple) and len(value) == len(side.before):
            yield type(value)(side.entries(value))
    yield value


def _renamed(value: Any, new: NewNames, sides: tuple[NewNames, NewNames], keys_only: bool) -> Any:
    if isinstance(value, Contract):
        stays = value.student in sides[0] and value.school in sides[1]
        return (
            Contract(sides[0][value.student], sides[1][value.school], value.term)
            if stays
            else _GONE
        )
    if isinstance(value, Mapping):
        pairs = (
            (_renamed(key, new, sides, False), _renamed(inner, new, sides, keys_only))
            for key, inner in value.items()
        )
        return {key: inner for key, inner in pairs if key is not _GONE}
    if type(value) in (list, tuple, set, frozenset):
        items = (_renamed(item, new, sides, keys_only) for item in value)
        return type(value)(item for item in items if item is not _GONE)
    return new.get(value, value) if isinstance(value, Hashable) and not keys_only else value


def copied(value: Any) -> Any:
    """Copy the containers in a parameter, so that later changes to them leave a market alone."""
    if type(value) in (list, tuple):
        return type(value)(map(copied, value))
    if isinstance(value, dict) and not isinstance(value, ReadOnly):
        duplicate = copy(value)
        for key, inner in value.items():
            duplicate[key] = copied(inner)
        return duplicate
    return copy(value) if isinstance(value, set | np.ndarray) else value


def same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(same(first[k], second[k]) for k in first)
    return bool(first == second)


def shown(value: Any) -> str:
    """Write a parameter in an order that does not depend on hashing."""
    if isinstance(value, Mapping):
        return f"{{{listing((f'{shown(k)}: {shown(v)}' for k, v in value.items()), MOST_SHOWN)}}}"
    if isinstance(value, set | frozenset):
        return f"{{{listing(sorted(map(shown, value)), MOST_SHOWN)}}}"
    if isinstance(value, list | tuple) and not isinstance(value, Contract):
        ends = "[]" if isinstance(value, list) else ("(", ",)" if len(value) == 1 else ")")
        return f"{ends[0]}{listing(map(shown, value), MOST_SHOWN)}{ends[1]}"
    return getattr(value, "__name__", None) or str(value)
