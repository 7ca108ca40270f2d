from collections import Counter
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import Market, MarketError, generate, own_rules, solve
from tests import naive
from tests.support import case, every_matching, seeded_markets
from verifiers import audit, compare
from verifiers.mechanisms.families import MODELS, model_of

TWO_TYPES = [
    "fair-among-domestic",
    "fair-among-overseas",
    "fair-domestic-to-overseas",
    "fair-overseas-to-domestic",
]
COMPLAINTS = {
    "capacities": ["fair", "master-list-fair", "nonwasteful"],
    "soft-bounds": [
        "fair",
        "master-list-fair",
        "fair-within-type",
        "fair-with-floors",
        "fair-with-ceilings",
        "no-seat-claim",
        "no-claim-by-floor",
        "no-claim-by-type",
    ],
    "regional-minimums": ["nonwasteful", "no-strong-claim"],
    "regional-maximums": ["nonwasteful"],
    "type-maximums": ["nonwasteful", "fair-within-type"],
    "two-types": ["nonwasteful", *TWO_TYPES],
    "ratio": ["nonwasteful"],
    "resources": ["nonwasteful", "nonwasteful-with-allocation", "very-weakly-nonwasteful"],
}


def feasible_readings(family, count, students=5, schools=3, each=4):
    """Yield random feasible matchings, with an allocation that seats them."""
    random, everyone = Random(0), model_of(family).complete
    for market in seeded_markets(family, count, students, schools):
        order = random.sample(market.students, len(market.students))
        market = Market.from_dict({**market.to_dict(), "master_list": order})
        found = 0
        for _ in range(60):
            picks = [
                random.choice([*row, *[None] * (not everyone)])
                for row in market.preferences.values()
            ]
            reading = naive.Definitions(market, {x.student: x for x in picks if x})
            if found < each and reading.feasible(everyone):
                found += 1
                if market.constraints.resources:
                    reading.allocation = random.choice(
                        [a for a in naive.allocations(market) if reading.fits(a)]
                    )
                yield reading


def assert_same_complaints(readings, names):
    seen = Counter()
    for reading in readings:
        report = audit(
            reading.market, reading.matching, properties=names, allocation=reading.allocation
        )
        for name in names:
            assert set(report[name].students) == getattr(reading, name.replace("-", "_"))(), (
                name,
                reading.market.to_dict(),
                reading.matching,
            )
            assert all(str(f.students[0]) in f.reason for f in report[name].findings)
            seen[name, report[name].status] += 1
    assert set(seen) == {(name, status) for name in names for status in ("holds", "fails")}


@pytest.mark.slow
@pytest.mark.parametrize("family", COMPLAINTS)
def test_complaints_equal_the_definitions(family):
    count, size = (50, (4, 3)) if family == "resources" else (150, (8, 4))
    assert_same_complaints(feasible_readings(family, count, *size), COMPLAINTS[family])


def test_definitions_in_which_a_student_counts_toward_all_her_types():
    def untyped(reading, random):
        market = reading.market
        types = {s: random.sample(["t1", "t2"], random.randint(0, 2)) for s in market.students}
        floors = {
            c: {"t1": (t := random.randint(0, q)), "t2": q - t}
            for c, q in market.capacities.items()
        }
        data = market.to_dict()
        for s in types:
            data["students"][s]["types"] = types[s]
        return naive.Definitions(
            Market.from_dict(data).with_constraints(soft_floors=floors), reading.matching
        )

    random = Random(1)
    readings = (untyped(reading, random) for reading in feasible_readings("capacities", 100, 6))
    assert_same_complaints(readings, ["fair-counting-all-types", "no-claim-counting-all-types"])


@pytest.mark.parametrize("family", MODELS)
def test_feasibility_equals_the_definition(family):
    seen = set()
    for market in seeded_markets(family, 8 if family == "resources" else 25, 3, 3):
        for matching in every_matching(market):
            verdict = audit(market, matching, MODELS[family], properties="feasible")["feasible"]
            assert bool(verdict) == naive.Definitions(market, matching).feasible(
                model_of(family).complete
            )
            seen.add(verdict.status)
    assert seen == {"holds", "fails"}


@pytest.mark.parametrize("family", MODELS)
def test_efficiency_equals_brute_force(family):
    seen = set()
    for reading in feasible_readings(family, 30, 3 if family == "soft-bounds" else 4, 3, each=2):
        names = ["pareto-efficient", "weakly-pareto-efficient"]
        report = audit(reading.market, reading.matching, MODELS[family], properties=names)
        for name, strongly in zip(names, (False, True), strict=True):
            assert (report[name].status == "fails") == reading.dominated(
                strongly, model_of(family).complete
            )
            seen.add((name, report[name].status))
    assert len(seen) == 4


def test_resource_efficiency_equals_the_definition():
    seen = set()
    for r in feasible_readings("resources", 40, 3):
        verdict = audit(
            r.market, r.matching, properties="resource-efficient", allocation=r.allocation
        )
        assert verdict.proved == r.resource_efficient()
        seen.add(verdict.proved)
    assert seen == {True, False}


@pytest.mark.parametrize("family", ["capacities", "soft-bounds"])
def test_stability_from_envy_and_claims_equals_stability_under_the_rules(family):
    """For soft bounds these are Kurata's Lemmas 1 and 3."""
    stable = 0
    for market in seeded_markets(family, 60, 3, 2):
        for matching in every_matching(market):
            verdict = audit(market, matching, properties="stable")["stable"]
            assert bool(verdict) == naive.is_stable(market, matching, own_rules(market))
            assert len(verdict.findings) == verdict.count
            stable += bool(verdict)
    assert stable >= 60


def test_envy_of_the_sample_is_excused_and_envy_of_the_others_is_not():
    market = case("resources-example-2-2")
    matching = solve(market, "svda", sample=1).matching

    def status(sample):
        report = audit(market, matching, properties="fair-after-sample", sample=sample)
        return report["fair-after-sample"].status

    assert [status(["s1"]), status(["s3"]), status(None)] == ["holds", "fails", "not-checked"]


def test_a_finding_names_the_students_the_school_and_the_reason():
    market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]}, {"x": 1})
    report = audit(market, {"b": "x"}, "da")
    assert not report.ok
    finding = report["fair"].witness
    assert (finding.students, finding.school) == (("a", "b"), "x")
    assert (
        finding.reason == "a prefers x to being unmatched, and has a higher priority there than b."
    )


def test_an_unacceptable_contract_fails_feasibility_and_nothing_is_said_to_hold():
    market = Market.from_lists({"a": ["x"], "b": []}, {"x": ["a", "b"]})
    report = audit(market, {"b": Contract("b", "x")}, "da")
    assert {v.status for name, v in report.items() if name != "feasible"} == {"not-checked"}
    assert "both sides" in report["feasible"].witness.reason


@pytest.mark.parametrize(
    "matching", [{"z": "x"}, {"a": "nowhere"}, {"a": Contract("b", "x")}, ["a"]]
)
def test_a_malformed_matching_is_an_error(matching):
    with pytest.raises(MarketError, match="matching"):
        audit(Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": None}), matching)


def test_a_tie_gives_no_ground_to_complain():
    market = Market.from_lists(
        {"a": ["x"], "b": ["x"], "c": [["y", "z"]]},
        {"x": [["a", "b"]], "y": None, "z": None},
        {"x": 1, "y": 1, "z": 1},
    )
    assert audit(market, {"b": "x", "c": "z"}, "da").proved
    assert not audit(market, {"c": "z"}, "da").ok
    for seed in range(6):
        assert audit(market, solve(market, ties="multiple", seed=seed)).proved


def test_a_costly_property_is_not_checked():
    market = generate("regional", students=2000)
    report = audit(market, solve(market, "rsda-rq"), properties="pareto-efficient")
    assert report["pareto-efficient"].status == "not-checked"
    assert report.ok
    assert not report.proved


def test_ignored_constraints_are_named_and_not_held_against_a_mechanism():
    market = case("regional-example-1")
    matching = dict(solve(market, "da").matching)
    report = audit(market, matching, "da")
    assert report.ok
    assert report.ignored == {"minimums", "regional minimums"}
    assert audit(market, matching)["feasible"].status == "fails"


def test_a_wrong_allocation_fails_feasibility():
    market = case("resources-example-2-2")
    matching = dict(solve(market, "ada").matching)
    for allocation in ({"r1": "p2", "r2": "p3"}, {"r1": "p1"}, {"r1": "p3", "r2": "p1"}):
        assert audit(market, matching, "ada", allocation=allocation)["feasible"].status == "fails"


def test_compare_counts_and_names_who_gains():
    comparison = compare(case("ratio-example-3-10"))
    qrda, acda = comparison.rows["qrda"], comparison.rows["acda-ratio"]
    assert comparison.baseline == "qrda"
    assert (qrda.claims, acda.claims, acda.envy, acda.gain) == (2, 1, 0, ())
    assert acda.lose == ("s1", "s2", "s5")
    assert comparison.rows["da"].broken_constraints == 1


def test_compare_says_why_a_mechanism_did_not_run():
    market = Market.from_lists({"a": ["x"]}, {"x": None, "y": None}, {"x": 1, "y": 1})
    assert "--complete-lists" in compare(market).refused["rsda-rq"]
    assert "rsda-rq" in compare(market, complete_lists=True).rows
