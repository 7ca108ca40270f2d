"""`verify` on a market: the theorems' hypotheses are checked against that market."""

import json
from random import Random

import pytest

from choice_functions import Contract, SetRanking
from contracts_engine import (
    MECHANISMS,
    Market,
    deferred_acceptance,
    example,
    generate,
    mechanism,
    solve,
    write_market,
)
from contracts_engine.solving.fitting import as_seen_by
from contracts_engine.solving.solve import first_rule
from tests.support import market_for, subsets
from verifiers import check_stability, check_strategyproof, stable_matchings
from verifiers.choice.in_force import ONE_STAGE, RulesInForce
from verifiers.verification import Checks, verify_market

ALL = {"stable", "student-optimal", "strategyproof", "rural-hospitals"}
LISTS = {"a": ["x", "y"], "b": ["y", "x"], "c": ["x", "y"]}
PRIORITIES = {"x": ["b", "a", "c"], "y": ["a", "c", "b"]}
PLAIN = Market.from_lists(LISTS, PRIORITIES, {"x": 1, "y": 1})
AX, AY, BX, CX = (Contract(*pair) for pair in ("ax", "ay", "bx", "cx"))
PAIR_ONLY = Market.from_lists(LISTS, {**PRIORITIES, "x": SetRanking([[AX, BX], [CX]])}, {"y": 1})
COUPLE = {"students": ["a", "b"], "preferences": [["x", "y"], ["y", "x"]]}
USUAL = Checks(["substitutes", "lad", "irc"])


def verified(market, named=None, school=None, checks=USUAL):
    declared = MECHANISMS[named] if isinstance(named, str) else named
    return verify_market(RulesInForce.of_mechanism(market, declared, school, False), checks)


def with_choice(market, choice, school=None, each_school=False):
    return verify_market(RulesInForce.of_choice(market, choice, school, each_school), USUAL)


def given(report):
    return {name for name, g in report.guarantees.items() if g.status == "guaranteed"}


def test_a_plain_market_meets_every_hypothesis():
    report = verified(PLAIN)
    assert given(report) == ALL
    assert {h.status for g in report.guarantees.values() for h in g.hypotheses} == {"met"}
    assert str(report).count("strategyproof: guaranteed") == 1


@pytest.mark.parametrize(
    ("market", "left", "why"),
    [
        (
            PLAIN.with_constraints(student_capacities={"c": 2}),
            ALL - {"strategyproof"},
            "c does not",
        ),
        (
            PLAIN.with_preferences({"a": SetRanking([[AX, AY], [AX], [AY]])}),
            ALL - {"strategyproof"},
            "a has a rule",
        ),
        (PLAIN.with_preferences({"a": SetRanking([[AX, AY]])}), set(), "fails for the student a"),
        (PLAIN.with_preferences({"a": [["x", "y"]]}), {"stable", "strategyproof"}, "has ties"),
        (PLAIN.with_constraints(fixed={"c": "x"}), set(), "fixed students"),
        (PLAIN.with_constraints(minimums={"x": 1}, student_capacities={"c": 2}), set(), "minimums"),
        (
            PLAIN.with_constraints(minimums={"x": 1})
            .with_preferences({"a": ["y"]})
            .with_constraints(capacities={"x": 2, "y": 2}),
            set(),
            "complete lists",
        ),
        (PLAIN.with_constraints(couples=[COUPLE]), set(), "couples"),
        (PAIR_ONLY, set(), "substitutes fails for x"),
    ],
)
def test_a_hypothesis_that_the_market_does_not_meet_costs_the_guarantee(market, left, why):
    report = verified(market)
    assert given(report) == left
    assert all(why in report.guarantees[name].reason for name in ALL - left)
    for rule in report.to_dict()["rules"].values():
        assert {
            name for name, g in rule["guarantees"].items() if g["status"] == "guaranteed"
        } == left


def test_one_school_is_not_vouched_for_by_leaving_out_another():
    assert given(verified(PLAIN, school="y")) == ALL
    report = verified(PAIR_ONLY, school="y")
    assert report.ok
    assert "substitutes was not checked for x" in report.guarantees["stable"].reason
    regional = PLAIN.with_constraints(regions={"r": {"schools": ["x", "y"], "maximum": 1}})
    assert "stable" in given(verified(regional))
    assert not given(verified(regional, school="x"))


@pytest.mark.parametrize("name", ["boston", "school-da", "eada", "sd", "ttc", "adaptive-da"])
def test_the_rules_of_a_first_stage_say_nothing_of_the_mechanism(name):
    report = verified(PLAIN, name)
    assert all("one-stage" in g.lacking for g in report.guarantees.values())


def test_a_users_mechanism_is_not_taken_for_the_built_in_one_of_its_name():
    @mechanism("da")
    def twice(run):
        run.propose({}, run.master_list[2:])
        run.fix()

    assert not given(verified(PLAIN, twice))


@pytest.mark.parametrize("name", sorted(ONE_STAGE))
def test_the_mechanisms_of_one_stage_keep_their_rules_whatever_is_reported(name):
    declared, random = MECHANISMS[name], Random(0)
    if "resources" in declared.honours:
        market = generate("resources", students=16, schools=4)
    else:
        market = market_for(declared, 16, 4)
    rules = first_rule(declared, market)
    for _ in range(3):
        schools = list(market.schools)
        told = market.with_preferences({s: random.sample(schools, 4) for s in market.students})
        outcome = solve(told, name)
        assert outcome.matching == deferred_acceptance(as_seen_by(declared, told), rules).matching


def test_bilateral_substitutes_vouch_for_cumulative_offers_only():
    market, every = example("theory-bilateral-renegotiation"), Checks("all")
    assert not check_stability(market, solve(market))
    assert verified(market, checks=every).guarantees["stable"].lacking == {"cumulative"}
    assert "stable" in given(verified(market, "cumulative-offer", checks=every))


def best(seats):
    return lambda offers: sorted(offers)[:seats]


def test_a_users_rules_must_keep_the_markets_capacities_and_constraints():
    assert given(with_choice(PLAIN, {"x": best(1)})) == ALL
    assert given(with_choice(PLAIN, best(1), school="x")) == ALL
    assert given(with_choice(PLAIN, best(1), each_school=True)) == ALL
    for too_many in ({"y": best(2)}, best(2)):
        reason = with_choice(PLAIN, too_many).guarantees["stable"].reason
        assert "may keep 2, above its capacity of 1" in reason
    assert not given(with_choice(PLAIN.with_constraints(minimums={"y": 1}), {"x": best(1)}))
    assert not given(with_choice(PAIR_ONLY, {"y": best(1)}))
    assert not given(with_choice(PLAIN, best(1), school="x", each_school=True))


def test_a_lie_may_name_a_contract_on_which_a_rule_was_not_checked():
    short = PLAIN.with_preferences({"c": ["y"]})
    assert with_choice(short, {"x": best(1)}).guarantees["strategyproof"].lacking == {"lies"}
    assert given(with_choice(short, {"y": best(1)})) == ALL
    assert "no other contract" in verified(short).guarantees["strategyproof"].reason


def random_market(random):
    """Two schools with lists or rankings of sets, and students with one seat, two, or a ranking."""

    def ranking(contracts):
        sets = subsets(contracts)[1:]
        return SetRanking(random.sample(sets, random.randint(2, len(sets))))

    def row(names, contracts):
        if random.random() < 0.2:
            return ranking(contracts)
        order = random.sample(names, len(names))
        return [order] if random.random() < 0.1 else order

    lists = {s: row(["x", "y"], [Contract(s, c) for c in "xy"]) for s in "abc"}
    priorities = {c: row(list("abc"), [Contract(s, c) for s in "abc"]) for c in "xy"}
    capacities = {c: random.randint(1, 2) for c in "xy" if isinstance(priorities[c], list)}
    seats = {s: 2 for s in "abc" if isinstance(lists[s], list) and random.random() < 0.1}
    return Market.from_lists(lists, priorities, capacities, student_capacities=seats)


def try_markets(seed, count):
    random, confirmed = Random(seed), dict.fromkeys(ALL, 0)
    for market in (random_market(random) for _ in range(count)):
        found = given(verified(market))
        for name in found:
            confirmed[name] += 1
        if "stable" in found:
            assert check_stability(market, solve(market))
        if "strategyproof" in found:
            assert check_strategyproof("da", market).witness is None
        if "rural-hospitals" in found:
            assert len({len(matching) for matching in stable_matchings(market)}) == 1
    return confirmed


def test_what_is_guaranteed_of_a_market_is_true_of_it():
    assert all(5 <= count <= 45 for count in try_markets(0, 50).values())


PLUG_IN = """
from choice_functions import Quota

class Misled:
    def __call__(self, offers):
        return sorted(offers)[:1]

    def holder(self, contracts):
        return Quota(list(contracts), 1).holder(contracts)

misled = Misled()

def first(seats):
    return lambda offers: sorted(offers)[:seats]
"""


def test_the_command_prints_one_set_of_guarantees_and_minds_a_holder(cli, tmp_path):
    write_market(PLAIN.with_constraints(student_capacities={"b": 2}), tmp_path / "market.json")
    (tmp_path / "mine.py").write_text(PLUG_IN)
    status, output, _ = cli("verify", "market.json")
    assert (status, output.count("strategyproof: no-guarantee: b does not have")) == (0, 1)
    for more in ([], ["--market", "market.json", "--each-school"]):
        status, output, _ = cli("verify", "mine.py:misled", *more, "--json")
        stable = json.loads(output)["guarantees"]["stable"]
        assert (status, stable["status"]) == (1, "no-guarantee")
        assert "disagrees with its rule" in stable["reason"]


def test_a_family_on_the_contracts_of_a_market_minds_that_market(cli, tmp_path):
    write_market(PLAIN.with_preferences({"b": [["x", "y"]]}), tmp_path / "market.json")
    (tmp_path / "mine.py").write_text(PLUG_IN)
    output = cli("verify", "mine.py:first", "--over", "seats=0,1", "--market", "market.json")[1]
    assert "student-optimal: no-guarantee: the market has ties" in output
    assert "  stable: guaranteed" in output


@pytest.mark.parametrize("flags", [["--mechanism", "da"], ["--schools", 2, "--each-school"]])
def test_a_flag_that_could_have_no_effect_is_refused(cli, tmp_path, flags):
    (tmp_path / "mine.py").write_text(PLUG_IN)
    status, _, errors = cli("verify", "mine.py:misled", *flags)
    assert (status, "MARKET" in errors.upper()) == (2, True)
