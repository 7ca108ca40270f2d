"""The search for the smallest impossible frame."""

import json
import pickle

import pytest

from contracts_engine import MarketError
from tests.verifiers.impossibility.support import THEOREM_3_7, cyclic
from verifiers import audit
from verifiers.impossibility.existence import find_mechanism
from verifiers.impossibility.smallest import find_impossibility

pytest.importorskip("pysat")


def size_of(search):
    return len(search.market.students), len(search.market.schools)


@pytest.mark.slow
def test_theorem_3_7_holds_with_two_students_and_two_projects():
    search = pickle.loads(pickle.dumps(find_impossibility(THEOREM_3_7, "resources", seconds=None)))
    assert (search.status, size_of(search), search.is_smallest) == ("impossible", (2, 2), True)
    assert len(search.proof.profiles) == 3
    assert search.proof.check()
    assert find_mechanism(search.market, THEOREM_3_7).status == "impossible"
    assert json.loads(json.dumps(search.to_dict()))["is_smallest"]


def test_a_predicate():
    def one_seat(counts):
        return counts[0] + counts[1] <= 1

    search = find_impossibility(["fair", "nonwasteful"], feasible=one_seat, schools=2)
    assert size_of(search) == (2, 2)
    assert "Predicate: one_seat" in str(search)
    assert "No smaller frame is impossible among those of 2 schools." in str(search)


def test_frames_with_no_feasible_matching_prove_nothing():
    search = find_impossibility("fair", feasible=lambda c: sum(c) >= 2, students=2, schools=1)
    assert search.status == "possible"
    assert [(size.possible, size.infeasible) for size in search.sizes] == [(0, 1), (2, 0)]
    assert "each frame of these sizes that has a feasible matching" in str(search)


def test_a_family_of_your_own():
    def single_seats(n, m):
        return [cyclic(n, m, 1)]

    search = find_impossibility(["fair", "pareto-efficient"], single_seats, lists="any", schools=2)
    assert size_of(search) == (3, 2)


def test_possible_is_said_only_of_sizes_that_were_exhausted():
    options = {"properties": ["stable", "strategyproof"], "students": 2, "schools": 2}
    search = find_impossibility(**options)
    assert (search.status, search.market, search.proof) == ("possible", None, None)
    assert [size.total for size in search.sizes] == [2, 4, 6, 27]
    assert find_impossibility(**options, seconds=0).status == "undecided"


def test_a_find_is_not_called_smallest_after_an_undecided_frame():
    def unsure_alone(market, outcome):
        names = "fair-after-sample" if len(market.contracts) < 4 else ["fair", "nonwasteful"]
        return audit(market, outcome, properties=names)

    search = find_impossibility(unsure_alone, "resources", schools=2)
    assert (size_of(search), search.untried, search.is_smallest) == ((2, 2), (), False)
    assert "A smaller frame may be impossible" in str(search)
    alone = find_impossibility(unsure_alone, "resources", students=1, schools=1)
    assert (alone.status, "More seconds" in str(alone)) == ("undecided", False)


def test_a_large_size_is_sampled():
    search = find_impossibility("fair", students=range(5, 6), schools=range(3, 4), seconds=0)
    assert (search.status, search.sizes[0].total) == ("undecided", None)
    assert "More seconds" in str(search)


def test_a_frame_with_a_tie_is_among_those_of_the_family():
    search = find_impossibility("strongly-stable", "ties", students=2, schools=2)
    assert (size_of(search), search.is_smallest, search.market.has_ties) == ((2, 1), True, True)


def test_a_frame_with_a_school_that_may_close_is_among_those_of_the_family():
    def nothing_closes(market, outcome):
        return not market.constraints.may_close

    assert size_of(find_impossibility(nothing_closes, "may-close")) == (1, 1)


def test_kinds_that_no_frame_can_have_are_named():
    search = find_impossibility("fair", "da", students=1, schools=1)
    assert {"fixed students", "student capacities", "choice rules"} <= set(search.aside)
    assert "fixed students" in str(search)


@pytest.mark.parametrize(
    ("sizes", "untried"),
    [
        ({"schools": range(2, 3)}, ((1, 1), (2, 1))),
        ({"students": range(2, 3), "schools": 2}, ((1, 1), (1, 2))),
        ({"students": 2, "schools": 2}, ()),
    ],
)
def test_a_find_is_smallest_only_if_the_smaller_sizes_were_tried(sizes, untried):
    search = find_impossibility(["fair", "nonwasteful"], "resources", **sizes, seconds=None)
    assert (size_of(search), search.untried, search.is_smallest) == ((2, 2), untried, not untried)
    assert ("No smaller frame" in str(search)) == (not untried)


def test_sizes_above_the_most_that_was_asked_for_count_as_untried():
    def single_seats(n, m):
        return [cyclic(n, m, 1)]

    def fewer_than_three(market, outcome):
        return len(market.students) < 3

    search = find_impossibility(fewer_than_three, single_seats, schools=1)
    assert (size_of(search), search.is_smallest) == ((3, 1), False)
    assert "Not tried, as students x schools: 1 x 2." in str(search)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": "ratios"}, "did you mean 'ratio'"),
        ({"constraints": "fixed"}, "has fixed students"),
        ({"constraints": "couples"}, "has couples"),
        ({"constraints": "several-seats"}, "has student capacities"),
        ({"constraints": 3}, "expected a family"),
        ({"constraints": lambda n, m: [cyclic(3, 3)]}, r"constraints\(1, 1\) gave a market of 3"),
        ({"constraints": lambda n, m: 1 / 0}, "ZeroDivisionError"),
        ({"constraints": "ratio", "lists": "any"}, "use complete lists"),
        ({"students": 0}, "students: expected from 1"),
        ({"schools": range(2, 50)}, "schools: expected from 1 to 7"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(MarketError, match=message):
        find_impossibility("fair", **options)
