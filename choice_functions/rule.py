"""What the built-in rules share, and how to tell which faster forms a rule has."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from enum import Flag, auto
from functools import cache, reduce
from operator import and_
from typing import Any, Self

from choice_functions.contract import ChoiceFunction, Contract, Holder, Offers
from choice_functions.holders.agents import Agent
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.named import NamedHolder
from choice_functions.holders.numbering import Numbering


class Known(Flag):
    """What a rule has for all offers. A class states it as its `known`; see `known_of`."""

    NOTHING = 0
    IRC = auto()
    # If it takes a whole set of new offers beside those that it had, it takes one of them alone.
    # This follows from substitutes, and holds for any rule that never looks ahead in its list.
    ONE_BY_ONE = auto()
    SUBSTITUTES = auto()
    PATH_INDEPENDENT = IRC | ONE_BY_ONE | SUBSTITUTES


class Rule:
    """A choice function that has a compiled form. `__call__` is its definition."""

    __slots__ = ()

    @property
    def never_recalls(self) -> bool:
        """Whether a theorem says that cumulative offers never make it take a rejection back.

        The process is then deferred acceptance, so the compiled form, which forgets what it
        rejects, may run it. Substitutes and IRC are enough, be they the rule's or a completion's:
        see docs/choice-functions.md. The claim is needed only where `compiled` returns a holder.
        """
        return Known.PATH_INDEPENDENT in getattr(self, "known", Known.NOTHING)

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

    @classmethod
    def remembering(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder | None:
        """Return one holder that runs cumulative offers under rules that may recall, or `None`.

        It chooses from every offer so far, which may include several of one student's. It has
        `any_order=False`, and appends the rejections that it takes back to `recalled`.
        """
        return None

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


def known_of(rule: Any) -> Known:
    """Return what a rule's own class states of it. Nothing that a user declares counts.

    A subclass may change any method that the rule calls, so it does not inherit the statement.
    """
    stated = getattr(rule, "known", None) if "known" in vars(type(rule)) else None
    return stated if isinstance(stated, Known) else Known.NOTHING


def known_of_all(rules: Iterable[Any]) -> Known:
    """Return what each of these rules is known to have."""
    return reduce(and_, map(known_of, rules), Known.PATH_INDEPENDENT)


def has_own_holder(rule: Any) -> bool:
    """Tell whether deferred acceptance would use the rule's method `holder`, or its equal."""
    return is_compiled(rule) or (
        defines(rule, "holder") and getattr(type(rule), "holder", None) is not Rule.holder
    )


def rule_at(rules: ChoiceFunction | Mapping[Any, ChoiceFunction], school: Hashable) -> Any:
    """Return the rule that decides for a school: its own, or the one for all schools."""
    return rules[school] if isinstance(rules, Mapping) else rules
