"""What a rule is declared to be, such as `concave=True`, checked like an axiom."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from math import inf, isclose
from numbers import Rational
from typing import Any

from choice_functions import ChoiceFunction, Greedy, HeadCounts, Maximiser, RoundRobin
from choice_functions.contract import Offers
from choice_functions.priority import in_turns
from choice_functions.support.calling import SetPredicate, allows
from choice_functions.support.wording import show
from verifiers.choice.examination import Examination, RuleAxiom
from verifiers.choice.own_axioms import check_each_set
from verifiers.verdicts import Verdict


def declarations(rule: ChoiceFunction) -> Iterator[RuleAxiom]:
    if isinstance(rule, Maximiser) and rule.concave:
        yield CONCAVE
    if isinstance(rule, Greedy | RoundRobin):
        if rule.matroid:
            yield MATROID
        if isinstance(rule.feasible, HeadCounts) and rule.feasible.hereditary:
            yield HEREDITARY


def _is_exact(value: float) -> bool:
    return isinstance(value, Rational) or float(value).is_integer()


def _concave(exam: Examination) -> Verdict[Any]:
    """By induction, a choice is best if it beats the offers and the choice from each less one."""
    rule = exam.rule
    assert isinstance(rule, Maximiser)
    worth = lru_cache(maxsize=2**13)(rule.worth)
    choose = exam.choose if type(rule) is Maximiser else partial(Maximiser.__call__, rule)
    empty_fails = worth(frozenset()) == -inf
    blame = "the value is not M♮-concave" + ", or the empty set is infeasible" * empty_fails

    def fault(offers: Offers) -> str | None:
        ranked = rule.order.sort(offers)
        chosen = choose(offers)
        for rival in (frozenset(ranked), *(choose(offers - {x}) for x in ranked)):
            more, less = worth(rival), worth(chosen)
            if more == -inf or more < less or rival == chosen:
                continue
            exact = _is_exact(more) and less > -inf and _is_exact(less)
            if more > less and (exact or not isclose(more, less, abs_tol=1e-12)):
                return f"{show(rival)} is worth more, so {blame}."
            if exact and next(x for x in ranked if x in rival ^ chosen) in rival:
                return f"{show(rival)} ties and comes first, so {blame}."
        return None

    return check_each_set("concave", fault, exam)


def _on_feasible_sets(
    name: str, against: Callable[[SetPredicate, Offers], str | None], exam: Examination
) -> Verdict[Any]:
    """Check a greedy rule's predicate on the acceptable offers. It is never asked about none."""
    rule = exam.rule
    assert isinstance(rule, Greedy | RoundRobin)
    test = lru_cache(maxsize=2**13)(partial(allows, rule.feasible))

    def fault(offers: Offers) -> str | None:
        if isinstance(rule, Greedy):
            acceptable = rule.order.sort(offers)
        else:
            acceptable = in_turns(rule.priorities.queues(offers).values())
        return against(lambda xs: not xs or test(xs), frozenset(acceptable))

    return check_each_set(name, fault, exam)


def _against_heredity(feasible: SetPredicate, whole: Offers) -> str | None:
    if feasible(whole) and (needed := [x for x in whole if not feasible(whole - {x})]):
        return f"{show(whole)} is feasible, yet not without {min(needed, key=str)}."
    return None


def _against_matroid(feasible: SetPredicate, whole: Offers) -> str | None:
    """A matroid is hereditary, and one contract too many makes just one least infeasible set."""
    if feasible(whole):
        return _against_heredity(feasible, whole)
    removable = frozenset(x for x in whole if feasible(whole - {x}))
    if removable and feasible(removable):
        return (
            f"{show(whole)} is infeasible, and feasible without any one of {show(removable)}. "
            "In a matroid those alone would be infeasible, and they are not."
        )
    return None


CONCAVE = RuleAxiom("concave", "Adding the best contract in turn finds the best subset.", _concave)
MATROID = RuleAxiom(
    "matroid",
    "The feasible sets form a matroid.",
    partial(_on_feasible_sets, "matroid", _against_matroid),
)
HEREDITARY = RuleAxiom(
    "hereditary",
    "A feasible set stays so when a contract leaves.",
    partial(_on_feasible_sets, "hereditary", _against_heredity),
)
