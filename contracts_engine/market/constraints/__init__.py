"""Every constraint of the market format, a class a kind.

To add a kind, write its `Kind` here and give it a field in `Constraints`. It states its limits and,
if it has a value for each school or student, its column in their table. Whoever needs something
that a kind does not state refuses the market.
"""

from contracts_engine.market.constraints.collection import BY_TYPE, DECLARED, KINDS, Constraints
from contracts_engine.market.constraints.kind import NOTHING
from contracts_engine.market.constraints.ratio import exact_ratio
from contracts_engine.market.constraints.resources import Resource
from contracts_engine.market.constraints.types import ByType

__all__ = [
    "BY_TYPE",
    "DECLARED",
    "KINDS",
    "NOTHING",
    "ByType",
    "Constraints",
    "Resource",
    "exact_ratio",
]
