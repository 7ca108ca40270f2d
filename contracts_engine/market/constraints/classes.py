"""A user's class of constraints, and its members, each of which has its own numbers."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from inspect import Parameter, signature
from typing import Any, Protocol, Self, TypeAlias

from attrs import evolve, field, frozen

from choice_functions.errors import ChoiceError, InfeasibleError, MarketError
from choice_functions.support.arguments import PREDICATES_ON, as_mapping, unknown
from choice_functions.support.calling import allows, call_own
from choice_functions.support.wording import brief, listing, series
from contracts_engine.market.constraints.kind import Counts, Held
from contracts_engine.market.constraints.limit import Limit, Subject
from contracts_engine.market.constraints.parameters import (
    Renaming,
    Roster,
    Rosters,
    copied,
    cut_down,
    roster,
    same,
    shown,
)
from contracts_engine.market.constraints.ranges import (
    Draw,
    Numbered,
    as_values,
    drawn_value,
    each_with_each,
    place_of,
    simpler_places,
    size_of,
)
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

# From the names of the students and of the schools, to each parameter's values.
Over: TypeAlias = Callable[[Any, Any], Mapping[str, Any]]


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
        return Constraint(self, copied(parameters))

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
        return {name: as_values(values, f"{place}, {name}") for name, values in given.items()}

    def _with(self, picked: Mapping[str, Any]) -> "Constraint":
        defaults = {k: p.default for k, p in self.parameters.items() if p.default is not p.empty}
        return Constraint(self, defaults | dict(picked))

    # What a search asks. A class that is not given by ranges of parameters overrides these.

    @property
    def ranges_over(self) -> str:
        """What its members are at any size, for a scope: "every market with ..."."""
        if self.over is None:
            return f"the constraint {self()}"
        return f"the constraint {self.name}, at any values of its parameters that over= gives"

    def members(self, students: Roster, schools: Roster) -> Numbered["Constraint"]:
        """Return the constraint for each value of the parameters, in a market with these names."""
        values = each_with_each(self.ranges(students, schools))
        return Numbered(values.size, lambda number: self._with(values[number]))

    def draw(self, draw: Draw, students: Roster, schools: Roster) -> "Constraint":
        """Return any member, where `draw(k)` gives a number below k. All 0s give the simplest.

        Raises `InfeasibleError` if the class has none for these names.
        """
        ranges = self.ranges(students, schools)
        if empty := [name for name, values in ranges.items() if not size_of(values)]:
            raise InfeasibleError(f"{self.name}, over: no value for {series(empty)} at this size")
        return self._with({name: drawn_value(draw, values) for name, values in ranges.items()})

    def simpler(
        self, member: "Constraint", students: Roster, schools: Roster
    ) -> Iterator["Constraint"]:
        """Yield members that are one step simpler, the boldest first. Such steps come to an end."""
        for name, values in self.ranges(students, schools).items():
            place = place_of(member.parameters.get(name), values)
            for earlier in simpler_places(values, place or 0):
                if not same(values[earlier], member.parameters.get(name)):
                    yield member.with_parameters(**{name: values[earlier]})

    def restricted(
        self, member: "Constraint", names: Rosters, fewer: Rosters, renamed: Rosters | None = None
    ) -> "Constraint | None":
        """Return what a member becomes in a market with fewer names, if that is a member.

        Each of the three is (students, schools). `renamed` has a new name for each of `fewer`.
        """
        students, schools = Renaming.of(names, fewer, renamed)
        picked = {}
        for name, values in self.ranges(students.after, schools.after).items():
            readings = cut_down(member.parameters.get(name), students, schools)
            places = (place_of(reading, values) for reading in readings)
            if (place := next((k for k in places if k is not None), None)) is None:
                return None
            picked[name] = values[place]
        return member.with_parameters(**picked)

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

    @property
    def shape(self) -> frozenset[str]:
        return self.of_class.shape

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

    def with_parameters(self, /, **changes: Any) -> Self:
        return evolve(self, parameters={**self.parameters, **changes})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Constraint):
            return NotImplemented
        return self.of_class == other.of_class and same(self.parameters, other.parameters)

    def __hash__(self) -> int:
        return hash(self.of_class)

    def __repr__(self) -> str:
        numbers = ", ".join(f"{name}={shown(value)}" for name, value in self.parameters.items())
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
