"""Budgets: half seats, day care and families."""

from fractions import Fraction

import pytest

from contracts_engine import (
    InfeasibleError,
    Market,
    MarketError,
    explain,
    read_market,
    solve,
    write_market,
)
from tests.support import schools_of
from verifiers import audit, trace_page

FAMILIES = Market.from_lists(
    {family: ["town", "port"] for family in ("ames", "bell", "cole", "dunn")},
    {"town": None, "port": None},
    needs={"ames": {"beds": 3, "care": 1}, "bell": {"beds": 1, "care": 1}, "cole": {"beds": 2}},
    budgets={"town": {"beds": 5, "care": 1}, "port": {"beds": 0}},
)


def test_each_thing_has_its_own_budget_and_no_need_fits_anywhere():
    outcome = solve(FAMILIES)
    assert (outcome.mechanism, outcome.unmatched) == ("sd", ("bell",))
    assert list(audit(FAMILIES, outcome)) == ["feasible", "nonwasteful", "pareto-efficient"]
    assert audit(FAMILIES, outcome).proved
    assert ["town", "beds", "5", "5"] in [line.split() for line in str(outcome).splitlines()]
    assert len(solve(FAMILIES, "optimal").matching) == 3


def test_an_overspent_budget_names_those_who_spend_it():
    (finding,) = audit(FAMILIES, dict.fromkeys(["ames", "bell", "dunn"], "town"))[
        "feasible"
    ].findings
    assert finding.reason == "town has 2 of care, 1 above its budget of 1."
    assert (finding.students, finding.school) == (("ames", "bell"), "town")


def test_explain_gives_what_was_left_at_her_turn():
    market = FAMILIES.with_constraints(budgets={"town": {"beds": 3.5}, "port": {"beds": 2}})
    town, port = explain(market, "cole").reasons
    assert (town.constraint, port.constraint) == ("budget for beds",) * 2
    assert "she needed 2 of beds, and school town had 0.5 left of its budget of 3.5" in town.text
    assert "had 1 left" in port.text
    for name in ("optimal", "greedy-da"):
        (left,) = solve(FAMILIES, name).unmatched
        assert "budget" in explain(FAMILIES, left, name).reasons[0].text
    assert "beds budget" in trace_page(solve(market, trace=True)).html


def test_half_seats_and_thirds_are_exact(tmp_path):
    market = Market.from_lists(
        {s: ["x", "y"] for s in "abcde"},
        {"x": None, "y": None},
        needs={s: {"seats": Fraction(1, 3) if s in "abc" else 0.5} for s in "abcde"},
        budgets={"x": {"seats": 1}, "y": {"seats": 0.9}},
    )
    assert schools_of(solve(market)) == {"a": "x", "b": "x", "c": "x", "d": "y"}
    write_market(market, tmp_path / "market.json")
    assert read_market(tmp_path / "market.json").constraints == market.constraints


def test_fill_does_not_overspend():
    short = FAMILIES.with_preferences({"bell": [], "cole": []})
    assert solve(short, "sd", fill=True).filled == ("cole",)


def test_fixed_students_who_overspend_are_refused():
    market = FAMILIES.with_constraints(fixed={"cole": "port"})
    for name in ("sd", "optimal"):
        with pytest.raises(InfeasibleError, match="'cole' is fixed at 'port'"):
            solve(market, name)


def test_a_thing_that_only_one_side_names_is_pointed_out():
    notices = FAMILIES.with_constraints(budgets={"town": {"bed": 5, "care": 1}}).notices
    assert [notice.rpartition(": ")[2] for notice in notices] == ["beds.", "bed."]


@pytest.mark.parametrize("amount", [-1, "two", "1/0", True, None, [1], float("inf")])
def test_an_amount_is_a_number_from_zero(amount):
    with pytest.raises(MarketError, match="student 'ames', needs, 'beds': expected a number"):
        FAMILIES.with_constraints(needs={"ames": {"beds": amount}})
