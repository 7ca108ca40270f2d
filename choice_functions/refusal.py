"""What a rule is shown when it is asked why it turned a contract down."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from choice_functions.contract import Contract
from choice_functions.regions import Region, RegionTree
from choice_functions.support.wording import listing


class Cause(NamedTuple):
    """The constraint that turned a contract down, and a sentence that says so.

    If the same constraint still binds once the stage is at rest, the sentence is the one from
    then, so that it gives the final cut-off.
    """

    constraint: str
    text: str


class Refused(Protocol):
    """A rejected `contract` at one moment of a run, with the phrases that reasons are made of."""

    contract: Contract
    full: bool  # whether its school is at its capacity
    at_quota: bool  # or at the quota that the rule in force gives it

    @property
    def kept(self) -> tuple[Contract, ...]:
        """The contracts that the school has, best first."""

    @property
    def competitors(self) -> list[Contract]:
        """Those of them that no earlier stage has fixed."""

    @property
    def outranked(self) -> list[Contract]:
        """Those competitors that the school's priority puts below hers."""

    @property
    def stage_counts(self) -> dict[Hashable, int]:
        """The number of contracts at each school, without those of earlier stages."""

    @property
    def students(self) -> int:
        """The number of students in the market."""

    def who(self, contracts: Iterable[Contract]) -> str: ...
    def cut_off(self, among: Sequence[Contract] | None = None) -> str: ...
    def earlier(self) -> str: ...
    def by_quota(self) -> Cause: ...
    def by_artificial_cap(self) -> Cause: ...
    def at_her_turn(self) -> Cause: ...
    def chosen_instead(self) -> str: ...


def no_ticket(tree: RegionTree, tickets: Sequence[int], school: Hashable) -> str:
    """Say that the tickets on a school's way to the root are gone."""
    path = tree.path(tree.leaf[school])
    mine = [f"{tickets[r]} of {tree.label[r]}" for r in path if tickets[r]]
    others = [label for r, label in enumerate(tree.label) if tickets[r] and r not in path]
    gone = (
        f"the tickets it can use were gone ({', '.join(mine)})" if mine else "it can use no ticket"
    )
    reserved = f"; the others are reserved for {listing(others, 6)}" if others else ""
    return f"It had a free seat, but {gone}{reserved}."


def by_full_region(
    refusal: Refused, regions: Mapping[Hashable, Region], taken_by: str
) -> Cause | str:
    """Name the school's quota, or else the smallest of its regions that is full."""
    if refusal.at_quota:
        return refusal.by_quota()
    counts = refusal.stage_counts
    for name, region in sorted(regions.items(), key=lambda item: len(item[1].schools)):
        inside = sum(counts.get(school, 0) for school in region.schools)
        if refusal.contract.school in region.schools and inside == region.maximum:
            said = f"region {name} was at its maximum of {inside}, with {taken_by}"
            return Cause(f"region {name}", f"It had a free seat, but {said}.")
    return refusal.chosen_instead()
