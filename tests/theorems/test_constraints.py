"""What the shape of a constraint makes safe."""

from itertools import permutations, product
from random import Random

import pytest

from choice_functions import Contract, Greedy, HeadCounts, RoundRobin
from contracts_engine import Market, generate, solve
from tests.support import contracts_of, subsets
from verifiers import audit, check_constraint, check_strategyproof

COUNTS = [k for k in product(range(4), repeat=3) if sum(k) <= 3]
SAFE = {
    "sd": ["feasible", "nonwasteful", "pareto-efficient", "master-list-fair"],
    "adaptive-da": ["feasible", "nonwasteful", "master-list-fair"],
    "greedy-da": ["feasible", "fair"],
}


def hereditary_predicates(count):
    """Yield predicates on three schools, each of which allows whatever is below a few vectors."""
    random = Random(0)
    for _ in range(count):
        tops = random.sample(COUNTS, random.randint(1, 4))
        yield {k for k in COUNTS if any(all(map(int.__le__, k, t)) for t in tops)}.__contains__


def test_on_a_hereditary_predicate_the_three_kinds_of_exchange_agree():
    seen, ground = set(), [Contract(s, c) for s in range(3) for c in "xyz"]
    for feasible in hereditary_predicates(25):
        report = check_constraint(feasible, schools=3, students=3)
        on_sets = HeadCounts(feasible, "xyz")
        matroid = check_constraint(on_sets, contracts=ground)["matroid-exchange"].status
        assert report["hereditary"].status == "holds"
        assert report["matroid-exchange"].status == report["m-natural-convex"].status == matroid
        seen.add(matroid)
    assert seen == {"holds", "fails"}
    gapped = check_constraint(lambda k: sum(k) == 2 and 1 not in k, schools=2, students=2)
    assert gapped["matroid-exchange"].status != gapped["m-natural-convex"].status


@pytest.mark.parametrize("name", SAFE)
def test_a_mechanism_that_is_called_safe_keeps_its_promises(name):
    tried = 0
    for seed, feasible in enumerate(hereditary_predicates(40)):
        if name in check_constraint(feasible, schools=3, students=3).safe:
            sizes = {"capacity": 1 + seed % 3, "length": 2 + seed % 2}
            market = generate(students=3, schools=3, **sizes, seed=seed)
            outcome = solve(market, name, feasible=feasible)
            assert audit(market, outcome, properties=SAFE[name]).proved
            assert check_strategyproof(name, market, feasible=feasible).status == "holds"
            tried += 1
    assert tried >= 10


@pytest.mark.parametrize(("name", "lost"), [("sd", "master-list-fair"), ("greedy-da", "fair")])
def test_a_matroid_of_contracts_gives_no_fairness(name, lost):
    market = Market.from_lists({s: ["x"] for s in "abc"}, None, {"x": 2})

    def not_a_with_b(kept):
        return not {"a", "b"} <= {x.student for x in kept}

    assert check_constraint(not_a_with_b, contracts=market.contracts).proved
    outcome = solve(market, name, feasible=not_a_with_b, on="contracts")
    assert audit(market, outcome, properties=lost)[lost].status == "fails"


def test_on_contracts_sd_needs_heredity_and_greedy_da_a_matroid():
    random, matroids = Random(0), 0
    for seed in range(15):
        market = generate(students=3, schools=2, capacity=3, alpha=0, seed=seed)
        groups = [{*random.sample(market.contracts, 3)} for _ in range(1 + seed % 2)]

        def one_of_each(kept, groups=groups):
            return all(len(kept & group) <= 1 for group in groups)

        options = {"feasible": one_of_each, "on": "contracts"}
        assert audit(market, solve(market, "sd", **options), properties="pareto-efficient").proved
        safe = check_constraint(one_of_each, contracts=market.contracts).safe
        assert all(check_strategyproof(name, market, **options) for name in safe)
        matroids += "greedy-da" in safe
    assert 0 < matroids < 15


def test_on_a_matroid_of_contracts_taking_turns_lets_a_student_gain():
    priorities = {"x": [*"bca"], "y": [*"abc"], "z": [*"acb"]}
    market = Market.from_lists({"a": [*"xyz"], "b": [*"yxz"], "c": [*"yxz"]}, priorities)
    group = {Contract(*pair) for pair in ("ax", "by", "cy", "bz")}

    def one_at_most(kept):
        return len(kept & group) <= 1

    rules = Greedy(market.contracts, one_at_most), RoundRobin(priorities, one_at_most)
    statuses = [check_strategyproof("da", market, choice=rule).status for rule in rules]
    assert statuses == ["holds", "fails"]


def test_an_m_convex_predicate_is_safe_once_it_is_made_completable():
    def minimums(counts):
        return counts[0] >= 1 and counts[1] + counts[2] >= 2 and max(counts) <= 2

    report = check_constraint(minimums, schools=3, students=4)
    assert (report["m-convex"].status, report["hereditary"].status) == ("holds", "fails")
    options, plain = {"feasible": report.completable}, set()
    for seed in range(10):
        market = generate(students=4, schools=3, capacity=4, seed=seed)
        outcome = solve(market, "greedy-da", **options)
        assert minimums([*outcome.head_counts.values()])
        assert audit(market, outcome, properties="fair").proved
        assert check_strategyproof("greedy-da", market, **options).status == "holds"
        plain.add(minimums([*solve(market, "da").head_counts.values()]))
    assert False in plain


def test_greedy_finds_the_heaviest_set_for_all_weights_just_on_a_matroid():
    ground, random, seen = contracts_of(4), Random(0), set()
    for _ in range(30):
        tops = random.sample(subsets(ground), 3)
        family = {xs for top in tops for xs in subsets(top)}

        def is_heaviest(order, weights, family=family):
            weight = dict(zip(order, weights, strict=True)).get
            picked = Greedy(order, family.__contains__)(frozenset(ground))
            return all(sum(map(weight, xs)) <= sum(map(weight, picked)) for xs in family)

        weights = [[1] * k + [0] * (4 - k) for k in range(1, 5)]  # all others are sums of these
        always = all(is_heaviest(*pair) for pair in product(permutations(ground), weights))
        report = check_constraint(family.__contains__, contracts=ground)
        assert always == bool(report["matroid-exchange"])
        seen.add(always)
    assert seen == {True, False}


def m_convex(feasible, schools, students):
    return check_constraint(feasible, schools=schools, students=students)["m-convex"].status


def test_a_ratio_need_not_be_m_convex():
    def third(counts):
        return 3 * min(counts) >= max(counts)

    assert (m_convex(third, 3, 10), m_convex(third, 4, 10)) == ("holds", "fails")


def test_a_bound_on_the_difference_is_a_union_of_m_convex_sets():
    def between(low):
        return lambda counts: low <= min(counts) and max(counts) <= low + 2

    assert [m_convex(between(low), 4, 6) for low in (0, 1)] == ["holds", "holds"]
    assert m_convex(lambda k: between(0)(k) or between(1)(k), 4, 6) == "fails"


def evening_out_keeps_it(shapes):
    """Tell whether a move to a smaller school keeps feasible head counts feasible."""
    return all(
        tuple(sorted(n + (c == small) - (c == large) for c, n in enumerate(shape))) in shapes
        for shape in shapes
        for small, large in permutations(range(len(shape)), 2)
        if shape[small] < shape[large]
    )


def test_qrda_is_strategyproof_under_a_symmetric_predicate_that_evening_out_keeps():
    every = sorted({tuple(sorted(k)) for k in product(range(7), repeat=3) if sum(k) == 6})
    closed = [shapes for shapes in subsets(every)[1:] if evening_out_keeps_it(shapes)]
    assert len(closed) == 8
    for seed, shapes in enumerate(closed * 3):
        market = generate(students=6, schools=3, capacity=6, alpha=0.6, seed=seed)
        options = {"feasible": lambda k, shapes=shapes: tuple(sorted(k)) in shapes}
        assert audit(market, solve(market, "qrda", **options), properties="fair").proved
        assert check_strategyproof("qrda", market, **options).status == "holds"


def test_symmetry_alone_does_not_make_lowering_quotas_strategyproof():
    def apart_or_together(counts):
        return sorted(counts) in ([1, 1, 1], [0, 0, 3])

    def lowering(market):
        quotas = dict.fromkeys("xyz", 3)
        for school in "xyz" * 3:
            outcome = solve(market.with_constraints(capacities=quotas))
            if apart_or_together(outcome.head_counts.values()):
                break
            quotas[school] -= 1
        return outcome.matching

    lists = {"a": ["z", "y", "x"], "b": ["y", "z", "x"], "c": ["y", "z", "x"]}
    market = Market.from_lists(lists, {"x": [*"bca"], "y": [*"bac"], "z": [*"cba"]})
    assert not evening_out_keeps_it({(1, 1, 1), (0, 0, 3)})
    assert lowering(market)["a"].school == "x"
    assert lowering(market.with_preferences({"a": ["y", "z", "x"]}))["a"].school == "y"
