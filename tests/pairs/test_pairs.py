"""Each feature, and each two together, are kept or refused by every use.

`features.py` and `uses.py` make their lists from the registries, and `law.py` says what passes.
"""

import re
from zlib import crc32

import pytest

from tests.pairs.examples import example_of
from tests.pairs.features import features, pairs
from tests.pairs.law import check
from tests.pairs.test_known_faults import is_known
from tests.pairs.uses import uses

SINGLES = [(name,) for name in features()]
# Uses that run a mechanism many times. Each is tried on half of the pairs, in a slow test.
SEARCHES = re.compile("refute|.*(strategyproof|non-bossy|respects-improvements)")
# Uses that only a slow test tries on pairs.
COSTLY = re.compile(
    f"{SEARCHES.pattern}|check_property.*|find_mechanism|fixed_point|trace_page|print|pickle.*"
    "|.* as (CSV|a workbook).*"
)


def named(names):
    return "+".join(names)


def check_uses(names, wanted, number, breadth=1):
    example = example_of(names, number)
    example.breadth = breadth
    for name, use in uses().items():
        if wanted(name) and not is_known(named(names), name):
            check(name, use, example)


@pytest.mark.parametrize("names", SINGLES, ids=named)
def test_one_feature(names):
    check_uses(names, lambda use: True, number=0)


@pytest.mark.parametrize("names", pairs(), ids=named)
def test_two_features(names):
    check_uses(names, lambda use: not COSTLY.fullmatch(use), number=0)


@pytest.mark.slow
@pytest.mark.parametrize("names", SINGLES, ids=named)
def test_one_feature_under_more_mechanisms(names):
    check_uses(names, lambda use: not SEARCHES.fullmatch(use), number=1, breadth=8)


@pytest.mark.slow
@pytest.mark.parametrize("names", pairs(), ids=named)
def test_two_features_in_the_costly_uses(names):
    def is_wanted(use):
        has_its_turn = crc32(f"{use} {names}".encode()) >> 8 & 1
        return has_its_turn if SEARCHES.fullmatch(use) else COSTLY.fullmatch(use)

    check_uses(names, is_wanted, number=1)
