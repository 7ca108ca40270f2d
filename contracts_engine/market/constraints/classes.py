"""A user's class of constraints, and its members, each of which has its own numbers."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from inspect import Parameter, signature
from math import prod
from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from attrs import evolve, field, frozen

from choice_functions.arguments import PREDICATES_ON, as_mapping, unknown, whole_number
from choice_functions.calling import allows, call_own
from choice_functions.errors import ChoiceError, MarketError
from choice_functions.wording import brief, listing
from contracts_engine.market.constraints.kind import Counts, Held
from contracts_engine.market.constraints.limit import Limit, Subject
from contracts_engine.support.cached import cached_property
from contracts_engine.support.pickling import find_through_its_declaration
from contracts_engine.support.readonly import ReadOnly

# What a constraint's function takes, and the name by which a mechanism honours all such.
FORMS = {
    "counts": "constraints on counts",
    "contracts": "constraints on contracts",
    "limits": "constraints as limits",
}
SHAPES = ("hereditary", "m-convex", "m-natural-convex", "symmetric")
MOST_SHOWN = 100  # entries of one parameter

# From the names of the students and of the schools, to each parameter's values.
Over: TypeAlias = Callable[[Any, Any], Mapping[str, Any]]
Roster: TypeAlias = Iterable[Hashable] | int  # names, or how many of s1, s2, ... or c1, c2, ...


class KindName(str):
    """What a class of constraints is called among a market's kinds, and in `honours`."""

    of: "ConstraintClass"


class HasOwn(Protocol):
    @property
    def constraints(self) -> Any: ...


@frozen(repr=False, slots=False)
class ConstraintClass:
    """A function with parameters. Calling it with their values gives one constraint.

    `@constraint` makes one, and describes the attributes.
    """

    name: str
    function: Callable[..., Any]
    on: str = "counts"
    over: Over | None = None
    shape: frozenset[str] = frozenset()

    @cached_property
    def kind(self) -> KindName:
        kind = KindName(self.name)
        kind.of = self
        return kind

    @cached_property
    def parameters(self) -> Mapping[str, Parameter]:
        """The function's parameters after the first."""
        return dict(list(signature(self.function).parameters.items())[1:])

    def __call__(self, *values: Any, **named: Any) -> "Constraint":
        try:
            given = signature(self.function).bind(None, *values, **named)
        except TypeError as error:
            takes = listing(self.parameters) or "no parameter"
            raise MarketError(f"{self.name} takes {takes}: {error}") from None
        given.apply_defaults()
        parameters: dict[str, Any] = {}
        for name, value in list(given.arguments.items())[1:]:
            several = self.parameters[name].kind is Parameter.VAR_KEYWORD
            parameters |= value if several else {name: value}
        return Constraint(self, _copied(parameters))

    def of(self, market: HasOwn) -> "Constraint":
        """Return the member of this class that a market carries."""
        members: list[Constraint] = [x for x in market.constraints.own if x.kind == self.kind]
        if len(members) != 1:
            raise MarketError(f"the market has {len(members)} constraints of the class {self.name}")
        return members[0]

    def ranges(self, students: Roster, schools: Roster) -> dict[str, Sequence[Any]]:
        """Return each parameter's values in a market with these names, the simplest first."""
        place = f"{self.name}, over"
        given: Mapping[str, Any] = {}
        if self.over is not None:
            names = roster(students, "students"), roster(schools, "schools")
            given = as_mapping(call_own(place, self.over, *names), place)
        takes_any = any(p.kind is Parameter.VAR_KEYWORD for p in self.parameters.values())
        for name in given:
            if name not in self.parameters and not takes_any:
                raise unknown("parameter", name, self.parameters, place)
        for name, p in self.parameters.items():
            if name not in given and p.default is p.empty and p.kind is not p.VAR_KEYWORD:
                raise MarketError(
                    f"a search needs the values of {self.name}'s parameter {name!r}; give "
                    "@constraint over=, a function of (students, schools) that returns them"
                )
        return {name: _as_values(values, f"{place}, {name}") for name, values in given.items()}

    def members(self, students: Roster, schools: Roster) -> Sequence["Constraint"]:
        """Return the constraint for each value of the parameters, in a market with these names."""
        return Members(self, self.ranges(students, schools))

    def __getstate__(self) -> dict[str, Any]:
        find_through_its_declaration(self.function, ConstraintClass)
        return {k: v for k, v in vars(self).items() if k not in ("kind", "parameters")}

    def __repr__(self) -> str:
        return f"<Class of constraints {self.name}>"


def _read_only(parameters: Mapping[str, Any]) -> Mapping[str, Any]:
    return ReadOnly(parameters)


@frozen(repr=False, eq=False)
class Constraint:
    """One member of a class, with its `parameters`. They are also its attributes."""

    of_class: ConstraintClass
    parameters: Mapping[str, Any] = field(factory=dict, converter=_read_only)

    @property
    def kind(self) -> KindName:
        return self.of_class.kind

    @property
    def on(self) -> str:
        return self.of_class.on

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "parameters" or name not in self.parameters:
            raise AttributeError(name)
        return self.parameters[name]

    def __call__(self, point: Any) -> Any:
        """Call the function on head counts, on contracts or on a market, as its form is."""
        return self.of_class.function(point, **self.parameters)

    def passes(self, point: Any) -> bool:
        """Ask a predicate, and check that it answers yes or no."""
        try:
            return allows(self, point)
        except ChoiceError as error:
            if self.kind == GIVEN:
                raise
            raise ChoiceError(f"{self.kind}: {error}") from error.__cause__

    def allows(self, contracts: Held, counts: Counts) -> bool:
        """Ask a predicate about these contracts, which come to these head counts."""
        return self.passes(tuple(counts.values()) if self.on == "counts" else frozenset(contracts))

    def limits(self, market: Any) -> list[Limit]:
        """Return the limits that it states for a market, each named after it."""

        def stated() -> Any:
            given = self(market)
            return list(given) if isinstance(given, Iterable) else given

        given = call_own(self.kind, stated)
        limits = given if isinstance(given, list) else [given]
        for limit in limits:
            if not isinstance(limit, Limit):
                raise MarketError(f"{self.kind}: expected it to yield Limits, not {brief(limit)}")
        named = []
        for k, limit in enumerate(limits, 1):
            which = f"limit {k}" if limit.name is None else limit.name
            named.append(evolve(limit, subject=Subject(name=f"{self.kind} ({which})")))
        return named

    def with_parameters(self, **changes: Any) -> Self:
        return evolve(self, parameters={**self.parameters, **changes})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Constraint):
            return NotImplemented
        return self.of_class == other.of_class and _same(self.parameters, other.parameters)

    def __hash__(self) -> int:
        return hash(self.of_class)

    def __repr__(self) -> str:
        numbers = ", ".join(f"{name}={_shown(value)}" for name, value in self.parameters.items())
        return f"{self.kind}({numbers})"


GIVEN = "predicate"  # the name of a run's `feasible=`


def given_predicate(feasible: Any, on: Any) -> Constraint | None:
    """Return what `feasible=` and `on=` stand for. The user vouches for its shape."""
    if on not in PREDICATES_ON:
        raise unknown("value of on", on, PREDICATES_ON)
    if isinstance(feasible, ConstraintClass):
        feasible = feasible()
    if isinstance(feasible, Constraint) and feasible.on == "limits":
        raise MarketError(f"feasible: {feasible.kind} is no predicate; use with_constraints")
    if feasible is None or isinstance(feasible, Constraint):
        return feasible
    if not callable(feasible):
        raise MarketError(f"feasible: expected a predicate, not {brief(feasible)}")
    return Constraint(ConstraintClass(GIVEN, feasible, on, None, frozenset(SHAPES)))


class Members(Sequence[Constraint]):
    """A class's constraints in a market of some names. The last parameter changes fastest."""

    def __init__(self, of_class: ConstraintClass, ranges: Mapping[str, Sequence[Any]]) -> None:
        self.of_class = of_class
        self.ranges = ranges
        self.sizes = [getattr(values, "size", None) or len(values) for values in ranges.values()]
        self.size: int = prod(self.sizes)  # `len` cannot return a very large one
        parameters = of_class.parameters.items()
        self._defaults = {name: p.default for name, p in parameters if p.default is not p.empty}

    def at(self, places: Iterable[int]) -> Constraint:
        """Return the member that has, for each parameter, the value at this place in its range."""
        pairs = zip(self.ranges.items(), places, strict=True)
        picked = {name: values[k] for (name, values), k in pairs}
        return Constraint(self.of_class, self._defaults | picked)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, number: Any) -> Any:
        if isinstance(number, slice):
            return [self[k] for k in range(self.size)[number]]
        number, places = range(self.size)[number], []
        for size in reversed(self.sizes):
            number, place = divmod(number, size)
            places.append(place)
        return self.at(reversed(places))

    def __iter__(self) -> Iterator[Constraint]:
        return map(self.__getitem__, range(self.size))


def roster(given: Roster, side: str) -> tuple[Hashable, ...]:
    if isinstance(given, Iterable):
        return tuple(given)
    letter = "s" if side == "students" else "c"
    return tuple(f"{letter}{k + 1}" for k in range(whole_number(given, side)))


def _as_values(values: Any, place: str) -> Sequence[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise MarketError(f"{place}: expected a list of values, not {brief(values)}")
    if isinstance(values, set | frozenset):
        return sorted(values, key=repr)
    listed: Sequence[Any] = values if hasattr(values, "__getitem__") else list(values)  # type: ignore[assignment]
    return listed


def _copied(value: Any) -> Any:
    """Copy the containers in a parameter, so that later changes to them leave a market alone."""
    if type(value) in (list, tuple):
        return type(value)(map(_copied, value))
    if isinstance(value, dict) and not isinstance(value, ReadOnly):
        duplicate = copy(value)
        for key, inner in value.items():
            duplicate[key] = _copied(inner)
        return duplicate
    return copy(value) if isinstance(value, set | np.ndarray) else value


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    return bool(first == second)


def _shown(value: Any) -> str:
    """Write a parameter in an order that does not depend on hashing."""
    if isinstance(value, Mapping):
        return f"{{{listing((f'{_shown(k)}: {_shown(v)}' for k, v in value.items()), MOST_SHOWN)}}}"
    if isinstance(value, set | frozenset):
        return f"{{{listing(sorted(map(_shown, value)), MOST_SHOWN)}}}"
    if isinstance(value, list | tuple):
        ends = "[]" if isinstance(value, list) else "()"
        return f"{ends[0]}{listing(map(_shown, value), MOST_SHOWN)}{ends[1]}"
    return getattr(value, "__name__", None) or str(value)
