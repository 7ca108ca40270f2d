"""The frames of one size in a family: each choice of constraints, with each of priorities."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations_with_replacement, islice
from math import comb
from random import Random
from typing import Any, TypeAlias

from attrs import evolve, frozen

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine import Market
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass
from contracts_engine.market.model import check_market
from contracts_engine.support.cached import cached_property
from verifiers.impossibility.class_frames import Classes, ClassFrames
from verifiers.impossibility.frame import MOST_FRAMES
from verifiers.mechanisms.draws import DRAWS
from verifiers.mechanisms.families import MODELS, Family, family_of
from verifiers.mechanisms.rows import Row
from verifiers.mechanisms.small_markets import Markets
from verifiers.mechanisms.streams import random_draws
from verifiers.spaces import Space
from verifiers.verdicts import Scope

# From a number of students and of schools, to markets of that size.
OwnFamily: TypeAlias = Callable[[int, int], Iterable[Market] | Market]
# In a frame each student has one seat, which her own list decides.
NOT_IN_A_FRAME = frozenset({"couples", "fixed students", "student capacities"})


@frozen(slots=False)
class Frames(Markets):
    """The frames of a built-in family. In each, the students list all that they can."""

    names_matter: bool = True  # whether a property or a predicate may tell the schools apart

    noun = "frame"
    sides = ("priorities",)

    @property
    def _in_one_order(self) -> bool:
        """Whether renaming the schools gives the frames with their priorities in other orders.

        That is known only of the table's features, and not of a kind that draws itself.
        """
        return not self.names_matter and self.family.names <= DRAWS.keys()

    @property
    def domain(self) -> str:
        return super().domain + "; up to the schools' names" * self._in_one_order

    def _priorities(self, orders: list[Row]) -> Iterator[Sequence[Row]]:
        if self._in_one_order:
            return combinations_with_replacement(orders, self.m)
        return super()._priorities(orders)

    def _count_priorities(self, orders: int) -> int:
        if self._in_one_order:
            return comb(orders + self.m - 1, self.m)
        return super()._count_priorities(orders)

    def sample(self, random: Random) -> Iterator[Market]:
        draw = random_draws(random)
        while (setting := self.family.random_setting(random, self.n, self.m)) is not None:
            applicants = setting.applicants()
            priorities = [self.family.row("priorities", applicants, draw) for _ in range(self.m)]
            yield setting.market(setting.options(), priorities)


@frozen(slots=False)
class OwnFrames(Space[Market]):
    """The markets that a user's function gives for a size."""

    family: OwnFamily
    n: int
    m: int

    noun = "frame"
    domain = "what your function gave"

    @property
    def covers(self) -> str:
        return f"frame that your function gave for {self.n} x {self.m}"

    @property
    def bounds(self) -> Scope:
        return Scope(aside="all other frames")

    @cached_property
    def _markets(self) -> list[Market]:
        return _own(self.family, self.n, self.m)

    @property
    def size(self) -> int:
        return len(self._markets)

    def __iter__(self) -> Iterator[Market]:
        return iter(self._markets)


def as_family(constraints: Any, predicate: bool) -> Family | Classes | OwnFamily:
    """Read a user's family. By default it has capacities, unless there is a predicate."""
    if constraints is None:
        return Family([]) if predicate else family_of("capacities")
    if isinstance(constraints, str):
        return _named(constraints)
    if isinstance(constraints, Constraint | ConstraintClass):
        return _together([constraints])
    if isinstance(constraints, list | tuple) and constraints:
        return _together(constraints)
    if not callable(constraints):
        raise MarketError(f"constraints: expected a family or a function, not {brief(constraints)}")
    own: OwnFamily = constraints
    return own


def _named(name: str) -> Family:
    family = family_of(name)
    if refused := sorted(family.names & NOT_IN_A_FRAME):
        raise MarketError(
            f"constraints: the family {name!r} has {refused[0]}, and in a frame each student has "
            "one seat, which her own list decides"
        )
    family = family.leaving(NOT_IN_A_FRAME.intersection(f.name for f in family.extras))
    return evolve(family.adding(*family.extras), extras=())


def _together(given: Sequence[Any]) -> Family | Classes:
    """Read classes and names of families. Capacities come only with a family that needs them."""
    family, classes = Family([]), []
    for item in given:
        if isinstance(item, str):
            features = _named(item).features
            beside = item not in MODELS and any(feature.family == item for feature in features)
            family = family.adding(*(f for f in features if not beside or f.name != "capacities"))
        elif isinstance(item, ConstraintClass):
            classes.append(item)
        elif isinstance(item, Constraint):
            raise MarketError(
                f"constraints: {item} is one constraint, and a search takes its class; or give "
                "find_mechanism a market that carries it"
            )
        else:
            raise MarketError(f"constraints: expected a family or a class, not {brief(item)}")
    if len({of_class.kind for of_class in classes}) < len(classes):
        raise MarketError("constraints: two of the classes have the same name")
    return Classes(tuple(classes), family) if classes else family


def frames(
    family: Family | Classes | OwnFamily, n: int, m: int, names_matter: bool
) -> Frames | ClassFrames | OwnFrames:
    if isinstance(family, Classes):
        return ClassFrames(family, n, m)
    if isinstance(family, Family):
        return Frames(family, n, m, names_matter)
    return OwnFrames(family, n, m)


def _own(family: OwnFamily, n: int, m: int) -> list[Market]:
    call = f"constraints({n}, {m})"
    try:
        given: Any = family(n, m)
        markets = [given] if isinstance(given, Market) else list(islice(given, MOST_FRAMES + 1))
    except MarketError:
        raise
    except Exception as error:
        raise MarketError(f"{call} raised {type(error).__name__}: {error}") from error
    if len(markets) > MOST_FRAMES:
        raise MarketError(f"{call} gave more than {MOST_FRAMES:,} markets")
    for market in markets:
        check_market(market)
        if (len(market.students), len(market.schools)) != (n, m):
            raise MarketError(f"{call} gave a market of {market.size}")
    return markets
