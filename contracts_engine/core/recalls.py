"""Cumulative offers in which rules take rejections back."""

from collections.abc import Mapping
from typing import NoReturn

from choice_functions.errors import ChoiceError
from choice_functions.holders.agents import JOINT_LABEL, school_label
from choice_functions.support.wording import brief, show
from contracts_engine.core.loop import History, Loop
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market


class Recalls:
    """The rejections that are taken back in one stage.

    The loop has one mark in each student's list. While it runs, that must be at her latest offer,
    and at rest it must be at the contract that she holds. After a recall the two differ.
    """

    def __init__(self, loop: Loop, market: Market, rules: Rules) -> None:
        self.loop = loop
        self.market = market
        self.joint = not isinstance(rules, Mapping)
        self.history = History()  # the loop keeps this up to date
        self.latest: dict[int, int] = {}  # by student, for those whose mark was moved

    def reopen(self) -> None:
        """Put the marks back at the latest offers, so that the loop can go on."""
        while self.latest:
            self.loop.hold(*self.latest.popitem())

    def settle(self) -> None:
        """Give each student the contract that was taken back, refusing one who is held twice."""
        by_student: dict[int, list[int]] = {}
        for x in sorted(self.history.held_again):
            by_student.setdefault(int(self.market.table.student[x]), []).append(x)
        for s, recalled in by_student.items():
            self.latest[s] = self.loop.held(s)
            if self.loop.holdings(s) > 1:
                self._refuse(recalled, self.latest[s])
            self.loop.hold(s, recalled[0])

    def _refuse(self, recalled: list[int], latest: int) -> NoReturn:
        """Name two contracts that one student holds, and the choice that gave her the last."""
        market, held_again = self.market, self.history.held_again
        both = market.named(sorted(recalled if len(recalled) > 1 else [*recalled, latest])[:2])
        last = max(recalled, key=held_again.__getitem__)
        when, made = held_again[last]
        school = market.schools[market.table.school[last]]
        offers = market.named(self.history.offers.tolist()[:made])
        seen = frozenset(x for x in offers if self.joint or x.school == school)
        raise ChoiceError(
            f"{JOINT_LABEL if self.joint else school_label(school)}, round {when}: offered "
            f"{show(seen)}, the rule took back an offer it had rejected, which leaves student "
            f"{brief(both[0].student)} with two contracts, {both[0]} and {both[1]}"
        )
