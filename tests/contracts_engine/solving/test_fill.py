"""Free seats for the students who are left over."""

from fractions import Fraction
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import InfeasibleError, Limit, Market, MarketError, constraint, explain, solve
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


def test_those_left_over_are_spread_in_proportion_to_the_seats():
    market = Market.from_lists({s: [] for s in range(12)}, None, {"x": 10, "y": 20, "z": 30})
    assert solve(market, fill=True).head_counts == {"x": 2, "y": 4, "z": 6}
    unlimited = market.with_constraints(capacities=None)
    assert solve(unlimited, fill=True).head_counts == {"x": 4, "y": 4, "z": 4}


def test_the_seats_that_the_run_gave_count_towards_a_schools_share():
    lists = {"ann": ["x"], "bo": ["x"], "cy": [], "di": [], "ed": []}
    outcome = solve(
        Market.from_lists(lists, {"x": None, "y": list(lists)}, {"x": 4, "y": 4}), fill=True
    )
    assert schools_of(outcome) == {"ann": "x", "bo": "x", "cy": "y", "di": "y", "ed": "x"}


def test_a_school_that_opens_takes_those_who_could_not_open_it():
    market = Market.from_lists(
        {"ann": [], "bo": [], "cy": []},
        None,
        {"x": 3},
        types={"bo": ["local"]},
        type_minimums={"x": {"local": 1}},
        may_close={"x": True},
    )
    assert solve(market, "optimal", fill=True).filled == ("bo", "cy")


@constraint(on="limits")
def as_given(market, limits):
    return limits


@constraint(on="limits")
def by_applicants(market, size, room):
    for c, row in market.priorities.items():
        yield Limit({x: size[x.student] for x in row}, high=room[c])


@constraint(on="limits")
def by_their_sizes(market, size, room):
    for c, row in market.priorities.items():
        yield Limit([c], per_student={x.student: size[x.student] for x in row}, high=room[c])


@constraint(on="limits")
def never_alone(market):
    for c, row in market.priorities.items():
        yield Limit({x: 1 + x.student for x in row}, low=2, unless_closed=c)


@constraint(on="contracts")
def apart(kept, rivals):
    schools = [x.school for x in kept if x.student in rivals]
    return len(schools) == len(set(schools))


@constraint
def within_two(counts):
    return max(counts) - min(counts) <= 2


def test_a_limit_made_of_contracts_sees_those_that_could_open_a_school():
    market = Market.from_lists({0: [], 1: []}, None, {"x": 2}).with_constraints(never_alone())
    assert solve(market, "optimal", fill=True).filled == (1,)


def short_listed(seed):
    """Return a market in which many are left over, under some of every form of constraint."""
    random = Random(seed)
    students, schools = range(14), list("vwxyz")
    market = Market.from_lists(
        {s: random.sample(schools, random.randint(0, 1)) for s in students},
        {c: random.choice([None, None, random.sample(students, 9)]) for c in schools},
        {c: random.randint(0, 5) for c in random.sample(schools, 4)},
        master_list=random.sample(students, 14),
    )
    size = {s: random.choice([0, 1, 1, 2, Fraction(3, 2)]) for s in students}
    room = {c: random.randint(0, 4) for c in schools}
    pairs = [Contract(s, c) for s in students for c in schools]
    own = [
        by_applicants(size=size, room=room),
        by_their_sizes(size=size, room=room),
        as_given(limits=[Limit(random.sample(pairs, 30), high=2)]),
        as_given(limits=[Limit({"v": 1, "w": -1}, low=-1, high=0)]),
        as_given(limits=[Limit(schools[:3], per_student={**size, 0: -2, 1: -2}, high=2)]),
        apart(rivals=random.sample(students, 8)),
        within_two(),
    ]
    budgets = {
        "needs": {s: {"staff": k} for s, k in size.items()},
        "budgets": {c: {"staff": k} for c, k in room.items()},
    }
    regions = {k: {"schools": random.sample(schools, 3), "maximum": 6} for k in range(2)}
    fixed = {x.student: x.school for x in market.preferences[0] if market.capacities[x.school]}
    built_in = random.choice([{}, budgets, {"regions": regions}])
    chosen = own[seed % 9 : seed % 9 + 1]
    return market.with_constraints(*chosen, **built_in or ({} if chosen else {"fixed": fixed}))


def filled_by_definition(market, before):
    """Try each school for each student, asking a market in which every list is complete."""
    everywhere = market.with_preferences({s: list(market.schools) for s in market.students})
    placed = schools_of(before)

    def share(c):
        seats = market.capacities[c] or len(market.students)
        return Fraction(list(placed.values()).count(c), seats)

    for s in (s for s in market.master_list if s not in placed):
        hers, accepting = ([x.school for x in m.preferences[s]] for m in (market, everywhere))
        for c in hers + sorted(accepting, key=share):
            if everywhere.allows({**placed, s: c}):
                placed[s] = c
                break
    return placed


@pytest.mark.parametrize("seeds", [90])
def test_each_goes_to_the_emptiest_school_that_can_take_her(seeds):
    filled = unplaced = 0
    for market in map(short_listed, range(seeds)):
        outcome = solve(market, "sd", fill=True)
        assert schools_of(outcome) == filled_by_definition(market, solve(market, "sd"))
        filled += len(outcome.filled)
        unplaced += len(outcome.unmatched)
    assert min(filled, unplaced) > seeds


def test_a_seat_off_her_list_has_a_term_that_the_school_and_the_constraints_allow():
    offers = [Contract("ann", "x", "high"), Contract("ann", "x", "low"), Contract("bo", "x", "low")]
    market = Market.from_lists(
        {"ann": [], "bo": [Contract("bo", "y", "high")]}, {"x": offers, "y": None}
    )
    limited = market.with_constraints(as_given(limits=[Limit(offers[:1], high=0)]))
    assert solve(market, "sd", fill=True).matching["ann"] == offers[0]
    assert solve(limited, "sd", fill=True).matching["ann"] == offers[1]
    typed = Market.from_lists(
        {"ann": [], "bo": ["x"]},
        None,
        {"x": 2},
        types={"ann": ["b", "a"], "bo": ["a", "b"]},
        soft_floors={"x": {"a": 1}},
    )
    seats = solve(typed, "da-ot", fill=True).matching.contracts
    assert seats == {Contract("ann", "x", "b"), Contract("bo", "x", "a")}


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
