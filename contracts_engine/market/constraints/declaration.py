"""`@constraint`: a user's function as a class of constraints."""

from collections.abc import Callable, Iterable
from inspect import Parameter, signature
from typing import Any, overload

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.calling import name_of
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.classes import FORMS, GIVEN, SHAPES, ConstraintClass, Over
from contracts_engine.market.constraints.collection import DECLARED

Function = Callable[..., Any]


@overload
def constraint(function: Function, /) -> ConstraintClass: ...


@overload
def constraint(
    *, on: str = "counts", over: Over | None = None, shape: Iterable[str] | str = ()
) -> Callable[[Function], ConstraintClass]: ...


def constraint(
    function: Function | None = None,
    /,
    *,
    on: str = "counts",
    over: Over | None = None,
    shape: Iterable[str] | str = (),
) -> ConstraintClass | Callable[[Function], ConstraintClass]:
    """Declare a function as a class of constraints, whose parameters are those after the first.

    Call the class with values for them to get one constraint, and give that to
    `Market.with_constraints`. Mechanisms, audits and searches then treat it as they do a built-in
    kind. A mechanism of your own names the class in `honours`.

    Parameters
    ----------
    function : callable, optional
        For use as a bare `@constraint`.
    on : "counts", "contracts" or "limits"
        What the function takes first. Given a tuple of head counts, in the order of the market's
        schools, or a frozenset of contracts, it returns whether they are allowed. With "limits"
        it is given the market, and yields `Limit`s, which `optimal` and the compiled core can read.
    over : callable, optional
        For searches: a function of the names of the students and of the schools, which returns
        {parameter: its values, the simplest first}.
    shape : str or collection of str, optional
        What you vouch for, of "hereditary", "m-convex", "m-natural-convex" and "symmetric". A
        mechanism promises only what the shape allows, and in a large market a predicate's
        shape cannot be found out. `check_constraint` tells you what to write here.

    Returns
    -------
    A class of constraints, or a decorator that makes one. Its `members(students, schools)` are
    the constraints that `over` describes, and `of(market)` is the one that a market carries.

    Examples
    --------
    >>> from contracts_engine import Market, solve
    >>> @constraint(on="contracts")
    ... def knapsack(kept, size, room):
    ...     return sum(size[x.student] for x in kept) <= room
    >>> market = Market.from_lists({"ann": ["x"], "bo": ["x"], "cy": ["x"]}, {"x": None})
    >>> market = market.with_constraints(knapsack(size={"ann": 2, "bo": 2, "cy": 1}, room=3))
    >>> list(solve(market, "sd").matching), knapsack.of(market).room
    (['ann', 'cy'], 3)
    """
    if not isinstance(on, str) or on not in FORMS:
        raise unknown("value of on", on, FORMS)
    if over is not None and not callable(over):
        raise MarketError(f"over: expected a function of (students, schools), not {brief(over)}")
    shapes = list(shape) if isinstance(shape, Iterable) and not isinstance(shape, str) else [shape]
    for name in shapes:
        if name not in SHAPES:
            raise unknown("shape", name, SHAPES)

    def declare(function: Function) -> ConstraintClass:
        _check_signature(function, on)
        name = name_of(function)
        name += " (your own)" if name in (*DECLARED, GIVEN) else ""
        return ConstraintClass(name, function, on, over, frozenset(shapes))

    return declare if function is None else declare(function)


def _check_signature(function: Any, on: str) -> None:
    if not callable(function):
        raise MarketError(f"@constraint: expected a function, not {brief(function)}; write on=...")
    kinds = [parameter.kind for parameter in signature(function).parameters.values()]
    takes = "the market" if on == "limits" else f"the {on}"
    if kinds[:1] not in ([Parameter.POSITIONAL_OR_KEYWORD], [Parameter.POSITIONAL_ONLY]):
        raise MarketError(f"{name_of(function)}: its first parameter must take {takes}")
    if {Parameter.VAR_POSITIONAL, Parameter.POSITIONAL_ONLY} & set(kinds[1:]):
        raise MarketError(f"{name_of(function)}: each parameter after {takes} needs a name")
