"""The mechanism that a search finds: a table with a pick for each profile."""

from functools import cached_property
from typing import Any

from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from contracts_engine import Market, Mechanism, Run, break_ties, mechanism
from contracts_engine.market.completion import first_short_list
from contracts_engine.market.model import KIND_NAMES
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.frame import Candidate, Frame, without_lists


@frozen(eq=False, slots=False)
class Lookup:
    """Looks the students' lists up in a table that was found for one frame."""

    frame: Frame
    candidates: tuple[Candidate, ...]
    picks: Ints  # an axis for each student, by the number of her list

    @cached_property
    def _bare(self) -> Market:
        return without_lists(break_ties(self.frame.market))

    def __call__(self, run: Run) -> None:
        market, frame = run.market, self.frame
        if without_lists(market) != self._bare:
            raise MarketError(
                f"this mechanism was found for one frame ({frame.size}), and the market differs "
                "from it in more than the students' lists"
            )
        pick = self.candidates[self.picks[frame.numbers(frame.profile_of(market))]]
        run.assign(pick.matching)
        if market.constraints.resources:
            run.allocation = dict(pick.allocation)
        if frame.feasible is not None:
            run.options.update(feasible=frame.feasible, on=frame.on)

    def declared(self, demands: Demands) -> Mechanism:
        """Return this table as a mechanism that promises what was demanded of it."""
        frame = self.frame
        everything = frame.market_at(frame.options)
        links: list[Any] = [*(link.name for link in demands.links), *demands.own_links]
        declare = mechanism(
            "found",
            honours=frame.market.kinds,
            refuses=set(KIND_NAMES) - frame.market.kinds,
            promises=demands.always,
            guarantees=links,
            complete=frame.lists == "complete" and not first_short_list(everything),
            places_everyone=all(None not in candidate.seats for candidate in self.candidates),
        )
        return declare(self)
