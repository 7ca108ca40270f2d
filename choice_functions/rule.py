"""What the built-in rules share, and how to tell which faster forms a rule has."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from typing import Any, Self

from choice_functions.contract import ChoiceFunction, Contract, Holder, Offers
from choice_functions.holders.agents import Agent
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.named import NamedHolder
from choice_functions.holders.numbering import Numbering


class Rule:
    """A choice function that has a compiled form. `__call__` is its definition."""

    __slots__ = ()
    # Whether its compiled form, which forgets what it rejects, may stand in for choosing from
    # every offer so far. That needs substitutes and IRC wherever `compiled` returns a holder.
    may_forget = True
    # Whether it has substitutes and IRC for all parameters and offers. See `is_path_independent`.
    path_independent = False

    def __call__(self, offers: Offers) -> Offers:
        raise NotImplementedError

    def compiled(self, numbering: Numbering) -> IndexHolder | None:
        """Return a holder of these contracts, or `None` if it would not equal the definition."""
        raise NotImplementedError

    def holder(self, contracts: Sequence[Contract]) -> Holder:
        """Return the incremental form of the rule, for offers among these contracts."""
        numbering = Numbering.of(contracts)
        compiled = self.compiled(numbering) if defines(self, "compiled") else None
        return Agent(self, "the rule") if compiled is None else NamedHolder(numbering, compiled)


class SchoolRule(Rule):
    """A rule for one school. Those of many schools may share a holder."""

    __slots__ = ()

    @property
    def shape(self) -> Hashable:
        """What rules of one class must have in common to share a holder."""
        return None

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder | None:
        """Return one holder for these rules, one for each of the numbering's groups."""
        raise NotImplementedError

    def compiled(self, numbering: Numbering) -> IndexHolder | None:
        return self.together([self], numbering.pooled())


def defines(rule: Any, form: str) -> bool:
    """Tell whether a rule has this faster form, and it was written for the rule's `__call__`.

    A subclass that overrides `__call__` inherits its parent's holder, which runs another rule.
    """
    return _written_for_call(type(rule), form) and callable(getattr(rule, form, None))  # type: ignore[arg-type]


@cache
def _written_for_call(kind: type, form: str) -> bool:
    if issubclass(kind, SchoolRule) and form == "compiled":
        form = "together"
    for base in kind.__mro__:
        if form in vars(base):
            return True
        if "__call__" in vars(base):
            return not hasattr(kind, form)  # then the form belongs to the instance
    return True


def is_compiled(rule: Any) -> bool:
    """Tell whether a rule is one of ours, with neither its definition nor its holder replaced."""
    return isinstance(rule, Rule) and type(rule).holder is Rule.holder and defines(rule, "compiled")


def is_path_independent(rule: Any) -> bool:
    """Tell whether a rule's own class claims substitutes and IRC.

    A subclass may change any method that the rule calls, so it does not inherit the claim.
    """
    return isinstance(rule, Rule) and vars(type(rule)).get("path_independent") is True


def has_own_holder(rule: Any) -> bool:
    """Tell whether deferred acceptance would use the rule's method `holder`, or its equal."""
    return is_compiled(rule) or (
        defines(rule, "holder") and getattr(type(rule), "holder", None) is not Rule.holder
    )


def rule_at(rules: ChoiceFunction | Mapping[Any, ChoiceFunction], school: Hashable) -> Any:
    """Return the rule that decides for a school: its own, or the one for all schools."""
    return rules[school] if isinstance(rules, Mapping) else rules
