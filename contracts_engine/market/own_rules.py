"""A market's own choice functions, and the orders and types that rules are built on."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from choice_functions import ChoiceFunction, Quota, SoftBounds
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.holders.numbering import ArrayPriority
from choice_functions.holders.rules_by_school import RulesBySchool
from choice_functions.priority import Priority
from choice_functions.regions import RegionTree
from choice_functions.rule import Rule
from choice_functions.soft_bounds import SoftBoundsBySchool
from choice_functions.support.arguments import LARGEST_COUNT
from contracts_engine.market.choices import Choice, Rules, made_for
from contracts_engine.market.model import Market

OWN_KINDS = frozenset(
    {
        "capacities",
        "soft floors",
        "soft ceilings",
        "choice rules",
        "student capacities",
        "student rules",
        "fixed students",
    }
)


def own_rules(market: Market) -> Any:
    """Return each school's own rule.

    That is the rule that the market carries for it, or else its priority and capacity with any
    soft bounds on the terms of its contracts. Hard bounds by type, minimums and constraints
    across schools are no part of it: mechanisms deal with those.

    Parameters
    ----------
    market : Market
        The market whose schools are meant.

    Returns
    -------
    dict
        {school: rule}. If `Market.with_rules` gave one rule to all schools together, that rule.

    Examples
    --------
    >>> market = Market.from_lists({"ann": ["x"], "bo": ["x"]}, {"x": ["bo", "ann"]}, {"x": 1})
    >>> own_rules(market)["x"](frozenset(market.contracts))
    frozenset({Contract(student='bo', school='x', term=None)})
    """
    if market.joint_rule is not None:
        return market.joint_rule
    bounds = market.constraints
    rules: dict[Hashable, ChoiceFunction] = {}
    for school, priority in market.array_priorities.items():
        capacity = bounds.capacities.get(school)
        floors, ceilings = bounds.soft_floors.get(school), bounds.soft_ceilings.get(school)
        if school in market.rules:
            rules[school] = market.rules[school]
        elif floors or ceilings:
            rules[school] = SoftBounds(priority, capacity, floors or {}, ceilings or {})
        else:
            rules[school] = Quota(priority, capacity)
    return rules


def own_soft_bounds(market: Market) -> SoftBoundsBySchool:
    """Return the own rules of a market that carries none, without making each."""
    bounds = market.constraints
    types = bounds.types_in("soft_floors", "soft_ceilings")
    columns = (*types, ...)  # no type has this last name
    return SoftBoundsBySchool(
        market.array_priorities,
        market.school_number,
        types,
        bounds.capacities,
        bounds.grid("soft_floors", market.schools, columns, 0),
        bounds.grid("soft_ceilings", market.schools, columns, LARGEST_COUNT),
    )


def region_tree(market: Market) -> RegionTree:
    """Return the tree of the regions that have a bound; overlapping ones are an error."""
    bounds = market.constraints
    regions = {name: r for name, r in bounds.regions.items() if r.minimum or r.maximum is not None}
    return RegionTree(market.schools, regions, bounds.capacities, bounds.minimums)


def minority(market: Market) -> Hashable:
    """Return the one type that has hard bounds, or "overseas" if none has."""
    named = market.constraints.types_in("type_minimums", "type_maximums")
    if len(named) > 1:
        raise MarketError(f"hard bounds may name one type here, not {named[0]!r} and {named[1]!r}")
    return named[0] if named else "overseas"


def has_type(market: Market, name: Hashable) -> Ints:
    """Return 1 for each student who has this type, and 0 for the others."""
    types = market.types
    return np.array([name in types.get(s, ()) for s in market.students], np.int32)


def joint_rank(market: Market) -> Ints:
    """Rank all contracts in one order that keeps every school's own.

    Where every priority agrees with the master list, that list orders the students.
    Otherwise each school's first entry comes first, then each one's second, and so on.
    """
    table, lists, m = market.table, market.school_lists, len(market.schools)
    position = market.master_rank.take(lists.other)
    inside = np.ones(len(position), bool)
    inside[lists.start[:-1][lists.start[:-1] < len(position)]] = False
    agrees = (position[1:] >= position[:-1])[inside[1:]].all()
    major = market.master_rank.take(table.student) if agrees else table.rank // table.stride
    key = major * np.int64(m) + table.school
    if table.term is None and (len(key) == 0 or key.max() < 2**31):
        return key
    rank = np.empty(len(key), np.int32)
    rank[np.lexsort((table.rank, key))] = np.arange(len(key))
    return rank


def joint_order(market: Market) -> Priority:
    return ArrayPriority(market.numbering, joint_rank(market))


def rules_for(market: Market, choice: Choice | None) -> Rules:
    """Return the rules of all schools: those of `choice`, and their own where it gives none."""
    if isinstance(choice, Rule | RulesBySchool):
        return choice
    given = {} if choice is None else made_for(market, choice)
    if not isinstance(given, Mapping) or len(given) == len(market.schools):
        return given
    own: Rules = own_rules(market)
    if not given:
        return own
    if not isinstance(own, Mapping):
        raise MarketError("choice: the market has one rule for all schools; give all or none")
    return {**own, **given}
