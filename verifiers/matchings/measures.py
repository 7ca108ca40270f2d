"""The papers' measures of a matching. Shares are of all students, placed or not."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Flags, Ints
from contracts_engine import Market
from contracts_engine.core.outcome import places_of
from contracts_engine.core.settings import Settings
from contracts_engine.market.typed_seats import has_soft_seats
from verifiers.matchings import scopes
from verifiers.matchings.case import PLAIN, Case
from verifiers.matchings.listing import as_matching
from verifiers.matchings.properties import PROPERTIES
from verifiers.matchings.true_lists import TrueList, placed
from verifiers.verdicts import Scope, Undecided


class Measured:
    """One mechanism's result, judged under all of the market's constraints.

    `settings` are those that the mechanism was given, such as a predicate.
    """

    def __init__(
        self,
        market: Market,
        result: Any,
        rivals: Mapping[str, "Measured"],
        settings: Settings = PLAIN,
    ) -> None:
        self.result = result
        self.rivals = rivals
        self.case = Case.of(market, result, settings)
        if self.case.strangers:
            raise MarketError(f"the matching has {self.case.strangers[0]}, which the market lacks")
        self.n = max(1, len(market.students))

    @cached_property
    def held_places(self) -> Ints:
        """Each held contract's rank in its student's list, from 1."""
        return places_of(self.case.market, self.case.held)

    @cached_property
    def places(self) -> Ints:
        """Each student's best rank; being unmatched is below every rank."""
        places = np.full(len(self.case.match), 2**30, np.int32)
        students = self.case.table.student.take(self.case.held)
        if self.case.holdings is None:
            places[students] = self.held_places
        else:
            np.minimum.at(places, students, self.held_places)
        return places

    def better_than(self, other: "Measured") -> Flags:
        """Tell for each student whether she strictly prefers this result to another."""
        market = self.case.market
        if market.one_seat_each:
            return self.places < other.places
        ours, theirs = (placed(market, as_matching(result.case)) for result in (self, other))
        lists = (TrueList(market, s) for s in range(len(market.students)))
        return np.array([s.prefers(ours.get(s.name), theirs.get(s.name)) for s in lists], bool)

    @property
    def scope(self) -> Scope:
        return scopes.scope_of(scopes.moves, scopes.Basis.of(self.case))

    def complaining(self, name: str) -> float:
        students = PROPERTIES[name].found(self.case).students
        return int(np.count_nonzero(np.bincount(students))) / self.n

    def envy(self) -> float:
        """Students with justified envy; where seats have floors, in Kurata's Definition 3."""
        return self.complaining("fair-with-floors" if has_soft_seats(self.case.market) else "fair")

    def claims(self) -> float:
        """Students who claim an empty seat."""
        return self.complaining(
            "no-seat-claim" if has_soft_seats(self.case.market) else "nonwasteful"
        )

    def claims_by_type(self) -> float:
        """Students who claim an empty seat by type, in Kurata's Definition 9."""
        return self.complaining("no-claim-by-type")

    def floor_gap(self) -> tuple[int, int]:
        """Return the seats of soft floors that are unfilled, and all such seats."""
        case = self.case
        floors = case.bounds.soft_floors
        total = sum(sum(row.values()) for row in floors.values())
        if case.table.term is not None:
            return total - int(
                np.minimum(case.seat_types.floor, case.seat_types.seated).sum()
            ), total
        types = case.bounds.types_in("soft_floors")
        return total - sum(
            int(np.minimum(case.type_bound(floors, t, 0), case.type_counts(t)).sum()) for t in types
        ), total

    def unfilled_floors(self) -> float:
        """The share of the seats under soft floors that are unfilled."""
        unfilled, total = self.floor_gap()
        return unfilled / max(1, total)

    def exceeded_ceilings(self) -> float:
        """The share of placed students who are above a soft ceiling."""
        seats = self.case.seat_types
        return int(np.maximum(seats.seated - seats.ceiling, 0).sum()) / max(1, len(self.case.held))

    def placed(self) -> float:
        """Students who are placed."""
        return int(np.count_nonzero(self.places < 2**30)) / self.n

    def ranks(self) -> dict[str, float]:
        """Students with their k-th choice or better, as "ranks:k"."""
        longest = int(np.diff(self.case.market.student_lists.start).max(initial=0))
        counts = np.bincount(np.minimum(self.places, longest + 1), minlength=longest + 2)[1:-1]
        return {str(k): share for k, share in enumerate((counts.cumsum() / self.n).tolist(), 1)}

    def mean_rank(self) -> float:
        """The mean rank of placed students, 1 being a first choice."""
        return int(self.held_places.sum()) / max(1, len(self.case.held))

    def borda(self) -> float:
        """The mean of m - k + 1 for a k-th choice among m schools, and 0 for being unmatched."""
        return int(np.maximum(self.case.m + 1 - self.held_places, 0).sum()) / self.n

    def envy_free_pairs(self) -> float:
        """The share of pairs of students in which neither has justified envy of the other."""
        case = self.case
        if case.market.several_seats:
            raise Undecided("envy-free pairs are defined for students who have one seat")
        n = len(case.match)
        best = np.full((n, case.m + 1), 2**31 - 1, np.int32)
        np.minimum.at(best, (case.who, case.wanted), case.rank[case.desired])
        own = np.full(n, -1, np.int32)
        own[case.table.student[case.held]] = case.rank[case.held]
        envies = best[:, case.school_of] < own
        np.fill_diagonal(envies, False)
        return 1 - np.count_nonzero(envies | envies.T) / max(1, n * (n - 1))

    def prefer(self) -> dict[str, float]:
        """Students who strictly prefer this result to mechanism X's, as "prefer:X"."""
        rivals = {name: rival for name, rival in self.rivals.items() if rival is not self}
        return {
            name: np.count_nonzero(self.better_than(rival)) / self.n
            for name, rival in rivals.items()
        }


MEASURES: dict[str, Callable[[Measured], float | dict[str, float]]] = {
    measure.__name__.replace("_", "-"): measure
    for measure in (
        Measured.placed,
        Measured.envy,
        Measured.claims,
        Measured.claims_by_type,
        Measured.unfilled_floors,
        Measured.exceeded_ceilings,
        Measured.ranks,
        Measured.mean_rank,
        Measured.borda,
        Measured.envy_free_pairs,
        Measured.prefer,
    )
}
