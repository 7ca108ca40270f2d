"""`check_constraint`: the structure of a feasibility test, on a bounded domain."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.arguments import whole_number
from choice_functions.calling import allows, describe
from choice_functions.errors import InconsistentChoiceError, MarketError, TooLargeError
from choice_functions.wording import brief, plural
from contracts_engine import Market
from contracts_engine.market.model import check_market
from contracts_engine.support.display import Typeset, View
from contracts_engine.support.progress import Progress, reporting
from verifiers.choice.check import ground_set
from verifiers.choice.offers import extent
from verifiers.choice.report import under_one_scope
from verifiers.constraints.points import ContractPoints, HeadCountPoints, Point, Points, Vector
from verifiers.constraints.theorems import about_market, guarantees
from verifiers.spaces import Search
from verifiers.theorems import Guarantee, given, listed
from verifiers.verdicts import Report, Scope, Status, Verdict
from verifiers.written import entries

MOST_POINTS = 2**20
MOST_FEASIBLE = 30_000
MOST_SCHOOLS = 62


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


def _moved(x: Vector, out: int = -1, into: int = -1) -> Vector:
    """Take one from place `out` and add one at `into`; any index beyond the vector is nowhere."""
    y = list(x)
    for i, change in ((out, -1), (into, 1)):
        if 0 <= i < len(y):
            y[i] += change
    return tuple(y)


class _Domain:
    """The feasible points as vectors, smallest first. A set of contracts is a 0/1 vector."""

    def __init__(self, predicate: Callable[[Any], bool], space: Points) -> None:
        self.predicate = predicate
        self.space = space
        self.search = Search(space)
        self.points = sorted((x for x in self.search if allows(predicate, space.point(x))), key=sum)
        self.feasible = set(self.points)

    def witness(
        self, feasible: Sequence[Vector], tried: Iterable[Vector], reason: str
    ) -> ConstraintWitness:
        """A point beyond the space counts as infeasible, whatever the predicate would say."""
        good = tuple(map(self.space.point, feasible))
        barred = [x for x in dict.fromkeys(tried) if x not in self.feasible]
        bad = tuple(self.space.point(x) for x in barred if x in self.space)
        beyond = [x for x in barred if x not in self.space]
        if not all(allows(self.predicate, p) for p in good) or any(
            allows(self.predicate, p) for p in bad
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
            for i in compress(range(len(x)), x):
                if (less := _moved(x, out=i)) not in self.feasible:
                    return self.witness([x], [less], f"not once {self.space.unit(i)} leaves")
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
        self, points: list[Vector], *, natural: bool, tick: Callable[[int, int], None]
    ) -> ConstraintWitness | None:
        """M-convexity: where x exceeds y, they can swap that unit for one where y exceeds x.

        M♮-convexity also lets x give the unit to y for nothing.
        """
        m = len(points[0])
        array = np.array(points, np.int64)
        gives = self._masks(points, _moved, m + natural)
        takes = self._masks(points, lambda y, i, j: _moved(y, j, i), m + natural)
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
        places = [j for j in range(m) if y[j] > x[j]] + [m] * natural
        tried = [z for j in places for z in (_moved(x, i, j), _moved(y, j, i))]
        unit = self.space.unit(i)
        reason = f"no exchange that passes {unit} from the first to the second keeps both so"
        return self.witness([x, y], tried, reason)

    def augmentation(self) -> ConstraintWitness | None:
        """The matroid exchange property: a smaller point can grow toward any larger one."""
        array = np.array(self.points, np.int64)
        sizes = array.sum(axis=1)
        for a, x in enumerate(self.points):
            first = int(sizes.searchsorted(sizes[a], side="right"))
            room = [i for i in range(len(x)) if _moved(x, into=i) in self.feasible]
            if (stuck := ~(array[first:, room] > array[a, room]).any(axis=1)).any():
                y = self.points[first + int(stuck.argmax())]
                tried = [_moved(x, into=i) for i in range(len(x)) if y[i] > x[i]]
                return self.witness(
                    [x, y], tried, "the smaller cannot take anything from the larger"
                )
        return None


class ConstraintReport(Report[Verdict[ConstraintWitness]]):
    """Verdicts on "hereditary", "m-convex", "m-natural-convex" and "matroid-exchange"."""

    def __init__(
        self,
        verdicts: Mapping[str, Verdict[ConstraintWitness]],
        method: str,
        scope: Scope,
        points: Points,
        full: list[Vector],
    ) -> None:
        super().__init__(verdicts)
        self.method = method
        self.scope = scope
        self._points = points
        self._full = full  # the feasible points that place every student

    @property
    def guarantees(self) -> dict[str, Guarantee]:
        """What follows for each general mechanism, with what that assumes of the market."""
        return guarantees(self._points, self._statuses())

    def guarantees_in(self, market: Market) -> dict[str, Guarantee]:
        """Return the `guarantees` with their hypotheses checked against a market."""
        check_market(market)
        known = list(about_market(market, self._points, self._full))
        return guarantees(self._points, self._statuses(), known)

    def _statuses(self) -> dict[str, Status]:
        return {name: verdict.status for name, verdict in self.items()}

    def _safe(self) -> list[tuple[str, str, Guarantee]]:
        found = self.guarantees.items()
        return [
            (name, g.theorem.claim, g)
            for name, g in found
            if g.theorem and g.status == "guaranteed"
        ]

    @property
    def safe(self) -> dict[str, str]:
        """The mechanisms that are safe on this domain, each with what it promises and needs."""
        return {name: claim + given(g.assumptions) for name, claim, g in self._safe()}

    def completable(self, counts: Sequence[int]) -> bool:
        """Tell whether more students can bring these head counts to a feasible, full matching.

        Full means exactly the number of students that was checked. With fewer in the market, or
        with capacities that no such matching fits, a result may be completable and not feasible.
        """
        if not isinstance(self._points, HeadCountPoints):
            raise MarketError("completable is for predicates on head counts")
        return any(all(k <= q for k, q in zip(counts, full, strict=True)) for full in self._full)

    def view(self) -> View:
        view: View = [f"Checked {self.method}.", *under_one_scope(self.values(), self.scope)]
        if not self.safe:
            return [
                *view,
                "No general mechanism is known to be safe; one made for this class may be.",
            ]
        rows = [(f"{name}: {claim}", g) for name, claim, g in self._safe()]
        return [*view, *listed("Safe", rows)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "properties": {n: v.to_dict() for n, v in self.items()},
            "safe": self.safe,
            "guarantees": {name: g.to_dict() for name, g in self.guarantees.items()},
        }


def _points(
    schools: int | None, students: int | None, contracts: Iterable[Contract] | None
) -> Points:
    ground = None if contracts is None else ground_set(contracts)
    points: Points
    if ground and schools is None:
        points = ContractPoints(ground)
    elif ground is None and schools and students is not None:
        points = HeadCountPoints(
            whole_number(schools, "schools"), whole_number(students, "students")
        )
        if points.schools > MOST_SCHOOLS:
            raise TooLargeError(f"{points.schools} schools, above the limit of {MOST_SCHOOLS}")
    else:
        raise MarketError("give either schools and students, or some contracts")
    if points.size > MOST_POINTS:
        several = points.covers.replace(points.noun, f"{points.noun}s", 1)
        raise TooLargeError(
            f"there are about 2^{points.size.bit_length() - 1} {several}, above the limit of 2^20"
        )
    return points


def check_constraint(
    feasible: Callable[[Any], bool],
    *,
    schools: int | None = None,
    students: int | None = None,
    contracts: Iterable[Contract] | None = None,
    progress: Progress = None,
) -> ConstraintReport:
    """Decide heredity, M- and M♮-convexity and matroid exchange, by trying every point.

    Give `schools` and `students` for a predicate on a tuple of head counts; it is tried on
    all with at most that many students. Give `contracts` for one on frozensets. M-convexity
    is about the points that place exactly `students`, or else the largest feasible sets.

    Parameters
    ----------
    feasible : callable
        The predicate.
    schools : int, optional
        The length of a tuple of head counts.
    students : int, optional
        The most that the head counts add up to.
    contracts : iterable of Contract, optional
        In place of head counts: the contracts on whose subsets the predicate is tried.
    progress : bool or function, optional
        Whether to show a progress bar, or a function of (done, total).

    Returns
    -------
    report
        The four verdicts, the mechanisms that are `safe`, and the predicate `completable`.
        `guarantees` has each mechanism's hypotheses, and `guarantees_in(market)` checks them.

    Examples
    --------
    >>> report = check_constraint(lambda counts: counts[0] + counts[1] <= 2, schools=3, students=4)
    >>> report["m-natural-convex"].status, list(report.safe)
    ('holds', ['sd', 'adaptive-da', 'greedy-da'])
    """
    if not callable(feasible):
        raise MarketError(f"expected a predicate, not {brief(feasible)}")
    points = _points(schools, students, contracts)
    domain = _Domain(feasible, points)
    method = extent(domain.search)
    if not domain.points:
        raise MarketError(f"the predicate refuses {method}")
    if len(domain.points) > MOST_FEASIBLE:
        raise TooLargeError(
            f"{len(domain.points):,} points are feasible, above the limit of {MOST_FEASIBLE:,}"
        )
    total = sum(domain.points[-1]) if students is None else whole_number(students, "students")
    full = [x for x in domain.points if sum(x) == total]
    with reporting(progress, "Comparing feasible points") as tick:
        witnesses = {
            "hereditary": domain.heredity(),
            "m-convex": domain.exchange(full, natural=False, tick=tick) if full else None,
            "m-natural-convex": domain.exchange(domain.points, natural=True, tick=tick),
            "matroid-exchange": domain.augmentation(),
        }
    scope = Scope(varied=f"the matching, over {method}") | points.bounds
    verdicts = {
        name: Verdict(name, domain.search.status if w is None else "fails", w, scope=scope)
        for name, w in witnesses.items()
    }
    verdicts["m-convex"] = Verdict(
        "m-convex",
        verdicts["m-convex"].status if full else "not-checked",
        witnesses["m-convex"],
        f"{plural(len(full), 'feasible point')} of size {total}",
        scope=scope | Scope(fixed=f"the number placed, at exactly {total}"),
    )
    return ConstraintReport(verdicts, method, scope, points, full)
