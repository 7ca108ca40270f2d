"""The numbers of a scan: its arguments after the offers, any of which may be left open."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from copy import deepcopy
from enum import Enum
from inspect import Parameter, signature
from typing import Any, Final

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.scans.linear import GIVEN
from choice_functions.support.arguments import as_mapping, unknown
from choice_functions.support.wording import brief

Numbers = Mapping[str, Any]  # by argument: a number, or lists and dicts that hold numbers


class AnyNumber(Enum):
    """Stands for every whole number from 0 up."""

    ANY = "ANY"

    def __repr__(self) -> str:
        return "ANY"

    __str__ = __repr__


ANY: Final = AnyNumber.ANY


def all_numbers(rule: Callable[..., object], numbers: Numbers | None) -> dict[str, Any]:
    """Return a value for each argument after the offers: as given, or its default, or `ANY`."""
    given = as_mapping({} if numbers is None else numbers, "numbers")
    try:
        arguments = list(signature(rule, follow_wrapped=False).parameters.values())
    except (TypeError, ValueError):
        raise MarketError(f"expected a generator function, not {brief(rule)}") from None
    if not arguments:
        raise MarketError(f"{name_of(rule)} takes no argument; its first must be the offers")
    starred = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    values = {
        argument.name: ANY if argument.default is Parameter.empty else argument.default
        for argument in arguments[1:]
        if argument.kind not in starred
    }
    if arguments[-1].kind is not Parameter.VAR_KEYWORD:
        for name in given:
            if name not in values:
                raise unknown("argument", name, values, f"the numbers of {name_of(rule)}")
    return {**values, **given}


def plain_numbers(rule: Callable[..., object], numbers: Numbers | None) -> dict[str, Any]:
    """Return `all_numbers`, with a dict for each view, such as a market's capacities."""
    try:
        return {name: _with_dicts(value) for name, value in all_numbers(rule, numbers).items()}
    except RecursionError:
        raise MarketError("numbers: a list or a dict holds itself, or nests too deeply") from None


def _with_dicts(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_with_dicts, value))
    if type(value) is dict or _is_view(value):
        return {key: _with_dicts(item) for key, item in value.items()}
    return value


def _is_view(value: Any) -> bool:
    """Tell a mapping that is no dict, or a dict that only differs in refusing to be changed."""
    if not isinstance(value, dict):
        return isinstance(value, Mapping)
    if type(value).__getitem__ is not dict.__getitem__ or hasattr(value, "__missing__"):
        return False
    try:
        value.update({})
    except (TypeError, AttributeError):
        return True
    return False


def name_of(rule: object) -> str:
    return str(getattr(rule, "__name__", "the rule"))


def with_each_number(numbers: Numbers, change: Callable[[str, Any], Any]) -> dict[str, Any]:
    """Copy the numbers, with `change(name, value)` for each whole number and each `ANY`.

    The names are those of a table, such as `given needs['a']`. No two lists or dicts of the copy
    are one object, whatever they were before.
    """
    try:
        return {name: _copied(value, GIVEN + name, change) for name, value in numbers.items()}
    except RecursionError:
        raise MarketError("numbers: a list or a dict holds itself, or nests too deeply") from None


def copied(numbers: Numbers) -> dict[str, Any]:
    """Return numbers that one run of the rule may change."""
    return with_each_number(numbers, lambda _, value: value)


def _copied(value: Any, name: str, change: Callable[[str, Any], Any]) -> Any:
    kind = type(value)
    if kind is int or value is ANY:
        return change(name, value)
    if isinstance(value, np.integer):
        return change(name, int(value))
    if kind in (list, tuple):
        return kind(_copied(item, f"{name}[{k}]", change) for k, item in enumerate(value))
    if kind in (dict, Counter, defaultdict):
        copy = value.copy()
        for key, item in value.items():
            copy[key] = _copied(item, f"{name}[{key_text(key)}]", change)
        return copy
    if isinstance(value, Mapping) and not isinstance(value, dict):
        return value
    try:
        return deepcopy(value)
    except TypeError:
        raise MarketError(
            f"numbers: {name.removeprefix(GIVEN)}, of class {kind.__name__}, cannot be copied for "
            "each run. Use a list or a dict"
        ) from None


def key_text(key: object) -> str:
    """Write a key or a type as Python does, but with a set in an order that hashing cannot move."""
    if isinstance(key, frozenset):
        return "{" + ", ".join(sorted(map(key_text, key))) + "}"
    if type(key) is tuple:
        return f"({', '.join(map(key_text, key))}{',' * (len(key) == 1)})"
    return repr(key)
