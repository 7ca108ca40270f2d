"""Nested regional maximums, such as a supervisor's cap over her projects."""

from collections.abc import Hashable, Mapping, Sequence

from attrs import field, frozen

from choice_functions.contract import Offers
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.regional_maximums import RegionalMaximumsHolder
from choice_functions.priority import Priority, as_priority
from choice_functions.refusal import Cause, Refused, by_full_region
from choice_functions.regions import Region, RegionTree
from choice_functions.rule import Known, Rule
from choice_functions.support.arguments import as_counts


@frozen(eq=False)
class RegionalMaximums(Rule):
    """Scan all offers in one `order`, keeping each that fits its school and its regions.

    Parameters
    ----------
    order : list
        Students or contracts, best first. Whatever is not listed is unacceptable.
    schools : list
        The schools. An offer to any other is rejected.
    capacities : dict, optional
        {school: seats}. A school that is absent has no limit.
    regions : dict, optional
        {name: Region}. Any two must be apart, or one inside the other.

    Examples
    --------
    >>> from choice_functions import Contract
    >>> rule = RegionalMaximums(["ann", "bo"], "xy", regions={"north": Region("xy", maximum=1)})
    >>> rule({Contract("ann", "y"), Contract("bo", "x")})
    frozenset({Contract(student='ann', school='y', term=None)})
    """

    known = Known.PATH_INDEPENDENT

    order: Priority = field(converter=as_priority)
    schools: Sequence[Hashable]
    capacities: dict[Hashable, int] = field(factory=dict, converter=as_counts, kw_only=True)
    regions: Mapping[Hashable, Region] = field(factory=dict, kw_only=True)
    tree: RegionTree = field(init=False, repr=False)

    @tree.default
    def _build_tree(self) -> RegionTree:
        return RegionTree(self.schools, self.regions, self.capacities, {})

    def __call__(self, offers: Offers) -> Offers:
        return self.tree.within_maximums(self.order.sort(offers))

    def why(self, refusal: Refused) -> Cause | str:
        return by_full_region(refusal, self.regions, "contracts that come before hers")

    def compiled(self, numbering: Numbering) -> IndexHolder:
        ground = numbering.regrouped(numbering.ranks_across(self.order), tuple(self.tree.leaf))
        return RegionalMaximumsHolder(ground, numbering.seats(self.tree.maximum), self.tree.parent)
