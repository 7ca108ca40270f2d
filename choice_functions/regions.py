"""Regions, the tree that nested regions form, and its reserved seat tickets."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from attrs import field, frozen

from choice_functions.contract import Contract, Offers
from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.support.arguments import as_mapping, unknown, whole_number
from choice_functions.support.wording import brief, plural


def _as_tuple(schools: Iterable[Hashable]) -> tuple[Hashable, ...]:
    return tuple(schools)


def _as_minimum(value: int | None) -> int:
    return 0 if value is None else whole_number(value, "a region's minimum")


def _as_maximum(value: int | None) -> int | None:
    return None if value is None else whole_number(value, "a region's maximum")


@frozen
class Region:
    """A set of schools, with bounds on the students they hold between them.

    Parameters
    ----------
    schools : list
        The schools in it.
    minimum : int
        The fewest students that they must hold.
    maximum : int, optional
        The most that they may hold.

    Examples
    --------
    >>> Region(["art", "law"], maximum=30)
    Region(schools=('art', 'law'), minimum=0, maximum=30)
    """

    schools: tuple[Hashable, ...] = field(converter=_as_tuple)
    minimum: int = field(default=0, converter=_as_minimum)
    maximum: int | None = field(default=None, converter=_as_maximum)


class OverlapError(MarketError):
    """Two regions share a school and neither contains the other."""


def _check_distinct(schools: Sequence[Hashable], place: str) -> None:
    if len(set(schools)) < len(schools):
        raise MarketError(
            f"{place}: {brief(Counter(schools).most_common(1)[0][0])} is listed twice"
        )


class RegionTree:
    """Nested regions as a tree (Goto et al. 2014, Definition 6).

    Nodes 0 to m - 1 are the schools, children come before parents, and the last node is
    the root, whose parent is -1. Regions with the same schools are one node, which takes
    the tightest bounds. A missing capacity or maximum is `None`.
    """

    def __init__(
        self,
        schools: Sequence[Hashable],
        regions: Mapping[Any, Region],
        capacities: Mapping[Any, int],
        minimums: Mapping[Any, int],
    ) -> None:
        self.leaf = {school: c for c, school in enumerate(schools)}
        m = len(schools)
        _check_distinct(schools, "schools")
        for name, region in as_mapping(regions, "regions").items():
            if not isinstance(region, Region):
                raise MarketError(f"region {brief(name)}: expected a Region, not {brief(region)}")
            _check_distinct(region.schools, "a region")
        # Built from the root down as nodes m, m + 1, ..., which are then reversed.
        parent, size = [m] * m + [-1], [1] * m + [m]
        label = [f"school {brief(school)}" for school in schools] + ["the whole market"]
        minimum = [minimums.get(school, 0) for school in schools] + [0]
        maximum = [capacities.get(school) for school in schools] + [None]
        for name, region in sorted(regions.items(), key=lambda item: -len(item[1].schools)):
            for school in region.schools:
                if school not in self.leaf:
                    raise unknown("school", school, schools, f"region {brief(name)}")
            members = [self.leaf[school] for school in region.schools]
            if not members:
                raise MarketError(f"region {brief(name)} has no school")
            node = max(parent[c] for c in members)
            if any(parent[c] != node for c in members):
                raise OverlapError(
                    f"region {brief(name)} overlaps {label[node]} and neither contains the other"
                )
            if len(members) == 1:
                node = members[0]
                label[node] += f" (region {brief(name)})"
            elif len(members) < size[node]:
                parent.append(node)
                size.append(len(members))
                label.append(f"region {brief(name)}")
                minimum.append(0)
                maximum.append(None)
                node = len(parent) - 1
                for c in members:
                    parent[c] = node
            elif node == m:
                label[node] = f"the whole market (region {brief(name)})"
            minimum[node] = max(minimum[node], region.minimum)
            bounds = [q for q in (maximum[node], region.maximum) if q is not None]
            maximum[node] = min(bounds, default=None)
        order = [*range(m), *range(len(parent) - 1, m - 1, -1)]
        self.parent = [order[parent[r]] if parent[r] >= 0 else -1 for r in order]
        self.label = [label[r] for r in order]
        self.minimum = [minimum[r] for r in order]
        self.maximum = [maximum[r] for r in order]

    def path(self, node: int) -> list[int]:
        """Return the nodes from this one up to the root."""
        path = []
        while node >= 0:
            path.append(node)
            node = self.parent[node]
        return path

    def within_maximums(self, ordered: Iterable[Contract]) -> Offers:
        """Go through the offers, keeping each that fits its school and all its regions."""
        count: Counter[int] = Counter()
        chosen = []
        for x in ordered:
            path = self.path(self.leaf.get(x.school, -1))
            if path and all(count[r] != self.maximum[r] for r in path):
                count.update(path)
                chosen.append(x)
        return frozenset(chosen)

    def tickets(self, students: int) -> list[int]:
        """Return each node's reserved seat tickets (Definition 7), one a student in all.

        This is also the feasibility test of Theorem 3, extended to nested maximums: it
        raises `InfeasibleError` unless some matching of all the students meets every bound.
        """
        nodes, root = range(len(self.parent)), len(self.parent) - 1
        tickets, inside, seats = [0 for _ in nodes], [0 for _ in nodes], [0 for _ in nodes]
        for r in nodes:
            tickets[r] = max(0, max(self.minimum[r], students if r == root else 0) - inside[r])
            needed, maximum = inside[r] + tickets[r], self.maximum[r]
            if r < len(self.leaf):
                seats[r] = max(students, needed) if maximum is None else maximum
            elif maximum is not None:
                seats[r] = min(seats[r], maximum)
            if r == root and needed > students:
                raise InfeasibleError(
                    f"the minimums need {plural(needed, 'student')} and the market has "
                    f"{students:,}: it lacks {plural(needed - students, 'student')}"
                )
            if needed > seats[r]:
                raise InfeasibleError(
                    f"{self.label[r]} must seat {plural(needed, 'student')} and has "
                    f"{plural(seats[r], 'seat')}: it lacks {plural(needed - seats[r], 'seat')}"
                )
            if r != root:
                inside[self.parent[r]] += needed
                seats[self.parent[r]] += seats[r]
        return tickets
