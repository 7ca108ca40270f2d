"""ESDA's choice function for all schools together (as Goto et al. 2014 describe it)."""

from collections.abc import Hashable

from attrs import field, frozen

from choice_functions.contract import Offers
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.round_robin import RoundRobinHolder
from choice_functions.priority import Priorities, as_priorities, in_turns
from choice_functions.refusal import Cause, Refused
from choice_functions.regions import RegionTree
from choice_functions.rule import Known, Rule
from choice_functions.support.arguments import as_counts, as_students
from choice_functions.support.wording import plural


@frozen(eq=False)
class ExtendedSeats(Rule):
    """Each school keeps its best offers up to its minimum; the other seats go by turns.

    The seats shared in this way number `students` less the sum of the minimums.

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

    Examples
    --------
    One of the two students must go to y, so x may keep only one.

    >>> from choice_functions import Contract
    >>> rule = ExtendedSeats(dict.fromkeys("xy", ["ann", "bo"]), 2, minimums={"y": 1})
    >>> rule({Contract("ann", "x"), Contract("bo", "x")})
    frozenset({Contract(student='ann', school='x', term=None)})

    References
    ----------
    Fragiadakis, Iwasaki, Troyan, Ueda and Yokoo 2016, as Goto et al. 2014 describe it.
    """

    known = Known.PATH_INDEPENDENT

    priorities: Priorities = field(converter=as_priorities)
    students: int = field(converter=as_students)
    capacities: dict[Hashable, int] = field(factory=dict, converter=as_counts, kw_only=True)
    minimums: dict[Hashable, int] = field(factory=dict, converter=as_counts, kw_only=True)

    def __attrs_post_init__(self) -> None:
        RegionTree(list(self.priorities), {}, self.capacities, self.minimums).tickets(self.students)

    def __call__(self, offers: Offers) -> Offers:
        standard, extended = [], []
        for school, queue in self.priorities.queues(offers).items():
            minimum = self.minimums.get(school, 0)
            standard += queue[:minimum]
            extended.append(queue[minimum : self.capacities.get(school)])
        shared = self.students - sum(self.minimums.values())
        return frozenset(standard + in_turns(extended)[:shared])

    def why(self, refusal: Refused) -> Cause:
        if refusal.at_quota:
            return refusal.by_artificial_cap()
        standard = plural(self.minimums.get(refusal.contract.school, 0), "standard seat")
        return Cause(
            "shared seats",
            f"Its {standard} and its turns at the shared seats went to "
            f"{plural(len(refusal.kept), 'student')}; the other seats are kept for other schools' "
            f"minimums. {refusal.cut_off()}",
        )

    def compiled(self, numbering: Numbering) -> IndexHolder:
        """Return the round robin on a flat tree, with turns counted from each minimum up."""
        minimums = [self.minimums.get(school, 0) for school in self.priorities]
        m = len(minimums)
        return RoundRobinHolder(
            numbering.joint_ground(self.priorities),
            numbering.seats([self.capacities.get(school) for school in self.priorities]),
            parent=[m] * m + [-1],
            tickets=numbering.seats([*minimums, self.students - sum(minimums)]),
            skip=numbering.seats(minimums),
        )
