"""`check_constraint`: the structure of a feasibility test, on a bounded domain."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from choice_functions import Contract
from choice_functions.arguments import whole_number
from choice_functions.calling import allows
from choice_functions.errors import MarketError, TooLargeError
from choice_functions.wording import brief, plural
from contracts_engine import Market
from contracts_engine.market.model import check_market
from contracts_engine.support.display import View
from contracts_engine.support.progress import Progress, reporting
from verifiers.choice.check import ground_set
from verifiers.choice.offers import extent
from verifiers.choice.report import under_one_scope
from verifiers.constraints.points import ContractPoints, HeadCountPoints, Points, Vector
from verifiers.constraints.shapes import ConstraintWitness, Domain
from verifiers.constraints.theorems import about_market, guarantees
from verifiers.spaces import Search
from verifiers.theorems import Guarantee, given, listed
from verifiers.verdicts import Report, Scope, Status, Verdict

MOST_POINTS = 2**20
MOST_FEASIBLE = 30_000
MOST_SCHOOLS = 62
VERDICTS = ("hereditary", "m-convex", "m-natural-convex", "matroid-exchange")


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
    search = Search(points)
    allowed = [x for x in search if allows(feasible, points.point(x))]
    method = extent(search)
    if not allowed:
        raise MarketError(f"the predicate refuses {method}")
    if len(allowed) > MOST_FEASIBLE:
        raise TooLargeError(
            f"{len(allowed):,} points are feasible, above the limit of {MOST_FEASIBLE:,}"
        )
    placed = None if students is None else whole_number(students, "students")
    domain = Domain(points, allowed, placed, feasible)
    full, total = domain.full, domain.placed
    with reporting(progress, "Comparing feasible points") as tick:
        witnesses = {name: domain.against(name, tick) for name in VERDICTS}
    scope = Scope(varied=f"the matching, over {method}") | points.bounds
    verdicts = {
        name: Verdict(name, search.status if w is None else "fails", w, scope=scope)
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
