"""Verifiers, mechanisms, the laboratory and sweeps."""

from collections import defaultdict
from functools import partial
from random import Random
from time import perf_counter, process_time

import numpy as np
from attrs import evolve

from choice_functions import Contract
from contracts_engine import MECHANISMS, generate, solve
from tests.benchmarks.floor import c_loop
from tests.benchmarks.timing import Row, best, in_turns, ratio, repeating, timed
from tests.support import market_for
from verifiers import audit, check_choice
from verifiers.choice.offers import power_set
from verifiers.experiments import sweep
from verifiers.experiments.papers import FLOOR_MEASURES, FLOORS
from verifiers.mechanisms.families import model_of
from verifiers.mechanisms.small_markets import random_market

SCHOOLS = 64
TIMED_ELSEWHERE = ("greedy-da", "adaptive-da", "eada", "egalitarian", "couples")


def axioms():
    ground = [Contract(f"s{i}", "c") for i in range(20)]
    rank = {x.student: i for i, x in enumerate(ground)}

    def choose(offers):
        return sorted(offers, key=lambda x: rank[x.student])[:5]

    def bare():
        """Time the calls alone: each block of sets is built before the clock starts."""
        lows, spent = power_set(ground[:10]), 0.0
        for high in power_set(ground[10:]):
            block = [high | low for low in lows]
            started = process_time()
            for offers in block:
                choose(offers)
            spent += process_time() - started
        return spent

    checking, report = best(lambda: check_choice(choose, ground), repeats=2)
    assert report.proved
    yield ratio(
        "three axioms on 20 contracts / 2^20 bare calls", checking, min(bare() for _ in range(2)), 2
    )


def _plain_markets():
    return [market_for(MECHANISMS["da"], n, SCHOOLS) for n in (10_000, 100_000)]


def offers():
    """Count the offers, which grow as the algorithm does whatever the cache."""
    markets = _plain_markets()
    for name in ("da", "boston", "school-da"):
        small, large = (
            sum(len(played[0]) for played in solve(market, name, trace=True).trace[0].log)
            for market in markets
        )
        label = f"offers of {name}, 100,000 / 10,000 students"
        yield Row(label, large / small, 11, f"{large:,} / {small:,}")


def _family(name):
    """Return what `market_for` reads of a mechanism. Those that agree in it share their markets."""
    kinds = ("ratio", "type maximums", "regional minimums", "regional maximums", "minimums")
    mechanism = MECHANISMS[name]
    return "typed" if mechanism.typed else next((k for k in kinds if k in mechanism.honours), "")


def _against_da(name, options, markets, plain):
    # A new market object each time, so that nothing derived from it is reused.
    timings = [(partial(solve, mechanism=name, **options), partial(evolve, m)) for m in markets]
    (baseline, _), (small, outcome), (large, _), (c_small, _), (c_large, _) = in_turns(
        (partial(solve, mechanism="da"), partial(evolve, plain[0])),
        *timings,
        *((partial(c_loop, market),) for market in plain),
        repeats=3,
    )
    promises = [p for p in outcome.declaration.promises if p != "pareto-efficient"]
    report = audit(outcome.market, outcome, properties=promises)
    assert report.proved or "feasible" in MECHANISMS[name].lacks
    label = " ".join([name, *options.values()])
    yield ratio(f"{label} / da, 10,000 x 64", small, baseline, 10)
    # Only the smaller market fits in the cache, which slows the C loop as it slows us.
    most = round(max(15, 1.25 * c_large / c_small), 1)
    yield ratio(f"{label}, 100,000 / 10,000 students", large, small, most)


def mechanisms():
    """These have long lists. `growth` has every mechanism, on short ones."""
    plain, families = _plain_markets(), defaultdict(list)
    for name, m in MECHANISMS.items():
        if m.needs != "resources" and not m.reads_ties and name not in TIMED_ELSEWHERE:
            families[_family(name)].append((name, {}))
    families[_family("msda-rq")].append(("msda-rq", {"stage_size": "recursive"}))
    for family, runs in families.items():
        make = partial(market_for, MECHANISMS[runs[0][0]])
        markets = [make(len(m.students), SCHOOLS) for m in plain] if family else plain
        for name, options in runs:
            yield from repeating(partial(_against_da, name, options, markets, plain))


def solver_calls():
    markets = [generate("resources", seed=seed) for seed in range(20)]
    for name in (name for name, m in MECHANISMS.items() if m.needs == "resources"):
        seconds, outcomes = timed(lambda: [solve(market, name) for market in markets])  # noqa: B023
        assert all(
            audit(outcome.market, outcome, properties="feasible").proved for outcome in outcomes
        )
        yield Row(
            f"solver calls of {name} at 200 x 10 x 20",
            np.mean([o.solver_calls for o in outcomes]),
            100,
            f"{seconds * 50:.0f} ms a market",
        )


def small_markets():
    random, model, count = Random(0), model_of("da"), 500

    def drawn():
        return (random_market(random, model, 4, 3) for _ in range(count))

    def check(markets):
        return all(audit(market, solve(market, "da").matching, "da").proved for market in markets)

    for label, prepare in (
        ("solved and audited", lambda: list(drawn())),
        ("drawn, solved and audited", drawn),
    ):
        seconds, proved = best(check, prepare, 40)
        assert proved
        yield Row(f"4 x 3 markets a second, {label}", count / seconds, 5_000, "", at_least=True)


def run(instances, workers):
    return sweep(
        "overlapping-types",
        {"types": 4},
        FLOORS,
        FLOOR_MEASURES,
        instances=instances,
        workers=workers,
    ).rows


def table_1():
    count = 100

    def draws():
        for seed in range(count):
            rng = np.random.default_rng(seed)
            (0.5 * rng.random(32) + 0.5 * rng.random((256, 32))).argsort(axis=1)
            rng.random((8, 512)).argsort(axis=1)

    (ours, _), (bare, _) = in_turns((partial(run, count, 1),), (draws,), repeats=60)
    yield ratio(
        "an instance of Kurata's Table 1 / its draws and sorts", ours / count, bare / count, 5
    )


def two_workers():
    """A second worker saves waiting, not work, so this alone is timed by the wall clock."""
    (one, rows), (two, same) = (
        timed(partial(run, 30_000, workers), clock=perf_counter) for workers in (1, 2)
    )
    assert rows == same
    yield ratio("a sweep of 30,000 instances, one worker / two", one, two, 1.6, at_least=True)


BENCHMARKS = [axioms, offers, mechanisms, solver_calls, small_markets, table_1, two_workers]
