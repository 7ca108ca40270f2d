"""The uses that judge matchings and mechanisms. Each takes an example."""

import re
from itertools import permutations

import pytest
from attrs import evolve

from choice_functions import Contract
from contracts_engine import InfeasibleError, MarketError, break_ties, solve
from contracts_engine.market.matching import contracts_in
from contracts_engine.market.typed_seats import has_soft_bounds, typed_seats
from tests import naive
from tests.pairs.examples import broken_kinds, mentions, on_seats
from tests.pairs.law import Skipped, agrees
from tests.pairs.solving import made, reading_of
from verifiers import (
    PROPERTIES,
    all_matchings,
    audit,
    check_property,
    check_stability,
    check_strategyproof,
    compare,
    find_mechanism,
    refute,
    stable_matchings,
)

TRY_EVERY_LIE = ("strategyproof", "group-strategyproof", "non-bossy")


def arguments(example, function):
    if (options := example.arguments(function)) is None:
        raise Skipped
    return options


def as_sets(matchings):
    listed = [frozenset(contracts_in(matching)) for matching in matchings]
    assert len(set(listed)) == len(listed)
    return set(listed)


def audit_property(name, example):
    """Under a school's rule, the audit must itself refuse a property that does not suit."""
    markets = [on_seats(example.truth), example.truth]
    if not example.market.rules:
        markets = [m for m in markets if PROPERTIES[name].suits(evolve(m, rules={}))]
    readings = example.some_readings(markets[0]) if markets else []
    if name != "feasible":
        readings = [r for r in readings if r.feasible(naive.places_everyone(r.market))]
    if not readings:
        raise Skipped
    options = arguments(example, audit)
    for reading in readings:
        given = {"allocation": reading.allocation, "sample": reading.sample}
        report = audit(example.market, reading.held, properties=name, **given, **options)
        agrees(report[name], reading, naive.places_everyone(reading.market))


def stability(example):
    options = arguments(example, check_stability)
    for reading in example.some_readings(on_seats(example.truth)):
        verdict = check_stability(example.market, reading.held, **options)
        agrees(verdict, reading)
        for kind in broken_kinds(reading) if verdict else ():
            assert mentions(str(verdict.scope), kind), f"{kind} was left aside in silence"


def listing(example):
    options = arguments(example, all_matchings)
    everyone = naive.places_everyone(example.truth)
    feasible = [reading for reading in example.readings() if reading.feasible(everyone)]
    assert as_sets(all_matchings(example.market, **options)) == {r.held for r in feasible}
    stable = as_sets(all_matchings(example.market, "stable", **options))
    assert stable == {reading.held for reading in feasible if reading.stable()}


def listing_stable(example):
    found = as_sets(stable_matchings(example.market, **arguments(example, stable_matchings)))
    written = on_seats(naive.with_fixed_listed(break_ties(example.drawn_lots)))
    assert found == {reading.held for reading in example.readings(written) if reading.stable()}


def under_everything(example, outcome):
    """Read a run under all the example's constraints, and tell whether it must place everyone."""
    market = typed_seats(example.truth) if outcome.market.typed else example.truth
    ignores = not example.market.kinds <= outcome.honoured
    everyone = outcome.declaration.places_everyone or (ignores and naive.places_everyone(market))
    return reading_of(example, outcome, market), everyone


def comparison(example):
    """Each row has the figures of the run that `solve` gives, under all that the example has."""
    shared = example.given("ties", "lottery", "seed", "complete_lists")
    own = {name: value for name, value in example.options.items() if name not in shared}
    entrants = [(name, own) for name in example.suited[:3]] if own else None
    if entrants == []:
        raise Skipped
    compared = compare(example.market, entrants, **shared)
    first = compared.outcomes[compared.baseline].matching.contracts
    for label, row in compared.rows.items():
        outcome = compared.outcomes[label]
        held = outcome.matching.contracts
        assert held == example.solve(outcome.mechanism).matching.contracts
        market = example.truth
        reading, everyone = under_everything(example, outcome)
        assert row.placed == len(naive.students(held)), label
        assert (row.broken_constraints == 0) == reading.feasible(everyone), label
        for names, ends in ((row.gain, (held, first)), (row.lose, (first, held))):
            better = {s for s in market.students if naive.likes_better(market, s, *ends)}
            assert set(names) == better, label
        if reading.feasible() and not (outcome.market.typed or has_soft_bounds(market)):
            assert row.envy is None or row.envy == len(reading.fair()), label
            assert row.claims is None or row.claims == len(reading.nonwasteful()), label
        for kind in example.market.kinds - outcome.honoured:
            assert kind in " ".join(str(compared).split())
    for name, why in compared.refused.items():
        with pytest.raises(MarketError, match=re.escape(why)):
            example.solve(name)


def properties_of_a_run(example, outcome):
    """`check_property` judges a run under all that the example has, honoured or not."""
    reading, everyone = under_everything(example, outcome)
    for name in ("feasible", "nonwasteful") if reading.feasible(everyone) else ("feasible",):
        verdict = check_property(outcome.mechanism, example.market, name, **example.options)
        agrees(verdict, reading, everyone)


def property_of_a_mechanism(name, example, outcome):
    """What is guaranteed does not fail, and a witness has two true runs that differ."""
    if name in TRY_EVERY_LIE and (len(outcome.market.terms) > 1 or len(outcome.market.schools) > 2):
        raise Skipped  # thousands of lies; `check_strategyproof` takes a budget, and is tried there
    verdict = check_property(outcome.mechanism, example.market, name, **example.options)
    if verdict.status == "not-checked":
        takes_none = "capacities" not in outcome.declaration.honours
        if "nothing has a capacity" in verdict.method or (takes_none and "capacity" in name):
            raise Skipped
        raise MarketError(f"not checked: {verdict.method}")
    if verdict.status != "fails":
        return
    given_code = example.truth.rules or "feasible" in example.options  # its axioms then decide
    ignores = example.market.kinds - outcome.honoured
    assert given_code or ignores or name not in made(example, outcome.declaration), verdict
    if markets := getattr(verdict.witness, "markets", ()):
        again = [solve(market, outcome.mechanism, **example.options) for market in markets]
        assert again[0].matching == outcome.matching != again[1].matching
        assert [run.matching for run in again] == [run.matching for run in verdict.witness.results]


def _lies(market, s):
    """Return each list that she could make of the contracts that schools list."""
    every = []
    for c, entry in naive.document(market)["schools"].items():
        listed = [x for tier in naive.tiers(entry.get("priorities", [])) for x in tier]
        listed += [(x.student, x.term) for x in market.priorities[c]]
        every += dict.fromkeys(Contract(s, c, t) for name, t in listed if name == s) or [
            Contract(s, c)
        ]
    return [row for k in range(len(every) + 1) for row in permutations(every, k)]


def incentives(example, outcome):
    """A lie that is found does pay, and if none is found then none does."""
    market, truth = example.market, example.drawn_lots
    verdict = check_strategyproof(outcome.mechanism, market, budget=100, **example.options)
    if verdict.status == "not-checked":
        raise MarketError(verdict.method)

    def pays(s, row):
        told = market.with_preferences({s: row})
        if s in market.student_rules:
            told = told.with_student_rules({s: market.student_rules[s]})
        try:
            got = solve(told, outcome.mechanism, **example.options).matching.contracts
        except MarketError:
            return False
        return naive.likes_better(truth, s, got, outcome.matching.contracts)

    if verdict.status == "fails":
        assert all(pays(s, row) for s, row in verdict.witness.lie.items()), verdict
    elif verdict.status == "holds":
        lies = [(s, row) for s in market.students for row in _lies(market, s)]
        assert not [lie for lie in lies if pays(*lie)]


def shrinking(example, outcome):
    """A find is shrunk to a market that still fails. Here, to fail is to keep the features."""
    market = example.market

    def lost_a_feature(_, outcome):
        smaller = outcome.given
        return not (market.kinds <= smaller.kinds and market.has_ties <= smaller.has_ties)

    options = example.options
    found = refute(outcome.mechanism, lost_a_feature, family=[market], shrink=True, options=options)
    assert found.status == "fails"
    assert not lost_a_feature(found.market, solve(found.market, outcome.mechanism, **options))
    assert found.market.size in " ".join(str(found).split())


def existence(example):
    """A mechanism that is found has the properties, and a proof's profiles leave no matching."""
    wanted = ["stable"] if example.market.rules else ["fair", "nonwasteful"]
    options = arguments(example, find_mechanism)
    if len(example.market.contracts) > 7 and len(example.features) > 1:
        raise Skipped  # hundreds of profiles, which one feature alone can afford
    try:
        found = find_mechanism(example.market, wanted, **options)
    except InfeasibleError:
        whole = on_seats(naive.completed(example.market))
        everyone = naive.places_everyone(whole)
        assert not any(reading.feasible(everyone) for reading in example.readings(whole))
        return
    if found.status == "undecided":
        raise MarketError(found.remark)

    def has_them(reading):
        everyone = naive.places_everyone(reading.market)
        return reading.feasible(everyone) and all(reading.has(name) for name in wanted)

    if found.status == "impossible":
        (profile,) = found.proof.profiles
        assert not any(map(has_them, example.readings(example.market.with_preferences(profile))))
        return
    random = example.random("profiles")
    for _ in range(3):
        market = found.frame.market_at(tuple(map(random.choice, found.frame.rankings)))
        assert has_them(example.reading(solve(market, found.mechanism).matching, market))
