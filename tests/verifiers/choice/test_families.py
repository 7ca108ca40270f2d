"""Families of rules, their ranges, and axioms of one's own."""

import json
import pickle
from itertools import permutations, product

import pytest

from choice_functions import Contract, Quota, Reserves, SoftBounds
from contracts_engine import ChoiceError, MarketError, TooLargeError
from tests.support import contracts_of, subsets
from verifiers import (
    check_choice,
    check_family,
    every_assignment,
    every_list,
    every_order,
    every_split,
    every_subset,
    every_tuple,
)
from verifiers.testing import conformance_checks


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (every_order("abcd"), list(permutations("abcd"))),
        (every_order([]), [()]),
        (every_list("abc"), [p for k in range(4) for p in permutations("abc", k)]),
        (every_subset("abc"), subsets("abc")),
        (every_tuple(every_order("ab"), 3), list(product(permutations("ab"), repeat=3))),
        (every_assignment("st", range(3)), [{"s": a, "t": b} for a in range(3) for b in range(3)]),
        (
            every_split(4, "xyz"),
            [dict(zip("xyz", p, strict=True)) for p in product(range(5), repeat=3) if sum(p) == 4],
        ),
    ],
)
def test_a_range_has_each_value_once_and_shrinks_toward_its_first(values, expected):
    assert len(values) == len(expected)
    assert all(value in list(values) for value in expected)
    assert values[0] == expected[0]
    for number in range(1, len(values)):
        assert 0 == min(values.simpler(number)) <= max(values.simpler(number)) < number


def test_a_list_shrinks_by_dropping_any_one_item():
    lists = every_list("abcde")
    for number, ranking in enumerate(lists):
        simpler = {lists[k] for k in lists.simpler(number)}
        assert {ranking[:k] + ranking[k + 1 :] for k in range(len(ranking))} <= simpler


def within_budget(costs, budget):
    def choose(offers):
        left = budget
        for x in sorted(offers):
            if costs[x.student] <= left:
                left -= costs[x.student]
                yield x

    return choose


def budgets(students):
    names = [x.student for x in contracts_of(students)]
    return {"costs": every_assignment(names, [1, 2]), "budget": range(4)}


def test_a_family_equals_a_loop_over_its_rules():
    ground, over = contracts_of(4), budgets(4)
    family = check_family(within_budget, ground, "all", over=over)
    members = [dict(zip(over, values, strict=True)) for values in product(*over.values())]
    reports = [check_choice(within_budget(**member), ground, "all") for member in members]
    for name, verdict in family.items():
        failing = [(len(r[name].witness), k) for k, r in enumerate(reports) if not r[name]]
        assert (verdict.status, verdict.count) == ("fails" if failing else "holds", len(failing))
        if failing:
            _, first = min(failing)
            assert verdict.witness.parameters == members[first]
            assert verdict.witness.reason == reports[first][name].witness.reason
    assert [family[name].status for name in ("substitutes", "irc")] == ["fails", "holds"]
    assert family.guarantees["stable"].reason.startswith("with costs={s1: 1")
    assert json.loads(json.dumps(family.to_dict()))["axioms"]["lad"]["witness"]["parameters"]
    assert str(pickle.loads(pickle.dumps(family))) == str(family)


@pytest.mark.parametrize("students", [7, 25])
def test_a_sampled_family_says_so_and_shrinks_its_parameters(students):
    budget = 3_000 if students == 7 else 30_000
    report = check_family(
        within_budget, contracts_of(students), over=budgets(students), budget=budget
    )
    assert report.method.startswith("a sample of")
    assert report["irc"].status == "not-refuted"
    witness = report["substitutes"].witness
    assert list(witness.parameters["costs"].values()).count(2) == 1
    choose = within_budget(**witness.parameters)
    assert frozenset(choose(witness.contracts)) == witness.after


def test_a_sample_of_rules_never_proves():
    ground = contracts_of(30)
    over = {"priority": every_order(ground), "capacity": range(3)}
    report = check_family(Quota, ground[:3], over=over, budget=2_000)
    assert "among over 10^32" in report.method
    assert {v.status for v in (*report.values(), *report.guarantees.values())} == {"not-refuted"}
    with pytest.raises(TooLargeError):
        check_family(Quota, ground[:3], over=over, exhaustive=True)


@pytest.mark.slow
def test_workers_do_not_change_a_report():
    one, two = (
        check_family(within_budget, contracts_of(7), over=budgets(7), workers=k) for k in (1, 2)
    )
    assert one.to_dict() == two.to_dict()


def test_contracts_and_a_condition_may_depend_on_the_parameters():
    def contracts(types):
        return [Contract(s, "c", t) for s, t in types.items()]

    report = check_family(
        lambda types, floor, seats: SoftBounds(["a", "b", "c"], seats, {"x": floor}),
        contracts,
        over={"types": every_assignment("abc", "xy"), "floor": range(3), "seats": range(3)},
        where=lambda floor, seats: floor <= seats,
    )
    assert report.proved
    assert report.method.startswith("all 48 rules")


@pytest.mark.parametrize("size", [3, 16])
def test_a_rule_that_is_reconfigured_is_checked_at_each_setting(size):
    ground, settings = contracts_of(size), {}

    def choose(offers):
        return offers if len(offers) >= settings["quorum"] else ()

    def make(quorum):
        settings["quorum"] = quorum
        return choose

    def takes_one_alone(choose, offers):
        return len(offers) != 1 or choose(offers) == offers

    axioms = ["substitutes", "completable", takes_one_alone]
    budget = None if size == 3 else 40_000
    report = check_family(make, ground, axioms, over={"quorum": [0, 2, 3, 1]}, budget=budget)
    assert [(v.count, v.witness.parameters) for v in report.values()] == [(2, {"quorum": 2})] * 3


def one_dict_changed():
    seats = {}
    for seats["c"] in range(3):
        yield seats


@pytest.mark.parametrize(
    ("make_rule", "settings", "message"),
    [
        (lambda k: 1 / k and frozenset, {}, "with k=0: <lambda> raised ZeroDivisionError"),
        (lambda k: None, {}, "with k=0: expected a choice function"),
        (lambda k: lambda offers: [k][k:], {}, "with k=0: offered {}, the rule returned 0"),
        (lambda seats: frozenset, {}, "unexpected keyword argument 'k'"),
        (lambda k: frozenset, {"over": {"k": []}}, "no value to try"),
        (lambda k: frozenset, {"over": {"k": 3}}, "expected a collection"),
        (lambda k: frozenset, {"over": {"k": one_dict_changed()}}, "yield a copy"),
        (lambda k: frozenset, {"where": lambda k: False}, "rules out all"),
    ],
)
def test_bad_families(make_rule, settings, message):
    with pytest.raises(MarketError, match=message):
        check_family(make_rule, contracts_of(2), **{"over": {"k": [0, 1]}, **settings})


def no_envy(choose, offers):
    kept = choose(offers)
    return next((f"{x} envies {y}." for x in offers - kept for y in kept if x < y), True)


@pytest.mark.parametrize("size", [4, 30])
def test_an_axiom_of_ones_own_fails_at_the_fewest_offers_with_its_reason(size):
    ground = contracts_of(size)
    rule = Reserves(sorted(ground), [("t", 1), (None, 1)], {"s4": ["t"]})
    report = check_choice(rule, ground, ["lad", no_envy], budget=5_000)
    assert len(report["no_envy"].witness.offers) == 3
    assert "envies (s4, c)." in str(report)
    assert str(pickle.loads(pickle.dumps(report))) == str(report)
    fair = check_choice(Quota(sorted(ground), 2), ground, no_envy, budget=5_000)
    assert fair["no_envy"].status == ("holds" if size == 4 else "not-refuted")
    with pytest.raises(AssertionError, match="envies"):
        dict(conformance_checks(rule, ground[:4], axioms=[no_envy]))["no_envy"]()


@pytest.mark.parametrize("per_set", [False, True])
def test_an_axiom_may_answer_with_a_verdict_or_a_report(per_set):
    ground = contracts_of(3)

    def status(rule, **how):
        def at_offers(choose, offers):
            return check_choice(choose, offers, "substitutes", **how)["substitutes"]

        def once(choose):
            return check_choice(choose, ground, "substitutes", **how)

        (verdict,) = check_choice(rule, ground, at_offers if per_set else once).values()
        return verdict.status

    assert status(frozenset) == "holds"
    assert status(frozenset, exhaustive=False, budget=100) == "not-refuted"
    assert status(lambda offers: offers if len(offers) == 2 else ()) == "fails"


def test_an_axiom_is_given_the_parameters_that_it_names():
    def fills_its_seats(choose, offers, budget):
        return len(choose(offers)) == min(budget, len(offers))

    def has_a_seat(choose, *, budget):
        return budget > 0

    axioms = [fills_its_seats, has_a_seat]
    report = check_family(within_budget, contracts_of(2), axioms, over=budgets(2))
    assert report["fills_its_seats"].witness.parameters == {
        "costs": {"s1": 1, "s2": 2},
        "budget": 1,
    }
    assert report["has_a_seat"].count == 4


def test_an_axiom_of_ones_own_gives_no_guarantee_whatever_its_name():
    def completable(choose, offers):
        return True

    report = check_choice(frozenset, contracts_of(2), completable)
    assert report.proved
    assert {g.status for g in report.guarantees.values()} == {"no-guarantee"}
    with pytest.raises(MarketError, match="two are named completable"):
        check_choice(frozenset, contracts_of(2), ["all", completable])


@pytest.mark.parametrize(
    ("axiom", "error", "message"),
    [
        (lambda choose, offers: None, MarketError, "returned None"),
        (lambda choose, offers: 1 / 0, ChoiceError, "raised ZeroDivisionError"),
        (lambda choose, offers, types: True, MarketError, r"an axiom takes \(choose, offers\)"),
    ],
)
def test_bad_axioms(axiom, error, message):
    with pytest.raises(error, match=message):
        check_choice(frozenset, contracts_of(2), axiom)


PLUG_IN = """
from choice_functions import Contract, Quota
from verifiers import every_order

CONTRACTS = [Contract(s, "c") for s in "abc"]
OVER = {"priority": every_order("abc"), "capacity": range(3)}

def quota(priority, capacity):
    return Quota(priority, capacity)

def keeps_a(choose, offers):
    return all(x in choose(offers) for x in offers if x.student == "a")

class Misled:
    def __call__(self, offers):
        return sorted(offers)[:1]

    def holder(self, contracts):
        return Quota(list(contracts), 1).holder(contracts)

misled = Misled()
"""


def test_the_command_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text(PLUG_IN)
    family = ["verify", "mine.py:quota", "--over", "mine.py:OVER"]
    status, output, _ = cli(*family)
    assert (status, output.startswith("Checked all 18 rules")) == (0, True)
    status, output, _ = cli(
        *family, "--over", "capacity=1,3", "--axiom", "mine.py:keeps_a", "--json"
    )
    parameters = json.loads(output)["axioms"]["keeps_a"]["witness"]["parameters"]
    assert (status, parameters) == (1, {"capacity": 1, "priority": ["b", "a", "c"]})
    assert cli("verify", "mine.py:misled", "--axiom", "mine.py:keeps_a")[1].count("holder: fails")
    assert cli("verify", "mine.py:misled")[0] == 1
    assert cli(*family, "--harm")[0] == 2


def test_a_maker_that_uses_up_a_value_does_not_hide_a_member():
    contracts = contracts_of(2)

    def make(plan, seats):
        late = plan["steps"].pop() if plan["steps"] else None
        return (lambda xs: xs if len(xs) > 1 else []) if late and seats else Quota(contracts, 1)

    over = {"plan": [{"steps": [True]}], "seats": [0, 1]}
    verdict = check_family(make, contracts, "substitutes", over=over)["substitutes"]
    assert verdict.witness.parameters == {"plan": {"steps": [True]}, "seats": 1}
