"""The constraints of a user's own classes that a market carries."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from choice_functions.errors import MarketError
from choice_functions.support.arguments import as_list
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.classes import FORMS, Constraint, ConstraintClass
from contracts_engine.market.constraints.kind import (
    Carrier,
    Counts,
    Document,
    Held,
    Kind,
    Names,
    Others,
    Tally,
)
from contracts_engine.market.constraints.limit import Limit
from contracts_engine.support.display import View

Several: TypeAlias = tuple[Constraint, ...]


def as_constraint(given: Any) -> Constraint:
    """Read a constraint. A class that needs no parameter stands for its one member."""
    if isinstance(given, ConstraintClass):
        return given()
    if not isinstance(given, Constraint):
        advice = "; declare a function with @constraint" if callable(given) else ""
        raise MarketError(f"expected a constraint of your own, not {brief(given)}{advice}")
    return given


def replaced(had: Any, new: Iterable[Any]) -> list[Constraint]:
    """Return a market's constraints, with new ones in place of those of the same classes."""
    added, kept = list(map(as_constraint, new)), []
    for old in map(as_constraint, as_list(had, "own")):
        namesakes = [x.of_class for x in added if x.kind == old.kind]
        if not namesakes:
            kept.append(old)
        elif old.of_class not in namesakes:
            raise MarketError(
                f"the market has a constraint of another class that is also called {old.kind}; "
                "rename one of the functions, or give own=None to remove the market's own first"
            )
    return [*kept, *added]


class Own(Kind[Several]):
    """Each goes by the name of its class. A mechanism honours a class, or all of one form."""

    field = key = "own"
    absent = ()
    declared = tuple(FORMS.values())

    def read(self, given: Any, names: Names) -> Several:
        return tuple(map(as_constraint, as_list(given, self.field)))

    def declared_as(self, value: Several) -> Iterable[str]:
        return (constraint.kind for constraint in value)

    def only(self, value: Several, kinds: frozenset[str]) -> Several:
        return tuple(x for x in value if x.kind in kinds or FORMS[x.on] in kinds)

    def limits(self, value: Several, others: Others, market: Carrier) -> Iterator[Limit]:
        return (limit for x in value if x.on == "limits" for limit in x.limits(market))

    def is_limits(self, value: Several) -> bool:
        return all(constraint.on == "limits" for constraint in value)

    def allows(self, value: Several, contracts: Held, counts: Counts, others: Others) -> bool:
        return all(x.allows(contracts, counts) for x in value if x.on != "limits")

    def write(self, value: Several, document: Document) -> None:
        raise MarketError(
            f"a file cannot hold the constraint {value[0].kind}, which is code. Save the market "
            "without it, by with_constraints(own=None), and add it again after reading"
        )

    def describe(self, value: Several, tally: Tally, others: Others) -> View:
        return [f"Constraint: {constraint}." for constraint in value]
