"""`find_impossibility` over a class of constraints."""

from itertools import islice, permutations, product
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import Market, MarketError
from tests.own_constraints import knapsack, linear, neighbours
from tests.verifiers.impossibility.support import allowed_by_audit, picks_exist, weakly_nonwasteful
from verifiers import every_constraint, find_impossibility, find_mechanism
from verifiers.impossibility import class_frames, search, smallest
from verifiers.impossibility.class_frames import ClassFrames
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.families import as_family

pytest.importorskip("pysat")
HEREDITARY = every_constraint("hereditary")
STABLE = ["fair", "nonwasteful"]
WEAKLY_STABLE = ["fair", weakly_nonwasteful, "strategyproof"]


def frames(of_class, properties, n, m):
    classes = as_family(of_class, predicate=False)
    return ClassFrames(classes.judged_by(Demands.of(properties), [(n, m)]), n, m)


def plain_frames(of_class, n, m):
    students, schools = [f"s{k + 1}" for k in range(n)], [f"c{k + 1}" for k in range(m)]
    for rows in product(permutations(students), repeat=m):
        priorities = dict(zip(schools, map(list, rows), strict=True))
        market = Market.from_lists(dict.fromkeys(students, schools), priorities)
        yield from map(market.with_constraints, of_class.members(n, m))


def unnamed(frame):
    """Return one value for a frame and all its renamings: the priorities and feasible matchings."""
    seats = product(*([*row, None] for row in frame.preferences.values()))
    feasible = [held for row in seats if frame.allows(held := [x for x in row if x])]
    forms = []
    for hers, theirs in product(permutations(frame.students), permutations(frame.schools)):
        rows = [[hers.index(x.student) for x in frame.priorities[c]] for c in theirs]
        sets = (
            sorted((hers.index(x.student), theirs.index(x.school)) for x in f) for f in feasible
        )
        forms.append(str((rows, sorted(sets))))
    return min(forms)


@pytest.mark.parametrize(
    ("of_class", "n", "m"),
    [(HEREDITARY, 2, 2), (neighbours, 2, 3), (neighbours, 3, 2), (knapsack, 2, 2)],
)
def test_each_frame_comes_once_up_to_names(of_class, n, m):
    space = frames(of_class, STABLE, n, m)
    assert sorted(map(unnamed, space)) == sorted(set(map(unnamed, plain_frames(of_class, n, m))))
    assert space.size == len(list(space))
    assert space.domain.endswith("up to the names of the students and schools")


@pytest.mark.parametrize(
    ("of_class", "properties"), [(linear, STABLE), (knapsack, [weakly_nonwasteful])]
)
def test_no_frame_is_skipped_where_a_member_is_more_than_its_points(of_class, properties):
    space = frames(of_class, properties, 2, 1)
    assert "names" not in space.domain
    assert sorted(map(str, space)) == sorted(map(str, plain_frames(of_class, 2, 1)))


def test_students_keep_their_names_where_the_master_list_counts():
    assert frames(HEREDITARY, ["master-list-fair"], 2, 2).domain.endswith("names of the schools")


def test_a_users_property_is_assumed_to_read_no_names_unless_it_is_seen_to():
    def first_school_is_not_alone(market, outcome):
        return not market.allows([Contract("s1", "c1")]) or market.allows([Contract("s1", "c2")])

    def second_is_not_placed(market, outcome):
        return "s2" not in outcome.matching

    assert "assuming that your properties" in frames(HEREDITARY, [weakly_nonwasteful], 2, 3).domain
    for reading in (first_school_is_not_alone, second_is_not_placed):
        assert "names" not in frames(HEREDITARY, [reading], 2, 2).domain


def test_the_smallest_hereditary_constraint_with_no_stable_matching():
    found = find_impossibility(STABLE, HEREDITARY, seconds=None)
    assert (found.constraint.maximal, found.is_smallest) == ({(1, 0), (0, 1)}, True)
    assert found.proof.check()
    assert str(found.constraint) in str(found)
    assert found.to_dict()["market"]["constraints"] == [str(found.constraint)]


def test_a_class_with_a_mechanism_on_every_frame():
    matroids = every_constraint("hereditary", "m-natural-convex")
    found = find_impossibility(WEAKLY_STABLE, matroids, students=2, schools=2, seconds=None)
    assert found.status == "possible"


@pytest.mark.slow
def test_under_some_hereditary_constraint_no_weakly_stable_mechanism_is_strategyproof():
    # The manual's page on impossibility finds this member unaided, and that it is the smallest.
    member = HEREDITARY(maximal={(2, 0, 0), (0, 1, 1)})
    priorities = {"c1": ["s1", "s2"], "c2": ["s1", "s2"], "c3": ["s2", "s1"]}
    frame = Market.from_lists({"s1": [], "s2": []}, priorities).with_constraints(member)
    found = find_mechanism(frame, WEAKLY_STABLE, lists="any", seconds=None)
    assert found.status == "impossible"
    profiles = found.proof.profiles
    markets = map(frame.with_preferences, profiles)
    tables = (allowed_by_audit(market, WEAKLY_STABLE[:2]) for market in markets)
    allowed = [[{s: x and x.school for s, x in m.items()} for m, _ in table] for table in tables]
    assert not picks_exist(profiles, allowed, ["strategyproof"])


@pytest.mark.slow
def test_a_sampled_find_is_simplified(monkeypatch):
    monkeypatch.setattr(class_frames, "MOST_FRAMES", 0)
    found = find_impossibility(STABLE, knapsack, students=range(3, 4), schools=range(2, 3))
    assert found.proof.check()
    for simpler in knapsack.simpler(found.constraint, 3, 2):
        assert find_mechanism(found.market.with_constraints(simpler), STABLE)


def test_a_glance_may_find_a_proof_but_clears_no_frame(monkeypatch):
    monkeypatch.setattr(smallest, "WORTH_A_GLANCE", 0)
    monkeypatch.setattr(search, "GLANCE", 1)
    found = find_impossibility(STABLE, HEREDITARY, lists="any", seconds=None)
    assert found.constraint.maximal == {(1, 0), (0, 1)}
    assert found.is_smallest


def test_endowments_beside_a_class_are_allowed_by_its_member():
    space = frames([knapsack, "endowments"], STABLE, 2, 1)
    for frame in [*space, *islice(space.sample(Random(0)), 30)]:
        assert frame.allows(frame.constraints.endowments)
        assert "capacities" not in frame.kinds
    properties = ["individually-rational", "fair"]
    found = find_impossibility(properties, [neighbours, "endowments"], seconds=None)
    assert found.market.constraints.endowments
    assert (len(found.market.students), len(found.market.schools)) == (2, 1)


def test_with_short_lists_a_member_must_allow_placing_nobody():
    found = find_impossibility("fair", every_constraint(), students=1, schools=1, lists="any")
    assert found.sizes[0].possible == 2
    assert "allow placing nobody" in found.domain


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (neighbours(most=1), "is one constraint, and a search takes its class"),
        ([knapsack, 3], "expected a family or a class, not 3"),
        ([knapsack, knapsack], "the same name"),
        ([knapsack, "couples"], "has couples"),
    ],
)
def test_refusals(constraints, message):
    with pytest.raises(MarketError, match=message):
        find_impossibility(STABLE, constraints)
