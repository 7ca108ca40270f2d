"""A market carries a user's constraint with its numbers."""

import pickle
from collections import defaultdict

import numpy as np
import pytest

from choice_functions import Contract
from contracts_engine import (
    ChoiceError,
    InfeasibleError,
    Limit,
    Market,
    MarketError,
    check_regions,
    constraint,
    explain,
    mechanism,
    read_result,
    solve,
    write_market,
    write_result,
)
from tests import naive
from tests.mixed_markets import mixed_markets
from tests.own_constraints import knapsack, linear, neighbours
from tests.support import every_matching, schools_of
from verifiers import all_matchings, audit, check_property, compare

MARKET = Market.from_lists({s: ["x", "y"] for s in "abc"}, None, {"x": 3, "y": 3})
NUMBERS = {"size": {"a": 2, "b": 2, "c": 1}, "room": {"x": 3, "y": 1}}
both_forms = pytest.mark.parametrize("form", [knapsack, linear], ids=lambda form: form.name)


@both_forms
def test_it_is_kept_printed_and_compared(form):
    market = MARKET.with_constraints(form(**NUMBERS))
    assert form.of(market.with_preferences({"a": ["y"]})).room == {"x": 3, "y": 1}
    assert f"{form.name}(size={{a: 2, b: 2, c: 1}}, room={{x: 3, y: 1}})" in str(market)
    assert f"Constraint: {form.name}(" in str(solve(market))
    assert (
        market
        == MARKET.with_constraints(form(*NUMBERS.values()))
        == pickle.loads(pickle.dumps(market))
    )
    assert MARKET != market != MARKET.with_constraints(form(NUMBERS["size"], {"x": 0, "y": 0}))
    assert market.with_constraints(own=None) == MARKET


def test_a_later_constraint_replaces_those_of_its_class():
    market = MARKET.with_constraints(neighbours(1), neighbours(2), knapsack(**NUMBERS))
    assert len(market.constraints.own) == 3
    assert market.with_constraints(neighbours(3)).constraints.own == (
        knapsack(**NUMBERS),
        neighbours(3),
    )
    with pytest.raises(MarketError, match="has 2 constraints of the class neighbours"):
        neighbours.of(market)


def test_changing_its_numbers_afterwards_leaves_the_market_alone():
    size, room = defaultdict(lambda: 1), {"x": np.array([1])}
    market = MARKET.with_constraints(knapsack(size, room))
    size["a"], room["x"][0] = 5, 0
    assert market.allows({"a": "x"})
    assert market == market.with_preferences({})


@both_forms
@pytest.mark.parametrize("name", ["market.json", "market.xlsx", "folder"])
def test_no_file_holds_it(form, name, tmp_path):
    with pytest.raises(MarketError, match=f"cannot hold the constraint {form.name}"):
        write_market(MARKET.with_constraints(form(**NUMBERS)), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_members_are_every_value_of_the_parameters():
    members = knapsack.members(["a", "b"], ["x"])
    every = {(m.size["a"], m.size["b"], m.room["x"]) for m in members}
    assert len(members) == len(every) == 16
    assert members[0] == knapsack({"a": 1, "b": 1}, {"x": 0})
    assert [member.most for member in neighbours.members(2, 5)] == [0, 1, 2]


@constraint
def vague(counts, most):
    return most


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: knapsack(size={}), "knapsack takes size, room: missing a required argument"),
        (lambda: MARKET.with_constraints(knapsack), "knapsack takes size, room"),
        (
            lambda: MARKET.with_constraints(lambda counts: True),
            "declare a function with @constraint",
        ),
        (lambda: constraint(on="heads"), "unknown value of on 'heads'"),
        (lambda: constraint(shape="convex"), "unknown shape 'convex'"),
        (lambda: constraint("counts"), "expected a function"),
        (lambda: constraint(lambda: True), "its first parameter must take the counts"),
        (lambda: vague.members(2, 2), "needs the values of vague's parameter 'most'"),
        (lambda: solve(MARKET, "sd", feasible=linear(**NUMBERS)), "linear is no predicate"),
        (lambda: MARKET.allows([("a", "x")]), "allows: expected contracts"),
        (lambda: MARKET.allows({"a": "w"}), "allows: unknown school 'w'"),
        (lambda: MARKET.with_constraints(linear({}, {})), "linear raised KeyError: 'a'"),
    ],
)
def test_a_mistake_is_named(call, said):
    with pytest.raises(MarketError, match=said):
        call()


def test_an_answer_that_is_not_yes_or_no_is_an_error():
    with pytest.raises(ChoiceError, match=r"vague: given \(0, 0\), the predicate returned 1"):
        MARKET.with_constraints(vague(1)).allows([])


def test_allows_is_the_definition_of_feasibility():
    answers = set()
    for market in mixed_markets(60, seed=5, students=4):
        for matching in every_matching(market):
            answers.add(answer := market.allows(matching))
            assert answer == naive.Definitions(market, matching).feasible()
    assert answers == {True, False}


def test_allows_knows_resources_couples_and_seats():
    rooms = MARKET.with_constraints(resources={"r": {"capacity": 2, "schools": ["x", "y"]}})
    assert (rooms.allows({"a": "y", "b": "y"}), rooms.allows({"a": "x", "b": "y"})) == (True, False)
    couple = MARKET.with_constraints(
        couples=[{"students": ["a", "b"], "preferences": [["x", "y"]]}]
    )
    assert (couple.allows({"a": "x", "b": "y"}), couple.allows({"a": "x"})) == (True, False)
    twice = [Contract("a", "x"), Contract("a", "y")]
    assert MARKET.allows(twice)
    assert not MARKET.with_constraints(student_capacities={"a": 1}).allows(twice)


@both_forms
def test_mechanisms_keep_to_it_or_say_that_they_do_not(form):
    market = MARKET.with_constraints(form(**NUMBERS))
    for name in (None, "sd", "greedy-da"):
        outcome = solve(market, name)
        assert schools_of(outcome) == {"a": "x", "c": "x"}
        assert audit(market, outcome).proved
    assert f"da ignored the market's {form.name}." in solve(market, "da").notices
    assert audit(market, solve(market, "da")).ignored == {form.name}
    assert check_property("da", market, "feasible").status == "fails"
    with pytest.raises(MarketError, match=form.name):
        solve(market, "adaptive-da")
    assert "sd" in compare(market).rows


def test_optimal_takes_limits_and_refuses_predicates():
    numbers = NUMBERS | {"room": {"x": 2, "y": 3}}
    assert len(solve(MARKET.with_constraints(linear(**numbers)), "optimal").matching) == 3
    with pytest.raises(MarketError, match="optimal cannot take a market that has knapsack"):
        solve(MARKET.with_constraints(knapsack(**numbers)), "optimal")


@constraint(on="limits")
def balance(market, least):
    yield Limit({"y": 1, "x": -1}, low=least, name="y less x")


def test_a_lower_limit_is_for_optimal():
    market = MARKET.with_constraints(balance(1))
    assert solve(market, "optimal").head_counts == {"x": 1, "y": 2}
    check_regions(market)
    with pytest.raises(MarketError, match=r"balance \(y less x\): the empty matching fails it"):
        solve(market, "sd")
    for refuses in (check_regions, lambda market: solve(market, "optimal")):
        with pytest.raises(InfeasibleError, match=r"balance \(y less x\)"):
            refuses(MARKET.with_constraints(balance(4)))
    finding = audit(market, {"a": "x"}, properties="feasible")["feasible"].witness
    assert (
        str(finding)
        == "Constraint balance (y less x) has a weight of -1, 2 below its minimum of 1."
    )


@both_forms
def test_check_regions_refuses_what_it_cannot_decide(form):
    with pytest.raises(MarketError, match=f"head counts, and the market has {form.name}"):
        check_regions(MARKET.with_constraints(form(**NUMBERS)))


@both_forms
def test_fill_keeps_to_it_off_the_lists_too(form):
    short = MARKET.with_preferences({"b": [], "c": []}).with_constraints(form(**NUMBERS))
    assert schools_of(solve(short, "sd", fill=True)) == {"a": "x", "c": "y"}


@both_forms
def test_explain_names_it(form):
    reasons = explain(MARKET.with_constraints(form(**NUMBERS)), "b").reasons
    assert all(reason.constraint.startswith(f"constraint {form.name}") for reason in reasons)
    assert form is knapsack or "had 1 left of its maximum of 3" in reasons[0].text


def test_a_mechanism_honours_one_class_or_a_whole_form():
    market = MARKET.with_constraints(knapsack(**NUMBERS), neighbours(2))
    for honours, seen in (([knapsack], "knapsack"), (["constraints on counts"], "neighbours")):

        @mechanism("looks", honours=honours)
        def looks(run):
            run.notices += [constraint.kind for constraint in run.market.constraints.own]

        notices = solve(market, looks).notices
        assert notices[1:] == (seen,)
        assert seen not in notices[0]


def test_a_class_may_have_the_name_of_a_built_in_kind():
    @constraint
    def capacities(counts):
        return sum(counts) <= 1

    assert "capacities (your own)" in solve(MARKET.with_constraints(capacities), "da").notices[0]


def test_a_property_sees_the_predicate_of_its_run():
    def has_no_room(market, outcome):
        market.to_dict()  # which a predicate that is only an option does not prevent
        return not market.allows([*outcome.matching.contracts, Contract("c", "y")])

    assert check_property("sd", MARKET, has_no_room, feasible=lambda counts: sum(counts) <= 2)
    assert not check_property("sd", MARKET, has_no_room, feasible=lambda counts: sum(counts) <= 9)


def test_what_a_property_lists_and_audits_is_under_the_predicate_of_its_run():
    def places_the_most(market, outcome):
        return len(outcome.matching) == max(map(len, all_matchings(market)))

    def has_no_room(market, outcome):
        return not audit(market, {"a": "x", "c": "y"}, properties="feasible")

    for claim in (places_the_most, has_no_room):
        assert check_property("sd", MARKET, claim, feasible=lambda counts: sum(counts) <= 1)
    assert not check_property("sd", MARKET, has_no_room, feasible=lambda counts: sum(counts) <= 2)


def test_a_constraint_may_be_given_as_the_predicate():
    outcome = solve(MARKET, "sd", feasible=knapsack(**NUMBERS))
    assert schools_of(outcome) == {"a": "x", "c": "x"}
    assert audit(MARKET, outcome).proved
    carried = MARKET.with_constraints(linear(**NUMBERS))
    assert list(all_matchings(MARKET, feasible=knapsack(**NUMBERS))) == list(all_matchings(carried))


def test_a_saved_result_is_not_audited_without_the_constraint_of_its_run(tmp_path):
    bare = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": None})
    market = bare.with_constraints(neighbours(1))
    write_result(solve(market), tmp_path / "result.json")
    saved = read_result(tmp_path / "result.json")
    assert audit(market, saved).proved
    with pytest.raises(MarketError, match="had your constraint neighbours"):
        audit(bare, saved)


def test_a_tuple_of_one_is_printed_as_python_reads_it():
    assert str(neighbours((1,))) == "neighbours(most=(1,))"


def test_a_class_does_not_replace_its_namesake():
    none, two = (
        constraint(lambda counts: not any(counts)),
        constraint(lambda counts: sum(counts) < 3),
    )
    market = Market.from_lists({"a": ["x"]}, {"x": None}).with_constraints(none)
    with pytest.raises(MarketError, match="another class that is also called <lambda>"):
        market.with_constraints(two)
    assert market.with_constraints(two, own=None).allows(market.contracts)
