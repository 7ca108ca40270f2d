"""The standard rule: the best offers, up to a capacity."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self

from attrs import field, frozen

from choice_functions.contract import ChoiceFunction, Offers
from choice_functions.holders.agents import QuotaAgent, QuotaAgentsHolder
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.quota import QuotaHolder
from choice_functions.holders.within_quota import WithinQuota
from choice_functions.priority import Priorities, Priority, as_priorities, as_priority
from choice_functions.refusal import Cause, Refused
from choice_functions.rule import Known, Rule, SchoolRule, known_of_all
from choice_functions.support.arguments import as_capacity, as_counts, check_schools


@frozen(eq=False)
class Quota(SchoolRule):
    """Keep the `capacity` best acceptable offers; `None` means no limit.

    This is the responsive rule of college admissions. It has substitutes, the law of aggregate
    demand and IRC.

    Parameters
    ----------
    priority : list
        Students or contracts, best first. Whatever is not listed is unacceptable.
    capacity : int, optional
        The number of seats.

    Examples
    --------
    >>> from choice_functions import Contract
    >>> Quota(["s2", "s1"], 1)({Contract("s1", "c"), Contract("s2", "c")})
    frozenset({Contract(student='s2', school='c', term=None)})

    References
    ----------
    Gale and Shapley 1962.
    """

    known = Known.PATH_INDEPENDENT

    priority: Priority = field(converter=as_priority)
    capacity: int | None = field(default=None, converter=as_capacity)

    def __call__(self, offers: Offers) -> Offers:
        return frozenset(self.priority.sort(offers)[: self.capacity])

    def why(self, refusal: Refused) -> Cause:
        return refusal.by_quota()

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder:
        ground = numbering.ground([rule.priority for rule in rules])
        return QuotaHolder(ground, numbering.quotas([rule.capacity for rule in rules]))


@frozen(eq=False)
class Quotas(Rule):
    """The standard rule for all schools at once: each keeps its best offers up to its capacity.

    A mechanism may lower these quotas in the middle of a run, with `Run.lower`.

    Parameters
    ----------
    priorities : dict
        {school: its students or contracts, best first}, such as `run.priorities`.
    capacities : dict
        {school: seats}. A school that is absent, or has `None`, has no limit.
    choice : callable or dict, optional
        A rule, or {school: rule}, that chooses at each school apart in place of its priority.
        It sees only the offers that the priority accepts. If it has a parameter `seats`, it is
        told the quota. Whatever it keeps beyond the quota is cut by the priority.

    Examples
    --------
    >>> from choice_functions import Contract
    >>> rule = Quotas({"x": ["bo", "ann"], "y": ["ann"]}, {"x": 1, "y": 0})
    >>> rule({Contract("ann", "x"), Contract("bo", "x"), Contract("ann", "y")})
    frozenset({Contract(student='bo', school='x', term=None)})
    """

    priorities: Priorities = field(converter=as_priorities)
    capacities: dict[Hashable, int] = field(converter=as_counts)
    choice: ChoiceFunction | Mapping[Any, ChoiceFunction] | None = field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        check_schools(self.capacities, self.priorities, "capacities")

    @property
    def never_recalls(self) -> bool:
        return self.choice is None

    @property
    def known(self) -> Known:
        """What the schools' rules have, provided that no quota can cut what one of them keeps."""
        rules = self.choice
        if rules is None:
            return Known.PATH_INDEPENDENT
        if not isinstance(rules, Mapping):
            rules = dict.fromkeys(self.priorities, rules)
        if not (shared := known_of_all(rules.values())):
            return shared
        for school in rules.keys() & self.capacities.keys():
            most = getattr(rules[school], "capacity", None)
            if most is None or most > self.capacities[school]:
                return Known.NOTHING
        return shared

    def at(self, school: Hashable) -> ChoiceFunction:
        """Return the rule of one school."""
        priority, seats = self.priorities.get(school, ()), self.capacities.get(school)
        if self.choice is None:
            return Quota(priority, seats)
        return WithinQuota.of(self.choice, school, as_priority(priority), seats)

    def __call__(self, offers: Offers) -> Offers:
        queues = self.priorities.queues(offers).items()
        return frozenset(x for c, queue in queues if queue for x in self.at(c)(frozenset(queue)))

    def why(self, refusal: Refused) -> Cause:
        return refusal.by_quota()

    def compiled(self, numbering: Numbering) -> IndexHolder:
        """Return a holder whose schools are the numbering's, so that their quotas can fall."""
        schools = numbering.group_names
        seats = numbering.quotas(list(map(self.capacities.get, schools)))
        if self.choice is None:
            return QuotaHolder(numbering.ground_under(self.priorities), seats)
        rules: list[Any] = list(map(self.at, schools))
        return QuotaAgentsHolder(numbering, list(map(QuotaAgent, rules, schools)), seats)
