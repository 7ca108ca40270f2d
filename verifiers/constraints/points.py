"""The points at which a predicate is tried. Each is a vector of counts."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, compress, pairwise, product
from math import comb
from typing import Any, TypeAlias

from attrs import frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.support.wording import plural
from verifiers.choice.offers import SubsetSpace
from verifiers.spaces import Space
from verifiers.verdicts import Scope

Vector: TypeAlias = tuple[int, ...]
Point: TypeAlias = Vector | Offers  # as the predicate takes it


@frozen
class HeadCountPoints(Space[Vector]):
    """The ways to place up to so many students at so many schools."""

    schools: int
    students: int

    noun = "head count"

    @property
    def covers(self) -> str:
        students, schools = plural(self.students, "student"), plural(self.schools, "school")
        return f"head count of up to {students} at {schools}"

    @property
    def bounds(self) -> Scope:
        return Scope(aside="more students, or another number of schools")

    @property
    def size(self) -> int:
        return comb(self.students + self.schools, self.schools)

    def __iter__(self) -> Iterator[Vector]:
        for bars in combinations(range(self.students + self.schools), self.schools):
            yield tuple(b - a - 1 for a, b in pairwise((-1, *bars)))

    def __contains__(self, x: Vector) -> bool:
        return sum(x) <= self.students

    def point(self, x: Vector) -> Point:
        return x

    def unit(self, i: int) -> str:
        return f"a student of school {i + 1}"

    def vector(self, point: Any) -> Vector:
        return tuple(point)

    def swapped(self, x: Vector) -> Iterator[Vector]:
        """Yield the point with each two neighbouring schools swapped."""
        return ((*x[:i], x[i + 1], x[i], *x[i + 2 :]) for i in range(self.schools - 1))


class ContractPoints(SubsetSpace[Vector]):
    """The subsets of some contracts, each with a 1 for a contract that is in it."""

    contracts: Sequence[Contract]

    def __iter__(self) -> Iterator[Vector]:
        return product((0, 1), repeat=len(self.contracts))

    def __contains__(self, x: Vector) -> bool:
        return max(x) <= 1

    def point(self, x: Vector) -> Point:
        return frozenset(compress(self.contracts, x))

    def unit(self, i: int) -> str:
        return str(self.contracts[i])

    def vector(self, point: Any) -> Vector:
        return tuple(int(x in point) for x in self.contracts)

    @cached_property
    def swaps(self) -> list[list[int]] | None:
        """Where each contract goes as two neighbouring schools swap, unless some has no place."""
        number = {x: i for i, x in enumerate(self.contracts)}
        pairs = pairwise(dict.fromkeys(x.school for x in self.contracts))
        images = [
            [Contract(x.student, {a: b, b: a}.get(x.school, x.school), x.term) for x in number]
            for a, b in pairs
        ]
        if any(x not in number for image in images for x in image):
            return None
        return [[number[x] for x in image] for image in images]

    def swapped(self, x: Vector) -> Iterator[Vector]:
        return (tuple(map(x.__getitem__, swap)) for swap in self.swaps or ())


Points: TypeAlias = HeadCountPoints | ContractPoints
