"""`refute` ranges over a class's parameters together with the market, and shrinks both."""

from fractions import Fraction
from itertools import permutations, product
from runpy import run_path

import pytest

from contracts_engine import Limit, Market, MarketError, constraint, mechanism, solve
from contracts_engine.core.declaration import provided
from contracts_engine.market.constraints.classes import FORMS
from tests.own_constraints import knapsack, linear, neighbours
from tests.verifiers.mechanisms.plain_markets import each, written
from verifiers import check_property, every_assignment, every_constraint, refute
from verifiers.mechanisms.families import family_of
from verifiers.mechanisms.small_markets import Markets

AMPLE = {"seconds": 120}
HEREDITARY = every_constraint("hereditary")


@constraint
def one_in_all(counts):
    return sum(counts) <= 1


@constraint(over=lambda students, schools: {"least": range(len(students) + 2)})
def at_least(counts, least):
    return sum(counts) >= least


def shares(students, schools):
    return {"share": every_assignment(students, [Fraction(1, 3), Fraction(2, 3)])}


@constraint(on="limits", over=shares)
def shared(market, share):
    yield Limit(market.schools, per_student=share, high=1)


def sizes_of(result):
    return [tuple(size) for size in result.exhausted]


def size_of(market):
    return len(market.students), len(market.schools)


def test_the_markets_of_a_class_are_each_member_with_all_lists():
    students = ["s1", "s2"]
    plain = {
        written(Market.from_lists(lists, {"c1": order}).with_constraints(knapsack(size, room)))
        for lists in each(students, lambda s: [[], ["c1"]])
        for order in map(list, permutations(students))
        for size in each(students, lambda s: [1, 2])
        for room in each(["c1"], lambda c: range(4))
    }
    space = Markets(family_of(knapsack), 2, 1)
    assert sorted(map(written, space)) == sorted(plain)
    assert space.size == len(plain)


def test_members_that_print_alike_are_all_tried():
    tests = [lambda k: k < 9, lambda k: k < 8, lambda k: k < 1]
    alike = constraint(over=lambda s, c: {"test": tests})(lambda counts, test: test(sum(counts)))
    assert Markets(family_of(alike), 1, 1).size == 2 * len(tests)


@pytest.mark.parametrize(
    ("family", "markets", "words"),
    [
        (knapsack, (16, 128), "no capacities"),
        (linear, (16, 128), "the constraint linear, at any values"),
        ([knapsack, "capacities"], (32, 384), "a capacity from 0"),
        (one_in_all, (2, 8), "the constraint one_in_all()"),
        (neighbours(most=1), (2, 8), "the constraint neighbours(most=1)"),
        ((one_in_all, neighbours), (4, 24), "one_in_all()"),
    ],
    ids=str,
)
def test_what_is_exhausted_is_stated(family, markets, words):
    limits = {"students": 2, "schools": 1, "markets": 2 * sum(markets), **AMPLE}
    result = refute(lambda market: {}, "feasible", constraints=family, **limits)
    assert sizes_of(result) == [(1, 1, markets[0]), (2, 1, markets[1])]
    assert words in result.domain


@pytest.mark.parametrize("of_class", [knapsack, linear, neighbours, HEREDITARY], ids=str)
def test_a_find_has_the_simplest_member_that_fails(of_class):
    def few(market, outcome):
        return len(outcome.matching) < 3

    found = refute("sd", few, family=of_class, schools=1, markets=60, **AMPLE)
    market, member = found.market, of_class.of(found.market)
    assert (market.students, market.schools) == (("s1", "s2", "s3"), ("c1",))
    members = list(of_class.members(market.students, market.schools))
    assert member == next(x for x in members if not few(None, solve(market.with_constraints(x))))
    assert str(member) in str(found)


def test_parameters_are_renamed_with_the_students():
    def large_is_seated(market, outcome):
        size = knapsack.of(market).size
        return len(size) < 2 or not any(size[s] == 2 for s in outcome.matching)

    for seed in range(3):
        limits = {"schools": 3, "markets": 60, "seed": seed, **AMPLE}
        found = refute("sd", large_is_seated, family=knapsack, **limits)
        size = knapsack.of(found.market).size
        assert (list(size), sorted(size.values())) == (["s1", "s2"], [1, 2])
        assert found.market.schools == tuple(knapsack.of(found.market).room) == ("c1", "c2", "c3")


@pytest.mark.parametrize("declared", [{}, {"needs": knapsack}], ids=str)
def test_a_class_that_a_mechanism_names_is_searched(declared):
    @mechanism("careless", honours={"capacities", knapsack}, promises="feasible", **declared)
    def careless(run):
        return solve(run.market.with_constraints(own=None), "da").matching

    found = refute(careless, **AMPLE)
    assert knapsack.of(found.market) == knapsack(size={"s1": 1}, room={"c1": 0})
    assert found.market.capacities == {"c1": 1}


def test_a_class_with_no_ranges_is_named_or_refused():
    rooms = constraint(lambda counts, room: max(counts) <= room)
    idle = mechanism("idle", honours={"capacities", rooms})(lambda run: {})
    assert rooms.name in refute(idle, markets=10).scope.aside
    with pytest.raises(MarketError, match="give @constraint over="):
        refute("sd", family=rooms)


def test_members_that_allow_nothing_or_are_refused_are_counted():
    result = refute("sd", "feasible", family=at_least, students=1, schools=1, markets=12, **AMPLE)
    assert (result.status, result.exhausted) == ("not-refuted", ())
    assert "6 markets of 1 x 1, not exhausted" in result.scope.varied
    empty, refused = result.scope.aside[-2:]
    assert empty.endswith("markets where the constraints allow no matching")
    assert "the empty matching fails it" in refused
    # A mechanism that ignores the class is not blamed where nothing would do.
    assert refute("da", "feasible", family=at_least, markets=40).status == "not-refuted"


def test_a_class_with_no_usable_member_is_an_error():
    with pytest.raises(MarketError, match=r"in every market that was tried.*not hereditary"):
        refute("sd", family=at_least(least=1), markets=30)
    nothing = constraint(over=lambda s, c: {"k": []})(lambda counts, k: True)
    with pytest.raises(MarketError, match="no value for k"):
        refute("sd", family=nothing)


def test_a_class_may_have_members_only_at_some_sizes():
    large = constraint(over=lambda s, c: {"k": range(3, len(s) + 1)})(lambda x, k: sum(x) <= k)
    assert size_of(refute("sd", "fair", family=large, **AMPLE).market) == (4, 1)


@pytest.mark.parametrize("function", [lambda counts: counts[5] < 1, lambda counts: "yes"])
def test_a_mistake_in_a_class_is_an_error(function):
    with pytest.raises(MarketError, match="in the market"):
        refute("sd", family=constraint(function), markets=30)


def test_one_constraint_is_kept_and_tried_at_the_sizes_that_it_fits():
    member = linear(size={"s1": 1, "s2": 2}, room={"c1": 2})
    assert refute("sd", "fair", family=member, **AMPLE).market.constraints.own == (member,)
    result = refute("sd", "feasible", family=member, students=3, schools=1, markets=60, **AMPLE)
    assert "the sizes at which linear raises an error (3 x 1)" in result.scope.aside
    with pytest.raises(MarketError, match="whose students are s1, s2"):
        refute("sd", family=linear(size={"ann": 1}, room={"x": 1}))
    with pytest.raises(MarketError, match="two of its parts are called neighbours"):
        refute("sd", family=[neighbours(1), neighbours(2)])


@pytest.mark.parametrize(("name", "least"), [("endowments", 1), ("all-endowed", 2)])
def test_endowments_beside_a_class_meet_it(name, least):
    drawn = {
        (tuple(x.constraints.endowments.items()), neighbours.of(x).most)
        for x in Markets(family_of([neighbours, name]), 2, 2)
    }
    homes = [
        tuple((s, c) for s, c in zip(["s1", "s2"], picks, strict=True) if c)
        for picks in product(["c1", "c2", None], repeat=2)
    ]
    assert drawn == {(x, most) for x in homes for most in range(3) if least <= len(x) <= most}


def test_a_find_keeps_the_endowments_that_its_constraint_is_honoured_beside():
    def has_none(market, outcome):
        return not market.constraints.own

    assert refute("ttc", has_none, markets=2000, **AMPLE).market.constraints.endowments


def test_a_promise_that_no_market_put_to_the_test_is_not_listed():
    limits = {"students": 2, "schools": 2, "markets": 10, **AMPLE}
    result = refute("ttc", family="capacities", **limits)
    assert {"core", "individually-rational"}.isdisjoint(result.properties)
    assert "individually-rational and core altogether" in str(result.scope)
    assert "core" in refute("ttc", family="endowments", **limits).properties


def test_a_find_is_not_shrunk_to_where_nothing_was_promised():
    never = constraint(over=lambda s, c: {"least": [1, 0]})(
        lambda x, least: sum(x) != least or not least
    )

    def few(market):
        return len(market.students) < 2

    def sd_or_nothing(run):
        return solve(run.market, "sd").matching if few(run.market) else {}

    promises = provided(["hereditary"], "nonwasteful")
    mine = mechanism("lazy", honours=FORMS.values(), promises=promises)(sd_or_nothing)
    assert never.of(refute(mine, family=never, **AMPLE).market).least == 0


@pytest.mark.slow
def test_the_smallest_hereditary_constraint_under_which_greedy_da_is_manipulable():
    found = refute("greedy-da", "strategyproof", family=HEREDITARY, **AMPLE)
    assert size_of(found.market) == (2, 2)
    assert HEREDITARY.of(found.market).maximal in ({(0, 2), (1, 0)}, {(2, 0), (0, 1)})
    assert check_property("greedy-da", found.market, "strategyproof").status == "fails"


@pytest.mark.slow
def test_greedy_da_is_not_refuted_under_hereditary_m_natural_convex_constraints():
    family = every_constraint("hereditary", "m-natural-convex")
    limits = {"students": 3, "schools": 2, "markets": 2600, **AMPLE}
    result = refute("greedy-da", "strategyproof", family=family, **limits)
    assert result.status == "not-refuted"
    assert (2, 2) in [size[:2] for size in result.exhausted]


def crowded(**constraints):
    lists = {name: ["x", "y"] for name in ("ann", "bo", "cy", "di")}
    return Market.from_lists(lists, dict.fromkeys("xy", list(lists)[::-1]), **constraints)


def test_shrinking_keeps_the_constraint_of_a_given_market():
    member = knapsack(size={"ann": 1, "bo": 2, "cy": 2, "di": 1}, room={"x": 2, "y": 2})
    found = refute("sd", "fair", family=crowded().with_constraints(member), shrink=True)
    assert (size_of(found.market), found.market.constraints.own) == ((2, 1), (member,))


def test_budgets_needs_and_endowments_are_shrunk():
    needs = {s: {"staff": 3, "beds": 2} for s in ("ann", "bo", "cy", "di")}
    market = crowded(needs=needs, budgets={c: {"staff": 5, "beds": 9} for c in "xy"})
    bounds = refute("da", "feasible", family=market, shrink=True).market.constraints
    assert [list(x.values()) for x in (*bounds.needs.values(), *bounds.budgets.values())] in (
        [[1], [0]],
        [[1], [1], [1]],
    )
    market = crowded(capacities={"x": 2, "y": 2}, endowments={"ann": "x", "bo": "y", "cy": "y"})
    found = refute("da", "individually-rational", family=market, shrink=True).market
    assert (size_of(found), len(found.constraints.endowments)) == ((2, 1), 1)


def not_all_alike(allowed):
    return len(allowed) > 1


@pytest.mark.parametrize(
    "family",
    [
        knapsack,
        shared,
        one_in_all,
        neighbours(most=1),
        every_constraint("hereditary", not_all_alike),
        every_constraint("hereditary", on="contracts"),
        "adaptive-da",
    ],
    ids=str,
)
def test_a_saved_find_replays(family, tmp_path):
    claim = has_no_own if family == "adaptive-da" else "fair"
    found = refute("sd", claim, family=family, students=2, markets=160, **AMPLE)
    file, test = found.save(tmp_path)
    assert found.market.constraints.own[0].kind not in file.read_text()
    run_path(str(test))[test.stem]()


def has_no_own(market, outcome):
    return not market.constraints.own


def test_a_class_that_no_test_can_load_is_refused_before_anything_is_written(tmp_path):
    @constraint
    def hidden(counts):
        return sum(counts) <= 1

    with pytest.raises(MarketError, match="cannot load the constraint hidden"):
        refute("sd", "fair", family=hidden).save(tmp_path / "found")
    assert not list(tmp_path.iterdir())


def test_an_exhausted_size_says_which_promises_it_did_not_try():
    @constraint(over=lambda students, schools: {"gap": [2, 1]})
    def skips(counts, gap):
        return sum(counts) != gap - 1 or gap == 1

    limits = {"students": 2, "schools": 1, "markets": 400, **AMPLE}
    result = refute("sd", family=skips, **limits)
    assert result.exhausted[-1][:2] == (2, 1)
    assert "was not tried: nonwasteful in " in str(result).splitlines()[2]
    assert "not tried" not in refute("sd", "feasible", family=skips, **limits).domain
