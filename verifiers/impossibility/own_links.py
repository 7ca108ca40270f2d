"""A user's property of two runs, as a link between the profiles of a frame."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

from choice_functions.errors import MarketError
from contracts_engine import Market, Outcome
from contracts_engine.core.settings import Settings
from verifiers.deadline import Unsettled
from verifiers.impossibility.frame import Candidate, Frame, Profile, without_lists
from verifiers.matchings.case import Case
from verifiers.matchings.own_properties import outcome_of
from verifiers.mechanisms.between import OwnBetween
from verifiers.verdicts import Undecided

OUTSIDE = "changes that lead to lists outside the frame"


def broken(name: str, reason: str, where: str) -> str:
    """Word an objection as part of a sentence."""
    detail = "" if reason == f"{name} returned False." else f" ({reason.rstrip('.')})"
    return f"{name} fails {where}{detail}"


class OwnLinks:
    """Each property links a profile to those that its `changes` yield, if the frame has them."""

    def __init__(self, frame: Frame, claims: Sequence[OwnBetween]) -> None:
        self._frame = frame
        self._claims = claims
        self._stayed: set[OwnBetween] = set()  # those with a change to a profile of the frame
        self._has_left = False  # whether any change led to other lists
        self.changes_of = cache(self._changes_of)
        self._market_at = lru_cache(2**12)(frame.market_at)
        self._outcome = lru_cache(2**14)(self._as_outcome)
        self.objection = lru_cache(2**18)(self._objection)

    @property
    def left_out(self) -> list[str]:
        """What was not asked of a mechanism, once the changes of every profile have been read."""
        aside = [OUTSIDE] if self._has_left else []
        for claim in self._claims:
            if claim not in self._stayed:
                aside.append(
                    f"{claim.name} altogether, as its changes yield no profile of the frame"
                )
        return aside

    def _changes_of(self, profile: Profile) -> dict[Profile, list[OwnBetween]]:
        found: dict[Profile, list[OwnBetween]] = {}
        for claim in self._claims:
            for other in dict.fromkeys(self._profiles(claim, self._market_at(profile))):
                found.setdefault(other, []).append(claim)
        return found

    def _profiles(self, claim: OwnBetween, market: Market) -> Iterator[Profile]:
        for other in claim.markets(market):
            if without_lists(other) != self._frame.bare:
                raise MarketError(
                    f"{claim.name} changes more than the students' lists, and a mechanism on a "
                    "frame has no result there; check_property and refute try it"
                )
            if (profile := self._frame.profile_in(other)) is None:
                self._has_left = True
            else:
                self._stayed.add(claim)
                yield profile

    def _as_outcome(self, profile: Profile, pick: Candidate) -> Outcome:
        settings = Settings(feasible=self._frame.feasible, on=self._frame.on)
        market, allocation = self._market_at(profile), dict(pick.allocation)
        return outcome_of(Case.of(market, pick.matching, settings, allocation=allocation))

    def _objection(
        self, before: Profile, first: Candidate, after: Profile, second: Candidate
    ) -> tuple[str, str] | None:
        """Return the name of a property that these two picks break, with its reason."""
        if before == after and first != second:
            return None  # a mechanism has one pick at a profile
        for claim in self.changes_of(before).get(after, ()):
            try:
                reason = claim.objection(self._outcome(before, first), self._outcome(after, second))
            except Undecided as why:
                raise Unsettled(f"{claim.name} could not be checked: {why}") from None
            if reason is not None:
                return claim.name, reason
        return None
