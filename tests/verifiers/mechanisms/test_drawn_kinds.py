"""`refute` draws each kind that a mechanism honours, or else names it."""

from itertools import islice
from random import Random

import pytest

from contracts_engine import MECHANISMS, MarketError, mechanism, own_rules, solve
from contracts_engine.market.constraints.classes import FORMS
from contracts_engine.market.constraints.resources import Resources
from verifiers import dominates, find_impossibility, refute
from verifiers.mechanisms.draws import DRAWS
from verifiers.mechanisms.families import family_of
from verifiers.mechanisms.small_markets import WiderMarkets

SMALL = {"students": 3, "schools": 2, "markets": 80, "seconds": 300}


def breaks_under(kind, **declared):
    """Return a mechanism that breaks its promise only in a market that has this kind."""

    def careless(run, *, unused=0):
        return dict.fromkeys(run.market.students, "c1") if kind in run.market.kinds else {}

    return mechanism("careless", honours={"capacities", kind}, **declared)(careless)


@pytest.mark.parametrize("kind", ["fixed students", "student capacities", "couples"])
@pytest.mark.parametrize("given", [{}, {"options": {"unused": 1}}, {"family": ...}], ids=str)
def test_an_honoured_kind_is_drawn_whatever_else_is_given(kind, given):
    mine = breaks_under(kind)
    given = {"family": mine} if "family" in given else given
    assert kind in refute(mine, "feasible", **SMALL, **given).market.kinds


@pytest.mark.parametrize("kind", ["budgets", *FORMS.values()])
def test_what_is_drawn_for_a_kind_binds(kind):
    def unbounded(run):
        return solve(run.market.with_constraints(own=None, budgets=None), "da").matching

    mine = mechanism("unbounded", honours={"capacities", kind})(unbounded)
    found = refute(mine, "feasible", markets=600, seconds=300)
    assert found.market.kinds - {"capacities"}


def test_a_kind_that_needs_endowments_is_drawn_with_feasible_ones():
    space = WiderMarkets(family_of("ttc"), range(2, 5), range(2, 5))
    seen = set()
    for market in islice(space.sample(Random(0)), 300):
        if not market.kinds <= {"capacities", "endowments"}:
            assert market.constraints.endowments
            assert market.allows(market.constraints.endowments)
            seen |= market.kinds | {FORMS[x.on] for x in market.constraints.own}
    assert seen >= {*MECHANISMS["ttc"].also_honours}


@pytest.mark.parametrize("name", ["sd", "greedy-da", "ttc"])
def test_a_mechanisms_frames_do_not_have_its_rare_kinds_all_at_once(name):
    frames = find_impossibility("fair", name, students=1, schools=range(1, 2))
    assert [size.total for size in frames.sizes] == [2]


def test_a_promise_is_not_tried_under_an_unasked_kind_that_withholds_it():
    result = refute("greedy-da", "strategyproof", markets=400, seconds=300)
    assert result.status == "not-refuted"
    assert "strategyproof under constraints where it does not promise that" in result.scope.aside


def test_an_honoured_kind_that_the_named_family_lacks_is_named():
    result = refute(breaks_under("couples"), "feasible", family="capacities", **SMALL)
    assert (result.status, "couples" in result.scope.aside) == ("not-refuted", True)


def test_a_kind_with_no_draw_is_named_or_refused(monkeypatch):
    assert {"choice rules", "student rules"} <= set(refute("da", markets=5).scope.aside)
    monkeypatch.delitem(DRAWS, "resources")
    assert "resources" in refute(breaks_under("resources"), "feasible", **SMALL).scope.aside
    with pytest.raises(MarketError, match="needs resources, which cannot be drawn"):
        refute("ada")


def test_a_kinds_own_class_may_supply_its_draw(monkeypatch):
    def draw(self, draw, students, schools):
        room = {"capacity": draw(len(students) + 1), "schools": schools[-1:]}
        return {"resources": {"room": room}}

    monkeypatch.delitem(DRAWS, "resources")
    monkeypatch.setattr(Resources, "draw", draw, raising=False)
    monkeypatch.setattr(Resources, "ranges_over", "a room at the last school", raising=False)
    result = refute("acda-resources", "feasible", **SMALL)
    assert result.exhausted[0] == (1, 2, 2 * 5)
    assert "a room at the last school" in result.domain
    careless = breaks_under("resources", needs="resources")
    assert "room" in refute(careless, "feasible").market.constraints.resources
    frames = find_impossibility("fair", "ada", students=2, schools=range(2, 3))
    assert [size.total for size in frames.sizes] == [2, 3 * 2 * 2]


def test_a_withdrawn_promise_is_tried_only_in_the_family_that_asks_for_it():
    result = refute("da", ["stable", "strategyproof"], **SMALL)
    assert "strategyproof under student capacities" in result.scope.aside
    assert "one or two seats" in str(result.scope)
    alone = refute("da", "strategyproof", **SMALL).scope
    assert ("student capacities" in alone.aside, "two seats" in str(alone)) == (True, False)


def test_a_rival_is_not_run_under_a_kind_that_it_does_not_honour():
    result = refute("da", ["feasible", dominates("egalitarian"), dominates("boston")], markets=0)
    assert "dominates(boston) under student capacities" in result.scope.aside
    assert refute("da", dominates("school-da"), **SMALL).status == "not-refuted"


def test_what_an_option_or_a_property_cannot_take_is_counted():
    def one_each(market, outcome):
        return all(outcome.matching.get(s) != () for s in market.students)

    for result in (
        refute("da", one_each, **SMALL),
        refute("da", "feasible", options={"fill": True}, **SMALL),
        refute(lambda market: solve(market, "sd"), "feasible", family="da", **SMALL),
    ):
        assert result.status == "not-refuted"
        assert "could not be checked" in result.scope.aside[-1]


def test_a_mechanism_that_crashes_under_a_kind_that_it_honours_is_an_error():
    @mechanism("fragile", honours={"capacities", "fixed students"})
    def fragile(run, *, unused=0):
        assert not run.market.constraints.fixed
        run.propose(own_rules(run.market))

    for options in ({}, {"unused": 1}):
        with pytest.raises(MarketError, match="fragile raised AssertionError"):
            refute(fragile, options=options, **SMALL)


def test_a_failure_that_does_not_recur_is_an_error():
    answers = iter([False])
    with pytest.raises(MarketError, match="failed once and not again"):
        refute("da", lambda market, outcome: next(answers, True), **SMALL)


def test_samples_bound_a_second_type():
    def last_cap_only(market):
        caps = {c: dict([*x.items()][-1:]) for c, x in market.constraints.type_maximums.items()}
        return dict(solve(market.with_constraints(type_maximums=caps), "da-type-maximums").matching)

    found = refute(last_cap_only, "feasible", family="type-maximums", **SMALL)
    assert (found.status, "rural" in found.domain) == ("fails", False)


def test_a_size_with_an_undecided_market_is_not_exhausted():
    limits = {"students": 2, "schools": 1, "markets": 120, "seconds": 300}
    result = refute("super-stable", "feasible", family="ties", **limits)
    assert [size[:2] for size in result.exhausted] == [(1, 1)]
    assert "48 markets of 2 x 1, not exhausted" in result.scope.varied
    assert result.sampled == 120 - 4


def test_a_size_that_was_skipped_is_sampled():
    def several_schools(market, outcome):
        return len(market.schools) > 1 or len(market.students) < 3

    assert refute("ttc", several_schools, students=3, markets=200, seconds=300).sampled


def test_a_second_seat_is_shrunk_away_where_it_plays_no_part():
    def few(market, outcome):
        return len(market.students) < 5

    found = refute("da", few, family="several-seats", markets=30, seconds=300)
    assert (len(found.market.students), found.market.constraints.student_capacities) == (5, {})
