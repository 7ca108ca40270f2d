"""Features that are each tested apart, in the combinations that once went wrong."""

import pytest

from choice_functions import Blocks, Contract, OverlappingReserves, Quota, Quotas
from contracts_engine import Market, MarketError, mechanism, read_tables, solve
from verifiers import all_matchings, audit, check_property, refute

MARKET = Market.from_lists({"a": ["x", "y"], "b": ["x", "y"]}, None, {"x": 1, "y": 1})


class OwnQuotas(Quotas):
    def __call__(self, offers):
        return super().__call__(offers)


@pytest.mark.parametrize(("kind", "cumulative"), [(OwnQuotas, False), (Quotas, True)])
def test_a_joint_rule_that_is_simply_called_has_no_quota_to_lower(kind, cumulative):
    @mechanism("mine")
    def mine(run):
        rule = kind(run.priorities, MARKET.capacities, choice={"x": Quota(["a", "b"])})
        run.propose(rule, cumulative=cumulative)
        run.lower("y")

    with pytest.raises(MarketError, match="no quota to lower"):
        solve(MARKET, mine)


def test_fill_refuses_couples():
    couples = [{"students": ["a", "b"], "preferences": [["x", None]]}]
    market = Market.from_lists({"a": [], "b": []}, None, {"x": 2}, couples=couples)
    with pytest.raises(MarketError, match="has a list and one seat"):
        solve(market, fill=True)


def test_a_students_rule_takes_the_place_of_her_capacity_in_the_audit_too():
    market = MARKET.with_constraints(student_capacities={"a": 1, "b": 2})
    ruled = market.with_student_rules({"a": Quota(market.preferences["a"], 2)})
    both = {Contract("a", "x"), Contract("a", "y")}
    outcome = solve(ruled)
    assert outcome.matching.contracts == both
    assert audit(ruled, outcome).proved
    assert [found.contracts for found in all_matchings(ruled, "stable")] == [both]


def test_overlapping_reserves_can_receive_unused_seats():
    later = OverlappingReserves(["a", "b", "c"], 1, {"local": 1}, {"c": ["local"]})
    rule = Blocks([Quota(["d"], 1), later], transfers={0: 1})
    for offered, kept in [("abc", "ac"), ("abcd", "cd")]:
        assert {x.student for x in rule({Contract(s, "x") for s in offered})} == set(kept)


@pytest.mark.parametrize("choice", [None, frozenset])
@pytest.mark.parametrize("mixed", [False, True])
def test_a_quota_with_seats_to_spare_falls_by_just_what_is_taken(choice, mixed):
    @mechanism("mine")
    def mine(run):
        apart = {"x": Quota(run.priorities["x"], 10), "y": frozenset}
        run.propose(apart if mixed else Quotas(run.priorities, {"x": 10}, choice=choice))
        run.lower("x", by=8)
        assert run.head_counts["x"] == 2
        run.lower("x")

    assert solve(MARKET, mine).head_counts == {"x": 1, "y": 1}


def test_a_seat_on_a_completed_list_is_no_harm():
    market = Market.from_lists({"a": ["x"], "b": ["x"]}, None, {"x": 1, "y": 0})
    assert check_property("da", market, "resource-monotonic", complete_lists=True)


@pytest.mark.parametrize(
    "step", [lambda run: run.assign({"a": "x"}), lambda run: run.propose({}, proposing="schools")]
)
def test_a_run_counts_students_however_they_were_placed(step):
    @mechanism("mine")
    def mine(run):
        step(run)
        assert run.count(["a"]) == {"x": 1}

    assert solve(MARKET, mine).matching["a"].school == "x"


def test_refute_tries_only_what_is_promised_under_students_rules():
    def two_each(market):
        return {student: Quota(row, 2) for student, row in market.preferences.items()}

    found = refute("da", options={"student_choice": two_each}, markets=20)
    assert str(found).startswith("da: not refuted: feasible, stable.")


def test_filled_seats_are_no_part_of_student_optimality():
    market = Market.from_lists({"a": []}, None, {"x": 1})
    assert check_property("da", market, "student-optimal", fill=True)


@pytest.mark.parametrize("names", [("Ann", "Bo"), ("2001", "2002")])
def test_numbers_under_numbered_schools_are_doubted_in_any_language(tmp_path, names):
    form, schools = tmp_path / "form.csv", tmp_path / "schools.csv"
    rows = "2026-03-01 10:00,{},2,3,1\n2026-03-01 11:00,{},3,1,2\n".format(*names)
    form.write_text("Horodateur,Nom,1,2,3\n" + rows)
    schools.write_text("Projet,Places\n1,1\n2,1\n3,1\n")
    with pytest.raises(MarketError, match="--layout rows or --layout matrix"):
        read_tables(form, schools=schools, values="ranks")


def test_a_lie_is_judged_by_the_completed_list():
    market = Market.from_lists(
        {"a": [], "b": ["x"], "c": ["y"]},
        {"x": ["b", "a", "c"], "y": ["a", "c", "b"], "z": ["a", "b", "c"]},
        {"x": 1, "y": 1, "z": 1},
    )
    verdict = check_property("boston", market, "strategyproof", complete_lists=True)
    assert "a gets y in place of z" in str(verdict.witness)


@pytest.mark.parametrize("name", ["msda", "acda-regions"])
def test_a_rule_that_leaves_a_minimum_unmet_is_named_in_a_notice(name):
    market = MARKET.with_constraints(minimums={"y": 1})
    outcome = solve(market, name, choice={"y": lambda offers: []})
    assert not audit(market, outcome)["feasible"]
    assert any("choice function left 1 student unplaced" in told for told in outcome.notices)
    assert not any("unplaced" in told for told in solve(market, name, choice={}).notices)
