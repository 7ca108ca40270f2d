"""`check_constraint` on a class of constraints, and on one member."""

import json
from itertools import product

import pytest

from choice_functions import Contract
from contracts_engine import Market, MarketError, constraint
from tests.own_constraints import knapsack, linear, neighbours
from verifiers import check_constraint, every_assignment, every_constraint
from verifiers.constraints import check

GROUND = [Contract(s, c) for s, c in product(["s1", "s2", "s3"], ["c1"])]


def statuses(report):
    return {name: verdict.status for name, verdict in report.items()}


@pytest.mark.parametrize("of_class", [knapsack, linear])
def test_a_shape_holds_for_a_class_if_it_holds_for_each_member(of_class):
    report = check_constraint(of_class, students=3, schools=1)
    plain = [check_constraint(x.__call__, contracts=GROUND) for x in knapsack.members(3, 1)]
    for name in plain[0]:
        assert bool(report[name]) == all(each[name] for each in plain)
    assert report.method.startswith("all 32 members")
    assert statuses(check_constraint(of_class, contracts=GROUND)) == statuses(report)
    witness = report["m-natural-convex"].witness
    assert witness.parameters == {"size": {"s1": 1, "s2": 1, "s3": 2}, "room": {"c1": 2}}
    assert str(witness).startswith(f"Under {of_class.name}(size=")
    assert json.loads(json.dumps(report.to_dict()))["properties"]["hereditary"]["status"] == "holds"


def test_a_class_on_head_counts_by_names():
    report = check_constraint(neighbours, students=["ann", "bo"], schools=["x", "y", "z"])
    assert report["hereditary"]
    assert report["symmetric"].witness.parameters == {"most": 1}
    assert "the students ann, bo and the schools x, y, z" in report.scope.fixed
    assert report.keys() - {"hereditary", "m-convex"} == {n for n in report if not report[n]}
    assert "sd" in report.safe
    assert check_constraint(neighbours, students=3, schools=2).proved


def test_a_sample_proves_nothing_and_its_witness_is_simplified(monkeypatch):
    monkeypatch.setattr(check, "MOST_MEMBERS", 200)

    @constraint(over=lambda students, schools: {"most": every_assignment(schools, range(99))})
    def caps(counts, most):
        return all(k <= cap for k, cap in zip(counts, most.values(), strict=True)) and (
            most["c2"] < 7 or sum(counts) != 1
        )

    report = check_constraint(caps, students=2, schools=3)
    assert report["hereditary"].witness.parameters == {"most": {"c1": 0, "c2": 7, "c3": 0}}
    report = check_constraint(every_constraint("hereditary"), students=3, schools=4)
    assert (report["hereditary"].status, report["symmetric"].status) == ("not-refuted", "fails")
    assert not report.safe


def test_members_that_allow_nothing_are_set_aside():
    @constraint(over=lambda students, schools: {"total": [1, 5]})
    def exactly(counts, total):
        return sum(counts) == total

    report = check_constraint(exactly, students=2, schools=2)
    assert report["m-convex"].status == "not-checked"
    assert "1 member allowing nothing" in report.scope.aside


def test_one_member_is_checked_for_symmetry_and_a_bare_predicate_is_not():
    member = neighbours(most=1)
    assert check_constraint(member, students=2, schools=3)["symmetric"].status == "fails"
    assert "symmetric" not in check_constraint(member.__call__, students=2, schools=3)
    uneven = [Contract("a", "x"), Contract("b", "y")]
    report = check_constraint(linear({"a": 1, "b": 1}, {"x": 1, "y": 1}), contracts=uneven)
    assert (report["hereditary"].status, report["symmetric"].status) == ("holds", "not-checked")


def test_guarantees_cover_a_market_that_carries_the_member_and_no_other():
    market = Market.from_lists({"a": ["x"]}, {"x": None, "y": None})
    report = check_constraint(neighbours(most=1), students=2, schools=2)
    for most, guaranteed in [(1, True), (2, False)]:
        found = report.guarantees_in(market.with_constraints(neighbours(most)))["sd"]
        assert (found.status == "guaranteed") == guaranteed
    with pytest.raises(MarketError, match="guarantees_in is for one constraint"):
        check_constraint(neighbours, students=2, schools=2).guarantees_in(market)


def test_refusals():
    with pytest.raises(MarketError, match="neighbours is on head counts"):
        check_constraint(neighbours, contracts=GROUND)
    with pytest.raises(MarketError, match="give either schools and students"):
        check_constraint(knapsack, students=2)
    with pytest.raises(MarketError, match="no member that allows any"):
        check_constraint(constraint(lambda counts: False), students=1, schools=1)
