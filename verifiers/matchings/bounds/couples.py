"""The audit of couples' pairs."""

from collections.abc import Iterator

from choice_functions.holders.arrays import Flags
from verifiers.matchings.bounds.bound import Bound, Seating
from verifiers.matchings.couples import ONE_AT_A_TIME, unlisted_pairs
from verifiers.matchings.findings import Finding
from verifiers.verdicts import Undecided


class CoupleBound(Bound):
    def violations(self) -> Iterator[Finding]:
        return unlisted_pairs(self.case)

    def forbid(self, moves: Flags) -> None:
        raise Undecided(ONE_AT_A_TIME)

    def require(self, seating: Seating) -> None:
        raise Undecided(ONE_AT_A_TIME)
