"""Cumulative offers in which rules take rejections back."""

from choice_functions import Contract
from choice_functions.errors import ChoiceError
from choice_functions.holders.agents import Recall
from choice_functions.support.wording import brief, show
from contracts_engine.core.loop import Loop
from contracts_engine.market.model import Market


class Recalls:
    """The rejections that are taken back in one stage.

    The loop has one mark in each student's list. While it runs, that must be at her latest offer,
    and at rest it must be at the contract that she holds. After a recall the two differ.
    """

    def __init__(self, loop: Loop, market: Market) -> None:
        self.loop = loop
        self.market = market
        self.held_again: dict[Contract, Recall] = {}  # the rules' agents keep this up to date
        self.latest: dict[int, int] = {}  # by student, for those whose mark was moved

    def reopen(self) -> None:
        """Put the marks back at the latest offers, so that the loop can go on."""
        while self.latest:
            self.loop.hold(*self.latest.popitem())

    def settle(self) -> None:
        """Give each student the contract that was taken back, refusing one who is held twice."""
        loop, market, recalls = self.loop, self.market, self.held_again
        by_student: dict[int, list[Contract]] = {}
        for x in recalls:
            by_student.setdefault(market.student_number[x.student], []).append(x)
        for s, recalled in sorted(by_student.items()):
            first, end = market.table.start[s : s + 2].tolist()
            hers = market.named(range(first, end))
            self.latest[s] = loop.held(s)
            if loop.holdings(s) > 1:
                held = recalled if len(recalled) > 1 else [*recalled, hers[self.latest[s] - first]]
                both = sorted(held, key=hers.index)[:2]
                label, when, offers = max(map(recalls.__getitem__, recalled), key=lambda r: r.round)
                raise ChoiceError(
                    f"{label}, round {when}: offered {show(offers)}, the rule took back an offer "
                    f"it had rejected, which leaves student {brief(both[0].student)} with two "
                    f"contracts, {both[0]} and {both[1]}"
                )
            loop.hold(s, first + hers.index(recalled[0]))
