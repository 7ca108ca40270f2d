"""Stability under every built-in rule: equal to the definition, and decided in large markets."""

from collections import Counter
from random import Random

import pytest

from choice_functions import (
    Blocks,
    ChoiceTable,
    Contract,
    Greedy,
    HeadCounts,
    Maximiser,
    Quota,
    Quotas,
    Reserves,
    RoundRobin,
    SetRanking,
    SlotSpecific,
)
from contracts_engine import Market, cumulative_offer, deferred_acceptance, generate, own_rules
from tests import naive
from tests.choice_functions.drawn import RULES, SCHOOLS, STUDENTS, Draw
from tests.support import every_matching, subsets
from verifiers import audit, check_stability
from verifiers.matchings import blocking_sets

SEEDS = 4


class Arbitrary(Draw):
    """Draws rules that have no more than they state, for the `owned` contracts."""

    def __init__(self, random, market, owned, school=None):
        super().__init__(random, market, school)
        self.owned = list(owned)

    def count(self):
        return self.random.choice([0, 1, 1, 2, 2, 3])

    def order(self, school=None):
        return self.random.sample(self.owned, len(self.owned))

    def values(self):
        return {xs: self.random.randint(0, 5) for xs in subsets(self.owned)}

    def predicate(self):
        if self.random.random() < 0.5:
            return {xs: value > 1 for xs, value in self.values().items()}.__getitem__, False
        salt = self.random.random()
        return HeadCounts(lambda k: Random(f"{salt}{k}").random() < 0.7, SCHOOLS), False

    def Maximiser(self):
        return Maximiser(self.values().get, self.order(), concave=self.random.random() < 0.5)

    def SetRanking(self):
        sets = subsets(self.owned)[1:]
        return SetRanking(self.random.sample(sets, min(5, len(sets))))

    def ChoiceTable(self):
        sets = subsets(self.owned[:4])
        return ChoiceTable({xs: self.random.choice(subsets(sorted(xs))[-4:]) for xs in sets})

    def Blocks(self):
        kinds = ["Quota", "Greedy", "SetRanking", "Maximiser", "RoundRobin", "SlotSpecific"]
        return Blocks([self.rule(kind) for kind in self.random.choices(kinds, k=2)])


def small_market(random, size):
    every = [Contract(s, c, t) for s in STUDENTS[:3] for c in "xy" for t in "uv"]
    every = random.sample(every, size)
    lists = {s: [x for x in every if x.student == s] for s in STUDENTS[:3]}
    return Market.from_lists(lists, dict.fromkeys(SCHOOLS))


def schools_rules(random, market, name):
    if random.random() < 0.4:
        return Arbitrary(random, market, market.contracts).rule(name)
    return {c: Arbitrary(random, market, row, c).rule(name) for c, row in market.priorities.items()}


@pytest.mark.parametrize("name", RULES)
def test_with_one_seat_the_verdict_is_the_definitions(name, monkeypatch):
    monkeypatch.setattr(blocking_sets, "FEW_OFFERS", 0)
    for seed in range(SEEDS):
        random = Random(f"{name} {seed}")
        market = small_market(random, 6)
        rules = schools_rules(random, market, name)
        for matching in every_matching(market):
            verdict = check_stability(market, matching, rules)
            expected = naive.is_stable(market, matching, rules)
            assert verdict.status == ("holds" if expected else "fails"), (seed, matching)


@pytest.mark.parametrize("name", RULES)
def test_with_rules_on_both_sides_the_verdict_is_the_definitions(name):
    for seed in range(SEEDS // 2):
        random = Random(f"{name} {seed}")
        market = small_market(random, 5)
        kinds = random.sample([name, random.choice([*RULES, *["Quota"] * 6])], 2)
        hers = {
            s: Arbitrary(random, market, row).rule(kinds[0])
            for s, row in market.preferences.items()
            if row and (s == market.contracts[0].student or random.random() < 0.7)
        }
        market = market.with_rules(schools_rules(random, market, kinds[1])).with_student_rules(hers)
        for held in naive.every_holding(market):
            expected = naive.is_stable_on_both_sides(market, held)
            assert check_stability(market, held).status == ("holds" if expected else "fails"), seed


def test_ties_among_entries_that_stand_for_several_terms():
    seen = Counter()
    for seed in range(2 * SEEDS):
        random = Random(seed)
        lists = {s: random.choice([[["x", "y"]], [["y", "x"]], ["x", "y"]]) for s in "ab"}
        ranks = {"x": [Contract(s, "x", t) for s, t in ("au", "av", "bu")], "y": ["a", "b"]}
        ranks = {c: random.sample(row, len(row)) for c, row in ranks.items()}
        seats = {c: random.randint(1, 2) for c in "xy"}
        market = Market.from_lists(
            lists, ranks, seats, student_capacities={"a": random.randint(1, 2), "b": 2}
        )
        for held in naive.every_holding(market):
            seen[expected := bool(naive.Definitions(market, held).stable())] += 1
            assert bool(check_stability(market, held)) == expected, (seed, held)
    assert len(seen) == 2


def at_most(seats):
    return lambda kept: len(kept) <= seats


def size_up_to(seats):
    return lambda kept: len(kept) if len(kept) <= seats else None


TYPES = {f"s{k}": ["t"] for k in range(0, 200, 3)}
AT_EACH_SCHOOL = {
    "Reserves": lambda c, row: Reserves(row, [("t", 4), (None, 6)], TYPES),
    "SlotSpecific": lambda c, row: SlotSpecific([row[::-1]] * 4 + [row] * 6),
    "Blocks": lambda c, row: Blocks([Quota(row[::3], 4), Greedy(row, at_most(6))]),
    "RoundRobin": lambda c, row: RoundRobin({c: row}, at_most(10)),
    "Maximiser": lambda c, row: Maximiser(size_up_to(10), row, concave=True),
    "Quotas": lambda c, row: Quotas({c: row}, {c: 10}, choice=SlotSpecific([row] * 10)),
    "SetRanking": lambda c, row: SetRanking([[x] for x in row]),
}


@pytest.mark.parametrize("name", AT_EACH_SCHOOL)
@pytest.mark.parametrize("seats", [1, 2])
def test_a_large_market_is_decided_with_no_budget(name, seats):
    market = generate(students=120, schools=3, capacity=10)
    market = market.with_constraints(student_capacities=dict.fromkeys(market.students, seats))
    rules = {c: AT_EACH_SCHOOL[name](c, row) for c, row in market.priorities.items()}
    held = sorted(deferred_acceptance(market, rules).matching.contracts)
    assert check_stability(market, held, rules, budget=0).status == "holds"
    assert audit(market, held, choice=rules)["stable"].status == "holds"
    assert len(check_stability(market, held[1:], rules, budget=0).witness.contracts) == 1


def test_one_round_robin_for_all_schools_is_decided_without_irc():
    market = generate(students=120, schools=3)
    rule = RoundRobin(market.priorities, HeadCounts(lambda k: sum(k) <= 40, market.schools))
    held = sorted(deferred_acceptance(market, rule).matching.contracts)
    statuses = [check_stability(market, xs, rule, budget=0).status for xs in (held, held[1:])]
    assert statuses == ["holds", "fails"]


def test_students_rules_are_decided_beside_schools_without_substitutes():
    market = generate(students=80, schools=14)
    rules = {c: AT_EACH_SCHOOL["SlotSpecific"](c, row) for c, row in market.priorities.items()}
    hers = {s: Greedy(row, at_most(2)) for s, row in market.preferences.items()}
    market = market.with_rules(rules).with_student_rules(hers)
    held = sorted(deferred_acceptance(market).matching.contracts)
    statuses = [check_stability(market, xs, budget=0).status for xs in (held, held[1:])]
    assert statuses == ["holds", "fails"]


def two_terms_each(students):
    pairs = [[Contract(s, "x", t) for t in "uv"] for s in range(students)]
    return Market.from_lists(dict(enumerate(pairs)), {"x": None}), pairs


def test_two_contracts_of_one_student_are_no_block():
    market, pairs = two_terms_each(40)
    assert check_stability(market, {}, {"x": SetRanking(pairs)}, budget=0).status == "holds"
    apart = frozenset([pairs[20][0], pairs[30][1]])
    for rule in (SetRanking([*pairs, apart]), Blocks([SetRanking([*pairs[:3], apart])])):
        assert check_stability(market, {}, {"x": rule}).witness.contracts == apart
    assert check_stability(market, {}, {"x": Blocks([SetRanking(pairs[:3])])}).status == "holds"
    endless = check_stability(market, {}, {"x": Blocks([SetRanking(pairs)])}, budget=2_000)
    assert (endless.status, "IRC" in endless.method) == ("not-refuted", False)


def test_a_block_that_keeps_two_contracts_of_a_student_takes_one_alone():
    market, pairs = two_terms_each(40)
    rules = {"x": Blocks([Quota(market.priorities["x"], 6), Quota(pairs[-1], 1)])}
    assert check_stability(market, cumulative_offer(market, rules), rules, budget=0)
    assert check_stability(market, {}, rules, budget=0).witness.contracts == {pairs[0][0]}


@pytest.mark.parametrize("seats", [1, 2])
def test_a_plain_rule_is_refuted_by_one_call_and_never_proved_by_it(seats):
    market = generate(students=90, schools=2, capacity=20)
    market = market.with_constraints(student_capacities=dict.fromkeys(market.students, seats))
    plain = {c: rule.__call__ for c, rule in own_rules(market).items()}
    verdict = check_stability(market, deferred_acceptance(market), plain, budget=3_000)
    assert verdict.status == "not-refuted"
    assert verdict.method.endswith("the matching is stable if the rules have IRC")

    def seven_or_none(offers):
        return offers if len(offers) >= 7 else []

    verdict = check_stability(market, {}, dict.fromkeys(plain, seven_or_none), budget=3_000)
    assert len(verdict.witness.contracts) == 7


def test_a_maximiser_is_not_handed_more_offers_than_it_takes():
    market = Market.from_lists({k: ["x"] for k in range(25)}, {"x": None})
    rules = {"x": Maximiser(size_up_to(1), range(25))}
    assert check_stability(market, {0: "x"}, rules, budget=2**12).status == "not-refuted"
    assert check_stability(market, {1: "x"}, rules, budget=2**12).status == "fails"


def test_nor_is_it_where_a_student_has_several_seats():
    lists = {k: ["x"] for k in range(22)}
    market = Market.from_lists(lists, {"x": None}, student_capacities={3: 2})
    rules = {"x": Maximiser(size_up_to(1), range(22))}
    assert check_stability(market, {0: "x"}, rules, budget=2**12).status == "not-refuted"
    assert check_stability(market, {1: "x"}, rules, budget=2**12).witness.contracts == {
        Contract(0, "x")
    }
