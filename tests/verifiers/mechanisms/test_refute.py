"""`refute` on users' mechanisms, properties and families, and on planted bugs."""

import json
import pickle
import runpy
from functools import partial
from itertools import cycle

import pytest
from attrs import evolve
from hypothesis import strategies as st

from choice_functions import Quota, Quotas
from contracts_engine import (
    MECHANISMS,
    InfeasibleError,
    Market,
    MarketError,
    example,
    generate,
    mechanism,
    solve,
)
from verifiers import compare, dominates, refute, testing

LIMITS = {"markets": 3_000, "seconds": 300}


def edited(market, edit):
    data = market.to_dict()
    edit(data)
    return Market.from_dict(data)


def lowest_two_swapped(data):
    for entry in data["schools"].values():
        if len(row := entry["priorities"]) > 2:
            row[-2:] = row[-1], row[-2]


def without_last(key):
    """Forget one bound: the last school's."""
    return lambda data: list(data["schools"].values())[-1].pop(key, None)


def last_region_forgotten(data):
    if data.get("regions"):
        data["regions"].popitem()


def master_list_forgotten(data):
    data.pop("master_list", None)


def ratio_halved(data):
    data["ratio"] = str(Market.from_dict(data).constraints.ratio / 2)


def one_seat_more_in_a_resource(data):
    list(data["resources"].values())[-1]["capacity"] += 1


# A mechanism of each family, and what its copy misreads.
BUGS = {
    "da": lowest_two_swapped,
    "da-ot-star": without_last("soft_ceilings"),
    "rsda-rq": last_region_forgotten,
    "msda-rq": master_list_forgotten,
    "two-type-msda": without_last("type_minimums"),
    "qrda": ratio_halved,
    "ada": one_seat_more_in_a_resource,
    "da-type-maximums": without_last("type_maximums"),
    "adaptive-da": last_region_forgotten,
    "sd": master_list_forgotten,
    "msda": without_last("minimum"),
    "flexible-da": last_region_forgotten,
    "boston": without_last("capacity"),
    "ttc": without_last("capacity"),
    "couples": lowest_two_swapped,
    "egalitarian": lowest_two_swapped,
    "eada": without_last("capacity"),
    "largest-stable": lowest_two_swapped,
    "optimal": without_last("type_maximums"),
}


def family(declared):
    return declared.function.__module__


def test_a_bug_is_planted_in_every_family():
    planted = {family(MECHANISMS[name]) for name in BUGS}
    assert planted == set(map(family, MECHANISMS.values()))


@pytest.mark.slow
@pytest.mark.parametrize("name", BUGS)
def test_a_planted_bug_is_found_and_renumbered(name):
    declared = MECHANISMS[name]

    def copy(market):
        return solve(edited(market, BUGS[name]), name)

    for most in (300, LIMITS["markets"]):  # nearly all show in the first few samples
        found = refute(copy, declared.promises, family=declared, markets=most, seconds=300)
        if found.status == "fails":
            break
    assert found.status == "fails"
    for letter, names in (("s", found.market.students), ("c", found.market.schools)):
        assert names == tuple(f"{letter}{k}" for k in range(1, len(names) + 1))
    assert refute(name, declared.promises, family=[found.market]).status == "not-refuted"


@mechanism("my-qrda", honours={"ratio"}, promises=("feasible", "fair"), complete=True)
def my_qrda(run, *, slack=0):
    market = run.market
    turns = cycle(market.schools)
    run.propose(Quotas(run.priorities, dict.fromkeys(market.schools, len(market.students))))
    ratio = market.constraints.ratio
    while min(run.head_counts.values()) + slack < ratio * max(run.head_counts.values()):
        run.lower(next(turns), by=1)


def test_a_users_mechanism_is_taken_as_a_name_is(tmp_path):
    assert refute(my_qrda, markets=200).properties == ("feasible", "fair")
    assert refute(my_qrda, ["feasible", dominates("qrda")], markets=200).status == "not-refuted"
    found = refute(my_qrda, options={"slack": 1}, markets=400, seconds=300)
    assert "against a ratio" in found.reason
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    replay(found, tmp_path)
    rows = compare(example("ratio-example-3-10"), ["qrda", my_qrda]).rows
    assert rows["my-qrda"] == rows["qrda"]
    with pytest.raises(MarketError, match="two mechanisms are named 'qrda'"):
        compare(example("ratio-example-3-10"), ["qrda", evolve(my_qrda, name="qrda")])


def replay(found, folder):
    _, path = found.save(folder)
    runpy.run_path(str(path))[path.stem]()


def test_only_markets_with_what_it_needs_are_drawn():
    picky = evolve(MECHANISMS["esda"], needs="minimums", guarantees=())
    assert refute(picky, markets=100).status == "not-refuted"


def test_constraints_that_a_mechanism_ignores_count_against_it():
    found = refute("da", "feasible", constraints="minimums", markets=400)
    assert (len(found.market.students), len(found.market.schools)) == (1, 2)


def in_listed_order(market):
    return solve(edited(market, master_list_forgotten), "sd")


def test_the_master_list_is_varied():
    found = refute(in_listed_order, "master-list-fair", markets=600, seconds=300)
    assert (found.sampled, found.market.master_list) == (0, ("s2", "s1"))
    sampled = refute(in_listed_order, dominates("sd"), markets=600, seconds=300)
    assert sampled.sampled
    assert "the master list in the students' order" in sampled.domain


def first_choices(market, outcome):
    late = [s for s, rank in outcome.ranks.items() if rank > 1]
    return not late or f"{late[0]} has a later choice."


def test_a_users_property_is_refuted_shown_as_tables_and_saved(tmp_path):
    found = refute("da", ["stable", first_choices], **LIMITS)
    assert (found.property, found.reason) == ("first_choices", "s1 has a later choice.")
    assert "{" not in str(found)
    assert ["School", "Priorities", "Capacity"] in map(str.split, str(found).splitlines())
    replay(found, tmp_path)
    replay(refute("school-da", dominates("da", ties="written"), **LIMITS), tmp_path)


@pytest.mark.slow
def test_known_results_across_markets():
    limits = {"markets": 300, "seconds": 300}
    assert refute("ttc", "resource-monotonic", **limits).status == "fails"
    assert refute("da-type-maximums", "type-strategyproof", **limits).status == "fails"
    bossy = refute("da", "non-bossy", **limits)
    assert str(bossy).count("Preferences") == 2
    assert len(json.loads(json.dumps(bossy.to_dict()))["verdict"]["witness"]["markets"]) == 2
    sound = refute("da", ["respects-improvements", "resource-monotonic"], markets=60)
    assert sound.status == "not-refuted"
    assert "ties" in sound.scope.aside
    assert str(sound.scope) in str(sound)


def test_students_have_types_where_the_property_needs_them():
    def untyped_first(market):
        order = sorted(market.students, key=market.types.__contains__)
        return solve(edited(market, lambda data: data.update(master_list=order)), "sd")

    assert refute(untyped_first, "type-strategyproof", **LIMITS).status == "fails"


def test_salaries_are_listed_in_order_and_each_market_of_a_size_is_tried_once():
    seen = []

    def recording(market):
        seen.append(repr(market.to_dict()))
        for lists, pays in ((market.preferences, [2, 1]), (market.priorities, [1, 2])):
            for row in lists.values():
                for pair in {(x.student, x.school) for x in row}:
                    terms = [x.term for x in row if (x.student, x.school) == pair]
                    assert terms == pays or len(terms) == 1
        return solve(market)

    result = refute(recording, "stable", family="salaries", students=2, markets=1_000, seconds=300)
    assert {(1, 1, 6), (1, 2, 76), (2, 1, 162)} <= set(result.exhausted)
    whole = sum(size.markets for size in result.exhausted)
    assert len(set(seen[:whole])) == whole
    assert refute("school-da", "student-optimal", family="salaries").market.terms[1:] == (2, 1)


def test_a_family_with_ties():
    assert refute("sd", "pareto-efficient", family="ties", **LIMITS).market.has_ties


def test_a_mechanism_that_reads_ties_meets_them_and_may_find_no_matching():
    @mechanism("picky", promises=["stable"], reads_ties=True)
    def picky(run):
        if run.market.student_lists.tied is not None:
            raise InfeasibleError("no matching will do")
        return solve(run.market).matching

    result = refute(picky, ["stable", "strategyproof"], markets=60, students=3, seconds=300)
    assert "ties" not in result.scope.aside
    assert "no matching will do" in result.scope.aside[-1]


def four_students(seed):
    return generate(students=4 + seed % 3, schools=3, capacity=1, seed=seed)


def test_a_find_stays_in_the_users_family_unless_it_may_shrink():
    found = refute("da", "pareto-efficient", family=four_students, **LIMITS)
    assert len(found.market.contracts) == 4 * 3
    shrunk = refute("da", "pareto-efficient", family=four_students, shrink=True, **LIMITS)
    assert len(shrunk.market.contracts) < 8
    listed = refute("da", "stable", family=map(four_students, range(45)), seconds=300)
    assert (listed.status, listed.sampled, listed.exhausted) == ("not-refuted", 45, ())
    assert (
        refute(
            "da", "stable", family=partial(generate, students=3), markets=30, seconds=300
        ).sampled
        == 30
    )


def test_a_family_of_markets_with_their_own_rules():
    def ruled(seed):
        market = four_students(seed)
        return market.with_rules({c: Quota(row, 1) for c, row in market.priorities.items()})

    found = refute("da", first_choices, family=ruled, shrink=True, **LIMITS)
    assert "Quota" in str(found)
    assert found.to_dict()["market"]["schools"]["c1"]["rule"] == "Quota"


@pytest.mark.slow
def test_a_hypothesis_strategy_is_searched_and_shrinks_within_itself():
    three = testing.markets(students=4).filter(lambda market: len(market.students) >= 3)
    assert len(refute("da", first_choices, family=three, **LIMITS).market.students) == 3
    assert refute("da", "stable", family=testing.markets(), markets=40, seconds=300).sampled == 40
    assert refute("da", "stable", family=st.just(four_students(0))).sampled == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": 3}, "expected a name"),
        ({"family": "salary"}, "salaries"),
        ({"family": []}, "no market"),
        ({"family": [{}]}, "give markets"),
        ({"family": lambda: None}, "seed="),
        ({"family": st.integers()}, "give markets"),
        ({"family": "ratio", "constraints": "ratio"}, "not both"),
        ({"properties": "strategy-proof"}, "strategyproof"),
        ({"properties": "resource-monotonic", "family": "ratio"}, "nothing has a capacity"),
        ({"properties": "resource-efficient", "family": four_students}, "no allocation"),
    ],
)
def test_what_cannot_be_searched_is_an_error(arguments, message):
    with pytest.raises(MarketError, match=message):
        refute("da", markets=40, **arguments)


CODE = """
from contracts_engine import generate, mechanism, own_rules
from verifiers import testing

@mechanism("mine", promises=["feasible", "stable"], lacks=["pareto-efficient"])
def mine(run):
    run.propose(own_rules(run.market))

def nobody(market, outcome):
    return not outcome.matching or "Someone is placed."

def few(seed):
    return generate(students=2, schools=2, seed=seed)

def one_seat(counts):
    return sum(counts) <= 1

strategy = testing.markets(students=2)
"""


def test_the_commands_take_users_code(cli, tmp_path):
    (tmp_path / "own.py").write_text(CODE)
    status, output, _ = cli("refute", "own.py:mine", "--markets", 30)
    assert (status, output.splitlines()[0]) == (0, "mine: not refuted: feasible, stable.")
    for family in ("own.py:few", "own.py:strategy", "salaries"):
        status, output, _ = cli("refute", "da", "--property", "own.py:nobody", "--family", family)
        assert (status, "Someone is placed." in output) == (1, True)
    status, output, _ = cli("refute", "school-da", "--property", "dominates:own.py:mine")
    assert (status, "dominates(mine) fails" in output) == (1, True)
    assert cli("refute", "da", "--property", "when-possible:fair", "--markets", 10)[0] == 0
    market = "three-stable-matchings"
    status, output, _ = cli("compare", market, "--mechanism", "da", "--mechanism", "own.py:mine")
    assert (status, "\nmine " in output) == (0, True)
    cli("solve", market, "--mechanism", "own.py:mine", "--output", "result.json")
    status, output, _ = cli("audit", market, "result.json", "--mechanism", "own.py:mine")
    assert (status, "promises of mine" in output) == (0, True)
    assert cli("audit", market, "result.json", "--property", "own.py:nobody")[0] == 1
    assert cli("audit", market, "result.json", "--feasible", "own.py:one_seat")[0] == 1


def test_the_commands_keep_the_markets_ties(cli, tmp_path):
    market = Market.from_lists({"s1": [["a", "b"]], "s2": ["a"]}, None, {"a": 1, "b": 1})
    (tmp_path / "tied.json").write_text(json.dumps(market.to_dict()))
    how = "--mechanism", "sd", "--ties", "written"
    for arguments in (("solve", *how, "--output", "result.json"), ("audit", "result.json")):
        status, output, _ = cli(arguments[0], "tied.json", *arguments[1:])
        assert (status, "pareto-efficient: fails" in output) == (1, True)
    assert "pareto-efficient: fails" in cli("trace", "tied.json", *how)[1]
