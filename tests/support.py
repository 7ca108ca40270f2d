"""What several test modules share."""

import json
from functools import partial
from itertools import combinations, product
from pathlib import Path
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import Market, generate
from verifiers.mechanisms.families import model_of
from verifiers.mechanisms.small_markets import random_market

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
CASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "tests" / "cases").glob("*.json"))
}
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the third-party data folder is absent")


def case(name):
    return Market.from_dict(CASES[name]["market"])


def matching_of(entries):
    return {entry["student"]: Contract(**entry) for entry in entries}


def schools_of(outcome):
    return {student: x.school for student, x in outcome.matching.items()}


def seeded_markets(family, count, students=5, schools=3, seed=0):
    random = Random(f"{family} {seed}")
    for _ in range(count):
        n, m = random.randint(1, students), random.randint(min(2, schools), schools)
        yield random_market(random, model_of(family), n, m)


def every_matching(market):
    for picks in product(*([*row, None] for row in market.preferences.values())):
        yield {x.student: x for x in picks if x is not None}


def subsets(items):
    items = list(items)
    return [frozenset(xs) for size in range(len(items) + 1) for xs in combinations(items, size)]


def contracts_of(students, school="c"):
    return [Contract(f"s{i + 1}", school) for i in range(students)]


def market_for(mechanism, n, m):
    """Return complete linear lists (alpha 0.6), with constraints of the mechanism's kinds."""
    make, kinds, share = (
        partial(generate, students=n, schools=m, model="linear", alpha=0.6),
        mechanism.honours,
        n // m,
    )
    if mechanism.typed:
        return make("overlapping-types", floor=share // 8, ceiling=share // 2)
    if "ratio" in kinds:
        return make("ratio", ratio="1/2")
    if "type maximums" in kinds:
        return make("two-types")
    if "regional minimums" in kinds:
        return make("regional")
    if "regional maximums" in kinds:
        regions = {
            k: {"schools": [f"c{4 * k + c}" for c in (1, 2, 3, 4)], "maximum": 5 * share}
            for k in range(m // 4)
        }
        return make("plain", capacity=2 * share).with_constraints(regions=regions)
    return (
        make("plain", capacity=2 * share, minimum=share // 2)
        if "minimums" in kinds
        else make("plain", capacity=share + 1)
    )


def written(market):
    return {s: entry["preferences"] for s, entry in market.to_dict()["students"].items()}
