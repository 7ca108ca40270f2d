"""The checks that any choice function should pass, as pytest tests."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from random import Random
from typing import Any

from choice_functions import ChoiceFunction, Contract
from choice_functions.rule import has_own_holder
from choice_functions.support.arguments import unknown
from contracts_engine import Market, MarketError, cumulative_offer
from verifiers.choice.check import check_choice, ground_set, with_declarations
from verifiers.choice.holders import check_holder
from verifiers.choice.registry import DEFAULT_AXIOMS, Axioms, as_axioms
from verifiers.matchings.blocking_sets import by_student
from verifiers.matchings.stability import check_stability
from verifiers.verdicts import Verdict

Check = Callable[[], None]


def _require(verdict: Verdict[Any]) -> None:
    if verdict.status == "fails":
        raise AssertionError(str(verdict))


def _ends_stable(rule: ChoiceFunction, ground: tuple[Contract, ...]) -> None:
    random = Random(0)
    priorities = {
        c: [x for x in ground if x.school == c] for c in dict.fromkeys(x.school for x in ground)
    }
    for _ in range(20):
        lists = {
            xs[0].student: random.sample(xs, random.randint(0, len(xs)))
            for xs in by_student(ground)
        }
        market = Market.from_lists(lists, priorities)
        _require(check_stability(market, cumulative_offer(market, rule), rule, budget=100_000))


def conformance_checks(
    rule: ChoiceFunction,
    contracts: Iterable[Contract],
    *,
    axioms: Axioms = DEFAULT_AXIOMS,
) -> Iterator[tuple[str, Check]]:
    """Yield (name, check) pairs; a check raises `AssertionError` with its counterexample.

    There is one for each axiom and for each declaration, such as "concave"; "stable" for the
    outcomes of random markets; and "holder" if the rule has one. A rule that raises or answers
    inconsistently is an error in each.

    Parameters
    ----------
    rule : callable
        The choice function under test.
    contracts : iterable of Contract
        All that it may be offered.
    axioms : name, function, or a list of them
        As for `check_choice`.

    Yields
    ------
    (name, check)
        Calling `check()` runs that check.

    Examples
    --------
    >>> [name for name, check in conformance_checks(frozenset, [Contract("s1", "c")])]
    ['substitutes', 'lad', 'irc', 'stable']
    """
    ground = ground_set(contracts)
    axioms = list(axioms) if isinstance(axioms, Iterator) else axioms
    names = [axiom.name for axiom in with_declarations(as_axioms(axioms), rule)]
    if taken := {"stable", "holder"}.intersection(names):
        raise MarketError(f"axioms: {min(taken)} is the name of another check")
    report = cache(partial(check_choice, rule, ground, axioms))

    def axiom(name: str) -> None:
        _require(report()[name])

    yield from ((name, partial(axiom, name)) for name in names)
    yield "stable", partial(_ends_stable, rule, ground)
    if has_own_holder(rule):
        yield "holder", lambda: _require(check_holder(rule, ground))


def parametrize_with_checks(
    rule: ChoiceFunction,
    contracts: Iterable[Contract],
    *,
    axioms: Axioms = DEFAULT_AXIOMS,
    expected_failures: Mapping[str, str] | None = None,
) -> Any:
    """Decorate `def test_rule(check): check()` to run every conformance check.

    Parameters
    ----------
    rule, contracts, axioms
        As for `conformance_checks`.
    expected_failures : dict, optional
        {check: reason}. Such a check must fail.

    Returns
    -------
    decorator
        It gives the test one case for each check, with the check's name as its id.

    Examples
    --------
    >>> from choice_functions import Quota
    >>> pair = [Contract("s1", "c"), Contract("s2", "c")]
    >>> @parametrize_with_checks(Quota(["s1", "s2"], 1), pair)
    ... def test_my_rule(check):
    ...     check()

    pytest then runs `test_my_rule[substitutes]`, `test_my_rule[lad]` and so on.
    """
    import pytest

    checks = dict(conformance_checks(rule, contracts, axioms=axioms))
    expected = expected_failures or {}
    for name in expected:
        if name not in checks:
            raise unknown("check", name, checks, "expected_failures")
    marks = {
        name: pytest.mark.xfail(reason=why, strict=True, raises=AssertionError)
        for name, why in expected.items()
    }
    return pytest.mark.parametrize(
        "check", [pytest.param(c, id=name, marks=marks.get(name, ())) for name, c in checks.items()]
    )
