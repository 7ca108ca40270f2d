"""The choice function of flexible deferred acceptance (Kamada and Kojima 2015)."""

from collections.abc import Hashable, Mapping

from attrs import field, frozen

from choice_functions.contract import Offers
from choice_functions.errors import MarketError
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.regional_maximums import TargetsHolder
from choice_functions.priority import Priorities, as_priorities, in_turns
from choice_functions.refusal import Cause, Refused, by_full_region
from choice_functions.regions import Region, RegionTree
from choice_functions.rule import Known, Rule
from choice_functions.support.arguments import as_counts, check_schools
from choice_functions.support.wording import brief


@frozen(eq=False)
class RegionalTargets(Rule):
    """Each school keeps its best offers up to its target; a region's other seats go by turns.

    The turns follow the order of `priorities`. A school takes its best remaining offer at each,
    for as long as it has a seat and its regions are below their maximums. The rule has
    substitutes, the law of aggregate demand and IRC.

    Parameters
    ----------
    priorities : dict
        {school: its students or contracts, best first}.
    targets : dict
        {school: seats}, 0 where absent. They must fit the capacities and the maximums.
    capacities : dict, optional
        {school: seats}. A school that is absent has no limit.
    regions : dict, optional
        {name: Region}. Any two must be apart, or one inside the other.

    Examples
    --------
    Nobody applies to y, so x may go beyond its target.

    >>> from choice_functions import Contract
    >>> lists = dict.fromkeys("xy", ["ann", "bo", "cy"])
    >>> rule = RegionalTargets(lists, {"x": 1, "y": 1}, regions={"r": Region("xy", maximum=2)})
    >>> sorted(x.student for x in rule({Contract(s, "x") for s in ["ann", "bo", "cy"]}))
    ['ann', 'bo']

    References
    ----------
    Kamada and Kojima 2015.
    """

    known = Known.PATH_INDEPENDENT

    priorities: Priorities = field(converter=as_priorities)
    targets: dict[Hashable, int] = field(converter=as_counts)
    capacities: dict[Hashable, int] = field(factory=dict, converter=as_counts, kw_only=True)
    regions: Mapping[Hashable, Region] = field(factory=dict, kw_only=True)
    tree: RegionTree = field(init=False, repr=False)

    @tree.default
    def _build_tree(self) -> RegionTree:
        return RegionTree(list(self.priorities), self.regions, self.capacities, {})

    def __attrs_post_init__(self) -> None:
        check_schools(self.targets, self.priorities, "targets")
        limits = [(f"school {brief(c)}", [c], q) for c, q in self.capacities.items()]
        for name, region in self.regions.items():
            if region.maximum is not None:
                limits.append((f"region {brief(name)}", list(region.schools), region.maximum))
        for place, schools, most in limits:
            if (total := sum(self.targets.get(c, 0) for c in schools)) > most:
                raise MarketError(f"targets: {place} has room for {most}, and targets of {total}")

    def __call__(self, offers: Offers) -> Offers:
        within, beyond = [], []
        for school, queue in self.priorities.queues(offers).items():
            target = self.targets.get(school, 0)
            within += queue[:target]
            beyond.append(queue[target:])
        return self.tree.within_maximums(within + in_turns(beyond))

    def why(self, refusal: Refused) -> Cause | str:
        taken_by = "the schools' targets and the turns that come before hers"
        return by_full_region(refusal, self.regions, taken_by)

    def compiled(self, numbering: Numbering) -> IndexHolder:
        targets = numbering.seats([self.targets.get(school, 0) for school in self.priorities])
        ground = numbering.joint_ground(self.priorities)
        return TargetsHolder(ground, numbering.seats(self.tree.maximum), self.tree.parent, targets)
