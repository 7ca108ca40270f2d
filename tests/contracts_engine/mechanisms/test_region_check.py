"""`check_regions` with schools that may close, fixed students and several seats."""

from collections import Counter
from itertools import product

import pytest

from choice_functions import Contract
from contracts_engine import InfeasibleError, Market, MarketError, check_regions
from tests.mixed_markets import mixed_markets
from tests.naive import Definitions

LOOKED_AT = {
    "capacities",
    "minimums",
    "regional minimums",
    "regional maximums",
    "schools that may close",
    "fixed students",
}


def can_seat_everyone(market):
    left_out = {"type_minimums": None, "type_maximums": None, "ratio": None}
    market = market.with_constraints(**left_out)
    assert market.kinds <= LOOKED_AT
    return any(
        Definitions(market, dict(zip(market.students, seats, strict=True))).feasible()
        for seats in product(*([Contract(s, c) for c in market.schools] for s in market.students))
    )


def passes(market):
    try:
        check_regions(market)
    except InfeasibleError:
        return False
    return True


def test_it_agrees_with_trying_every_way_of_seating_the_students():
    seen = Counter()
    for market in mixed_markets(400, "regions", students=4):
        answer = passes(market)
        assert answer == can_seat_everyone(market), market.to_dict()
        seen[answer] += 1
        for field in ("may_close", "fixed"):
            seen[field] += answer != passes(market.with_constraints(**{field: None}))
    assert min(seen[key] for key in (True, False, "may_close", "fixed")) >= 5


def five_students(**constraints):
    seats = {"x": 3, "y": 3, "z": 3}
    return Market.from_lists(dict.fromkeys("abcde", ()), None, seats, **constraints)


CLOSING = dict.fromkeys("xyz", True)


def test_a_school_may_close_unless_a_student_is_fixed_there():
    market = five_students(minimums={"x": 2, "y": 3, "z": 3}, may_close=CLOSING)
    check_regions(market)
    check_regions(market.with_constraints(fixed={"a": "z"}))
    with pytest.raises(InfeasibleError, match=r"with the fixed students .* need 6 students"):
        check_regions(market.with_constraints(fixed={"a": "z", "b": "y"}))


def test_the_message_names_the_schools_that_no_closing_suits():
    market = five_students(minimums=dict.fromkeys("xyz", 3), may_close=CLOSING)
    with pytest.raises(InfeasibleError, match=r"meets the minimums .* close: 'x', 'y', 'z'"):
        check_regions(market)


def test_a_minimum_that_no_market_could_meet_closes_its_school():
    lists, seats = {"a": ["x", "y"]}, {"x": None, "y": 1}
    check_regions(
        Market.from_lists(lists, None, seats, minimums={"x": 10**18}, may_close={"x": True})
    )


def test_a_market_is_not_called_infeasible_for_want_of_a_students_second_seat():
    market = five_students(minimums={"x": 3, "y": 3}, student_capacities={"a": 2})
    with pytest.raises(MarketError, match="does not honour student capacities") as caught:
        check_regions(market)
    assert not isinstance(caught.value, InfeasibleError)
