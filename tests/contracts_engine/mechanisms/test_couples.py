"""Couples: the market key, the audit, the mechanism and Glasgow files."""

from itertools import product
from random import Random

import pytest

from choice_functions import Contract, SetRanking
from contracts_engine import (
    MECHANISMS,
    InfeasibleError,
    Market,
    MarketError,
    SolverError,
    explain,
    read_market,
    rotations,
    solve,
    write_market,
)
from tests.naive import is_stable_with_couples
from tests.support import ROOT, every_matching
from tests.two_sided import cases, contracts_in, held
from verifiers import (
    all_matchings,
    audit,
    check_stability,
    check_strategyproof,
    compare,
    refute,
    stable_set,
)

CASES = cases("couples")
LOOPS = CASES["couples-chaining-loops"]["market"]


def documents(count):
    random = Random(0)
    for _ in range(count):
        students = [f"s{s}" for s in range(random.randint(3, 5))]
        schools = [f"c{c}" for c in range(random.randint(2, 3))]
        pairs = list(map(list, product([*schools, None], repeat=2)))[:-1]
        couples = [students[k : k + 2] for k in range(0, random.randint(1, len(students) - 1), 2)]
        singles = students[2 * len(couples) :]
        yield {
            "format": 1,
            "students": {
                s: {"preferences": random.sample(schools, 2) if s in singles else []}
                for s in students
            },
            "schools": {
                c: {
                    "priorities": random.sample(students, len(students) - (random.random() < 0.2)),
                    "capacity": random.choice([1, 1, 1, 2, 2, 3, 0]),
                }
                for c in schools
            },
            "couples": [{"students": c, "preferences": random.sample(pairs, 3)} for c in couples],
        }


def check(market, expected):
    if expected:
        outcome = solve(market)
        assert held(outcome) in expected
        assert audit(market, outcome).proved
    else:
        with pytest.raises(InfeasibleError, match="no stable matching exists"):
            solve(market)


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    market = Market.from_dict(CASES[name]["market"])
    expected = set(map(contracts_in, CASES[name]["stable"]["kpr"]))
    assert set(map(held, all_matchings(market, "stable"))) == expected
    check(market, expected)
    assert market.to_dict() == CASES[name]["market"]


@pytest.mark.parametrize("count", [40, pytest.param(400, marks=pytest.mark.slow)])
def test_the_mechanism_and_the_audit_equal_brute_force(count):
    sizes = set()
    for data in documents(count):
        market = Market.from_dict(data)
        matchings = every_matching(market)
        expected = {held(m) for m in matchings if is_stable_with_couples(market, held(m))}
        assert set(map(held, all_matchings(market, "stable"))) == expected
        check(market, expected)
        sizes.add(len(expected))
        if expected:
            outcome = solve(market, trace=True)
            assert all(r.text for s in market.students for r in explain(outcome, s).reasons)
    assert sizes >= {0, 1, 2} or count < 400


def test_a_pair_that_the_couple_does_not_list_is_infeasible():
    report = audit(Market.from_dict(LOOPS), {"s1": "c1", "s2": "c3"})
    assert "(c1, c3), a pair that they do not list" in str(report["feasible"].witness)
    assert report["stable"].status == "fails"


@pytest.mark.parametrize("name", sorted(set(MECHANISMS) - {"couples"}))
def test_every_other_mechanism_refuses_couples(name):
    with pytest.raises(MarketError, match=r"couples|needs"):
        solve(Market.from_dict(LOOPS), name)


@pytest.mark.parametrize(
    "use",
    [
        rotations,
        stable_set,
        lambda market: check_stability(market, {}),
        lambda market: check_strategyproof("couples", market),
        lambda market: solve(market, complete_lists=True),
        lambda market: market.with_preferences({"s1": ["c3"]}),
    ],
)
def test_what_reads_one_students_list_refuses_couples(use):
    with pytest.raises(MarketError, match="couple"):
        use(Market.from_dict(LOOPS))


def test_only_properties_that_are_defined_for_couples_are_checked():
    market = Market.from_dict(LOOPS)
    assert list(audit(market, solve(market), properties="all")) == ["feasible", "stable"]
    assert audit(market, solve(market), properties="fair")["fair"].status == "not-checked"


def test_refute_draws_couples_and_keeps_them_in_its_counterexample():
    def second_choices_first(market):
        data = market.to_dict()
        for couple in data.get("couples", ()):
            couple["preferences"].reverse()
        try:
            return solve(Market.from_dict(data), "couples").matching
        except InfeasibleError:
            return solve(market, "couples").matching

    found = refute(second_choices_first, "stable", family="couples", markets=300)
    assert [len(couple.preferences) for couple in found.market.constraints.couples] == [2]
    assert refute("couples", "stable", markets=100).status == "not-refuted"


def test_compare_runs_only_what_takes_couples():
    compared = compare(Market.from_dict(LOOPS))
    assert (list(compared.rows), compared.refused) == (["couples"], {})


def test_a_time_out_is_an_error_and_not_a_proof():
    random = Random(0)
    students, schools = list(range(200)), list("abcdefghij")
    pairs = list(product(schools, repeat=2))
    market = Market.from_lists(
        {s: [] for s in students},
        {c: random.sample(students, 200) for c in schools},
        dict.fromkeys(schools, 18),
        couples=[
            {"students": [s, s + 1], "preferences": random.sample(pairs, 8)} for s in students[::2]
        ],
    )
    with pytest.raises(SolverError, match="time limit"):
        solve(market, time_limit=0)


def test_explain_names_the_school_that_stops_the_pair():
    (reason,) = explain(Market.from_dict(LOOPS), "s2").reasons
    assert reason.text == (
        "For the couple's choice (c2, c3), c2 has no room for s1 once it has kept s2."
    )


@pytest.mark.parametrize(
    ("couple", "words"),
    [
        ({"students": ["s1"]}, "couple 1, students: expected two students"),
        ({"students": ["s1", "s1"]}, "'s1' is in a couple already"),
        ({"students": ["s1", "s9"]}, "couple 1, students.*s9"),
        ({"students": ["s1", "s3"]}, "'s3', preferences: she is in a couple"),
        ({"preferences": ["c1"]}, "entry 1: expected a list"),
        ({"preferences": [["c1", "c9"]]}, "entry 1.*c9"),
        ({"preferences": [[None, None]]}, "places neither partner"),
        ({"preferences": [["c1", "c2"], ["c1", "c2"]]}, "entry 2.*listed twice"),
    ],
)
def test_a_mistake_in_a_couple_is_named(couple, words):
    with pytest.raises(MarketError, match=words):
        Market.from_dict({**LOOPS, "couples": [{**LOOPS["couples"][0], **couple}]})


def test_couples_can_be_added_to_a_market():
    singles = Market.from_dict({**LOOPS, "couples": []})
    assert singles.with_constraints(couples=LOOPS["couples"]) == Market.from_dict(LOOPS)
    assert Contract("s1", "c1") in held(solve(singles.with_constraints(couples=LOOPS["couples"])))


def test_the_saved_market_with_couples_opens_whole(tmp_path):
    path = ROOT / "tests" / "saved" / "market-couples-1.json"
    market = read_market(path)
    assert market.constraints.couples[0].preferences[-1] == ("north", None)
    write_market(market, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == path.read_text()
    write_market(market, tmp_path / "tables.xlsx")
    assert read_market(tmp_path / "tables.xlsx") == market


def test_an_unplaced_partner_survives_names_that_are_not_text(tmp_path):
    couple = {"students": [1, 2], "preferences": [[7, None]]}
    write_market(Market.from_lists({1: [], 2: []}, {7: [1]}, couples=[couple]), tmp_path / "m.json")
    assert read_market(tmp_path / "m.json").constraints.couples[0].preferences == (("7", None),)


HOSPITALS = "1 1 3 1\n2 1 2 3 1\n"


@pytest.mark.parametrize(
    "text",
    [
        "1\n1\n2\n3 2 1\n1 2 1,2 2,-1\n" + HOSPITALS,
        "1\n1\n2\n3: 2 1\n1 2: 1,2 2,-\n1: 1: 3 1\n2: 1: 2 3 1\n",
        "1\n1\n2\n3 2 1\n1 2 1 2 2 -1\n" + HOSPITALS,
        "3\n2\n1\n2\n2\n2\nfalse\n3\n3\n\n1 1 2\n2 2 -1\n3 2 1\n\n" + HOSPITALS,
    ],
)
def test_glasgow_files_with_couples(text, tmp_path):
    (tmp_path / "hrc.txt").write_text(text)
    assert read_market(tmp_path / "hrc.txt").to_dict() == {
        "format": 1,
        "students": {
            "1": {"preferences": []},
            "2": {"preferences": []},
            "3": {"preferences": ["2", "1"]},
        },
        "schools": {
            "1": {"priorities": ["3", "1"], "capacity": 1},
            "2": {"priorities": ["2", "3", "1"], "capacity": 1},
        },
        "couples": [{"students": ["1", "2"], "preferences": [["1", "2"], ["2", None]]}],
    }


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("1 2 1,2 2", "line 5: expected a couple"),
        ("1 2 (1,2 2,1)", "line 5: .*ties"),
        ("1 2 1,9", "line 5.*9"),
        ("1 3 1,2", "line 5: '3' appears twice"),
    ],
)
def test_a_mistake_in_a_glasgow_couple_is_named(line, words, tmp_path):
    (tmp_path / "hrc.txt").write_text(f"1\n1\n2\n3 2 1\n{line}\n{HOSPITALS}")
    with pytest.raises(MarketError, match=words):
        read_market(tmp_path / "hrc.txt")


def test_a_glasgow_file_may_have_only_couples(tmp_path):
    (tmp_path / "hrc.txt").write_text("0\n1\n1\n1 2 1,1\n1 2 1 2\n")
    assert len(solve(read_market(tmp_path / "hrc.txt")).matching) == 2


def test_a_partner_cannot_be_given_a_rule():
    couples = [{"students": ["a", "b"], "preferences": [["x", "x"]]}]
    singles = Market.from_lists({"a": [], "b": [], "c": ["x"]}, None, {"x": 2})
    market = singles.with_constraints(couples=couples)
    ranking = SetRanking([[Contract("b", "x")]])
    document = market.to_dict()
    document["students"]["b"] = {"set_ranking": [["x"]]}
    for road in (
        lambda: market.with_student_rules({"a": frozenset}),
        lambda: market.with_student_rules(frozenset),
        lambda: market.with_preferences({"b": ranking}),
        lambda: Market.from_dict(document),
        lambda: solve(market, "da", student_choice={"b": frozenset}),
        lambda: singles.with_student_rules({"a": frozenset}).with_constraints(couples=couples),
        lambda: singles.with_preferences({"b": ranking}).with_constraints(couples=couples),
    ):
        with pytest.raises(MarketError, match="is in a couple"):
            road()
    assert list(market.with_student_rules({"c": frozenset}).student_rules) == ["c"]
