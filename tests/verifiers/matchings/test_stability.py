from itertools import permutations
from random import Random

import networkx
import pytest

from choice_functions import ChoiceTable, Contract, Quota, SetRanking
from contracts_engine import (
    Market,
    MarketError,
    TooLargeError,
    cumulative_offer,
    deferred_acceptance,
    example,
    generate,
    own_rules,
    solve,
)
from tests import naive
from tests.support import (
    CASES,
    case,
    every_matching,
    matching_of,
    schools_of,
    seeded_markets,
    subsets,
)
from verifiers import check_stability, check_strategyproof, stable_matchings, stable_set


def as_sets(matchings):
    return sorted(sorted(map(str, matching.values())) for matching in matchings)


@pytest.mark.parametrize("name", [name for name, data in CASES.items() if "stable" in data])
def test_theory_case(name):
    market, expected = case(name), list(map(matching_of, CASES[name]["stable"]))
    assert as_sets(stable_matchings(market)) == as_sets(expected)
    for matching in every_matching(market):
        assert check_stability(market, matching).status == (
            "holds" if matching in expected else "fails"
        )


def arbitrary_markets(count):
    random = Random(0)
    for _ in range(count):
        ground = {
            "x": [Contract(s, "x", t) for s in "ab" for t in "12"],
            "y": [Contract(s, "y") for s in "abc"],
        }
        rules = {
            "x": SetRanking(random.sample(subsets(ground["x"])[1:], 6)),
            "y": ChoiceTable(
                {
                    xs: [x for x in sorted(xs) if random.random() < 0.7]
                    for xs in subsets(ground["y"])
                }
            ),
        }
        hers = {s: [x for row in ground.values() for x in row if x.student == s] for s in "abc"}
        yield Market.from_lists({s: random.sample(row, len(row)) for s, row in hers.items()}, rules)


def test_the_stable_set_and_the_check_equal_the_definition():
    sizes = set()
    for market in (
        *arbitrary_markets(80),
        *seeded_markets("capacities", 40, 4),
        *seeded_markets("soft-bounds", 40, 3, 2),
    ):
        rules = own_rules(market)
        expected = [m for m in every_matching(market) if naive.is_stable(market, m, rules)]
        assert as_sets(stable_matchings(market)) == as_sets(expected)
        assert [m for m in every_matching(market) if check_stability(market, m)] == expected
        sizes.add(len(expected))
    assert {0, 1, 2} <= sizes


def test_a_pair_blocks_where_no_single_contract_does():
    verdict = check_stability(case("theory-complements-no-stable"), {"s1": "c2"})
    assert verdict.witness.contracts == {Contract("s1", "c1"), Contract("s2", "c1")}
    assert "every set" in verdict.method
    market = example("three-stable-matchings")
    assert "which decide under IRC" in check_stability(market, solve(market)).method


def test_a_large_market_under_an_unknown_rule_is_only_not_refuted():
    market = generate(students=150, schools=3, alpha=0.4)
    bare = {c: rule.__call__ for c, rule in own_rules(market).items()}
    outcome = deferred_acceptance(market, bare)
    assert check_stability(market, outcome).status == "holds"
    assert check_stability(market, outcome, bare, budget=50_000).status == "not-refuted"
    assert check_stability(market, solve(market, "boston"), bare, budget=50_000).status == "fails"


def test_a_joint_rule_gives_the_same_stable_set_known_or_not():
    for market in seeded_markets("rsda-rq", 20, 3):
        rule = solve(market, "rsda-rq").choice
        assert (
            as_sets(stable_matchings(market, rule))
            == as_sets(stable_matchings(market, rule.__call__))
            != []
        )


def test_the_lattice_and_its_ends():
    market = example("three-stable-matchings")
    found = stable_set(market)
    assert found.student_optimal == dict(solve(market, "da").matching)
    assert found.school_optimal == dict(solve(market, "school-da").matching)
    graph = found.graph()
    assert found.is_lattice
    assert (len(graph), graph.number_of_edges()) == (3, 2)
    assert graph.nodes[next(networkx.topological_sort(graph))]["matching"] == found.student_optimal
    without = stable_set(case("theory-bilateral-no-student-optimal"))
    assert without.student_optimal is None
    assert not without.is_lattice


def test_ten_students_are_enumerated_and_a_large_market_is_refused_at_once():
    market = generate(students=10, schools=5, model="uniform", capacity=2, seed=3)
    assert dict(solve(market, "school-da").matching) in list(stable_matchings(market))
    with pytest.raises(TooLargeError, match=r"10\^104"):
        stable_matchings(generate())


def test_a_lie_comes_with_both_outcomes():
    market = case("theory-no-lad-manipulation")
    for mechanism in ("da", cumulative_offer, lambda m: schools_of(solve(m))):
        verdict = check_strategyproof(mechanism, market)
        assert verdict.witness.lie == {"s2": (Contract("s2", "c1"),)}
        assert str(verdict.witness) == "By reporting [c1], s2 gets c1 in place of nothing."
    witness = check_strategyproof("da", market).witness
    assert "s2" not in witness.truthful.matching
    assert witness.manipulated.matching["s2"].school == "c1"


def test_truncations_and_terms_are_tried():
    market = Market.from_lists(
        {"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]}, {"x": 1, "y": 1}
    )
    assert check_strategyproof("school-da", market).witness.lie == {"a": (Contract("a", "x"),)}
    assert (
        check_strategyproof(
            "cumulative-offer", case("theory-observable-manipulable-by-terms")
        ).status
        == "fails"
    )
    assert check_strategyproof("cumulative-offer", case("theory-slot-specific")).status == "holds"


def test_every_report_is_tried_including_schools_she_does_not_list():
    market = Market.from_lists({"a": ["x"]}, {"x": None, "y": None, "z": None})
    seen = set()
    assert check_strategyproof(
        lambda m: seen.add(tuple(x.school for x in m.preferences["a"])) or {}, market
    )
    assert seen == {p for k in range(4) for p in permutations("xyz", k)}


def test_a_mechanism_that_needs_complete_lists_gets_them():
    market = case("regional-example-1")
    assert check_strategyproof("rsda-rq", market).method == "all 120 reports in this market"
    verdict = check_strategyproof(lambda m: solve(m, "rsda-rq"), market)
    assert verdict.status == "holds"
    assert "refused" in verdict.method


def test_a_group_can_gain_where_no_student_does():
    def each_rewards_the_other(market):
        return {
            s: "x" if market.preferences[other][0].school == "y" else "y"
            for s, other in ("ab", "ba")
            if market.preferences[other]
        }

    market = Market.from_lists({"a": ["x", "y"], "b": ["x", "y"]}, {"x": None, "y": None})
    assert check_strategyproof(each_rewards_the_other, market).status == "holds"
    assert check_strategyproof(each_rewards_the_other, market, group_size=2).witness.students == (
        "a",
        "b",
    )


def test_too_many_reports_are_sampled_or_refused():
    market = generate(students=40, schools=12, alpha=0.8)
    assert check_strategyproof("da", market, budget=200).status == "not-refuted"
    assert check_strategyproof("boston", market, budget=2_000).status == "fails"
    with pytest.raises(TooLargeError):
        check_strategyproof("da", market, exhaustive=True)


def test_a_crash_is_an_error_and_never_a_pass():
    market = example("three-stable-matchings")
    with pytest.raises(MarketError, match="IndexError"):
        check_strategyproof(lambda m: {s: row[1] for s, row in m.preferences.items()}, market)


def test_a_subclass_does_not_inherit_path_independence():
    class BothOrNeither(Quota):
        def __call__(self, offers):
            return offers if len(offers) == 2 else frozenset()

    market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]})
    assert "which decide" in check_stability(market, {}, {"x": Quota(["a", "b"])}).method
    verdict = check_stability(market, {}, {"x": BothOrNeither(["a", "b"])})
    assert [len(block.contracts) for block in verdict.blocks] == [2]
