"""The audit of a ratio between the emptiest school and the fullest."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from choice_functions.holders.arrays import Flags
from verifiers.matchings.bounds.bound import Bound, Seating, keep_pairs
from verifiers.matchings.findings import Finding
from verifiers.verdicts import Undecided

FINEST = 10**6  # the largest denominator that the solver is trusted with
UNMATCHED = 2**30  # stands for the head count of no school


class RatioBound(Bound):
    """Head counts are taken above the minimums, and must be positive if any minimum is."""

    @property
    def ratio(self) -> Fraction:
        return self.case.bounds.ratio or Fraction(0)

    def met(self, fewest: int, most: int) -> bool:
        return fewest >= bool(self.case.bounds.minimums) and fewest >= self.ratio * most

    def violations(self) -> Iterator[Finding]:
        minimums = self.case.bounds.minimums
        excess = {c: count - minimums.get(c, 0) for c, count in self.case.head_counts.items()}
        if not excess:
            return
        small = min(excess, key=excess.__getitem__)
        large = max(excess, key=excess.__getitem__)
        if not self.met(excess[small], excess[large]):
            above = " above their minimums, which each must exceed," if minimums else ","
            reason = (
                f"{small} and {large} have {excess[small]} and {excess[large]} students{above} "
                f"against a ratio of {self.ratio}."
            )
            yield Finding((), small, reason)

    def forbid(self, moves: Flags) -> None:
        case = self.case
        excess = case.counts - case.by_school(case.bounds.minimums, 0)[:-1]
        ordered = sorted(excess.tolist())
        # A move changes two schools, so the three at each end decide.
        extremes = ordered if len(ordered) <= 6 else ordered[:3] + ordered[-3:]

        def test(source: int, target: int) -> bool:
            after = list(extremes)
            for level in (source, target):
                if level in after:
                    after.remove(level)
            after += [target + 1] if source == UNMATCHED else [source - 1, target + 1]
            return self.met(min(after), max(after))

        keep_pairs(moves, np.append(excess, UNMATCHED)[case.leaving], excess[case.wanted], test)

    def require(self, seating: Seating) -> None:
        if self.ratio.denominator > FINEST:
            raise Undecided("the ratio is too fine for the solver")
        program = seating.program
        minimums = self.case.bounds.minimums
        fewest = program.variable(len(self.case.match))
        most = program.variable(len(self.case.match))
        program.require({fewest: self.ratio.denominator, most: -self.ratio.numerator}, 0)
        program.require({fewest: 1}, bool(minimums))
        for school, count in zip(self.case.market.schools, seating.at, strict=True):
            program.require({**count, fewest: -1}, low=minimums.get(school, 0))
            program.require({**count, most: -1}, high=minimums.get(school, 0))
