"""A class of constraints in each form, which stands in for all of that form in a search.

Each is hereditary, and has the same members whatever the schools are called.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from choice_functions.contract import Offers
from contracts_engine import Limit, Market, constraint
from verifiers.choice.ranges import every_assignment

Named = Sequence[Hashable]


def _totals(students: Named, schools: Named) -> dict[str, Any]:
    return {"most": [*range(1, len(students) + 1), 0]}


@constraint(over=_totals, shape=["hereditary", "symmetric"])
def two_fullest(counts: tuple[int, ...], most: int) -> bool:
    return sum(sorted(counts)[-2:]) <= most


def _groups(students: Named, schools: Named) -> dict[str, Any]:
    sizes = range(len(students), min(1, len(students) - 1), -1)  # one rival would bind nothing
    return {"rivals": [frozenset(x) for size in sizes for x in combinations(students, size)]}


@constraint(on="contracts", over=_groups, shape="hereditary")
def rivals_apart(kept: Offers, rivals: frozenset[Hashable]) -> bool:
    schools = [school for _, school in {(x.student, x.school) for x in kept if x.student in rivals}]
    return len(set(schools)) == len(schools)


def _costs(students: Named, schools: Named) -> dict[str, Any]:
    return {"cost": every_assignment(schools, [1, 2, 0]), **_totals(students, schools)}


@constraint(on="limits", over=_costs)
def total_cost(market: Market, cost: Mapping[Hashable, int], most: int) -> Iterator[Limit]:
    yield Limit(cost, high=most)


COVERS = {
    two_fullest: "a maximum for the two fullest schools together, from 0 to the number of students",
    rivals_apart: "as rivals, no two of whom may share a school, all the students or any two "
    "or more",
    total_cost: "at each school a cost of 0, 1 or 2 a seat, with a maximum for the total cost from "
    "0 to the number of students",
}
