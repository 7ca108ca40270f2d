"""From a feasibility test to a choice function for all schools together.

Both rules have substitutes, the law of aggregate demand and IRC when the feasible sets
form a matroid, as they do when the feasible head counts are hereditary and M♮-convex.
"""

from collections.abc import Iterable

from attrs import field, frozen

from choice_functions.contract import Contract, Offers
from choice_functions.head_counts import HeadCounts
from choice_functions.holders.arrays import Ground
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.greedy import (
    ByCounts,
    BySets,
    CountExchangeHolder,
    RescanHolder,
    SetExchangeHolder,
)
from choice_functions.holders.numbering import Numbering
from choice_functions.priority import (
    Priorities,
    Priority,
    as_priorities,
    as_priority,
    in_turns,
)
from choice_functions.rule import Known, Rule
from choice_functions.support.arguments import unknown
from choice_functions.support.calling import SetPredicate, allows


def _greedily(ordered: Iterable[Contract], feasible: SetPredicate) -> Offers:
    if type(feasible) is HeadCounts:
        return _greedily_by_counts(ordered, feasible)
    chosen: Offers = frozenset()
    for x in ordered:
        if allows(feasible, larger := chosen | {x}):
            chosen = larger
    return chosen


def _greedily_by_counts(ordered: Iterable[Contract], counted: HeadCounts) -> Offers:
    """The same, without counting the chosen contracts again for each offer."""
    chosen, counts = [], [0] * len(counted.schools)
    for x in ordered:
        if x.school not in counted.schools:
            raise unknown("school", x.school, counted.schools, "head counts")
        counts[c := counted.schools[x.school]] += 1
        if allows(counted.feasible, tuple(counts)):
            chosen.append(x)
        else:
            counts[c] -= 1
    return frozenset(chosen)


def _on_counts(feasible: SetPredicate, numbering: Numbering) -> HeadCounts | None:
    """Return the predicate if it looks only at head counts, and knows all these schools."""
    if type(feasible) is HeadCounts and all(c in feasible.schools for c in numbering.group_names):
        return feasible
    return None


@frozen(eq=False)
class Greedy(Rule):
    """Scan the offers in a fixed `order`, keeping each that leaves the set feasible.

    Parameters
    ----------
    order : list
        Students or contracts, best first. Whatever is not listed is unacceptable.
    feasible : callable
        Takes a frozenset of contracts, and returns `True` or `False`. `HeadCounts` makes one.
    matroid : bool
        Whether the feasible sets form a matroid. Either process then exchanges one contract for
        each new offer, in place of scanning all again. The verifiers check this claim.

    Examples
    --------
    >>> one_seat = lambda chosen: len(chosen) <= 1
    >>> Greedy(["bo", "ann"], one_seat)({Contract("ann", "x"), Contract("bo", "y")})
    frozenset({Contract(student='bo', school='y', term=None)})

    References
    ----------
    Kojima, Tamura and Yokoo 2018.
    """

    known = Known.IRC | Known.ONE_BY_ONE  # whatever the predicate

    order: Priority = field(converter=as_priority)
    feasible: SetPredicate
    matroid: bool = field(default=False, kw_only=True)

    @property
    def never_recalls(self) -> bool:
        """On a matroid it has substitutes and IRC."""
        return self.matroid

    def __call__(self, offers: Offers) -> Offers:
        return _greedily(self.order.sort(offers), self.feasible)

    def compiled(self, numbering: Numbering) -> IndexHolder:
        rank = numbering.ranks_across(self.order)
        if (counted := _on_counts(self.feasible, numbering)) is None:
            ground = Ground(numbering.group, rank, numbering.demand)
            if self.matroid:
                return SetExchangeHolder(ground, numbering, self.feasible)
            return RescanHolder(ground, BySets(numbering, self.feasible))
        ground = numbering.regrouped(rank, tuple(counted.schools))
        if self.matroid:
            return CountExchangeHolder(ground, counted.feasible, by_turns=False)
        return RescanHolder(ground, ByCounts(ground, counted.feasible, counted.hereditary))


@frozen(eq=False)
class RoundRobin(Rule):
    """Schools take turns, each keeping its best remaining offer if the set stays feasible.

    Parameters
    ----------
    priorities : dict
        {school: its students or contracts, best first}, in the order of the turns.
    feasible : callable
        Takes a frozenset of contracts, and returns `True` or `False`. `HeadCounts` makes one.
    matroid : bool
        Whether the feasible sets form a matroid. Either process then exchanges one contract for
        each new offer, in place of scanning all again. The verifiers check this claim.

    Examples
    --------
    >>> one_seat = lambda chosen: len(chosen) <= 1
    >>> rule = RoundRobin({"x": ["ann"], "y": ["bo"]}, one_seat)
    >>> rule({Contract("ann", "x"), Contract("bo", "y")})
    frozenset({Contract(student='ann', school='x', term=None)})

    References
    ----------
    Kojima, Tamura and Yokoo 2018.
    """

    known = Known.ONE_BY_ONE  # not IRC, since a rejected offer uses up a turn

    priorities: Priorities = field(converter=as_priorities)
    feasible: SetPredicate
    matroid: bool = field(default=False, kw_only=True)

    @property
    def never_recalls(self) -> bool:
        """On a matroid of head counts it has substitutes and IRC."""
        return self.matroid and type(self.feasible) is HeadCounts

    def __call__(self, offers: Offers) -> Offers:
        return _greedily(in_turns(self.priorities.queues(offers).values()), self.feasible)

    def compiled(self, numbering: Numbering) -> IndexHolder | None:
        """Exchanges are exact on head counts only: elsewhere a rejection changes the turns."""
        counted = _on_counts(self.feasible, numbering)
        if not self.matroid or counted is None or list(counted.schools) != list(self.priorities):
            return None
        ground = numbering.joint_ground(self.priorities)
        return CountExchangeHolder(ground, counted.feasible, by_turns=True)
