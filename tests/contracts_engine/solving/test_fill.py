"""Free seats for the students who are left over."""

import pytest

from choice_functions import Contract
from contracts_engine import InfeasibleError, Market, MarketError, explain, solve
from tests.mixed_markets import mixed_markets
from tests.naive import Definitions
from tests.support import schools_of, seeded_markets

MARKET = Market.from_lists(
    {"ann": ["x"], "bo": ["x"], "cy": ["x"]},
    None,
    {"x": 1, "y": 1},
    master_list=["ann", "cy", "bo"],
)


def test_they_come_last_in_master_list_order_and_are_marked():
    outcome = solve(MARKET, fill=True)
    assert schools_of(outcome) == {"ann": "x", "cy": "y"}
    assert (outcome.filled, outcome.off_list, outcome.ranks) == (("cy",), ("cy",), {"ann": 1})
    assert outcome.to_dict()["filled"] == ["cy"]
    assert outcome.options == {"fill": True}
    assert "2 of 3 students placed" in str(outcome)
    assert str(outcome).count("off list") == 2
    assert any("No seat could be filled with 1 student" in notice for notice in outcome.notices)


def test_a_school_is_given_only_students_whom_it_accepts():
    market = Market.from_lists({"ann": [], "bo": []}, {"x": ["bo"]})
    assert schools_of(solve(market, fill=True)) == {"bo": "x"}


def test_it_is_explained():
    told = explain(MARKET, "cy", fill=True)
    assert told.contract == Contract("cy", "y")
    assert [reason.constraint for reason in told.reasons] == ["capacity"]
    assert "after the run" in str(told)


def test_a_predicate_is_kept_to():
    outcome = solve(MARKET, "sd", fill=True, feasible=lambda counts: sum(counts) <= 1)
    assert (schools_of(outcome), outcome.filled) == ({"ann": "x"}, ())


def test_a_choice_function_has_no_free_seats():
    with pytest.raises(MarketError, match="fill needs capacities"):
        solve(MARKET, "da", fill=True, choice=lambda offers: [])


def check_filled(market, name):
    """Return how many were filled, once sure that nobody moved and no more could be."""
    before, outcome = solve(market, name), solve(market, name, fill=True)
    matching = dict(outcome.matching)
    assert before.matching.items() <= matching.items()

    def feasible(seats):
        naive = Definitions(market, seats)
        return naive.feasible() and (outcome.allocation is None or naive.fits(outcome.allocation))

    assert feasible(matching)
    accepted = {c: entry["priorities"] for c, entry in market.to_dict()["schools"].items()}
    if market.constraints.ratio is None and not market.constraints.may_close:
        for s in outcome.unmatched:
            for c in (c for c in market.schools if s in accepted[c]):
                assert not feasible({**matching, s: Contract(s, c)})
    return len(outcome.filled)


def test_it_breaks_no_constraint_and_leaves_no_seat_that_it_could_fill():
    filled = 0
    for market in mixed_markets(200, "fill"):
        try:
            filled += check_filled(market.with_preferences({"s0": []}), "optimal")
        except InfeasibleError:
            continue
    assert filled > 20


@pytest.mark.parametrize("name", ["da", "da-ot", "da-regional-maximums", "acda-resources"])
def test_under_other_mechanisms(name):
    markets = (m.with_preferences({"s1": []}) for m in seeded_markets(name, 30))
    assert sum(check_filled(market, name) for market in markets) > 3


def test_students_with_several_seats_are_refused():
    with pytest.raises(MarketError, match="one seat"):
        solve(MARKET.with_constraints(student_capacities={"ann": 2}), fill=True)


@pytest.mark.parametrize(
    ("feature", "more", "options"),
    [
        ("couples", {"couples": [{"students": ["a", "b"], "preferences": [["x", "x"]]}]}, {}),
        ("student capacities", {"student_capacities": {"a": 2}}, {}),
        ("student rules", {}, {"student_choice": {"b": frozenset}}),
    ],
)
def test_fill_names_what_it_refuses(feature, more, options):
    market = Market.from_lists({"a": [], "b": []}, None, {"x": 2}, **more)
    with pytest.raises(MarketError, match=f"fill .* has {feature}$"):
        solve(market, fill=True, **options)
