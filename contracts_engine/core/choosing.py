"""From rules to the one holder that the loop talks to."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from attrs import evolve

from choice_functions import Contract
from choice_functions.holders.agents import (
    Agent,
    AgentsHolder,
    CumulativeAgent,
    HolderAgent,
    Recall,
    school_label,
)
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.combined import MixedHolder, Part
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.rules_by_school import RulesBySchool
from choice_functions.rule import SchoolRule, has_own_holder, is_compiled
from contracts_engine.market.choices import Rules

# Under the cumulative offer process: the rejections that are now taken back. Otherwise `None`.
HeldAgain = dict[Contract, Recall] | None
CALLED = "called from Python"


def holder_for(rules: Rules, numbering: Numbering, recalls: HeldAgain = None) -> IndexHolder:
    """Return the holder that runs one rule for all schools, or {school: rule} for each of them.

    A rule runs in its compiled form where that equals its definition. Failing that, its own
    method `holder` is used, and failing that it is simply called. Schools may differ in this.
    """
    if recalls is not None:
        numbering = evolve(numbering, singly=False)
    if isinstance(rules, RulesBySchool):
        return rules.compiled(numbering)
    if not isinstance(rules, Mapping):
        return _joint(rules, numbering, recalls)
    each = list(map(rules.__getitem__, numbering.schools))
    groups: dict[Hashable, list[int]] = {}
    for c, rule in enumerate(each):
        groups.setdefault(_group_of(rule, c, recalls), []).append(c)
    if len(groups) == 1:
        return _alike(each, numbering, recalls)
    parts = []
    for schools in groups.values():
        part = numbering.part(schools)
        parts.append(Part(_alike([each[c] for c in schools], part, recalls), part))
    return MixedHolder(numbering, parts)


def _compiles(rule: Any, recalls: HeldAgain) -> bool:
    """A compiled form forgets what it rejects, so cumulative offers need path independence."""
    return is_compiled(rule) and (recalls is None or rule.may_forget)


def _group_of(rule: Any, school: int, recalls: HeldAgain) -> Hashable:
    """Return what the schools that can share a holder have in common."""
    if not _compiles(rule, recalls):
        return CALLED
    kind: Any = type(rule)
    return (kind, rule.shape) if isinstance(rule, SchoolRule) else school


def _joint(rule: Any, numbering: Numbering, recalls: HeldAgain) -> IndexHolder:
    compiled: IndexHolder | None = rule.compiled(numbering) if _compiles(rule, recalls) else None
    if compiled is not None:
        return compiled
    pool = numbering.pooled()
    return AgentsHolder(pool, [_agent(rule, "the schools' joint rule", pool, 0, recalls)])


def _alike(rules: Sequence[Any], numbering: Numbering, recalls: HeldAgain) -> IndexHolder:
    """Return one holder for a group of schools, given the rule of each."""
    first = rules[0]
    compiled: IndexHolder | None = None
    if _compiles(first, recalls):
        shared = isinstance(first, SchoolRule)
        compiled = first.together(rules, numbering) if shared else first.compiled(numbering)
    if compiled is not None:
        return compiled
    labels = map(school_label, numbering.group_names)
    pairs = enumerate(zip(rules, labels, strict=True))
    return AgentsHolder(numbering, [_agent(*pair, numbering, k, recalls) for k, pair in pairs])


def _agent(rule: Any, label: str, numbering: Numbering, group: int, recalls: HeldAgain) -> Agent:
    if recalls is not None:
        return CumulativeAgent(rule, label, recalls)
    if has_own_holder(rule) and not is_compiled(rule):
        return HolderAgent(rule, label, numbering, group)
    return Agent(rule, label)
