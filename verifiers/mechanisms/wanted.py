"""Reading a list of properties, as every check and search of a mechanism takes one."""

from collections.abc import Callable
from typing import Any, Self

from attrs import field, frozen

from choice_functions.errors import MarketError
from verifiers.matchings.properties import OF_A_MECHANISM, PROPERTIES, as_property, one_or_several
from verifiers.mechanisms.runners import Runner, Trial
from verifiers.verdicts import Verdict

WHEN_POSSIBLE = "when-possible:"


@frozen(eq=False, repr=False)
class MechanismProperty:
    """A property that takes more than one run, or more than one matching, to decide."""

    name: str
    meaning: str
    check: Callable[[Trial], Verdict[Any]]
    reads_types: bool = field(default=False, kw_only=True)  # it says nothing without them
    rival: Runner | None = field(default=None, kw_only=True)
    function: object = field(default=None, kw_only=True)  # the user's code, if it has any

    def __repr__(self) -> str:
        return self.name


def of_a_mechanism(given: object) -> bool:
    """Tell whether this is, or names, a property that no one matching decides."""
    if isinstance(given, str):
        return given in OF_A_MECHANISM or given.startswith("dominates:")
    return isinstance(given, MechanismProperty)


def wished_in(text: str) -> list[str]:
    """Return the names in "when-possible:fair+nonwasteful", or none if the text is not such."""
    return text.removeprefix(WHEN_POSSIBLE).split("+") if text.startswith(WHEN_POSSIBLE) else []


@frozen
class WhenPossible:
    """Properties that are asked for only where a matching that is otherwise allowed has them."""

    properties: tuple[Any, ...]

    def __attrs_post_init__(self) -> None:
        if not self.properties:
            raise MarketError("when-possible: name at least one property")
        for given in self.properties:
            if of_a_mechanism(given):
                raise MarketError(
                    f"when-possible takes properties of one matching, and not {given}"
                )
            as_property(given)

    @property
    def name(self) -> str:
        return WHEN_POSSIBLE + "+".join(as_property(given).name for given in self.properties)


@frozen
class Wanted:
    """Properties, as the user gave them, with those of one matching set apart."""

    of_a_matching: list[Any]
    others: list[WhenPossible | MechanismProperty | str]  # a name among them may be unknown

    @classmethod
    def of(cls, given: Any) -> Self:
        """Read one property or several."""
        single = isinstance(given, WhenPossible | MechanismProperty)
        wanted = cls([], [])
        for item in [given] if single else one_or_several(given):
            if isinstance(item, str) and (names := wished_in(item)):
                wanted.others.append(WhenPossible(tuple(filter(None, names))))
            elif (
                isinstance(item, WhenPossible | MechanismProperty | str) and item not in PROPERTIES
            ):
                wanted.others.append(item)
            else:
                wanted.of_a_matching.append(item)
        return wanted
