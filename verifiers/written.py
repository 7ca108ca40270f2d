"""Contracts and users' values, written for JSON and for messages."""

from collections.abc import Iterable, Mapping
from typing import Any

from choice_functions import Contract
from choice_functions.support.wording import brief
from contracts_engine.core.outcome import entry


def entries(contracts: Iterable[Contract]) -> list[dict[str, Any]]:
    return list(map(plain, sorted(contracts, key=str)))


def plain(value: Any) -> Any:
    """Return a value as JSON can hold it. Sets are sorted, and other objects described."""
    if isinstance(value, Contract):
        return entry(value.student, value.school, value.term)
    if isinstance(value, Mapping):
        return {str(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, set | frozenset):
        return plain(sorted(value, key=str))
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return value if isinstance(value, str | int | float | None) else written(value)


def written(value: Any) -> str:
    """Write a parameter's value whole, in an order that does not depend on hashing."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{written(k)}: {written(v)}" for k, v in value.items()) + "}"
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(map(written, value))) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(written, value)) + "]"
    if isinstance(value, Contract | str):
        return str(value)
    return getattr(value, "__name__", None) or brief(value)
