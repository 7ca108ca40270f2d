"""From rules to the one holder that the loop talks to."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from attrs import evolve

from choice_functions.holders.agents import (
    JOINT_LABEL,
    Agent,
    AgentsHolder,
    CumulativeAgent,
    HolderAgent,
    school_label,
)
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.combined import MixedHolder, Part
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.rules_by_school import RulesBySchool
from choice_functions.rule import Rule, SchoolRule, has_own_holder, is_compiled
from contracts_engine.market.choices import Rules

CALLED = "called from Python"


def holder_for(rules: Rules, numbering: Numbering, cumulative: bool = False) -> IndexHolder:
    """Return the holder that runs one rule for all schools, or {school: rule} for each of them.

    A rule runs in its compiled form where that equals its definition. Failing that, its own
    method `holder` is used, and failing that it is simply called. Schools may differ in this.
    """
    if isinstance(rules, RulesBySchool):
        return rules.compiled(numbering)
    if not isinstance(rules, Mapping):
        return _joint(rules, numbering, cumulative)
    each = list(map(rules.__getitem__, numbering.schools))
    groups: dict[Hashable, list[int]] = {}
    for c, rule in enumerate(each):
        groups.setdefault(_group_of(rule, c, cumulative), []).append(c)
    if len(groups) == 1:
        return _alike(each, numbering, cumulative)
    parts = []
    for schools in groups.values():
        part = numbering.part(schools)
        parts.append(Part(_alike([each[c] for c in schools], part, cumulative), part))
    return MixedHolder(numbering, parts)


def _may_recall(rule: Rule, cumulative: bool) -> bool:
    return cumulative and not rule.never_recalls


def _group_of(rule: Any, school: int, cumulative: bool) -> Hashable:
    """Return what the schools that can share a holder have in common."""
    if not is_compiled(rule):
        return CALLED
    if isinstance(rule, SchoolRule):
        kind: Any = type(rule)
        return kind, rule.shape, _may_recall(rule, cumulative)
    return CALLED if _may_recall(rule, cumulative) else school


def _compiled(rules: Sequence[Any], numbering: Numbering, cumulative: bool) -> IndexHolder | None:
    """Return the compiled form of the rules of one group, if they have one for this process."""
    first = rules[0]
    if not is_compiled(first):
        return None
    if not isinstance(first, SchoolRule):
        return None if _may_recall(first, cumulative) else first.compiled(numbering)
    if _may_recall(first, cumulative):
        return first.remembering(rules, evolve(numbering, singly=False))
    return first.together(rules, numbering)


def _joint(rule: Any, numbering: Numbering, cumulative: bool) -> IndexHolder:
    groups = numbering.pooled() if isinstance(rule, SchoolRule) else numbering
    if (compiled := _compiled([rule], groups, cumulative)) is not None:
        return compiled
    pool = numbering.pooled()
    return AgentsHolder(pool, [_agent(rule, JOINT_LABEL, pool, 0, cumulative)])


def _alike(rules: Sequence[Any], numbering: Numbering, cumulative: bool) -> IndexHolder:
    """Return one holder for a group of schools, given the rule of each."""
    if (compiled := _compiled(rules, numbering, cumulative)) is not None:
        return compiled
    labels = map(school_label, numbering.group_names)
    pairs = enumerate(zip(rules, labels, strict=True))
    return AgentsHolder(numbering, [_agent(*pair, numbering, k, cumulative) for k, pair in pairs])


def _agent(rule: Any, label: str, numbering: Numbering, group: int, cumulative: bool) -> Agent:
    if cumulative:
        return CumulativeAgent(rule, label)
    if has_own_holder(rule) and not is_compiled(rule):
        return HolderAgent(rule, label, numbering, group)
    return Agent(rule, label)
