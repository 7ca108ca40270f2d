"""Filled seats and a school's waiting list, on the command line."""

import json
from pathlib import Path

import pytest

from contracts_engine import Market, read_result, write_market

MARKET = Market.from_lists({"ann": ["x"], "bo": ["x"]}, None, {"x": 1, "y": 1})


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_filled_seats_are_marked_in_a_saved_result(cli, suffix):
    write_market(MARKET, "market.json")
    path = f"result.{suffix}"
    assert cli("solve", "market.json", "--fill", "--output", path)[0] == 0
    saved = read_result(path)
    assert (saved.filled, saved.matching["bo"].school, saved.notices) == (("bo",), "y", ())
    assert cli("audit", "market.json", path)[0] == 0
    assert cli("trace", "market.json", "--fill", "--output", "page.html")[0] == 0


def test_explain_takes_a_school(cli):
    write_market(MARKET, "market.json")
    status, output, _ = cli("explain", "market.json", "--school", "x", "--json")
    assert (status, json.loads(output)["waiting"]) == (0, ["bo"])
    assert cli("explain", "market.json")[0] == 2


def test_a_result_that_filled_the_first_free_school_is_explained(cli):
    write_market(Market.from_lists({"ann": [], "bo": []}, None, {"x": 2, "y": 2}), "market.json")
    cli("solve", "market.json", "--fill", "--output", "result.csv")
    saved = Path("result.csv")
    saved.write_text(saved.read_text().replace("bo,y", "bo,x"))
    assert "placed at x" in cli("explain", "market.json", "bo", "--result", "result.csv")[1]
    saved.write_text(saved.read_text().replace(",x", ",y"))
    assert cli("explain", "market.json", "bo", "--result", "result.csv")[0] != 0
