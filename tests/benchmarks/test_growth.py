"""The generated benchmark leaves out no road, and can tell a square from a line."""

import re
import sys
from functools import partial
from itertools import count

import pytest

from contracts_engine import MECHANISMS, mechanism, solve
from tests.benchmarks import growth, roads
from tests.support import ROOT

PLAIN = frozenset({"capacities"})
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def test_everything_registered_has_a_road_or_is_exempt():
    assert roads.uncovered() == []


def test_a_new_rule_needs_a_maker_and_a_new_mechanism_gets_a_road(monkeypatch):
    new = mechanism("new", honours={"capacities", "couples"})(lambda run: None)
    monkeypatch.setattr(roads, "RULES", ["Quota", "Novel"])
    monkeypatch.setattr(roads, "MECHANISMS", {**MECHANISMS, "new": new})
    monkeypatch.delitem(roads.EXEMPT, "couples")
    assert "new" in [road.name for road in roads.roads()]
    assert roads.uncovered() == ["Novel", "couples"]


def test_the_manual_gives_each_exemption_with_its_reason():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    table = page.partition("| Exempt |")[2].partition("\n\n")[0]
    rows = re.findall(r"^\| (`.*) \| (.*) \|$", table, re.M)
    reasons = {name: why for names, why in rows for name in re.findall("`(.*?)`", names)}
    assert reasons.keys() == roads.EXEMPT.keys()
    for name, words in roads.EXEMPT.items():
        assert words in reasons[name], name


def test_every_road_runs_on_a_market_with_its_kinds():
    for road in roads.roads():
        market = roads.market_with(road.kinds, roads.TINY, roads.LENGTH)
        if road.name.partition(":")[0] in MECHANISMS:
            honoured = MECHANISMS[road.name.partition(":")[0]].for_market(market).honours
            assert market.kinds <= honoured, road.name
        prepared = road.prepare(market)
        if not road.name.endswith("audit"):  # which may have to try sets of contracts
            road.work(prepared)


def row_of(work, monkeypatch):
    monkeypatch.setattr(growth, "_growth_of_da", lambda shape, sizes: (10, 10))
    (row,) = growth.rows_of(roads.Road("road", PLAIN, work), "larger schools", (300, 3000))
    return row


@on_linux
def test_memory_that_grows_as_the_square_misses(monkeypatch):
    row = row_of(lambda market: b"x" * (8 * len(market.students) ** 2), monkeypatch)
    assert not row.met
    assert float(re.search(r"memory (\S+)", row.detail)[1]) > growth.TARGET


@on_linux
def test_a_road_that_never_ends_is_stopped_and_misses(monkeypatch):
    monkeypatch.setattr(growth, "PATIENCE", 0.5)
    row = row_of(lambda market: sum(count()), monkeypatch)
    assert not row.met
    assert "out of time" in row.detail


@on_linux
def test_a_road_that_raises_misses(monkeypatch):
    row = row_of(partial(solve, mechanism="qrda"), monkeypatch)
    assert not row.met
    assert "MarketError: qrda needs" in row.detail
