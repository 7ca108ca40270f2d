"""Reading schools' quotas off their rules, and writing lowered ones back."""

from collections.abc import Hashable, Mapping
from typing import Any

from attrs import evolve

from choice_functions import Quota, Quotas
from choice_functions.holders.rules_by_school import RulesBySchool
from choice_functions.rule import Rule, SchoolRule, is_compiled, rule_at
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market


def has_quota(rules: Rules, school: Hashable) -> bool:
    """Tell whether a school has a quota of its own, which a mechanism may lower."""
    return isinstance(rule_at(rules, school), Quota if isinstance(rules, Mapping) else Quotas)


def quotas_of(rules: Rules, market: Market) -> dict[int, int | None]:
    """Return the seats that the rules give each school, for those whose rule says."""
    if isinstance(rules, Mapping):
        each = ((c, rules[school]) for c, school in enumerate(market.schools))
        return {
            c: rule.capacity
            for c, rule in each
            if isinstance(rule, SchoolRule) and hasattr(rule, "capacity")
        }
    if isinstance(rules, Rule) and hasattr(rules, "capacities"):
        return dict(enumerate(map(rules.capacities.get, market.schools)))
    return {}


def with_quotas(rules: Any, quotas: Mapping[Hashable, int], unlimited: int) -> Rules:
    """Return the rules with these quotas, at the schools that have one.

    A school with no limit still has none while its quota is `unlimited`.
    """
    if isinstance(rules, Quotas):
        limits = {
            c: quota
            for c, quota in quotas.items()
            if c in rules.capacities or (quota < unlimited and c in rules.priorities)
        }
        return evolve(rules, capacities=limits)
    return {
        c: evolve(rule, capacity=quotas[c]) if has_quota(rules, c) and quotas[c] >= 0 else rule
        for c, rule in rules.items()
    }


def apart(rules: Rules, market: Market) -> Rules:
    """Return `Quotas` and the like as a dict {school: rule}, and any other rules as they are."""
    if isinstance(rules, Quotas) and is_compiled(rules):
        return {school: rules.at(school) for school in market.schools}
    return dict(rules) if isinstance(rules, RulesBySchool) else rules
