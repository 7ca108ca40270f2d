"""Each declaration, held against generated markets."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contracts_engine import MECHANISMS, Market, solve
from tests.support import seeded_markets
from verifiers import audit, check_property, refute
from verifiers.testing import markets

PROMISES = [
    (m.name, p)
    for m in MECHANISMS.values()
    if "feasible" not in m.lacks
    for p in (*m.promises, *m.guarantees)
]
LACKS = [(m.name, lack) for m in MECHANISMS.values() for lack in m.lacks]
# The searches that need other limits.
SEARCHES = {
    # The smallest markets with all that optimal honours are many, and leave it no choice.
    ("optimal", "strategyproof"): {"family": "capacities", "schools": 2},
    ("school-da", "strategyproof"): {"students": 2, "schools": 2, "markets": 1_200},
    ("egalitarian", "strategyproof"): {"markets": 1_200},
    ("ada", "pareto-efficient"): {"markets": 6_000},
}
VARIANTS = [
    ("msda-rq", {"stage_size": "recursive"}),
    ("svda", {"sample": 2, "vote": "plurality"}),
    ("svda", {"sample": 2, "vote": "copeland"}),
    ("svda", {"sample": 2, "sampling": "lottery", "seed": 3}),
    ("greedy-da", {"order": "round-robin"}),
]


@pytest.mark.parametrize(("name", "promise"), PROMISES)
def test_promise(name, promise):
    declared = MECHANISMS[name]
    count, students = (80, 7) if promise in declared.promises else (25, 4)
    if declared.needs == "resources":
        count //= 3
    schools = 2 if declared.typed and "strategyproof" in promise else 3
    if promise == "group-strategyproof":
        count, students, schools = count // 3, 3, 2
    for market in seeded_markets(name, count, students, schools, seed=promise):
        verdict = check_property(name, market, promise)
        assert verdict.status == "holds", (str(verdict), market.to_dict())


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), VARIANTS)
def test_variant_keeps_the_promises(name, options):
    for market in seeded_markets(name, 25, 4):
        if len(market.students) >= options.get("sample", 0):
            assert audit(market, solve(market, name, **options)).proved
            assert check_property(name, market, "strategyproof", **options).status == "holds"


@pytest.mark.slow
@pytest.mark.parametrize("name", [m.name for m in MECHANISMS.values() if "feasible" not in m.lacks])
@settings(max_examples=25)
@given(data=st.data())
def test_promises_hold_under_any_master_list(name, data):
    market = data.draw(markets(name, students=7, schools=4))
    order = data.draw(st.permutations(market.students))
    market = Market.from_dict({**market.to_dict(), "master_list": order})
    assert audit(market, solve(market, name)).proved


def test_the_printed_algorithm_keeps_its_other_promises_when_it_is_feasible():
    infeasible = 0
    for market in seeded_markets("two-types", 200, 6):
        outcome = solve(market, "two-type-msda-literal")
        report = audit(market, outcome)
        warned = any("infeasible" in notice for notice in outcome.notices)
        assert warned == (not report["feasible"])
        assert warned or report.proved
        infeasible += warned
    assert infeasible > 5


@pytest.mark.slow
@pytest.mark.parametrize(("name", "lack"), LACKS)
def test_lack_is_found(name, lack):
    # Half of the markets go to exhausting sizes, where every lie is tried. Most lacks show in the
    # first few samples, so a short search comes first.
    for most in (120, 1_200) if lack == "strategyproof" else (400, 6_000):
        limits = {"markets": most, "seconds": 300} | SEARCHES.get((name, lack), {})
        if (found := refute(name, lack, **limits)).market is not None:
            break
    assert found.property == lack
    assert check_property(name, found.market, lack).status == "fails"
