"""Putting values, lists and counts into the words of a message."""

import reprlib
from collections.abc import Iterable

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


def series(items: Iterable[str], word: str = "and") -> str:
    """Join one or more items as a sentence does: "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} {word} {last}" if first else last


def plural(count: int, noun: str, nouns: str = "") -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def show(contracts: Iterable[object], most: int = 12) -> str:
    """Write a set of contracts in an order that does not depend on hashing."""
    texts = sorted(map(str, contracts), key=lambda text: (len(text), text))
    return "{" + listing(texts, most) + "}"
