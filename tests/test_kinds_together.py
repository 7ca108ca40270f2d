"""`optimal`, `sd`, `ttc` and the audits equal brute force where many kinds of constraint meet."""

from collections import Counter
from fractions import Fraction
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import InfeasibleError, Limit, MarketError, constraint, solve
from tests import naive
from tests.mixed_markets import mixed_markets
from tests.own_constraints import knapsack, linear, neighbours
from tests.support import every_matching, schools_of
from verifiers import all_matchings, audit

LOWER = ("minimums", "type_minimums", "may_close", "ratio", "type_maximums")


@constraint(on="limits")
def balance(market, weights, low):
    """Weights may be negative, so this is seldom hereditary."""
    yield Limit(weights, low=low, high=low + 2)


def with_new_kinds(random, market, forms):
    """Add budgets, endowments and a user's constraints, each of these forms with even odds."""
    students, schools = market.students, market.schools

    def each(names, values):
        return {name: random.choice(values) for name in names}

    own = {
        "counts": neighbours(random.randint(1, 3)),
        "contracts": knapsack(each(students, [1, 2]), each(schools, range(4))),
        "limits": linear(each(students, [1, 2]), each(schools, range(1, 4))),
        "signed": balance(each(market.contracts, [-1, 0, 1, 1]), random.randint(-1, 1)),
    }
    built_in = {
        "budgets": {
            "needs": {s: each(["cots", "staff"], [0, Fraction(1, 2), 1]) for s in students},
            "budgets": {c: each(["cots", "staff"], [Fraction(1, 2), 1, 2]) for c in schools[1:]},
        },
        "endowments": {"endowments": each(students[: random.randint(1, len(students))], schools)},
    }
    chosen = [form for form in forms if random.random() < 0.5]
    keywords = {key: value for form in chosen for key, value in built_in.get(form, {}).items()}
    return market.with_constraints(*(own[form] for form in chosen if form in own), **keywords)


def markets(count, seed, forms, without=(), ties=False):
    random = Random(seed)
    for market in mixed_markets(count, seed, ties=ties, students=4):
        try:
            yield with_new_kinds(random, market.with_constraints(**dict.fromkeys(without)), forms)
        except MarketError:  # more tenants than seats
            continue


def feasible_matchings(market):
    return [m for m in every_matching(market) if naive.Feasibility(market, m).feasible()]


def test_optimal_places_the_most_at_the_least_rank():
    seen = Counter()
    for market in markets(100, "optimal", ["budgets", "limits", "signed"], ties=True):

        def score(matching, market=market):
            return -len(matching), sum(naive.place(market, *pair) for pair in matching.items())

        feasible = feasible_matchings(market)
        seen.update((kind, bool(feasible)) for kind in market.kinds)
        if feasible:
            found = dict(solve(market, "optimal").matching)
            assert found in feasible
            assert score(found) == min(map(score, feasible))
        else:
            with pytest.raises(InfeasibleError):
                solve(market, "optimal")
    assert {"budgets", "linear", "balance", "ratio"} < {kind for kind, _ in seen}
    assert all(seen[kind, not possible] for kind, possible in seen)


def test_each_dictator_takes_her_best_contract_that_is_still_feasible():
    seen = set()
    forms = ["budgets", "limits", "counts", "contracts"]
    for market in markets(150, "sd", forms, without=(*LOWER, "fixed")):
        if "regional minimums" in market.kinds:
            continue
        held = {}
        for s in market.master_list:
            options = ({**held, s: x} for x in market.preferences[s])
            held = next((m for m in options if naive.Feasibility(market, m).feasible()), held)
        outcome = solve(market, "sd")
        assert dict(outcome.matching) == held
        assert all(naive.Definitions(market, held).has(name) for name in audit(market, outcome))
        seen |= market.kinds
    assert seen == {
        "capacities",
        "regional maximums",
        "budgets",
        "knapsack",
        "linear",
        "neighbours",
    }


def traded(market):
    """Trade one cycle at a time. A school points to the first student who could move to it."""
    homes = market.constraints.endowments
    at, left = dict(homes), list(market.master_list)

    def is_feasible(schools):
        held = {s: Contract(s, c) for s, c in schools.items() if c is not None}
        return naive.Feasibility(market, held).feasible()

    if not is_feasible(at):
        return None
    while left:
        pointed = {}
        for c in market.schools:
            tenants_first = sorted(left, key=lambda s, c=c: homes.get(s) != c)
            pointed[c] = next((s for s in tenants_first if is_feasible(at | {s: c})), None)
        open_to = {s: [x.school for x in market.preferences[s] if pointed[x.school]] for s in left}
        best = {s: next(iter(open_to[s]), None) for s in left}
        path = [left[0]]
        while (following := pointed.get(best[path[-1]], path[-1])) not in path:
            path.append(following)
        for s in path[path.index(following) :]:
            at[s] = best[s]
            left.remove(s)
    return {s: c for s, c in at.items() if c is not None}


def test_ttc_trades_as_its_definition_does_wherever_it_promises_efficiency():
    seen = Counter()
    without = ("fixed", "type_minimums", "type_maximums", "ratio", "may_close")
    for market in markets(500, "ttc", ["endowments", "counts"], without):
        if "endowments" not in market.kinds or market.kinds <= {"capacities", "endowments"}:
            continue
        expected = traded(market)
        if expected is None:
            with pytest.raises(InfeasibleError):
                solve(market, "ttc")
            continue
        outcome = solve(market, "ttc")
        report, reading = audit(market, outcome), naive.Definitions(market, dict(outcome.matching))
        assert report.proved
        assert all(reading.has(name) for name in report)
        if "pareto-efficient" in report:
            assert schools_of(outcome) == expected
            seen.update(market.kinds)
    assert len(seen) == 6
    assert min(seen.values()) > 3


EVERY_FORM = ["budgets", "endowments", "limits", "signed", "counts", "contracts"]
AUDITED = ["fair", "nonwasteful", "pareto-efficient", "individually-rational"]


@pytest.mark.slow
@pytest.mark.parametrize("ties", [False, True])
def test_the_audits_equal_their_definitions(ties):
    random, seen = Random(0), set()
    for market in markets(120, f"audits {ties}", EVERY_FORM, without=["ratio"], ties=ties):
        everyone = naive.places_everyone(market)
        readings = [naive.Definitions(market, matching) for matching in every_matching(market)]
        feasible = [reading for reading in readings if reading.feasible(everyone)]
        assert list(all_matchings(market)) == [reading.matching for reading in feasible]
        for reading in random.sample(readings, min(6, len(readings))):
            assert market.allows(reading.matching) == reading.feasible()
            verdict = audit(market, reading.matching, properties="feasible")["feasible"]
            assert bool(verdict) == (reading in feasible)
        for reading in random.sample(feasible, min(3, len(feasible))):
            for name in AUDITED if "endowments" in market.kinds else AUDITED[:-1]:
                holds = bool(audit(market, reading.matching, properties=name)[name])
                assert holds == reading.has(name, everyone), (name, market.described())
                seen.add((name, holds))
    assert len(seen) == 2 * len(AUDITED)
