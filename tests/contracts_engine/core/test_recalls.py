"""Cumulative offers: compiled where nothing is recalled, and equal to the plain process."""

from random import Random

import pytest
from attrs import frozen

from choice_functions import Blocks, Contract, Greedy, Quota, Scan, SetRanking, SlotSpecific
from choice_functions.holders.agents import AgentsHolder
from choice_functions.holders.arrays import Ground
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.combined import CascadeHolder
from choice_functions.rule import SchoolRule
from contracts_engine import ChoiceError, Market, MarketError, cumulative_offer, mechanism, solve
from contracts_engine.core.choosing import holder_for
from tests.choice_functions.drawn import SCHOOLS, STUDENTS, Draw

SEEDS = 40
CASCADES = ["SlotSpecific", "Blocks", "OverlappingReserves"]


def market_with_terms(random):
    every = [Contract(s, c, t) for s in STUDENTS for c in SCHOOLS for t in "uv"]
    random.shuffle(every)
    return Market.from_lists(
        {s: [x for x in every if x.student == s][: random.randint(3, 6)] for s in STUDENTS},
        {c: random.sample(STUDENTS, 7) for c in SCHOOLS},
    )


class Scarce(Draw):
    """Few seats, so that students come back to a school on other terms."""

    def count(self):
        return self.random.choice([0, 1, 1, 2])

    def order(self, school=None):
        shuffled = self.contracts(self.random.randint(4, 30))
        return shuffled if self.random.random() < 0.7 else super().order(school)


def plain_process(market, rules):
    """Return what is held at the end, and each round's offers, rejections and recalls."""
    offered, held, rounds = set(), set(), []
    while True:
        free = [s for s in market.students if all(x.student != s for x in held)]
        lists = ([x for x in market.preferences[s] if x not in offered] for s in free)
        if not (new := {row[0] for row in lists if row}):
            return held, rounds
        offered |= new
        if isinstance(rules, dict):
            at = {c: frozenset(x for x in offered if x.school == c) for c in rules}
            chosen = {x for c, rule in rules.items() if at[c] for x in rule(at[c])}
        else:
            chosen = set(rules(frozenset(offered)))
        rounds.append((new, (held | new) - chosen, chosen - held - new))
        held = chosen


def compare(market, rules, given=None):
    """Hold the engine to the plain process, and return the contracts that were recalled."""
    held, rounds = plain_process(market, rules)
    given = given or rules
    if len({x.student for x in held}) < len(held):
        with pytest.raises(ChoiceError, match="took back an offer"):
            cumulative_offer(market, given)
    else:
        assert cumulative_offer(market, given).matching.contracts == held
        traced = cumulative_offer(market, given, trace=True)
        assert traced.matching.contracts == held
        played = traced.trace[0].rounds
        assert [(set(r.offers), set(r.rejected), set(r.recalled)) for r in played] == rounds
    return [x for _, _, recalled in rounds for x in recalled]


def complements(random, market, school):
    """Return a rule that often takes rejections back."""
    row = market.priorities[school]
    sets = (random.sample(row, min(size, len(row))) for size in (2, 2, 2, 2, 1, 1))
    return SetRanking([{x.student: x for x in xs}.values() for xs in sets if xs])


@pytest.mark.parametrize("name", CASCADES)
def test_a_cascade_runs_compiled_and_plays_the_plain_rounds(name):
    for seed in range(SEEDS):
        market = market_with_terms(random := Random(seed))
        rule = Scarce(random, market).rule(name)
        assert type(holder_for(rule, market.numbering, cumulative=True)) is CascadeHolder
        assert not compare(market, rule)
        assert not compare(market, {c: Scarce(random, market, c).rule(name) for c in SCHOOLS})


@pytest.mark.parametrize("name", ["Greedy", "RoundRobin"])
def test_a_greedy_rule_exchanges_on_a_matroid_and_is_called_otherwise(name):
    called = set()
    for seed in range(SEEDS):
        market = market_with_terms(random := Random(seed))
        rule = Draw(random, market).rule(name)
        holder = holder_for(rule, market.numbering, cumulative=True)
        called.add(type(holder) is AgentsHolder)
        assert rule.matroid or type(holder) is AgentsHolder
        assert not compare(market, rule) or type(holder) is AgentsHolder
    assert called == {True, False}


def test_overlapping_reserves_may_receive_seats():
    for seed in range(SEEDS):
        market = market_with_terms(random := Random(seed))
        draw = Scarce(random, market)
        blocks = [draw.SlotSpecific(), draw.OverlappingReserves(), Quota(draw.order(), 1)]
        rule = Blocks(blocks, transfers={0: 1, 1: 2})
        assert type(holder_for(rule, market.numbering, cumulative=True)) is CascadeHolder
        assert not compare(market, rule)


def test_it_recalls_nothing_beside_a_school_that_does():
    recalled = []
    for seed in range(SEEDS):
        market = market_with_terms(random := Random(seed))
        rules = {c: Scarce(random, market, c).rule(random.choice(CASCADES)) for c in "xy"}
        recalled += compare(market, {**rules, "z": complements(random, market, "z")})
    assert {x.school for x in recalled} == {"z"}


ANN, BO = Contract("ann", "c"), Contract("bo", "c")


def both_or_none(offers, seats=2):
    return offers if len(offers) == seats else ()


def only_a_pair(offers):
    if len(offers) == 2:
        for x in offers:  # noqa: UP028
            yield x


@pytest.mark.parametrize(
    "rule",
    [
        Blocks([Quota([], 1), both_or_none]),
        Blocks([Blocks([both_or_none])]),
        Blocks([Quota([], 0), both_or_none], transfers={0: 1}),
        Blocks([Greedy(["ann", "bo"], lambda kept: len(kept) < 3)]),
        Blocks([Scan(only_a_pair, ["ann", "bo"])]),
    ],
)
def test_blocks_that_hold_any_other_rule_are_called_with_every_offer(rule):
    market = Market.from_lists({"ann": ["c"], "bo": ["d", "c"]}, dict.fromkeys("cd"))
    assert not rule.never_recalls
    assert type(holder_for(rule, market.numbering, cumulative=True)) is AgentsHolder
    outcome = cumulative_offer(market, {"c": rule, "d": Quota([])})
    assert outcome.matching.contracts == {ANN, BO}


def test_students_with_several_seats_are_refused():
    market = Market.from_lists({"ann": ["c"]}, {"c": None}, student_capacities={"ann": 2})
    declared = mechanism("mine", honours={"student capacities"})(
        lambda run: run.propose(SlotSpecific([["ann"]]), cumulative=True)
    )
    with pytest.raises(MarketError, match="one seat"):
        solve(market, declared)


@frozen(eq=False)
class Remembered(SchoolRule):
    """Any rule, with a holder of numbers that keeps every offer."""

    rule: object

    def __call__(self, offers):
        raise AssertionError("its holder runs in its place")

    @classmethod
    def together(cls, rules, numbering):
        raise AssertionError("it may recall")

    @classmethod
    def remembering(cls, rules, numbering):
        return Memory([each.rule for each in rules], numbering)


class Memory(IndexHolder):
    def __init__(self, rules, numbering):
        super().__init__(Ground(numbering.group, numbering.rank, numbering.demand), False)
        self.rules, self.group = rules, numbering.group.tolist()
        self.contracts = numbering.named(range(len(numbering)))
        self.offered, self.present = set(), set()

    def offer(self, x):
        self.offered.add(x)
        self.present.add(x)
        return 0

    def settle(self):
        kept = set()
        for k, rule in enumerate(self.rules):
            kept |= rule(frozenset(self.contracts[x] for x in self.offered if self.group[x] == k))
        held = {x for x in self.offered if self.contracts[x] in kept}
        for x in sorted(self.present - held):
            self.rejected.push(x)
        self.recalled += sorted(held - self.present)
        self.present = held
        return 0


def error_of(market, rules):
    try:
        cumulative_offer(market, rules)
    except ChoiceError as error:
        return str(error)


def test_a_holder_that_remembers_reports_its_recalls_as_a_called_rule_does():
    recalls, errors = 0, set()
    for seed in range(SEEDS):
        market = market_with_terms(random := Random(seed))
        rules = {c: complements(random, market, c) for c in SCHOOLS}
        rules = {c: rule.__call__ for c, rule in rules.items()}  # which leaves the lists alone
        given = {c: Remembered(rule) if c != "x" or seed % 2 else rule for c, rule in rules.items()}
        recalls += len(compare(market, rules, given))
        assert error_of(market, given) == error_of(market, rules)
        errors.add(error_of(market, rules))
    assert recalls
    assert len(errors) > 2


def test_a_student_held_twice_is_named_with_the_round_and_the_offers():
    market = Market.from_lists({"ann": ["c", "e"], "bo": ["d", "c"]}, dict.fromkeys("cde"))
    with pytest.raises(ChoiceError) as caught:
        cumulative_offer(market, {"c": both_or_none, "d": SlotSpecific([])})
    assert str(caught.value) == (
        "school 'c', round 2: offered {(bo, c), (ann, c)}, the rule took back an offer it had "
        "rejected, which leaves student 'ann' with two contracts, (ann, c) and (ann, e)"
    )
