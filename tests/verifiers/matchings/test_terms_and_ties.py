"""Markets in which terms, types, ties and bounds meet."""

from collections import Counter
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import ChoiceError, Market, MarketError, deferred_acceptance, own_rules, solve
from contracts_engine.market.ties import break_ties
from contracts_engine.market.typed_seats import typed_seats
from tests.support import contracts_of, schools_of
from verifiers import (
    audit,
    check_choice,
    check_constraint,
    check_stability,
    check_strategyproof,
    stable_matchings,
    stable_set,
)


def market_of(students, schools, **more):
    return Market.from_dict({"format": 1, "students": students, "schools": schools, **more})


def written(key, pairs):
    return [name if term is None else {key: name, "term": term} for name, term in pairs]


def termed_markets(count, terms, types=lambda random: []):
    """Yield (students' pairs, schools' pairs, types) for three students and two schools."""
    random = Random(7)

    def some(names, terms_of):
        pairs = [(name, term) for name in names for term in terms_of(name)]
        return random.sample(pairs, random.randint(0, len(pairs)))

    for _ in range(count):
        kinds = {s: types(random) for s in "pqr"}
        wants = {s: some("cd", lambda c, s=s, kinds=kinds: [*terms, *kinds[s]]) for s in kinds}
        accepts = {c: some(kinds, lambda s, kinds=kinds: [*terms, *kinds[s]]) for c in "cd"}
        students = {
            s: {"preferences": written("school", wants[s]), "types": kinds[s]} for s in kinds
        }
        schools = {
            c: {"priorities": written("student", accepts[c]), "capacity": random.randint(1, 4)}
            for c in accepts
        }
        yield market_of(students, schools), wants, accepts


def test_a_bare_entry_takes_her_types_in_order_whatever_the_other_side_writes():
    def spelt_out(pairs, types_of):
        return [
            (name, t)
            for name, term in pairs
            for t in ([term] if term else [t for t in types_of(name) if (name, t) not in pairs])
        ]

    draw = termed_markets(300, [None], lambda random: random.sample("abe", random.randint(1, 3)))
    for market, wants, accepts in draw:
        hers = {s: spelt_out(wants[s], lambda c, t=market.types[s]: t) for s in wants}
        theirs = {c: spelt_out(accepts[c], market.types.get) for c in accepts}
        seats = typed_seats(market)
        for s, row in hers.items():
            assert seats.preferences[s] == tuple(
                Contract(s, c, t) for c, t in row if (s, t) in theirs[c]
            )
        for c, row in theirs.items():
            assert seats.priorities[c] == tuple(
                Contract(s, c, t) for s, t in row if (c, t) in hers[s]
            )


def test_school_proposing_da_is_stable_with_terms():
    for market, _, _ in termed_markets(300, ["hi", "lo"]):
        outcome = solve(market, "school-da")
        assert check_stability(market, outcome)
        assert audit(market, outcome).ok


def test_naming_a_term_does_not_raise_a_student_in_the_joint_order():
    market = market_of(
        {"a": {"preferences": ["x"]}, "b": {"preferences": ["y"]}},
        {
            "x": {"priorities": [{"student": "a", "term": "hi"}]},
            "y": {"priorities": [{"student": "b", "term": "hi"}, "a"]},
        },
        regions={"r": {"schools": ["x", "y"], "maximum": 1}},
    )
    assert check_strategyproof("da-regional-maximums", market)


def test_a_shorter_list_moves_nobody_elses_lottery():
    market = market_of(
        {
            "a": {"preferences": ["x", "y"]},
            "b": {"preferences": ["x", "y"]},
            "c": {"preferences": [["y", "x"]]},
        },
        {"x": {"priorities": ["a", "c", "b"], "capacity": 2}, "y": {}},
    )
    for seed in range(10):
        assert check_strategyproof("da", market, ties="multiple", seed=seed)


def test_multiple_lotteries_are_even_and_independent():
    market = market_of(
        {s: {"preferences": [["x", "y", "z"]]} for s in "ab"}, {"x": {}, "y": {}, "z": {}}
    )
    draws = (break_ties(market, "multiple", seed=seed).preferences for seed in range(1_800))
    counts = Counter((lists["a"], lists["b"]) for lists in draws)
    # 66.6 is the 99.9th percentile of chi-squared with 35 degrees of freedom.
    assert len(counts) == 36
    assert sum((k - 50) ** 2 / 50 for k in counts.values()) < 66.6


def test_stability_is_judged_by_the_outcomes_own_lottery():
    market = market_of(
        {s: {"preferences": ["c"]} for s in "ab"},
        {"c": {"priorities": [["a", "b"]], "capacity": 1}},
    )
    outcomes = [solve(market, ties="single", seed=seed) for seed in range(8)]
    assert {next(iter(outcome.matching)) for outcome in outcomes} == {"a", "b"}
    assert all(check_stability(market, outcome) for outcome in outcomes)


def floor_for_u(*her_types):
    return market_of(
        {
            "s": {"preferences": ["c"], "types": ["a"]},
            "u": {"preferences": ["c"], "types": her_types},
        },
        {"c": {"priorities": ["s", "u"], "capacity": 1, "soft_floors": {"b": 1}}},
    )


def test_every_stability_check_counts_soft_floors():
    market = floor_for_u("b")
    assert check_stability(market, solve(market))
    assert schools_of(solve(market)) == {"u": "c"}
    assert list(stable_matchings(market)) == [{"u": Contract("u", "c", "b")}]
    assert stable_set(market).student_optimal == {"u": Contract("u", "c", "b")}
    for student, status in (("s", "fails"), ("u", "holds")):
        assert check_stability(market, {student: "c"}).status == status
        assert audit(market, {student: "c"}, properties="stable")["stable"].status == status


def test_stability_under_soft_floors_is_not_judged_without_the_seat():
    market = floor_for_u("a", "b")
    assert check_stability(market, solve(market))
    assert not check_stability(market, {"u": Contract("u", "c", "a")})
    assert audit(market, {"u": "c"}, properties="stable")["stable"].status == "not-checked"
    with pytest.raises(MarketError, match="type of seat"):
        check_stability(market, {"u": "c"})


def test_hard_caps_are_audited_by_students_types_and_not_by_terms():
    def capped(second_type, second_term, cap):
        return market_of(
            {
                "a": {"preferences": written("school", [("c", "x")]), "types": ["t"]},
                "b": {
                    "preferences": written("school", [("c", second_term)]),
                    "types": [second_type],
                },
            },
            {"c": {"type_maximums": {"t": cap}}},
        )

    assert audit(capped("u", "x", 0), {"b": "c"}, "da-type-maximums").ok
    assert not audit(capped("t", "y", 1), {"b": "c"}, "da-type-maximums")["fair-within-type"]


def test_a_rule_does_not_excuse_a_missed_minimum():
    market = market_of(
        {s: {"preferences": ["c", "d"]} for s in "ab"}, {"c": {}, "d": {"minimum": 1}}
    )
    rules = own_rules(market)
    for mechanism in ("msda", None):
        assert not audit(market, {"a": "c", "b": "c"}, mechanism, choice=rules)["feasible"]
    assert audit(market, solve(market, "msda", choice=rules).matching, "msda", choice=rules).ok


def test_a_rule_that_overfills_a_school_is_pointed_out():
    market = market_of({s: {"preferences": ["c"]} for s in "ab"}, {"c": {"capacity": 1}})
    assert "above capacity" in deferred_acceptance(market, lambda offers: offers).notices[-1]
    assert not deferred_acceptance(market, lambda offers: sorted(offers)[:1]).notices


def test_an_error_in_a_rule_says_where_or_what_to_do():
    with pytest.raises(ChoiceError, match=r"KeyError: 's1' \(test_terms_and_ties.py, line \d+\)"):
        check_choice(lambda offers: [{}[x.student] for x in offers], contracts_of(1))
    with pytest.raises(ChoiceError, match="give it a default"):
        check_choice(lambda offers, seats: offers, contracts_of(1))


@pytest.mark.parametrize(
    "call",
    [
        lambda market: audit(market, {}, properties=3),
        lambda market: audit(market, {}, properties=[["fair"]]),
        lambda market: audit(market, {}, sample=3),
        lambda market: check_choice(list, [], None),
        lambda market: check_stability(market, {"s": Contract("s", "c", [1])}),
        lambda market: check_constraint(bool, contracts=contracts_of(2), students="x"),
    ],
)
def test_arguments_of_the_wrong_kind_are_refused(call):
    with pytest.raises(MarketError):
        call(floor_for_u("b"))


def test_the_single_lottery_draws_among_the_terms_of_one_name():
    def tied(student):
        return [[Contract(student, "c", "x"), Contract(student, "c", "y")]]

    for preferences, priorities, side in (
        ({s: tied(s) for s in "ab"}, {"c": None}, "preferences"),
        ({"a": ["c"]}, {"c": tied("a")}, "priorities"),
    ):
        market = Market.from_lists(preferences, priorities)
        firsts = Counter()
        for seed in range(200):
            lists = getattr(break_ties(market, "single", seed=seed), side)
            (term,) = {row[0].term for row in lists.values()}  # all lists share the draw
            firsts[term] += 1
        assert 70 < firsts["x"] < 130


HIGH, LOW = Contract("a", "x", "high"), Contract("a", "x", "low")


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"student_capacities": {"b": 2}},
        {"couples": [{"students": ["b", "c"], "preferences": [["y", "y"]]}]},
    ],
)
def test_terms_keep_their_order_when_her_one_entry_is_in_a_tie(more):
    lists = {"a": [HIGH, LOW], "b": [], "c": []}
    market = Market.from_lists(lists, {"x": [["a", "b"]], "y": []}, {"x": 1, "y": 1}, **more)
    for held, is_stable in ((HIGH, True), (LOW, False)):
        assert bool(audit(market, {"a": held}, properties="stable")) == is_stable
        assert "couples" in more or bool(check_stability(market, {"a": held})) == is_stable


def test_types_of_seat_keep_their_order_in_a_tie():
    market = market_of(
        {"s": {"preferences": ["c"], "types": ["a", "b"]}, "u": {"preferences": ["c"]}},
        {"c": {"priorities": [["u", "s"]], "capacity": 1, "soft_ceilings": {"a": 1}}},
    )
    for seat, is_stable in (("a", True), ("b", False)):
        matching = {"s": Contract("s", "c", seat)}
        assert bool(check_stability(market, matching)) == is_stable
        assert bool(audit(market, matching, properties="no-seat-claim")) == is_stable


def test_a_school_prefers_its_first_term_in_a_tie_where_the_student_does_not_mind():
    market = Market.from_lists({"a": [[LOW, HIGH]], "b": []}, {"x": [["a", "b"]]}, {"x": 1})
    for name in ("strongly-stable", "super-stable"):
        assert audit(market, {"a": HIGH}, properties=name)
        assert not audit(market, {"a": LOW}, properties=name)
    assert solve(market, "strongly-stable").matching == {"a": HIGH}
    with pytest.raises(MarketError, match=r"'a' is in a tie.*write each with its term"):
        solve(market, "super-stable")
