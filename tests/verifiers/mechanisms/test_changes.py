"""The changes of a market that are tried are those that the scope names."""

from itertools import product
from math import inf
from random import Random

import pytest

from choice_functions import Contract, Quota, SetRanking
from contracts_engine import Market, MarketError, example, mechanism, solve
from tests.verifiers.mechanisms.test_lies import any_lists
from verifiers import check_property
from verifiers.mechanisms.changes import AddedSeats, HiddenTypes
from verifiers.mechanisms.rises import Rises

IMPROVEMENTS = "respects-improvements"
NO_RULES = frozenset()


def priorities(market):
    """Return each school's tiers, where an entry is a student's name and then any term."""

    def entry(given):
        return given if isinstance(given, str) else given["student"] + given["term"]

    def tier(given):
        return frozenset(map(entry, given if isinstance(given, list) else [given]))

    schools = market.to_dict()["schools"].values()
    rows = (school.get("priorities") for school in schools)
    return tuple(tuple(map(tier, market.master_list if row is None else row)) for row in rows)


def compared(row, x, y):
    """Return 1, 0 or -1 as x is above, beside or below y. What is not listed is last."""
    first, second = (next((k for k, t in enumerate(row) if z in t), inf) for z in (x, y))
    return (first < second) - (first > second)


def improvements(old, hers, ties):
    """Return the lists in which the others stand as before, and she stands no lower."""
    listed = set().union(*old)
    others = sorted(listed - {*hers})
    return {
        new
        for new in any_lists([*others, *hers])
        if listed <= set().union(*new)
        and all(compared(new, x, y) == compared(old, x, y) for x in others for y in others)
        and all(compared(new, x, y) >= compared(old, x, y) for x in hers for y in others)
        and (ties or all(t in old or len(t) == 1 or t.isdisjoint(hers) for t in new))
    }


def assert_is(space, expected, key=priorities):
    cases = [(change.students[0], key(change.make())) for change in space]
    assert (set(cases), len(cases), space.size) == (expected, len(expected), len(expected))
    drawn = zip(space.sample(Random(0)), range(50), strict=False)
    assert {(change.students[0], key(change.make())) for change, _ in drawn} <= expected


def rises(market, wide):
    return Rises(market, NO_RULES, 10_000, drawn=False, reads_ties=True, wide=wide)


@pytest.mark.parametrize("wide", [False, True])
def test_she_rises_out_of_ties_onto_lists_and_in_the_wider_space_into_ties(wide):
    market = Market.from_lists(
        {s: ["x"] for s in "abc"}, {"x": ["a", ["b", "c"]], "y": ["c", "a"], "z": []}
    )
    before = priorities(market)
    expected = {
        (k, rows)
        for k, s in enumerate("abc")
        for rows in product(*(improvements(row, [s], ties=wide) for row in before))
        if rows != before
    }
    space = rises(market, wide)
    assert space.bounds.aside == (() if wide else ("a rise into a tie",))
    assert_is(space, expected)


def test_each_of_her_terms_rises_by_itself():
    a1, a2, a3 = (Contract("a", "x", t) for t in "123")
    market = Market.from_lists({"a": [a1, a2, a3], "b": ["x"]}, {"x": ["b", a1, a2]})
    (before,) = priorities(market)

    def as_written(new):
        """Where no entry of b is between two of hers or beside both, they keep their order."""
        return all(
            compared(new, x, y) == 1
            for x, y in (("a1", "a2"), ("a1", "a3"), ("a2", "a3"))
            if compared(new, x, "b") == compared(new, y, "b") != 0
        )

    hers = filter(as_written, improvements(before, ["a1", "a2", "a3"], ties=True))
    assert_is(rises(market, wide=True), {(0, (row,)) for row in hers if row != before})
    together = {(frozenset([x]) for x in row.split()) for row in ("a1 b a2", "a1 a2 b")}
    assert_is(rises(market, wide=False), {(0, (tuple(row),)) for row in together})


@pytest.mark.parametrize("wide", [False, True])
def test_she_rises_on_the_master_list_and_in_the_wider_space_at_those_that_follow_it(wide):
    market = Market.from_lists(
        {s: ["x"] for s in "abc"}, {"x": None, "y": None, "z": ["b"]}, master_list=list("cab")
    )
    old, _, own = priorities(market)
    expected = set()
    for k, s in enumerate("abc"):
        for master in improvements(old, [s], ties=False):
            follower = improvements(master, [s], ties=True) if wide else [master]
            for rows in product(follower, follower, improvements(own, [s], ties=wide)):
                expected.add((k, (tuple(s for (s,) in master), rows)))
        expected.remove((k, (market.master_list, priorities(market))))
    assert_is(rises(market, wide), expected, lambda m: (m.master_list, priorities(m)))


def test_a_seat_is_added_to_each_school_that_reads_its_capacity_and_to_each_resource():
    market = Market.from_lists({"a": ["x"]}, dict.fromkeys("wxyz"), {"w": 0, "x": 1, "y": 2})
    larger = {(0, (1, 1, 2, None)), (0, (0, 2, 2, None))}
    assert_is(AddedSeats(market, frozenset("y")), larger, lambda m: tuple(m.capacities.values()))

    def seats(market):
        return tuple(r.capacity for r in market.constraints.resources.values())

    market = example("resources-example-2-2")
    old = seats(market)
    grown = {(0, (*old[:k], old[k] + 1, *old[k + 1 :])) for k in range(len(old))}
    assert_is(AddedSeats(market, NO_RULES), grown, seats)


def test_she_hides_each_set_of_her_types():
    market = Market.from_lists(
        {s: ["x"] for s in "abc"}, {"x": None}, types={"a": ["t", "u"], "c": ["u"]}
    )
    expected = {(0, ("t", "", "u")), (0, ("u", "", "u")), (0, ("", "", "u")), (2, ("tu", "", ""))}
    space = HiddenTypes(market, NO_RULES)
    assert_is(space, expected, lambda m: tuple("".join(m.types.get(s, ())) for s in "abc"))


def test_she_keeps_her_rule_when_she_hides_a_type():
    seat, other = Contract("a", "x", "t"), Contract("a", "y")
    market = Market.from_lists(
        {"a": SetRanking([[seat, other], [other]])}, dict.fromkeys("xy"), types={"a": ["t"]}
    )
    (change,) = HiddenTypes(market, NO_RULES)
    assert list(change.make().student_rules["a"].sets) == [{other}]
    rule = Quota([seat, other], 2)
    ruled = market.with_preferences({"a": [seat, other]}).with_student_rules({"a": rule})
    (change,) = HiddenTypes(ruled, NO_RULES)
    assert change.make().student_rules == {"a": rule}


@pytest.mark.parametrize("students", [2, 9])
def test_a_rise_at_one_school_that_follows_the_master_list_is_found(students):
    def spites_a_difference(market):
        x, y, *_ = priorities(market)
        return {} if x != y else dict.fromkeys(market.students, "x")

    lists = {f"s{k}": ["x"] for k in range(students)}
    market = Market.from_lists(lists, dict.fromkeys("xyzw"))
    declared = mechanism("spite")(lambda run: spites_a_difference(run.market))
    for form in (spites_a_difference, declared):
        assert " at " in check_property(form, market, IMPROVEMENTS).witness.reason


def test_a_space_that_is_too_costly_to_widen_says_what_it_left():
    market = Market.from_lists({s: ["x"] for s in "abcdefg"}, dict.fromkeys("wxyz"))
    verdict = check_property("da", market, IMPROVEMENTS)
    assert verdict.method == "all 21 changes of this market, and a sample of 1,000 more"
    assert verdict.scope.varied == ("every rise of one student, on the master list",)
    assert "a rise at only some of the schools that follow the master list" in verdict.scope.aside


def test_a_rise_into_a_tie_is_tried_on_what_may_read_it():
    market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]}, {"x": 2})

    def admits_no_tie(market):
        return {} if market.has_ties else solve(market).matching

    declared = mechanism("no-tie", reads_ties=True)(lambda run: admits_no_tie(run.market))
    for form in (admits_no_tie, declared):
        assert check_property(form, market, IMPROVEMENTS).witness.markets[1].has_ties

    def cannot_read_a_tie(market):
        set(market.to_dict()["schools"]["x"]["priorities"])
        return solve(market)

    verdict = check_property(cannot_read_a_tie, market, IMPROVEMENTS)
    assert (verdict.status, verdict.scope.aside) == (
        "holds",
        ("1 change that the mechanism refused",),
    )


def test_a_rise_on_one_term_or_onto_a_list_can_hurt_her_when_schools_propose():
    high, low = Contract("a", "x", "high"), Contract("a", "x", "low")
    for row in (["b", high, low], ["b", high]):
        market = Market.from_lists({"a": [high, low], "b": []}, {"x": row}, {"x": 1})
        witness = check_property("school-da", market, IMPROVEMENTS).witness
        assert witness.results[1].matching == {"a": low}
        assert check_property("da", market, IMPROVEMENTS)


def test_nobody_rises_on_a_master_list_that_a_function_draws():
    market = Market.from_lists({s: ["x"] for s in "abcd"}, {"x": None}, {"x": 1})
    for seed in range(4):
        verdict = check_property(solve, market, IMPROVEMENTS, lottery="single", seed=seed)
        hidden = check_property(
            lambda m, k=seed: solve(m, lottery="single", seed=k), market, IMPROVEMENTS
        )
        assert (verdict.status, hidden.status) == ("holds", "holds")
        assert "the priorities that are drawn by lot" in hidden.scope.aside


@pytest.mark.parametrize(
    ("types", "refused"), [({"a": ["u"], "b": ["t", "u"]}, 2), ({"a": ["t"], "c": ["u"]}, 1)]
)
def test_a_report_of_types_that_the_mechanism_refuses_is_left_out(types, refused):
    lists = {s: ["x"] * (s != "c") for s in types}
    market = Market.from_lists(lists, None, {"x": 1}, types=types, soft_floors={"x": {"t": 1}})
    verdict = check_property("acda-types", market, "type-strategyproof")
    assert verdict.status == "holds"
    assert (
        f"{refused} change{'s' * (refused > 1)} that the mechanism refused" in verdict.scope.aside
    )


def test_a_crash_on_hidden_types_is_no_refusal():
    def by_first_type(market):
        return {"a": "x"} if market.types["a"] else {}

    market = Market.from_lists({"a": ["x"]}, None, {"x": 1}, types={"a": ["t"]})
    with pytest.raises(MarketError, match="KeyError"):
        check_property(by_first_type, market, "type-strategyproof")
