"""Calling a user's rule or predicate. Nothing that it returns is used unchecked."""

from collections.abc import Callable, Iterable
from os.path import basename
from typing import Any, TypeAlias

import numpy as np

from choice_functions.contract import ChoiceFunction, Contract, Offers
from choice_functions.errors import ChoiceError, MarketError
from choice_functions.support.wording import brief, show


def name_of(function: Any) -> str:
    """Name a user's function, looking inside a `functools.partial`."""
    inner = getattr(function, "func", function)
    return str(getattr(function, "__name__", getattr(inner, "__name__", type(inner).__name__)))


def raised(error: Exception) -> str:
    """Describe an error of user code, with the line that it came from."""
    what = f"{type(error).__name__}: {error}"
    if error.__traceback__ and (inner := error.__traceback__.tb_next):
        return f"{what} ({basename(inner.tb_frame.f_code.co_filename)}, line {inner.tb_lineno})"
    if isinstance(error, TypeError) and "'seats'" in what:
        return f"{what}; only staged mechanisms pass seats, so give it a default, as in seats=3"
    return what


def call_own(label: str, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """Call a user's function. Its errors become a `MarketError` that starts with `label`."""
    try:
        return function(*arguments, **options)
    except MarketError:
        raise
    except Exception as error:
        raise MarketError(f"{label} raised {raised(error)}") from error


def ask(rule: ChoiceFunction, offers: Offers, among: Offers | None = None) -> Offers:
    """Call user code, and check that it answers with contracts from `among` (the offers)."""
    try:
        answer = rule(offers)
        items = list(answer) if isinstance(answer, Iterable) else None
    except Exception as error:
        raise ChoiceError(f"offered {show(offers)}, the rule raised {raised(error)}") from error
    if items is None:
        raise ChoiceError(
            f"offered {show(offers)}, the rule returned {brief(answer)}, "
            "which is not a collection of contracts"
        )
    among = offers if among is None else among
    try:
        chosen = frozenset(items)
        if chosen <= among:
            return chosen
    except TypeError:  # an unhashable item, reported below
        pass
    stray = min(
        str(x) if isinstance(x, Contract) else brief(x)
        for x in items
        if not (isinstance(x, Contract) and x in among)
    )
    raise ChoiceError(f"offered {show(offers)}, the rule returned {stray}, which was not offered")


CountPredicate: TypeAlias = Callable[[tuple[int, ...]], bool]


SetPredicate: TypeAlias = Callable[[Offers], bool]


def allows(feasible: Callable[[Any], Any], point: tuple[int, ...] | Offers) -> bool:
    """Call a user's predicate, and check that it answers yes or no."""
    try:
        answer = feasible(point)
    except MarketError:
        raise
    except Exception as error:
        fault = f"raised {type(error).__name__}: {error}"
        raise ChoiceError(f"given {describe(point)}, the predicate {fault}") from error
    if isinstance(answer, bool | np.bool_):
        return bool(answer)
    raise ChoiceError(
        f"given {describe(point)}, the predicate returned {brief(answer)}, not True or False"
    )


def describe(point: tuple[int, ...] | Offers) -> str:
    return show(point) if isinstance(point, frozenset) else str(point)
