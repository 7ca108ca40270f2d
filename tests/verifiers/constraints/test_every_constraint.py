"""`every_constraint` against a plain enumeration, and what searches ask of its classes."""

import pickle
from functools import cache
from itertools import combinations, permutations, product
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import InfeasibleError, Market, MarketError, TooLargeError, solve
from verifiers import audit, check_constraint, every_constraint
from verifiers.constraints import every

SHAPES = ["hereditary", "m-convex", "m-natural-convex", "symmetric"]
MIXES = [mix for k in range(5) for mix in combinations(SHAPES, k)]
LARGER = [("counts", 3, 2), ("counts", 2, 3), ("contracts", 2, 2)]
SMALL = [("counts", 2, 2), ("counts", 1, 3), ("contracts", 3, 1), ("contracts", 1, 3)]
SMALL += [pytest.param(*size, marks=pytest.mark.slow) for size in LARGER]


def contracts(n, m):
    return [Contract(f"s{s + 1}", f"c{c + 1}") for s in range(n) for c in range(m)]


def points(on, n, m):
    if on == "counts":
        return [x for x in product(range(n + 1), repeat=m) if sum(x) <= n]
    return [frozenset(x) for k in range(n + 1) for x in combinations(contracts(n, m), k)]


def renamed(point, order):
    if isinstance(point, tuple):
        return tuple(point[c] for c in order)
    return frozenset(Contract(x.student, f"c{order[int(x.school[1:]) - 1] + 1}") for x in point)


def shapes_of(allowed, on, n, m):
    where = {"students": n, "schools": m} if on == "counts" else {"contracts": contracts(n, m)}
    report = check_constraint(allowed.__contains__, **where)
    symmetric = all(renamed(x, p) in allowed for x in allowed for p in permutations(range(m)))
    return {name for name in report if report[name]} | ({"symmetric"} if symmetric else set())


@cache
def all_sets(on, n, m):
    every_point = points(on, n, m)
    sets = (s for k in range(1, len(every_point) + 1) for s in combinations(every_point, k))
    return {allowed: shapes_of(allowed, on, n, m) for allowed in map(frozenset, sets)}


def allowed_by(member, n, m):
    return frozenset(filter(member, points(member.on, n, m)))


@pytest.mark.parametrize(("on", "n", "m"), SMALL)
def test_the_members_are_those_of_a_plain_enumeration(on, n, m):
    for mix in MIXES:
        listed = [allowed_by(x, n, m) for x in every_constraint(*mix, on=on).members(n, m)]
        expected = {allowed for allowed, has in all_sets(on, n, m).items() if has >= set(mix)}
        assert set(listed) == expected, mix
        assert list(map(len, listed)) == sorted(map(len, expected))


def test_known_numbers_of_members():
    assert len(every_constraint("hereditary").members(3, 2)) == 41
    assert len(every_constraint("m-natural-convex", "hereditary").members(["a", "b", "c"], 2)) == 20
    # The families of sets that are closed under subsets, and the matroids, on five elements.
    assert len(every_constraint("hereditary", on="contracts").members(5, 1)) == 7580
    matroids = every_constraint("hereditary", "m-natural-convex", on="contracts")
    assert len(matroids.members(5, 1)) == 406


def test_a_users_test_is_given_the_allowed_points():
    def fills_both(allowed):
        assert isinstance(allowed, frozenset)
        return (1, 1) in allowed

    listed = [allowed_by(x, 3, 2) for x in every_constraint(fills_both, "symmetric").members(3, 2)]
    sets = all_sets("counts", 3, 2).items()
    assert set(listed) == {x for x, has in sets if "symmetric" in has and (1, 1) in x}
    drawn = every_constraint(fills_both, "hereditary").draw(lambda k: 0, 9, 2)
    assert drawn.maximal == {(1, 1)}
    with pytest.raises(MarketError, match="len returned 1, not True or False"):
        every_constraint(len).members(1, 1)
    with pytest.raises(InfeasibleError, match="no member for 1 student and 2 schools"):
        every_constraint(fills_both).draw(lambda k: 0, 1, 2)


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
@pytest.mark.parametrize(("on", "n", "m"), [("counts", 2, 2), ("contracts", 2, 1)])
def test_growing_a_set_reaches_every_member_and_no_other(monkeypatch, mix, on, n, m):
    monkeypatch.setattr(every, "FEW_POINTS", 0)
    of_class, random = every_constraint(*mix, on=on), Random(0)
    members = of_class.members(n, m)
    assert of_class.draw(lambda k: 0, n, m) == members[0]
    missing = set(map(str, members))
    names = set(missing)
    for _ in range(20_000):
        drawn = str(of_class.draw(random.randrange, n, m))
        assert drawn in names
        if not (missing := missing - {drawn}):
            break
    assert not missing


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
@pytest.mark.parametrize(("on", "n", "m"), [("counts", 6, 4), ("contracts", 3, 3)])
def test_drawn_simpler_and_restricted_members_have_the_shapes(mix, on, n, m):
    of_class, random = every_constraint(*mix, on=on), Random(1)
    for _ in range(2):
        member = of_class.draw(random.randrange, n, m)
        allowed = allowed_by(member, n, m)
        assert shapes_of(allowed, on, n, m) >= set(mix)
        if (simpler := next(of_class.simpler(member, n, m), None)) is not None:
            assert allowed_by(simpler, n, m) < allowed
            assert shapes_of(allowed_by(simpler, n, m), on, n, m) >= set(mix)
        if (fewer := of_class.restricted(member, (n, m), (n - 1, m - 1))) is not None:
            assert shapes_of(allowed_by(fewer, n - 1, m - 1), on, n - 1, m - 1) >= set(mix)


def test_a_member_is_restricted_to_the_points_that_need_no_name_that_is_gone():
    hereditary = every_constraint("hereditary")
    member = hereditary(maximal=[(2, 1, 0), (0, 0, 3)])
    assert hereditary.restricted(member, (3, 3), (2, ["c3", "c2"])).maximal == {(2, 0), (0, 1)}
    convex = every_constraint("m-convex")
    assert convex.restricted(convex(allowed=[(1, 1)]), (2, 2), (2, 1)) is None
    on_sets = every_constraint("hereditary", on="contracts")
    member = on_sets([[Contract("s1", "c1"), Contract("s2", "c2")]])
    fewer = on_sets.restricted(member, (2, 2), (["s2"], 2), (["ann"], ["x", "y"]))
    assert fewer == on_sets([[Contract("ann", "y")]])


def test_a_member_prints_pickles_and_lets_mechanisms_promise():
    member = every_constraint("m-natural-convex", "hereditary")([(2, 0), (1, 1), (1, 0)])
    assert str(member) == "hereditary+m-natural-convex(maximal={(1, 1), (2, 0)})"
    assert pickle.loads(pickle.dumps(member)) == member
    assert member in every_constraint("hereditary", "m-natural-convex").members(2, 2)
    assert member.shape == {"hereditary", "m-natural-convex"}
    market = Market.from_lists({s: ["y", "x"] for s in "ab"}, {"x": None, "y": None})
    market = market.with_constraints(member)
    report = audit(market, solve(market, "greedy-da"))
    assert report.proved
    assert "fair" in report
    with pytest.raises(MarketError, match="is for 2 schools, and the market has 1"):
        Market.from_lists({"a": ["x"]}, {"x": None}).with_constraints(member).allows([])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: every_constraint("convex"), MarketError, "unknown shape"),
        (lambda: every_constraint(["hereditary"]), MarketError, "unknown shape"),
        (lambda: every_constraint(on="limits"), MarketError, "value of on"),
        (lambda: every_constraint().members(0, 2), MarketError, "at least one student"),
        (lambda: every_constraint().members(["a", "a"], 2), MarketError, "different names"),
        (lambda: every_constraint("hereditary").members(6, 4), TooLargeError, "hereditary: too"),
        (lambda: every_constraint("symmetric")([(1, 0)]), MarketError, "is not symmetric"),
        (lambda: every_constraint("symmetric")([(1, 0), (1,)]), MarketError, "some points"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
