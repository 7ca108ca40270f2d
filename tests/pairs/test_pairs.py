"""Each feature, and each two together, are kept or refused by every use.

`features.py` and `uses.py` make their lists from the registries, and `law.py` says what passes.
"""

import re
from zlib import crc32

import pytest

from tests.pairs.examples import example_of
from tests.pairs.features import features, pairs
from tests.pairs.law import check
from tests.pairs.uses import uses

SINGLES = [(name,) for name in features()]
# Every use is tried on each feature alone. The quick tests try these on every pair too.
QUICK = re.compile(
    "solve .*|audit (feasible|stable|of a run)|fill|explain .*|rotations|check_regions"
    "|check_stability|market as JSON"
)
# The slow tests try the others on every pair, but these on only one pair in so many.
COSTLY = re.compile(
    "refute|find_mechanism|.*(strategyproof|non-bossy|respects-improvements|workbook)"
    "|.*(school-optimal|resource-monotonic)|print|pickle a run|result as CSV"
)
ONE_IN = 8


def named(names):
    return "+".join(names)


def check_uses(names, wanted, number, breadth=1):
    example = example_of(names, number)
    example.breadth = breadth
    for name, use in uses().items():
        if wanted(name):
            check(name, use, example)


@pytest.mark.parametrize("names", SINGLES, ids=named)
def test_one_feature(names):
    check_uses(names, lambda use: not COSTLY.fullmatch(use), number=0)


@pytest.mark.parametrize("names", pairs(), ids=named)
def test_two_features(names):
    check_uses(names, QUICK.fullmatch, number=0)


@pytest.mark.slow
@pytest.mark.parametrize("names", SINGLES, ids=named)
def test_one_feature_in_the_costly_uses_and_under_more_mechanisms(names):
    check_uses(names, COSTLY.fullmatch, number=0)
    check_uses(names, QUICK.fullmatch, number=1, breadth=4)


@pytest.mark.slow
@pytest.mark.parametrize("names", pairs(), ids=named)
def test_two_features_in_the_other_uses(names):
    def is_wanted(use):
        if COSTLY.fullmatch(use):
            return crc32(f"{use} {names}".encode()) % ONE_IN == 0
        return not QUICK.fullmatch(use)

    check_uses(names, is_wanted, number=1)
