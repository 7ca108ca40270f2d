"""What is asked of a mechanism: at each profile, where possible, and between profiles."""

from typing import Any, Self

from attrs import frozen

from choice_functions.arguments import unknown
from choice_functions.errors import MarketError
from choice_functions.wording import series
from verifiers.impossibility.links import LINKS, Link
from verifiers.matchings.properties import PROPERTIES, as_property, one_or_several
from verifiers.mechanisms.promises import WHEN_POSSIBLE, of_a_mechanism, of_one_matching, wished_in


@frozen
class WhenPossible:
    """Properties that are asked for only where a matching that is otherwise allowed has them."""

    properties: tuple[Any, ...]

    @property
    def name(self) -> str:
        return WHEN_POSSIBLE + "+".join(as_property(given).name for given in self.properties)


def when_possible(*properties: Any) -> WhenPossible:
    """Ask `find_mechanism` for some properties only at the profiles where they can be had.

    They are required together, at each profile where a matching has them and all the properties
    that are required everywhere. For names, the text "when-possible:fair+nonwasteful" does the
    same.

    Parameters
    ----------
    *properties : names or functions
        Properties of a matching, as `audit` takes them.

    Returns
    -------
    An entry for the `properties` of `find_mechanism` or `find_impossibility`.

    Examples
    --------
    >>> when_possible("fair", "nonwasteful").name
    'when-possible:fair+nonwasteful'
    """
    if not properties:
        raise MarketError("when-possible: name at least one property")
    for given in properties:
        of_one_matching(given)
    return WhenPossible(properties)


@frozen
class Demands:
    """Properties sorted by kind. Those of a matching stay as the user gave them."""

    always: tuple[Any, ...]
    conditional: tuple[WhenPossible, ...]
    links: tuple[Link, ...]

    @classmethod
    def of(cls, properties: Any) -> Self:
        """Read one property or several. Feasibility is always among them."""
        single = isinstance(properties, WhenPossible) or of_a_mechanism(properties)
        wanted: list[Any] = [properties] if single else one_or_several(properties)
        if not wanted:
            raise MarketError("properties: name at least one")
        always: list[Any] = ["feasible"]
        conditional: list[WhenPossible] = []
        links: list[Link] = []
        takes = f"a search takes {', '.join(LINKS)} and the properties of one matching"
        for given in wanted:
            if isinstance(given, WhenPossible):
                conditional.append(given)
            elif isinstance(given, str) and (names := wished_in(given)):
                conditional.append(when_possible(*filter(None, names)))
            elif isinstance(given, str) and given in LINKS:
                links.append(LINKS[given])
            elif of_a_mechanism(given):
                raise MarketError(f"{takes}, and not {given}; check_property and refute try it")
            elif isinstance(given, str) and given not in PROPERTIES:
                raise unknown("property", given, [*PROPERTIES, *LINKS], takes)
            elif as_property(given) is not PROPERTIES["feasible"]:
                always.append(given)
        return cls(tuple(always), tuple(conditional), tuple(links))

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
        ]

    def __str__(self) -> str:
        return series(self.names)
