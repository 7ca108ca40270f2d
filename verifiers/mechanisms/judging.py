"""Trying a mechanism's properties in one market of a search."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from attrs import field, frozen

from choice_functions.errors import ChoiceError, InfeasibleError, MarketError
from contracts_engine import Market
from contracts_engine.core.declaration import Promise, Provided
from contracts_engine.market.constraints.classes import FORMS
from verifiers.mechanisms.between import NO_CHANGE
from verifiers.mechanisms.families import is_feasible
from verifiers.mechanisms.promises import Claim, trial_of, verdict_on
from verifiers.mechanisms.runners import Runner
from verifiers.verdicts import Scope, Verdict

ALL_RUNS = 10**6  # in a market of an exhausted size, every report is tried
NO_MATCHING = "the constraints allow no matching"


class Find(NamedTuple):
    market: Market
    claim: Claim
    verdict: Verdict[Any]


class Unrefuted(NamedTuple):
    """What came of a market in which nothing failed."""

    decided: Sequence[str]  # the properties that were tried to the end
    why_open: str = ""  # if one was not, the reason
    idle: Sequence[str] = ()  # those of them that held for want of a second market
    bounds: Scope = Scope()  # the run's lots and what the verdicts left aside, if it is to prove


@frozen
class Judge:
    """A mechanism and the properties that it is tried on. This is all that a worker needs."""

    run: Runner
    claims: Sequence[Claim]
    runs: int  # the most further runs for one property in one market
    as_declared: bool = False  # whether to try only what the mechanism promises in each market
    # Kinds of constraint that are drawn only because the mechanism honours them, each with the
    # properties that are not tried in a market that has it.
    unasked: Mapping[str, Sequence[str]] = field(factory=dict)
    drawn: bool = False  # whether the markets are of a built-in family, and no user chose them
    proves: bool = False  # whether the search may end in "holds"

    def _claims_in(self, market: Market) -> Sequence[Claim]:
        unasked = self._unasked_in(market)
        lost: set[Promise] = {name for kind in unasked for name in self.unasked[kind]}
        if self.as_declared or (unasked and any(map(self.may_withhold, self.claims))):
            lost |= {*self.run.promised()} - {*self.run.promised(market)}
        return [claim for claim in self.claims if claim.name not in lost]

    def _unasked_in(self, market: Market) -> set[str]:
        forms = (FORMS[constraint.on] for constraint in market.constraints.own)
        return self.unasked.keys() & market.kinds.union(forms)

    def may_withhold(self, claim: Claim) -> bool:
        """Tell whether a property is tried only under constraints of the shape that it needs."""
        provided = {str(name) for name in self.run.promised() if isinstance(name, Provided)}
        return bool(self.as_declared or self.unasked) and claim.name in provided

    def judge(self, market: Market) -> Find | Unrefuted:
        """Return the first failure, if there is one."""
        decided, undecided, idle, aside = [], [], [], list[str]()
        trial, bounds = trial_of(self.run, market, self.runs), Scope()
        try:
            if self._has_drawn_member(market) and not is_feasible(market, everyone=False):
                return Unrefuted((), NO_MATCHING)
            for claim in self._claims_in(market):
                verdict = verdict_on(claim, trial)
                if verdict.status == "fails":
                    return Find(market, claim, verdict)
                if verdict.status == "not-checked" or (not verdict and self.runs == ALL_RUNS):
                    undecided.append(f"{verdict.name} could not be checked: {verdict.method}")
                if verdict.status != "not-checked":
                    decided.append(claim.name)
                if verdict.method == NO_CHANGE:
                    idle.append(claim.name)
                aside += verdict.scope.aside
            if self.proves:
                bounds = trial.scope | Scope(aside=aside)
                if not isinstance(self.run.mechanism, str):  # a user's may draw lots unseen
                    trial.repeat(market, trial.placed)
        except MarketError as error:
            # What is sought under ties or with couples, such as a stable matching, may not exist.
            may_lack = (self.run.reads_ties and market.has_ties) or market.constraints.couples
            if (isinstance(error, InfeasibleError) and may_lack) or self._is_unfit(market, error):
                return Unrefuted(decided, f"{self.run.name} could not be checked: {error}")
            error.args = (f"{error}; in the market {market.described()}",)
            raise
        return Unrefuted(decided, undecided[0] if undecided else "", idle, bounds)

    def _has_drawn_member(self, market: Market) -> bool:
        return self.drawn and bool(market.constraints.own)

    def _is_unfit(self, market: Market, error: MarketError) -> bool:
        """Tell whether an error came from something that never claimed to take what was drawn.

        A mechanism may refuse some members of a class. A property, an option or a plain function
        may refuse an unasked kind.
        """
        if self._has_drawn_member(market) and _is_refusal(error):
            return True
        if not self._unasked_in(market):
            return False
        try:
            self.run(market)
        except MarketError as again:
            return _is_refusal(again) and (self.run.declared is None or bool(self.run.options))
        return True

    def find(self, market: Market) -> Find | None:
        result = self.judge(market)
        return result if isinstance(result, Find) else None


def _is_refusal(error: MarketError) -> bool:
    """A crash has a cause, and a `ChoiceError` is a mistake in a user's code."""
    return error.__cause__ is None and not isinstance(error, ChoiceError)
