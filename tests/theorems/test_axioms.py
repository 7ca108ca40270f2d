"""What the course says that the axioms give."""

from functools import cache
from itertools import product
from random import Random

import pytest

from choice_functions import ChoiceTable, Contract, SetRanking
from contracts_engine import (
    ChoiceError,
    Market,
    cumulative_offer,
    deferred_acceptance,
    fixed_point,
    own_rules,
)
from tests import naive
from tests.support import case, every_matching, subsets
from verifiers import check_choice, check_strategyproof, stable_set

S, US, BS = "substitutes", "unilateral-substitutes", "bilateral-substitutes"
OS, OSM = "observable-substitutes", "observable-size-monotonicity"
TERMS = "non-manipulable-by-terms"
SEATS = [("a", 1), ("a", 2), ("b", 1), ("b", 2), ("c", 1)]
# Rankings of sets that a draw seldom gives. Each has one theorem's axioms and no stronger ones.
RARE = [
    "b1 > a2 c1 > a2 > c1",
    "a1 > a2 b1 > b1 > a2 > b2 > c1",
    "c1 > a2 b2 > a2 > b2 > b1 > a1",
    "a2 b1 > a2 > b2 > b1 > a1 > c1",
    "a1 b2 > a1 > b1 > b2 > c1 > a2",
    "b1 c1 > c1 > b2 > b1 > a2 > a1",
    "a1 b2 > a2 > b2 > a2 b1 > a1",
    "b1 c1 > b1 > b2 > c1 > a1 > a2",
    "a1 b1 > a2 > a1 > b1 > c1 > b2",
    "a2 b1 > b1 > b2 > a1 > a2 > c1",
    "a2 b2 > a1 > a2 > b1 > b2 > c1",
    "a1 b2 > a2 b2 > b2 > b1 > a2 > a1 > c1",
    "a2 b1 > a1 > b2 > b1 > a2 > c1",
    "a1 b2 > a2 > b1 > b2 > a1 > c1",
    "a1 b1 > b2 > a1 > a2 > b1 > c1",
]


def axioms_of(rule, contracts):
    return {name for name, verdict in check_choice(rule, contracts, "all").items() if verdict}


def ranking_at(school, sets):
    return SetRanking([[Contract(s, school, term) for s, term in xs] for xs in sets])


def drawn_rankings(count):
    random = Random(0)
    sets = [sorted(xs) for xs in subsets(SEATS)[1:] if len(dict(xs)) == len(xs)]
    for _ in range(count):
        ranked = random.sample(sets, random.randint(1, 4))
        yield ranked + [
            xs for xs in random.sample(sets, len(sets)) if len(xs) == 1 and xs not in ranked
        ]


@cache
def rankings():
    """Return rankings of sets that name no student twice, each with the axioms that it has."""
    rare = [[[(s, int(t)) for s, t in xs.split()] for xs in row.split(" > ")] for row in RARE]
    rules = ((sets, ranking_at("x", sets)) for sets in [*rare, *drawn_rankings(60)])
    return [(sets, axioms_of(rule, rule.contracts)) for sets, rule in rules]


def markets(count, has, lacks=()):
    """Yield markets of two schools whose rules have some axioms, and lack some others."""
    random = Random(1)
    fitting = [sets for sets, axioms in rankings() if {*has} <= axioms and not {*lacks} & axioms]
    assert len(fitting) >= 3
    for _ in range(count):
        rules = {school: ranking_at(school, random.choice(fitting)) for school in "xy"}
        every = [Contract(s, school, term) for school in "xy" for s, term in SEATS]
        listed = random.sample(every, random.randint(7, len(every)))
        yield Market.from_lists({s: [x for x in listed if x.student == s] for s in "abc"}, rules)


def stable_matchings(market):
    rules = own_rules(market)
    return [m for m in every_matching(market) if naive.is_stable(market, m, rules)]


def at_least_as_good(market, first, second):
    return not any(naive.prefers(market, x, first.get(s)) for s, x in second.items())


def has_a_lattice(market):
    stable = stable_matchings(market)

    def has_least_bound(one, other, above):
        bounds = [m for m in stable if above(m, one) and above(m, other)]
        return any(all(above(m, least) for m in bounds) for least in bounds)

    def higher(first, second):
        return at_least_as_good(market, first, second)

    return bool(stable) and all(
        has_least_bound(*pair, higher) and has_least_bound(*pair, lambda m, n: higher(n, m))
        for pair in product(stable, stable)
    )


def has_both_ends(market):
    found = stable_set(market)
    return None not in (found.student_optimal, found.school_optimal)


def da_is_stable(market):
    return naive.is_stable(market, deferred_acceptance(market).matching, own_rules(market))


def da_is_student_optimal(market):
    best = deferred_acceptance(market).matching
    return da_is_stable(market) and all(
        at_least_as_good(market, best, other) for other in stable_matchings(market)
    )


def da_is_strategyproof(market):
    return check_strategyproof("da", market).status == "holds"


def cumulative_offers_are_stable(market):
    try:
        return naive.is_stable(market, cumulative_offer(market).matching, own_rules(market))
    except ChoiceError:  # a student is held twice
        return False


def no_rejection_is_taken_back(market):
    outcome = cumulative_offer(market, trace=True)
    recalled = any(played.recalled for played in outcome.trace[0].rounds)
    return not recalled and outcome.matching == deferred_acceptance(market).matching


def rural_hospitals(market):
    def who_and_where(matching):
        return frozenset(matching), tuple(sorted(x.school for x in matching.values()))

    return len(set(map(who_and_where, stable_matchings(market)))) == 1


def single_contracts_decide(market):
    rules = own_rules(market)

    def kept(matching, school, *new):
        offers = frozenset([*new, *(x for x in matching.values() if x.school == school)])
        return offers, rules[school](offers)

    def looks_stable(matching):
        wanted = naive.Definitions(market, matching).desired()
        return all(frozenset.__eq__(*kept(matching, c)) for c in rules) and not any(
            x in kept(matching, x.school, x)[1] for x in wanted
        )

    return list(filter(looks_stable, every_matching(market))) == stable_matchings(market)


# What follows, the axioms that give it, and stronger ones that the rules are drawn without.
THEOREMS = [
    (has_a_lattice, [S, "irc"], []),
    (has_both_ends, [S, "irc"], []),
    (single_contracts_decide, [S, "irc"], []),
    (no_rejection_is_taken_back, [S, "irc"], []),
    (da_is_student_optimal, [S, "irc"], ["lad"]),
    (da_is_student_optimal, [US, "irc"], [S]),
    (da_is_strategyproof, [S, "irc", "lad"], []),
    (da_is_strategyproof, [US, "irc", "lad"], [S]),
    (da_is_strategyproof, ["completable"], [US]),
    (da_is_strategyproof, [OS, OSM, TERMS, "irc"], ["completable"]),
    (rural_hospitals, [S, "irc", "lad"], []),
    (rural_hospitals, [US, "irc", "lad"], [S]),
    (da_is_stable, [OS, "irc"], [US]),
    (da_is_stable, ["completable"], [US]),
    (cumulative_offers_are_stable, [BS, "irc"], [OS]),
]
# What does not follow, the axioms that are too weak for it, and a market that shows this.
NEAR_MISSES = [
    (has_a_lattice, [S], "no-irc-no-stable"),
    (has_both_ends, [BS, "irc"], "bilateral-no-student-optimal"),
    (single_contracts_decide, ["irc", "lad"], "complements-no-stable"),
    (no_rejection_is_taken_back, [S], "no-irc-stable-missed"),
    (no_rejection_is_taken_back, [BS, "irc"], "bilateral-renegotiation"),
    (da_is_student_optimal, ["completable", "irc"], "slot-specific"),
    (da_is_strategyproof, [S, "irc"], "no-lad-manipulation"),
    (da_is_strategyproof, [OS, OSM, "irc"], "observable-manipulable-by-terms"),
    (rural_hospitals, [US, "irc"], "no-lad-rural-hospitals"),
    (da_is_stable, [BS, "irc"], "bilateral-renegotiation"),
    (cumulative_offers_are_stable, ["weak-substitutes", "irc"], "weak-substitutes-no-stable"),
    (cumulative_offers_are_stable, [S], "no-irc-no-stable"),
]


def named(value):
    return "+".join(value) if isinstance(value, list) else None


@pytest.mark.parametrize(("follows", "axioms", "stronger"), THEOREMS, ids=named)
def test_it_follows_from_the_axioms(follows, axioms, stronger):
    for market in markets(8 if follows is da_is_strategyproof else 30, axioms, stronger):
        assert follows(market), market.to_dict()


@pytest.mark.parametrize(("follows", "axioms", "name"), NEAR_MISSES, ids=named)
def test_it_does_not_follow_from_less(follows, axioms, name):
    market = case(f"theory-{name}")
    for school, rule in own_rules(market).items():
        assert {*axioms} <= axioms_of(rule, market.priorities[school])
    assert not follows(market)


def test_a_completable_rule_may_leave_no_student_optimal_matching():
    market = case("theory-slot-specific")
    stable = stable_matchings(market)
    assert len(stable) == 2
    assert not any(at_least_as_good(market, *pair) for pair in (stable, stable[::-1]))


def test_a_ranking_of_sets_has_irc():
    assert all("irc" in axioms for _, axioms in rankings())


def test_the_weaker_axioms_differ_only_where_a_student_has_several_contracts():
    random, seen = Random(2), set()
    ground = [Contract(s, "x") for s in "abc"]
    for _ in range(150):
        rows = {xs: [x for x in sorted(xs) if random.random() < 0.7] for xs in subsets(ground)}
        has = axioms_of(ChoiceTable(rows), ground)
        assert len({name in has for name in (S, US, BS, OS, "weak-substitutes")}) == 1
        assert (OSM in has) == ("lad" in has)
        assert ("completable" in has) == ({S, "lad"} <= has)
        assert ("path-independence" in has) == ({S, "irc"} <= has)
        seen.add((S in has, "lad" in has))
    assert len(seen) == 4
    assert any(US in axioms and S not in axioms for _, axioms in rankings())


def test_a_rule_that_keeps_two_contracts_of_a_student_may_be_safe_by_a_completion():
    rule = ranking_at("x", [[("a", 1), ("b", 1)], [("a", 2)], [("b", 1)], [("a", 1)]])
    both = [Contract("c", "x", term) for term in (1, 2)]

    def also_both(offers):
        return rule(offers) | offers.intersection(both)

    report = check_choice(also_both, [*rule.contracts, *both], "all")
    assert report[S].status == "fails"
    claimed = {name for name, it in report.guarantees.items() if it.status == "guaranteed"}
    assert claimed == {"stable", "strategyproof"}


def test_a_rule_with_no_guarantee_may_do_no_harm_in_a_given_market():
    market = case("theory-complements-no-stable").with_preferences({"s1": ["c1"], "s2": ["c1"]})
    assert S not in axioms_of(own_rules(market)["c1"], market.priorities["c1"])
    assert da_is_stable(market)
    assert da_is_strategyproof(market)


def test_a_guarantee_needs_the_same_theorem_at_every_school():
    market = case("theory-bilateral-renegotiation")
    for school, rule in own_rules(market).items():
        report = check_choice(rule, market.priorities[school], "all")
        assert report.guarantees["stable"].status == "guaranteed"
    assert not da_is_stable(market)


def step(market, x_h):
    """Return the pair that one step of the operator leads to. It does not read the old X_D."""
    every, rules = frozenset(market.contracts), own_rules(market)
    kept = {x for c in rules for x in rules[c](frozenset(y for y in x_h if y.school == c))}
    x_d = every - (x_h - kept)
    best = {next((x for x in row if x in x_d), None) for row in market.preferences.values()}
    return x_d, every - (x_d - best)


def keeps_the_higher_pair_higher(market):
    after = {x_h: step(market, x_h) for x_h in subsets(market.contracts)}
    return all(
        after[x_h][0] >= after[x_h | {x}][0] and after[x_h][1] <= after[x_h | {x}][1]
        for x_h in after
        for x in market.contracts
    )


def test_under_substitutes_a_step_of_the_operator_is_monotone():
    assert all(map(keeps_the_higher_pair_higher, markets(4, [S])))
    assert not keeps_the_higher_pair_higher(case("theory-complements-no-stable"))


def fixed_points(market):
    pairs = {step(market, x_h) for x_h in subsets(market.contracts)}
    return [pair for pair in pairs if step(market, pair[1]) == pair]


def test_the_operator_stops_at_the_highest_and_the_lowest_fixed_point():
    shared = 0
    for market in markets(12, [S, "irc"]):
        points = fixed_points(market)
        top, bottom = (fixed_point(market, start=end).steps[-1] for end in ("top", "bottom"))
        assert {top, bottom} <= {*points}
        assert all(bottom[0] <= x_d <= top[0] and top[1] <= x_h <= bottom[1] for x_d, x_h in points)
        shared += len(points) > len({x_d & x_h for x_d, x_h in points})
    assert shared  # several fixed points gave one matching


def test_a_vacancy_chain_from_any_fixed_point_hurts_no_student_and_helps_no_school():
    moved = 0
    for market in markets(12, [S, "irc"]):
        retired = market.with_preferences({"a": []})
        for x_d, x_h in fixed_points(market):
            chain = fixed_point(retired, start=(x_d, x_h))
            before, after = x_d & x_h, chain.matching.contracts
            staying = {x.student: x for x in before if x.student != "a"}
            assert chain.matching in stable_matchings(retired)
            assert at_least_as_good(retired, chain.matching, staying)
            assert {
                x for rule in own_rules(market).values() for x in rule(before | after)
            } == before
            moved += bool(after - before)
    assert moved


def test_the_operator_may_cycle_though_a_matching_is_stable():
    both = {c: SetRanking([[Contract("a", c), Contract("b", c)]]) for c in "xy"}
    market = Market.from_lists({"a": ["y", "x"], "b": ["x", "y"]}, both)
    assert stable_matchings(market)
    with pytest.raises(ChoiceError, match="cycles"):
        fixed_point(market)


def test_without_irc_the_operator_is_not_deferred_acceptance():
    market = case("theory-no-irc-stable-missed")
    assert fixed_point(market).matching != deferred_acceptance(market).matching


def test_a_school_with_an_empty_seat_may_get_other_students_in_another_stable_matching():
    one_of = {
        c: SetRanking([[Contract(s, c)] for s in row]) for c, row in [("x", "ba"), ("y", "ab")]
    }
    market = Market.from_lists({"a": ["x", "y"], "b": ["y", "x"]}, one_of, {"x": 2, "y": 2})
    assert rural_hospitals(market)
    assert [m["a"].school for m in stable_matchings(market)] == ["x", "y"]
