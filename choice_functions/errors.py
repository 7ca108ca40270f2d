"""The one family of exceptions that bad input raises, and helpers for their messages."""

import reprlib
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice
from numbers import Number
from typing import Any

LARGEST_COUNT = 10**18


class MarketError(ValueError):
    """The input is malformed, or does not suit what was asked of it."""


class InfeasibleError(MarketError):
    """No matching meets the market's constraints."""


class ChoiceError(MarketError):
    """A user's rule raised, or answered something that no choice function may."""


class InconsistentChoiceError(ChoiceError):
    """A user's rule gave two answers to the same question."""


class TooLargeError(MarketError):
    """The input, or an exhaustive search of it, exceeds a stated limit."""


class SolverError(MarketError):
    """The integer-programming solver stopped without an answer."""


_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 80


def brief(value: object) -> str:
    """Return a repr that stays short however large or deep the value is."""
    return _BRIEF.repr(value)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join the first `most` items with commas and count the others."""
    items = list(items)
    text = ", ".join(map(str, items[:most]))
    return text if len(items) <= most else f"{text} and {len(items) - most:,} more"


def plural(count: int, noun: str, nouns: str = "") -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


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


def whole_number(value: Any, place: str) -> int:
    """Return `value` as a count of seats or students, or say why it is not one."""
    if isinstance(value, Number) and not isinstance(value, bool | complex):
        number: Any = value
        if number == number and 0 <= number <= LARGEST_COUNT and number == int(number):
            return int(number)
    raise MarketError(f"{place}: expected a whole number from 0 to 10^18, not {brief(value)}")


def names_among(names: Any, known: Collection[str], kind: str, place: str) -> list[str]:
    """Read one name or several, refusing none at all and any that is not known."""
    wanted = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not wanted:
        raise MarketError(f"{place}: name at least one")
    for name in wanted:
        if not isinstance(name, str) or name not in known:
            raise unknown(kind, name, known)
    return wanted
