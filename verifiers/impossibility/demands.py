"""What is asked of a mechanism: at each profile, where possible, and between profiles."""

from typing import Any, Self

from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import series
from verifiers.impossibility.links import LINKS, Link
from verifiers.matchings.properties import PROPERTIES, as_property
from verifiers.mechanisms.between import OwnBetween
from verifiers.mechanisms.wanted import Wanted, WhenPossible, of_a_mechanism


def when_possible(*properties: Any) -> WhenPossible:
    """Ask for some properties only at the profiles where they can be had.

    They are required together, at each profile where a matching has them and all the properties
    that are required everywhere. For names, the text "when-possible:fair+nonwasteful" does the
    same.

    Parameters
    ----------
    *properties : names or functions
        Properties of a matching, as `audit` takes them.

    Returns
    -------
    An entry for the `properties` of `find_mechanism`, `find_impossibility` or `refute`.

    Examples
    --------
    >>> when_possible("fair", "nonwasteful").name
    'when-possible:fair+nonwasteful'
    """
    return WhenPossible(properties)


@frozen
class Demands:
    """Properties sorted by kind. Those of a matching stay as the user gave them."""

    always: tuple[Any, ...]
    conditional: tuple[WhenPossible, ...]
    links: tuple[Link, ...]
    own_links: tuple[OwnBetween, ...] = ()

    @classmethod
    def of(cls, properties: Any) -> Self:
        """Read one property or several. Feasibility is always among them."""
        wanted = Wanted.of(properties)
        if not (wanted.of_a_matching or wanted.others):
            raise MarketError("properties: name at least one")
        conditional: list[WhenPossible] = []
        links: list[Link] = []
        own_links: list[OwnBetween] = []
        takes = (
            f"a search takes {', '.join(LINKS)}, your own from between, and the properties of one "
            "matching"
        )
        for given in wanted.others:
            if isinstance(given, WhenPossible):
                conditional.append(given)
            elif isinstance(given, OwnBetween):
                own_links.append(given)
            elif isinstance(given, str) and given in LINKS:
                links.append(LINKS[given])
            elif of_a_mechanism(given):
                raise MarketError(f"{takes}, and not {given}; check_property and refute try it")
            else:
                raise unknown("property", given, [*PROPERTIES, *LINKS], takes)
        always = [p for p in wanted.of_a_matching if as_property(p) is not PROPERTIES["feasible"]]
        return cls(("feasible", *always), tuple(conditional), tuple(links), tuple(own_links))

    @property
    def is_linked(self) -> bool:
        """Whether the pick at one profile can limit that at another."""
        return bool(self.links or self.own_links)

    @property
    def of_matchings(self) -> list[Any]:
        """Every property of one matching, whether required always or where possible."""
        return [*self.always, *(p for group in self.conditional for p in group.properties)]

    @property
    def names(self) -> list[str]:
        return [
            *(as_property(given).name for given in self.always),
            *(group.name for group in self.conditional),
            *(link.name for link in self.links),
            *(claim.name for claim in self.own_links),
        ]

    def __str__(self) -> str:
        return series(self.names)
