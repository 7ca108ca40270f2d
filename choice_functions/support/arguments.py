"""Checks on what a user passes in: numbers, names, lists and mappings."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import count, islice
from numbers import Number
from typing import Any

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief, listing

LARGEST_COUNT = 10**18
PREDICATES_ON = ("counts", "contracts")  # what a user's predicate may take


def as_capacity(value: int | None) -> int | None:
    return None if value is None else whole_number(value, "capacity")


def as_students(value: int) -> int:
    return whole_number(value, "students")


def as_counts(counts: Mapping[Any, int | None]) -> dict[Hashable, int]:
    """Read {name: count}, leaving out each name that has `None`."""
    result = {}
    for key, value in as_mapping(counts, "quotas").items():
        if type(value) is int and 0 <= value <= LARGEST_COUNT:
            result[key] = value
        elif value is not None:
            result[key] = whole_number(value, f"quota of {brief(key)}")
    return result


def check_schools(names: Iterable[Hashable], schools: Iterable[Hashable], place: str) -> None:
    known = set(schools)
    if not known.issuperset(names):
        raise unknown("school", next(c for c in names if c not in known), schools, place)


def check_bounds(
    floors: Mapping[Hashable, int],
    ceilings: Mapping[Hashable, int],
    capacity: int | None,
    place: str,
) -> None:
    """Refuse floors that exceed their ceilings or, together, the capacity."""
    total = sum(floors.values())
    if capacity is not None and total > capacity:
        raise MarketError(f"{place} add up to {total}, above the capacity of {capacity}")
    for kind, floor in floors.items():
        if floor > ceilings.get(kind, floor):
            raise MarketError(
                f"{place}: {floor} for {brief(kind)} is above its upper bound of {ceilings[kind]}"
            )


def unknown(kind: str, name: object, known: Iterable[object], place: str = "") -> MarketError:
    """Build the error for a name that is not in `known`, suggesting the nearest one."""
    spellings = {str(other): other for other in islice(known, 20_000)}
    text = name if isinstance(name, str) else brief(name)
    close = get_close_matches(text[:100], spellings, n=1, cutoff=0.5)
    if text in spellings:
        hint = f"; {brief(spellings[text])} exists, so give both the same type"
    elif close:
        hint = f"; did you mean {brief(spellings[close[0]])}?"
    else:
        hint = f"; expected one of: {listing(spellings, 30)}" if 0 < len(spellings) <= 30 else ""
    return MarketError(f"{place}{': ' if place else ''}unknown {kind} {brief(name)}{hint}")


def is_about_unknown(error: MarketError, kind: str) -> bool:
    """Tell whether `unknown` worded this error for that kind of name, at whatever place."""
    return f": unknown {kind} " in f": {error}"


def whole_number(value: Any, place: str) -> int:
    """Return `value` as a count of seats or students, or say why it is not one."""
    if type(value) is int and 0 <= value <= LARGEST_COUNT:
        return value
    if isinstance(value, Number) and not isinstance(value, bool | complex):
        number: Any = value
        if number == number and 0 <= number <= LARGEST_COUNT and number == int(number):
            return int(number)
    raise MarketError(f"{place}: expected a whole number from 0 to 10^18, not {brief(value)}")


def as_list(value: Any, place: str) -> Sequence[Any]:
    """Return an ordered collection as a list or tuple, refusing text and sets."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return list(value.tolist())
    if isinstance(value, str | bytes | set | frozenset | Mapping) or not hasattr(value, "__len__"):
        raise MarketError(f"{place}: expected a list, not {brief(value)}")
    return list(value)


def number_of(name: Any, numbers: Mapping[Hashable, int], kind: str, place: str) -> int:
    """Look a name up, whatever was passed for one."""
    try:
        return numbers[name]
    except (KeyError, TypeError):
        raise unknown(kind, name, numbers, place) from None


def as_mapping(value: Any, place: str) -> Mapping[Any, Any]:
    if not isinstance(value, (dict, Mapping)):
        raise MarketError(f"{place}: expected names with their values, not {brief(value)}")
    return value


def record(
    value: Any, keys: tuple[str, ...], place: str, required: tuple[str, ...] = ()
) -> Mapping[str, Any]:
    """Return a mapping that has all the `required` keys and no key outside `keys`."""
    entry = as_mapping(value, place)
    for key in entry:
        if key not in keys:
            raise unknown("key", key, keys, place)
    for key in required:
        if key not in entry:
            raise MarketError(f"{place}: the key {key!r} is missing")
    return entry


def numbered(names: Iterable[Hashable]) -> dict[Hashable, int]:
    return dict(zip(names, count(), strict=False))
