"""What a search asks of a class of constraints: to draw, simplify and restrict its members."""

from random import Random

import numpy as np
import pytest

from choice_functions import Contract
from contracts_engine import InfeasibleError, MarketError, constraint
from tests.own_constraints import knapsack, neighbours
from verifiers import every_assignment, every_list, every_order, every_subset, every_tuple
from verifiers.mechanisms.streams import every_stream


def everything(students, schools):
    return {
        "banned": every_subset(Contract(s, c) for s in students for c in schools),
        "orders": every_assignment(schools, every_order(students)),
        "lists": every_assignment(students, every_list(schools)),
        "seats": every_tuple(range(9), len(schools)),
    }


@constraint(on="contracts", over=everything)
def rich(kept, banned, orders, lists, seats, unused=7):
    return kept.isdisjoint(banned)


def test_each_member_comes_from_one_stream_of_draws():
    assert list(every_stream(lambda draw: knapsack.draw(draw, 2, 2))) == list(
        knapsack.members(2, 2)
    )


def test_a_range_too_wide_for_one_draw_is_drawn_in_steps():
    wide = constraint(over=lambda *names: {"most": range(2**61 + 5)})(lambda counts, most: True)
    assert wide.draw(lambda k: k - 1, 1, 1).most == 2**61 + 4


def test_the_rows_of_an_array_are_its_values():
    rows = constraint(over=lambda *names: {"row": np.eye(3)})(lambda counts, row: True)
    assert len(rows.members(1, 3)) == 3


@pytest.mark.parametrize("of_class", [knapsack, neighbours, rich])
def test_simpler_members_lead_to_the_simplest(of_class):
    member = of_class.draw(Random(0).randrange, 6, 4)
    simplest = of_class.draw(lambda k: 0, 6, 4)
    assert member != simplest == of_class.members(6, 4)[0]
    while (simpler := next(of_class.simpler(member, 6, 4), None)) is not None:
        member = simpler
    assert member == simplest


def test_a_restricted_member_keeps_what_is_said_of_the_names_that_stay():
    member = rich.draw(Random(3).randrange, 6, 4)
    fewer = (["s2", "s5"], ["c1", "c4"])
    new = {"s2": "s1", "s5": "s2", "c1": "c1", "c4": "c2"}
    cut = rich.restricted(member, (6, 4), fewer, (2, 2))
    stay = (x for x in member.banned if x.student in new and x.school in new)
    assert cut.banned == {Contract(new[x.student], new[x.school]) for x in stay}
    assert cut.orders["c2"] == tuple(new[s] for s in member.orders["c4"] if s in new)
    assert cut.lists["s2"] == tuple(new[c] for c in member.lists["s5"] if c in new)
    assert (cut.seats, cut.unused) == ((member.seats[0], member.seats[3]), 7)


def test_names_that_are_numbers_are_told_from_amounts():
    member = knapsack(size={0: 1, 1: 1, 2: 2}, room={0: 1, 1: 2})
    cut = knapsack.restricted(member, ([0, 1, 2], [0, 1]), ([0, 2], [1]))
    assert cut == knapsack(size={0: 1, 2: 2}, room={1: 2})


def test_a_value_beyond_the_smaller_range_has_no_restriction():
    assert neighbours.restricted(neighbours(most=2), (3, 2), (2, 2)) == neighbours(most=2)
    assert neighbours.restricted(neighbours(most=3), (3, 2), (2, 2)) is None
    with pytest.raises(MarketError, match="students: expected some of"):
        neighbours.restricted(neighbours(most=3), (3, 2), (4, 2))


def test_an_empty_range_has_nothing_to_draw():
    none = constraint(over=lambda students, schools: {"most": []})(lambda counts, most: True)
    with pytest.raises(InfeasibleError, match="no value for most"):
        none.draw(lambda k: 0, 1, 1)
