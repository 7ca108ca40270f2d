"""What one side of a market rejects from a set of contracts, kept up as that set changes."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from choice_functions import ChoiceFunction
from choice_functions.errors import ChoiceError
from choice_functions.holders.agents import JOINT_LABEL, school_label
from choice_functions.holders.arrays import Flags, Ground, Ints, starts
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.quota import QuotaHolder
from choice_functions.offerers.base import Offerer
from choice_functions.offerers.mirror import offerer_like
from choice_functions.support.calling import ask
from contracts_engine.core.sides import holder_of_sets, student_label
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market
from contracts_engine.market.student_rules import rules_of_students, seats_of_students

Agents: TypeAlias = Sequence[tuple[str, ChoiceFunction]]  # each one's label and rule
NONE = np.zeros(0, np.intp)


class Side:
    """The agents of one side. `owner` gives each contract's agent.

    The rules that have an offerer run compiled: in their holder while contracts are only added,
    and then in the offerer while they are only taken away. From the top or the bottom, substitutes
    on both sides see to that. Otherwise an agent is asked whenever its own contracts change.
    """

    def __init__(
        self,
        market: Market,
        owner: Ints,
        agents: Callable[[], Agents],
        new_holder: Callable[[], IndexHolder],
    ) -> None:
        self.market = market
        self.owner = owner
        self.make_agents = agents
        self.available = np.zeros(len(owner), bool)
        self.rejected = np.zeros(len(owner), bool)
        self.offerer = offerer_like(new_holder())
        self.holder = None if self.offerer is None else new_holder()
        self.compiled = self.rejected.copy() if self.offerer is None else self.offerer.covers()

    def update(self, changed: Ints) -> Ints:
        """Flip these contracts in or out of the set, and return those that flip in `rejected`."""
        self.available[changed] ^= True
        quick = changed[self.compiled[changed]]
        added = self.available[quick]
        if self.offerer is None or not len(quick):
            flipped: Ints = NONE
        elif self.holder is not None and added.all():
            flipped = _rejections(self.holder, quick)
        elif self.holder is not None:
            self.holder = None
            flipped = self._start(self.offerer)
        elif not added.any():
            flipped = np.append(quick[self.rejected[quick]], _choices(self.offerer, quick))
        else:
            self.compiled[:] = False
            flipped = NONE
        asked = np.unique(self.owner[changed[~self.compiled[changed]]])
        flipped = np.concatenate([flipped, *map(self._ask, asked.tolist())])
        self.rejected[flipped] ^= True
        return flipped

    def _start(self, offerer: Offerer) -> Ints:
        """Bring the offerer, which begins with every contract, down to those that are available."""
        rejected = self.available & self.compiled
        rejected[_choices(offerer, np.flatnonzero(offerer.covers() & ~rejected))] = False
        return np.flatnonzero((rejected != self.rejected) & self.compiled)

    @cached_property
    def _agents(self) -> tuple[Agents, Ints, Ints]:
        agents = self.make_agents()
        start = starts(np.bincount(self.owner, minlength=len(agents)))
        return agents, np.argsort(self.owner, kind="stable"), start

    def _ask(self, k: int) -> Ints:
        agents, by_owner, start = self._agents
        label, rule = agents[k]
        own = by_owner[start[k] : start[k + 1]]
        rejected: Flags = self.available[own]
        offers = [self.market.contracts[x] for x in own[rejected].tolist()]
        try:
            chosen = ask(rule, frozenset(offers))
        except ChoiceError as error:
            raise ChoiceError(f"{label}: {error}") from error.__cause__
        rejected[rejected.copy()] = [x not in chosen for x in offers]
        flipped: Ints = own[rejected != self.rejected[own]]
        return flipped


def _rejections(holder: IndexHolder, added: Ints) -> Ints:
    for x in added.tolist():
        holder.take(x)
    holder.settle()
    rejected = np.array(holder.rejected.tolist(), np.intp)
    holder.rejected.size = 0
    return rejected


def _choices(offerer: Offerer, removed: Ints) -> Ints:
    for x in removed.tolist():
        offerer.remove(x)
    return offerer.new_choices()


def students_side(market: Market) -> Side:
    table = market.table
    # A contract's own number is already its place in its student's preference.
    ground = Ground(table.student, np.arange(len(table)), np.diff(table.start))
    seats = seats_of_students(market)

    def agents() -> Agents:
        return [(student_label(s), rule) for s, rule in rules_of_students(market).items()]

    side = Side(market, table.student, agents, lambda: QuotaHolder(ground, seats))
    with_rules = [market.student_number[s] for s in market.student_rules]
    side.compiled &= ~np.isin(table.student, with_rules)
    return side


def schools_side(market: Market, rules: Rules) -> Side:
    def agents() -> Agents:
        if isinstance(rules, Mapping):
            return [(school_label(c), rules[c]) for c in market.schools]
        return [(JOINT_LABEL, rules)]

    school = market.table.school
    owner = school if isinstance(rules, Mapping) else np.zeros_like(school)
    return Side(market, owner, agents, lambda: holder_of_sets(rules, market))
