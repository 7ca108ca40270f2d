"""Contracts and choice functions.

A choice function is any callable from a `frozenset[Contract]` to the contracts it keeps.
"""

from choice_functions.blocks import Blocks
from choice_functions.contract import ChoiceFunction, Contract, Holder
from choice_functions.extended_seats import ExtendedSeats
from choice_functions.greedy import Greedy, RoundRobin
from choice_functions.head_counts import HeadCounts
from choice_functions.maximiser import Maximiser
from choice_functions.overlapping_reserves import OverlappingReserves
from choice_functions.quota import Quota, Quotas
from choice_functions.regional_maximums import RegionalMaximums
from choice_functions.regional_minimums import RegionalMinimums
from choice_functions.regional_targets import RegionalTargets
from choice_functions.regions import Region
from choice_functions.reserves import Reserves
from choice_functions.scan import Scan
from choice_functions.slots import SlotSpecific
from choice_functions.soft_bounds import SoftBounds
from choice_functions.type_caps import TypeCaps
from choice_functions.written_out import ChoiceTable, SetRanking

__all__ = [
    "Blocks",
    "ChoiceFunction",
    "ChoiceTable",
    "Contract",
    "ExtendedSeats",
    "Greedy",
    "HeadCounts",
    "Holder",
    "Maximiser",
    "OverlappingReserves",
    "Quota",
    "Quotas",
    "Region",
    "RegionalMaximums",
    "RegionalMinimums",
    "RegionalTargets",
    "Reserves",
    "RoundRobin",
    "Scan",
    "SetRanking",
    "SlotSpecific",
    "SoftBounds",
    "TypeCaps",
]
