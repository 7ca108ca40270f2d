"""RSDA-RQ's choice function for all schools together (Goto et al. 2014, section 5.3)."""

from collections import Counter
from collections.abc import Hashable, Mapping

from attrs import field, frozen

from choice_functions.contract import Offers
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.round_robin import RoundRobinHolder
from choice_functions.priority import Priorities, as_priorities, in_turns
from choice_functions.refusal import Cause, Refused, no_ticket
from choice_functions.regions import Region, RegionTree
from choice_functions.rule import Known, Rule
from choice_functions.support.arguments import as_counts, as_students


@frozen(eq=False)
class RegionalMinimums(Rule):
    """Schools take turns to accept their best offer, for as long as a ticket is left.

    There is one reserved seat ticket for each student of the market. A school or a region gets
    as many as its minimum needs beyond the minimums inside it, and the whole market gets the
    rest. Each acceptance uses the ticket nearest to the school. Turns follow the order of
    `priorities` and start from the first school at every call. Contracts are counted, not
    students.

    Parameters
    ----------
    priorities : dict
        {school: its students or contracts, best first}.
    students : int
        How many students the market has.
    capacities : dict, optional
        {school: seats}. A school that is absent has no limit.
    minimums : dict, optional
        {school: the fewest students that it must get}.
    regions : dict, optional
        {name: Region}. Any two must be apart, or one inside the other.

    Examples
    --------
    One of the two students must go to y or z, so x may keep only one.

    >>> from choice_functions import Contract
    >>> lists = dict.fromkeys("xyz", ["ann", "bo"])
    >>> rule = RegionalMinimums(lists, 2, regions={"north": Region("yz", minimum=1)})
    >>> rule({Contract("ann", "x"), Contract("bo", "x")})
    frozenset({Contract(student='ann', school='x', term=None)})

    References
    ----------
    Goto, Hashimoto, Iwasaki, Kawasaki, Ueda, Yasuda and Yokoo 2014, section 5.3.
    """

    known = Known.PATH_INDEPENDENT

    priorities: Priorities = field(converter=as_priorities)
    students: int = field(converter=as_students)
    capacities: dict[Hashable, int] = field(factory=dict, converter=as_counts, kw_only=True)
    minimums: dict[Hashable, int] = field(factory=dict, converter=as_counts, kw_only=True)
    regions: Mapping[Hashable, Region] = field(factory=dict, kw_only=True)
    tree: RegionTree = field(init=False, repr=False)
    tickets: list[int] = field(init=False, repr=False)

    @tree.default
    def _build_tree(self) -> RegionTree:
        return RegionTree(list(self.priorities), self.regions, self.capacities, self.minimums)

    @tickets.default
    def _count_tickets(self) -> list[int]:
        return self.tree.tickets(self.students)

    def __call__(self, offers: Offers) -> Offers:
        tickets = list(self.tickets)
        count: Counter[int] = Counter()
        chosen = []
        for x in in_turns(self.priorities.queues(offers).values()):
            c = self.tree.leaf[x.school]
            nearest = next((r for r in self.tree.path(c) if tickets[r]), None)
            if nearest is not None and count[c] != self.tree.maximum[c]:
                tickets[nearest] -= 1
                count[c] += 1
                chosen.append(x)
        return frozenset(chosen)

    def why(self, refusal: Refused) -> Cause:
        if refusal.at_quota:
            return refusal.by_quota()
        words = no_ticket(self.tree, self.tickets, refusal.contract.school)
        return Cause("tickets", f"{words} {refusal.cut_off()}")

    def compiled(self, numbering: Numbering) -> IndexHolder:
        ground = numbering.joint_ground(self.priorities)
        seats = numbering.seats(self.tree.maximum[: len(self.priorities)])
        return RoundRobinHolder(ground, seats, self.tree.parent, numbering.seats(self.tickets))
