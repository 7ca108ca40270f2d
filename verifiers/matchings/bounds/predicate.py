"""The audit of a user's predicate, on head counts or on sets of contracts."""

from collections.abc import Iterator

from choice_functions.holders.arrays import Flags
from contracts_engine.market.constraints.classes import GIVEN, Constraint
from verifiers.matchings.bounds.bound import Bound, Seating, keep_pairs, moved
from verifiers.matchings.case import Case
from verifiers.matchings.findings import Finding
from verifiers.verdicts import Undecided


class PredicateBound(Bound):
    reads_terms = True

    def __init__(self, case: Case, predicate: Constraint) -> None:
        super().__init__(case)
        self.predicate = predicate

    def violations(self) -> Iterator[Finding]:
        case, kind = self.case, self.predicate.kind
        contracts = case.market.named(case.held) if self.predicate.on == "contracts" else ()
        if not self.predicate.allows(contracts, case.head_counts):
            name = "given predicate" if kind == GIVEN else f"constraint {kind}"
            yield Finding((), None, f"The matching fails the {name}.")

    def forbid(self, moves: Flags) -> None:
        case, passes = self.case, self.predicate.passes
        if self.predicate.on == "counts":
            counts = case.counts.tolist()

            def test(source: int, target: int) -> bool:
                return source == target or passes(tuple(moved(counts, source, target)))

            keep_pairs(moves, case.leaving, case.wanted, test)
            return
        held = {x.student: x for x in case.market.named(case.held)}
        wishes = case.market.named(case.desired[moves])
        moves[moves] = [passes(frozenset({**held, x.student: x}.values())) for x in wishes]

    def require(self, seating: Seating) -> None:
        raise Undecided("a predicate has no linear form")
