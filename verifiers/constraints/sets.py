"""The sets of points that have some shapes: all of them where they are few, or else a drawn one.

Each shape demands that with some points a set has certain others. Listing decides point after
point, and drops what fails a demand. Drawing adds points, and then whatever they demand.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations, compress, product
from math import comb
from operator import gt
from typing import TypeAlias

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.holders.arrays import Flags
from contracts_engine.market.constraints.ranges import Draw, Numbered
from verifiers.constraints.points import ContractPoints, HeadCountPoints, Points, Vector
from verifiers.constraints.shapes import Domain, exchanges, moved, without_one

Vectors: TypeAlias = frozenset[Vector]
Group: TypeAlias = Sequence[Vector]
Demand: TypeAlias = tuple[Group, Iterable[Group]]  # with these points, all of one of those groups

MOST_POINTS = 256  # among which sets are listed
USUAL_SIZE = 256  # points of a drawn set
USUAL_CONVEX_SIZE = 48  # the same, where each pair of them makes demands


@frozen(slots=False)
class Sets:
    """The sets with these shapes, and at least one point, in a market with these names.

    A point is a head count, or a set of contracts, of at most as many as there are students.
    """

    shapes: frozenset[str]
    on: str
    students: tuple[Hashable, ...]
    schools: tuple[Hashable, ...]

    @cached_property
    def space(self) -> Points:
        if self.on == "counts":
            return HeadCountPoints(len(self.schools), len(self.students))
        return ContractPoints([Contract(s, c) for s, c in product(self.students, self.schools)])

    @cached_property
    def _width(self) -> int:
        return len(self.schools) * (1 if self.on == "counts" else len(self.students))

    @property
    def point_count(self) -> int:
        if self.on == "counts":
            return self.space.size
        return sum(comb(self._width, k) for k in range(len(self.students) + 1))

    def points(self) -> list[Vector]:
        """Return the points, the simplest first."""
        if self.on == "counts":
            return sorted(self.space, key=_simplicity)
        places = range(self._width)
        sets = (some for k in range(len(self.students) + 1) for some in combinations(places, k))
        return [tuple(int(i in some) for i in places) for some in sets]

    @property
    def _tops(self) -> Sequence[int | None]:
        """The sizes that the points of which M-convexity speaks may have, as the largest."""
        if "m-convex" not in self.shapes:
            return [None]
        return [len(self.students)] if self.on == "counts" else range(len(self.students) + 1)

    def __contains__(self, points: Vectors) -> bool:
        placed = len(self.students) if self.on == "counts" else None
        return bool(points) and all(map(Domain(self.space, points, placed).has, self.shapes))

    def _demands(self, x: Vector, others: Iterable[Vector], top: int | None) -> Iterator[Demand]:
        """Yield what a point demands by itself, and together with each of some others."""
        if "hereditary" in self.shapes:
            yield from (([x], [[less]]) for _, less in without_one(x))
        if "symmetric" in self.shapes:
            yield from (([x], [[y]]) for y in self.space.swapped(x))
        natural = "m-natural-convex" in self.shapes  # which asks no less of the largest points
        if natural or sum(x) == top:
            for y in others if natural else (y for y in others if sum(y) == top):
                for a, b in ((x, y), (y, x)):
                    for i in compress(range(len(x)), map(gt, a, b)):
                        yield (x, y), exchanges(a, b, i, natural=natural)

    def _orbit(self, x: Vector) -> list[Vector]:
        """Return the points that are in a set, or out of it, together with this one."""
        orbit = [x]
        for y in orbit if "symmetric" in self.shapes else ():
            orbit.extend(z for z in self.space.swapped(y) if z not in orbit)
        return orbit

    # Listing

    def listed(self, most: int) -> Numbered[Vectors] | None:
        """Return them all, those with the fewest points first, unless there are too many."""
        if self.point_count > MOST_POINTS:
            return None
        points = self.points()
        tables = []
        for top in self._tops:
            if (part := self._table(points, top, most)) is None:
                return None
            tables.append(part)
        table = np.hstack(tables)
        table = table[:, np.lexsort([*~table[::-1], table.sum(axis=0)])]
        return Numbered(table.shape[1], lambda k: frozenset(compress(points, table[:, k].tolist())))

    def _table(self, points: list[Vector], top: int | None, most: int) -> Flags | None:
        """Return a row for each point and a column for each set whose largest have this size."""
        inside = sorted(x for x in points if top is None or sum(x) <= top)
        turn: dict[Vector, int] = {}
        turns = 0
        for x in inside:
            if x not in turn:
                turns += 1
                turn |= dict.fromkeys(self._orbit(x), turns)
        due: list[set[tuple[tuple[int, ...], ...]]] = [set() for _ in range(turns + 1)]
        for k, x in enumerate(inside):
            for given, groups in self._demands(x, inside[:k], top):
                rows = [tuple(sorted({turn.get(y, 0) for y in g})) for g in (given, *groups)]
                if rows[0] not in rows[1:]:
                    due[max(map(max, rows))].add(tuple(rows))
        table = np.zeros((1, 1), bool)  # its row 0 is for the points that no set has
        for demands in due[1:]:
            either = np.repeat([False, True], table.shape[1])
            table = np.vstack([np.hstack([table, table]), either])
            met = np.ones(table.shape[1], bool)
            for rows_of_groups in demands:
                has, *options = (table[list(group)].all(axis=0) for group in rows_of_groups)
                met &= ~has | np.any(options, axis=0)
            if (table := table.compress(met, axis=1)).shape[1] > most + 1:
                return None
        table = table[[turn.get(x, 0) for x in points]]
        return table[:, table[[top in (None, sum(x)) for x in points]].any(axis=0)]

    # Drawing

    def drawn(self, draw: Draw) -> Vectors:
        """Return any of the sets. Large ones take long, and so are drawn seldom."""
        convex = self.shapes & {"m-convex", "m-natural-convex"}
        most = (USUAL_CONVEX_SIZE if convex else USUAL_SIZE) + len(self._simplest)
        while most < self.point_count and draw(16 if convex else 4) == 1:
            most *= 2
        top = self._tops[draw(len(self._tops))]
        largest = len(self.students) if top is None else top
        points: list[Vector] = []
        for _ in range(most):
            size = draw(largest + 1) if points or top is None else top
            if not self._grow(points, self._point(draw, size), draw, top, most) or not draw(4):
                break
        return frozenset(points) or self._simplest

    @cached_property
    def _simplest(self) -> Vectors:
        points: list[Vector] = []
        top = self._tops[0]
        self._grow(points, self._point(_first, top or 0), _first, top, self.point_count)
        return frozenset(points)

    def _point(self, draw: Draw, size: int) -> Vector:
        x = (0,) * self._width
        for _ in range(size):
            places = [i for i in range(self._width) if self.on == "counts" or not x[i]]
            if "symmetric" in self.shapes:  # under which the evenest point demands least
                places.sort(key=x.__getitem__)
            x = moved(x, into=places[draw(len(places))])
        return x

    def _grow(
        self, points: list[Vector], new: Vector, draw: Draw, top: int | None, most: int
    ) -> bool:
        """Add a point and what it demands, unless that makes more than `most`."""
        before, present = len(points), {*points, new}
        points += [new] * (len(present) > before)
        done = before
        while done < len(points) <= most:
            for _, groups in self._demands(points[done], points[:done], top):
                options = []
                for group in groups:
                    if present.issuperset(group):
                        break
                    options.append(group)
                else:
                    options = [g for g in options if max(map(sum, g)) <= len(self.students)]
                    points += dict.fromkeys(
                        x for x in options[draw(len(options))] if x not in present
                    )
                    present.update(points[len(present) :])
            done += 1
        if len(points) > most:
            del points[before:]
            return False
        return True

    # Shrinking

    def smaller(self, points: Vectors) -> Iterator[Vectors]:
        """Yield subsets that keep the shapes: without a whole face, and then without one point."""
        measures: list[Callable[[Vector], int]] = [sum, max]
        measures += (lambda x, i=i: x[i] for i in range(self._width))
        faces = [
            [x for x in points if measure(x) == extreme]
            for end in (max, min)
            for measure in measures
            for extreme in [end(map(measure, points))]
        ]
        singles = ([x] for x in sorted(points, key=_simplicity, reverse=True))
        seen = set()
        for gone in (*faces, *singles):
            left = points.difference(*map(self._orbit, gone))
            if left not in seen:
                seen.add(left)
                if left in self:
                    yield left


def _simplicity(x: Vector) -> tuple[int, list[int]]:
    return sum(x), [-k for k in x]


def _first(options: int) -> int:
    return 0
