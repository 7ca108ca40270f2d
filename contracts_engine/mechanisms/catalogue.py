"""The built-in mechanisms, and the one lookup that takes a name or a user's own."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief
from contracts_engine.core.declaration import Mechanism
from contracts_engine.mechanisms import (
    adaptive,
    boston,
    couples,
    egalitarian,
    flexible,
    hereditary,
    improving,
    maximums,
    minimums,
    optimal,
    overlapping_types,
    ratio,
    regional,
    resources,
    standard,
    top_trading_cycles,
    two_types,
    with_ties,
)

_BUILT_IN = (
    standard.da,
    standard.cumulative,
    overlapping_types.da_ot,
    overlapping_types.da_ot_star,
    overlapping_types.acda_types,
    regional.rsda_rq,
    regional.sd_rq,
    regional.msda_rq,
    regional.esda,
    regional.acda_regions,
    regional.ac_esda,
    minimums.msda,
    two_types.two_type_msda,
    two_types.two_type_msda_literal,
    ratio.qrda,
    ratio.acda_ratio,
    ratio.esda_ratio,
    resources.svda,
    resources.ada,
    resources.sd_resources,
    resources.acda_resources,
    maximums.da_type_maximums,
    maximums.da_regional_maximums,
    flexible.flexible_da,
    hereditary.sd,
    adaptive.adaptive_da,
    hereditary.greedy_da,
    boston.boston,
    standard.school_da,
    top_trading_cycles.ttc,
    optimal.optimal,
    egalitarian.egalitarian,
    improving.eada,
    improving.improvement_cycles,
    with_ties.largest_stable,
    with_ties.strongly_stable,
    with_ties.super_stable,
    couples.couples,
)
MECHANISMS: Mapping[str, Mechanism] = MappingProxyType({m.name: m for m in _BUILT_IN})


def declaration(mechanism: Any) -> Mechanism:
    """Return a `Mechanism` as it is, or the built-in one of this name."""
    if isinstance(mechanism, str) and mechanism in MECHANISMS:
        return MECHANISMS[mechanism]
    if isinstance(mechanism, Mechanism):
        return mechanism
    if callable(mechanism):
        name = getattr(mechanism, "__name__", brief(mechanism))
        raise MarketError(f"{name} is not a mechanism; declare a function of a run with @mechanism")
    raise unknown("mechanism", mechanism, MECHANISMS)
