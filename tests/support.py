"""What several test modules share."""

import json
from itertools import combinations, product
from pathlib import Path
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import Market
from verifiers.lab.small_markets import model_of, random_market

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
