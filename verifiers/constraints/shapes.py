"""The shapes that a set of feasible points may have, and the witnesses against them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, compress
from typing import Any

import numpy as np
from attrs import frozen

from choice_functions.errors import InconsistentChoiceError
from choice_functions.support.calling import allows, describe
from contracts_engine.support.display import Typeset
from contracts_engine.support.progress import Tick
from verifiers.constraints.points import Point, Points, Vector
from verifiers.written import entries


@frozen
class ConstraintWitness(Typeset):
    """The smallest `feasible` points whose moves lead only to `infeasible` ones."""

    feasible: tuple[Point, ...]
    infeasible: tuple[Point, ...]
    reason: str

    def __str__(self) -> str:
        return self.reason

    def to_dict(self) -> dict[str, Any]:
        def plain(points: tuple[Point, ...]) -> list[Any]:
            return [entries(p) if isinstance(p, frozenset) else list(p) for p in points]

        return {
            "feasible": plain(self.feasible),
            "infeasible": plain(self.infeasible),
            "reason": self.reason,
        }


def moved(x: Vector, out: int = -1, into: int = -1) -> Vector:
    """Take one from place `out` and add one at `into`; any index beyond the vector is nowhere."""
    y = list(x)
    for i, change in ((out, -1), (into, 1)):
        if 0 <= i < len(y):
            y[i] += change
    return tuple(y)


def without_one(x: Vector) -> Iterator[tuple[int, Vector]]:
    """Yield each place that has a unit, with the point that lacks it."""
    return ((i, moved(x, out=i)) for i in compress(range(len(x)), x))


def exchanges(x: Vector, y: Vector, i: int, *, natural: bool) -> Iterator[tuple[Vector, Vector]]:
    """Yield what x and y may become as x passes to y a unit of place i, where it has more."""
    places = [j for j in range(len(x)) if y[j] > x[j]] + [len(x)] * natural
    return ((moved(x, i, j), moved(y, j, i)) for j in places)


def _unwatched(done: int, total: int) -> None:
    """Show no progress."""


class Domain:
    """The feasible points as vectors, smallest first. A set of contracts is a 0/1 vector."""

    def __init__(
        self,
        space: Points,
        feasible: Iterable[Vector],
        placed: int | None = None,
        predicate: Callable[[Any], bool] | None = None,
    ) -> None:
        """M-convexity is about the points of size `placed`, or else the largest.

        A `predicate` is asked again about the points of a witness.
        """
        self.space = space
        self.predicate = predicate
        self.points = sorted(feasible, key=sum)
        self.feasible = set(self.points)
        self.placed = max(map(sum, self.points), default=0) if placed is None else placed
        self.full = [x for x in self.points if sum(x) == self.placed]

    def against(self, shape: str, tick: Tick = _unwatched) -> ConstraintWitness | None:
        """Return the smallest witness that the points lack a shape, if there is one."""
        if not (self.full if shape == "m-convex" else self.points):
            return None
        if shape == "m-convex":
            return self.exchange(self.full, natural=False, tick=tick)
        if shape == "m-natural-convex":
            return self.exchange(self.points, natural=True, tick=tick)
        if shape == "matroid-exchange":
            return self.augmentation()
        return self.heredity() if shape == "hereditary" else self.symmetry()

    def has(self, shape: str) -> bool:
        return bool(self.full if shape == "m-convex" else self.points) and not self.against(shape)

    def witness(
        self, feasible: Sequence[Vector], tried: Iterable[Vector], reason: str
    ) -> ConstraintWitness:
        """A point beyond the space counts as infeasible, whatever the predicate would say."""
        good = tuple(map(self.space.point, feasible))
        barred = [x for x in dict.fromkeys(tried) if x not in self.feasible]
        bad = tuple(self.space.point(x) for x in barred if x in self.space)
        beyond = [x for x in barred if x not in self.space]
        if (again := self.predicate) is not None and (
            not all(allows(again, p) for p in good) or any(allows(again, p) for p in bad)
        ):
            raise InconsistentChoiceError("the predicate gave two answers for the same point")
        told = (
            f"{' and '.join(map(describe, good))} {'are' if len(good) > 1 else 'is'} feasible, "
            f"yet {reason}"
        )
        groups = {"infeasible": bad, "too many students": beyond}
        why = (f"{name}: {', '.join(map(describe, xs))}" for name, xs in groups.items() if xs)
        return ConstraintWitness(good, bad, f"{told} ({'; '.join(why)}).")

    def heredity(self) -> ConstraintWitness | None:
        for x in self.points:
            for i, less in without_one(x):
                if less not in self.feasible:
                    return self.witness([x], [less], f"not once {self.space.unit(i)} leaves")
        return None

    def symmetry(self) -> ConstraintWitness | None:
        for x in self.points:
            for y in self.space.swapped(x):
                if y not in self.feasible:
                    return self.witness([x], [y], "not once two schools swap their students")
        return None

    def _masks(
        self, points: list[Vector], move: Callable[[Vector, int, int], Vector], places: int
    ) -> Any:
        """For each point and place i, a bitmask of the places j that make a feasible move."""
        m = len(points[0])
        rows = [
            [sum(1 << j for j in range(places) if move(x, i, j) in self.feasible) for i in range(m)]
            for x in points
        ]
        return np.array(rows, np.int64)

    def exchange(
        self, points: list[Vector], *, natural: bool, tick: Tick
    ) -> ConstraintWitness | None:
        """M-convexity: where x exceeds y, they can swap that unit for one where y exceeds x.

        M♮-convexity also lets x give the unit to y for nothing.
        """
        m = len(points[0])
        array = np.array(points, np.int64)
        gives = self._masks(points, moved, m + natural)
        takes = self._masks(points, lambda y, i, j: moved(y, j, i), m + natural)
        bits = 1 << np.arange(m, dtype=np.int64)
        sizes = array.sum(axis=1)
        best = None
        for a, x in enumerate(points):
            tick(a, len(points))
            end = len(points) if best is None else int(sizes.searchsorted(best[0] - sizes[a]))
            partners = (array[:end] > x) @ bits | natural << m
            stuck = (array[:end] < x) & (gives[a] & takes[:end] & partners[:, None] == 0)
            if stuck.any():
                b, i = divmod(int(stuck.argmax()), m)
                best = int(sizes[a] + sizes[b]), x, points[b], i
        if best is None:
            return None
        _, x, y, i = best
        tried = chain(*exchanges(x, y, i, natural=natural))
        unit = self.space.unit(i)
        reason = f"no exchange that passes {unit} from the first to the second keeps both so"
        return self.witness([x, y], tried, reason)

    def augmentation(self) -> ConstraintWitness | None:
        """The matroid exchange property: a smaller point can grow toward any larger one."""
        array = np.array(self.points, np.int64)
        sizes = array.sum(axis=1)
        for a, x in enumerate(self.points):
            first = int(sizes.searchsorted(sizes[a], side="right"))
            room = [i for i in range(len(x)) if moved(x, into=i) in self.feasible]
            if (stuck := ~(array[first:, room] > array[a, room]).any(axis=1)).any():
                y = self.points[first + int(stuck.argmax())]
                tried = [moved(x, into=i) for i in range(len(x)) if y[i] > x[i]]
                return self.witness(
                    [x, y], tried, "the smaller cannot take anything from the larger"
                )
        return None
