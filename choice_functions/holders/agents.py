"""Rules that are called from Python. Nothing that they return is used unchecked."""

from collections.abc import Hashable, Sequence
from typing import Any

from attrs import evolve

from choice_functions.contract import ChoiceFunction, Contract, Holder, Offers
from choice_functions.errors import ChoiceError
from choice_functions.holders.arrays import Ground, Ints, own
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.within_quota import WithinQuota
from choice_functions.support.calling import ask
from choice_functions.support.wording import brief

NOTHING: Offers = frozenset()
JOINT_LABEL = "the schools' joint rule"


def school_label(school: Hashable) -> str:
    return f"school {brief(school)}"


def new_holder(rule: Any, contracts: Sequence[Contract]) -> Holder:
    try:
        holder: Holder = rule.holder(tuple(contracts))
        holder.offer  # noqa: B018
    except Exception as error:
        raise ChoiceError(f"making its holder raised {type(error).__name__}: {error}") from error
    return holder


class Agent:
    """One rule with the contracts that it holds. It chooses from those and the new offers."""

    def __init__(self, rule: ChoiceFunction, label: str) -> None:
        self.rule = rule
        self.label = label
        self.held = NOTHING
        self.recalled = NOTHING  # the earlier rejections that its last choice took back

    def offer(self, new: Offers, /) -> Offers:
        """Take new offers, and return the contracts, held or new, that are now rejected."""
        present = self.held | new
        self.held = ask(self.rule, present)
        return present - self.held


class HolderAgent(Agent):
    """Asks a rule's public holder, which is made when the first offer comes."""

    def __init__(self, rule: ChoiceFunction, label: str, numbering: Numbering, group: int) -> None:
        super().__init__(rule, label)
        self.numbering = numbering
        self.group = group
        self.holder: Holder | None = None

    def offer(self, new: Offers, /) -> Offers:
        if self.holder is None:
            xs = self.numbering.members(self.group)
            if self.numbering.owners[self.group] is not None:
                xs = xs.take(self.numbering.rank.take(xs).argsort())
            self.holder = new_holder(self.rule, self.numbering.named(xs))
        present = self.held | new
        rejected = ask(self.holder.offer, new, among=present)
        self.held = present - rejected
        return rejected


class CumulativeAgent(Agent):
    """Chooses from all that it was ever offered, and so may hold again what it had rejected."""

    def __init__(self, rule: ChoiceFunction, label: str) -> None:
        super().__init__(rule, label)
        self.offered = NOTHING

    def offer(self, new: Offers, /) -> Offers:
        self.offered |= new
        before, self.held = self.held, ask(self.rule, self.offered)
        self.recalled = self.held - before - new
        return (before - self.held) | (new - self.held)


class QuotaAgent(Agent):
    """Runs a user's rule within a quota that may fall."""

    rule: WithinQuota

    def __init__(self, rule: WithinQuota, school: Hashable) -> None:
        super().__init__(rule, school_label(school))

    def offer(self, new: Offers, /) -> Offers:
        present = self.held | new
        self.held = self.rule(present)
        return present - self.held


class AgentsHolder(IndexHolder):
    """Asks each group's agent once a round, and only if it has new offers."""

    def __init__(self, numbering: Numbering, agents: Sequence[Any]) -> None:
        ground = Ground(numbering.group, numbering.rank, numbering.demand)
        IndexHolder.__init__(self, ground, False)
        self.numbering = numbering
        self.agents = agents
        self.round = 0
        self.new: list[int] = []
        self.number: dict[Contract, int] = {}

    def offer(self, x: int) -> int:
        self.new.append(x)
        return 0

    def settle(self) -> int:
        self.round += 1
        if not self.new:
            return 0
        batches: dict[int, list[Contract]] = {}
        contracts = self.numbering.named(self.new)
        for i in range(len(contracts)):
            x = self.new[i]
            self.number[contracts[i]] = x
            batches.setdefault(self.school[x], []).append(contracts[i])
        self.new = []
        return self.consult_all(batches)

    def consult_all(self, batches: dict[int, list[Contract]]) -> int:
        for group, batch in batches.items():
            self.consult(group, frozenset(batch))
        return 0

    def consult(self, group: int, new: Offers) -> int:
        agent = self.agents[group]
        try:
            rejected = agent.offer(new)
        except ChoiceError as error:
            raise ChoiceError(f"{agent.label}, round {self.round}: {error}") from error.__cause__
        for x in sorted([self.number[contract] for contract in rejected]):
            self.rejected.push(x)
        if agent.recalled:
            self.recalled += sorted([self.number[contract] for contract in agent.recalled])
        return 0


class QuotaAgentsHolder(AgentsHolder):
    """A `QuotaAgent` at each school. Together they are one rule, which chooses in every round.

    So a school that has just rejected something is asked again even without new offers: its
    rule may not want all of what is left.
    """

    def __init__(self, numbering: Numbering, agents: Sequence[QuotaAgent], quotas: Ints) -> None:
        AgentsHolder.__init__(self, numbering, agents)
        self.quota = own(quotas)
        self.in_doubt: set[int] = set()  # the schools whose last choice rejected something

    def consult_all(self, batches: dict[int, list[Contract]]) -> int:
        for c in sorted(self.in_doubt):
            batches.setdefault(c, [])
        return AgentsHolder.consult_all(self, batches)

    def consult(self, group: int, new: Offers) -> int:
        before = self.rejected.size
        AgentsHolder.consult(self, group, new)
        if self.rejected.size > before:
            self.in_doubt.add(group)
        else:
            self.in_doubt.discard(group)
        return 0

    def seats(self, c: int) -> int:
        return self.quota[c]

    def lower(self, c: int, quota: int) -> int:
        if quota >= self.quota[c]:
            return 0
        agent = self.agents[c]
        self.quota[c] = max(0, quota)
        agent.rule = evolve(agent.rule, capacity=self.quota[c])
        # A rule that is told its seats may choose otherwise, although all that it holds would fit.
        if agent.rule.told or len(agent.held) > self.quota[c]:
            self.consult(c, NOTHING)
        return 0

    def fix(self) -> bool:
        for c, agent in enumerate(self.agents):
            taken = len(agent.held)
            agent.held = NOTHING
            self.quota[c] -= taken
            if taken and agent.rule.capacity is not None:
                agent.rule = evolve(agent.rule, capacity=agent.rule.capacity - taken)
        return True
