"""`check_constraint`: the structure of a feasibility test, on a bounded domain."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations, compress, pairwise, product
from math import comb
from typing import Any

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.arguments import whole_number
from choice_functions.calling import allows, describe
from choice_functions.contract import Offers
from choice_functions.errors import InconsistentChoiceError, MarketError, TooLargeError
from choice_functions.wording import brief, plural
from contracts_engine.support.display import Typeset, View
from contracts_engine.support.progress import Progress, reporting
from verifiers.choice.check import ground_set
from verifiers.choice.report import under_one_scope
from verifiers.verdicts import Report, Scope, Verdict
from verifiers.written import entries

Vector = tuple[int, ...]
Point = Vector | Offers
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

    def __init__(
        self,
        predicate: Callable[[Any], bool],
        vectors: Iterable[Vector],
        contracts: Sequence[Contract] | None,
    ) -> None:
        self.predicate = predicate
        self.contracts = contracts
        self.points = sorted((x for x in vectors if allows(predicate, self.point(x))), key=sum)
        self.feasible = set(self.points)

    def point(self, x: Vector) -> Point:
        return x if self.contracts is None else frozenset(compress(self.contracts, x))

    def unit(self, i: int) -> str:
        return f"a student of school {i + 1}" if self.contracts is None else str(self.contracts[i])

    def witness(
        self, feasible: Sequence[Vector], tried: Iterable[Vector], reason: str
    ) -> ConstraintWitness:
        good = tuple(map(self.point, feasible))
        bad = tuple(self.point(x) for x in dict.fromkeys(tried) if x not in self.feasible)
        if not all(allows(self.predicate, p) for p in good) or any(
            allows(self.predicate, p) for p in bad
        ):
            raise InconsistentChoiceError("the predicate gave two answers for the same point")
        told = (
            f"{' and '.join(map(describe, good))} {'are' if len(good) > 1 else 'is'} feasible, "
            f"yet {reason}"
        )
        return ConstraintWitness(
            good, bad, f"{told} (infeasible: {', '.join(map(describe, bad))})."
        )

    def heredity(self) -> ConstraintWitness | None:
        for x in self.points:
            for i in compress(range(len(x)), x):
                if (less := _moved(x, out=i)) not in self.feasible:
                    return self.witness([x], [less], f"not once {self.unit(i)} leaves")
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
        return self.witness(
            [x, y],
            tried,
            f"no exchange that passes {self.unit(i)} from the first to the second keeps both so",
        )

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
        full: list[Vector] | None,
    ) -> None:
        super().__init__(verdicts)
        self.method = method
        self.scope = scope
        self._full = full  # the feasible head counts that place every student

    @property
    def safe(self) -> dict[str, str]:
        """The mechanisms that are safe on this domain, each with what it then promises."""
        safe = {}
        counts = self._full is not None
        if self["hereditary"]:
            safe["sd"] = "feasible, strategyproof and Pareto efficient"
            if counts:
                safe["adaptive-da"] = "feasible, strategyproof and nonwasteful"
        if self["hereditary"] and self["m-natural-convex"]:
            safe["greedy-da"] = (
                "feasible, strategyproof and fair"
                if counts
                else "feasible and strategyproof, in a fixed order"
            )
        elif self["m-convex"] and self._full:
            students = plural(sum(self._full[0]), "student")
            safe["greedy-da"] = (
                f"feasible, strategyproof and fair, given exactly {students}, "
                "complete lists and feasible=report.completable"
            )
        return safe

    def completable(self, counts: Sequence[int]) -> bool:
        """Tell whether more students can bring these head counts to a feasible, full matching.

        Full means exactly the number of students that was checked. With fewer in the market, a
        result may be completable and yet not feasible.
        """
        if self._full is None:
            raise MarketError("completable is for predicates on head counts")
        return any(all(k <= q for k, q in zip(counts, full, strict=True)) for full in self._full)

    def view(self) -> View:
        view: View = [f"Checked {self.method}.", *under_one_scope(self.values(), self.scope)]
        if not self.safe:
            return [
                *view,
                "No general mechanism is known to be safe; one made for this class may be.",
            ]
        return [
            *view,
            "Safe, on this domain only:",
            *(f"  {name}: {why}." for name, why in self.safe.items()),
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "properties": {n: v.to_dict() for n, v in self.items()},
            "safe": self.safe,
        }


def _head_counts(schools: int, students: int) -> Iterator[Vector]:
    for bars in combinations(range(students + schools), schools):
        yield tuple(b - a - 1 for a, b in pairwise((-1, *bars)))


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

    Examples
    --------
    >>> report = check_constraint(lambda counts: counts[0] + counts[1] <= 2, schools=3, students=4)
    >>> report["m-natural-convex"].status, list(report.safe)
    ('holds', ['sd', 'adaptive-da', 'greedy-da'])
    """
    if not callable(feasible):
        raise MarketError(f"expected a predicate, not {brief(feasible)}")
    ground = None if contracts is None else ground_set(contracts)
    vectors: Iterable[Vector]
    if ground and schools is None:
        size = 2 ** len(ground)
        vectors = product((0, 1), repeat=len(ground))
        method = f"subsets of {plural(len(ground), 'contract')}"
    elif ground is None and schools and students is not None:
        m, n = whole_number(schools, "schools"), whole_number(students, "students")
        if m > MOST_SCHOOLS:
            raise TooLargeError(f"{m} schools, above the limit of {MOST_SCHOOLS}")
        size = comb(n + m, m)
        vectors = _head_counts(m, n)
        method = f"head counts of up to {plural(n, 'student')} at {plural(m, 'school')}"
    else:
        raise MarketError("give either schools and students, or some contracts")
    if size > MOST_POINTS:
        raise TooLargeError(
            f"there are about 2^{size.bit_length() - 1} {method}, above the limit of 2^20"
        )
    domain = _Domain(feasible, vectors, ground)
    if not domain.points:
        raise MarketError(f"the predicate refuses all {size:,} {method}")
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
    method = f"all {size:,} {method}"
    others = "any other contract" if ground else "more students, or another number of schools"
    scope = Scope(varied=f"the matching, over {method}", aside=others)
    verdicts = {
        name: Verdict(name, "holds" if w is None else "fails", w, scope=scope)
        for name, w in witnesses.items()
    }
    verdicts["m-convex"] = Verdict(
        "m-convex",
        verdicts["m-convex"].status if full else "not-checked",
        witnesses["m-convex"],
        f"{plural(len(full), 'feasible point')} of size {total}",
        scope=scope | Scope(fixed=f"the number placed, at exactly {total}"),
    )
    return ConstraintReport(verdicts, method, scope, None if ground else full)
