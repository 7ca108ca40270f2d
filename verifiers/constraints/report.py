"""The verdicts on a constraint, and the mechanisms that they make safe."""

from collections.abc import Mapping, Sequence
from typing import Any

from choice_functions.errors import MarketError
from contracts_engine import Market
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.market.model import check_market
from contracts_engine.support.display import View
from verifiers.choice.report import under_one_scope
from verifiers.constraints.points import HeadCountPoints, Points, Vector
from verifiers.constraints.shapes import ConstraintWitness
from verifiers.constraints.theorems import about_market, guarantees
from verifiers.theorems import Guarantee, given, listed
from verifiers.verdicts import Report, Scope, Status, Verdict


class ConstraintReport(Report[Verdict[ConstraintWitness]]):
    """Verdicts on "hereditary", "m-convex", "m-natural-convex" and "matroid-exchange".

    For a constraint from `@constraint`, or a class of them, there is also one on "symmetric".
    """

    def __init__(
        self,
        verdicts: Mapping[str, Verdict[ConstraintWitness]],
        method: str,
        scope: Scope,
        points: Points,
        full: list[Vector] | None,
        member: Constraint | None = None,
    ) -> None:
        super().__init__(verdicts)
        self.method = method
        self.scope = scope
        self._points = points
        self._full = full  # the feasible points that place every student; a class has none
        self._member = member  # a predicate that a market may carry

    def _full_for(self, asked: str) -> list[Vector]:
        if self._full is None:
            raise MarketError(f"{asked} is for one constraint, so check that, and not its class")
        return self._full

    @property
    def guarantees(self) -> dict[str, Guarantee]:
        """What follows for each general mechanism, with what that assumes of the market."""
        return guarantees(self._points, self._statuses())

    def guarantees_in(self, market: Market) -> dict[str, Guarantee]:
        """Return the `guarantees` with their hypotheses checked against a market."""
        check_market(market)
        if self._member in (own := market.constraints.own):
            market = market.with_constraints(own=[x for x in own if x != self._member])
        known = list(about_market(market, self._points, self._full_for("guarantees_in")))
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
        fulls = self._full_for("completable")
        return any(all(k <= q for k, q in zip(counts, full, strict=True)) for full in fulls)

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
