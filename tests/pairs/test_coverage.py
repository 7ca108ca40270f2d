"""The test of pairs is not vacuous: features bind, uses answer, and planted faults are caught."""

from functools import cache, partial

import pytest

from contracts_engine import MarketError, mechanism, solve
from contracts_engine.formats import writing
from contracts_engine.market.constraints import DECLARED, KINDS
from contracts_engine.market.constraints.kind import Kind
from contracts_engine.market.typed_seats import has_soft_bounds
from contracts_engine.mechanisms import catalogue
from contracts_engine.solving import notices
from tests import naive
from tests.pairs import features as feature_table
from tests.pairs.examples import example_of, in_registry, on_seats, without_kinds
from tests.pairs.features import features, pairs
from tests.pairs.law import answers, check
from tests.pairs.uses import uses
from verifiers import PROPERTIES, refute

alone = cache(lambda name, number: example_of((name,), number))


@pytest.mark.parametrize("name", DECLARED)
def test_each_kind_has_a_definition(name):
    assert callable(naive.named(naive.Feasibility, "meets_", name))


@pytest.mark.parametrize("name", features())
def test_each_feature_binds(name):
    example = alone(name, 0)
    assert example.binds(*example.features), example


@pytest.mark.slow
def test_both_features_bind_in_most_pairs():
    some = [example_of(names) for names in pairs()[::11]]
    assert sum(all(map(example.binds, example.features)) for example in some) > 0.5 * len(some)


@pytest.mark.parametrize("name", uses())
def test_each_use_answers(name):
    examples = (alone(feature, number) for number in range(3) for feature in features())
    assert any(map(partial(check, name, uses()[name]), examples))


def ignoring(kind):
    """Return a mechanism that declares a kind, and keeps its promises only as if it were absent."""
    model = alone(kind, 0).market
    kinds = set(map(in_registry, model.kinds))
    wishes = ("individually-rational", "stable", "nonwasteful")
    promises = "feasible", next(name for name in wishes if PROPERTIES[name].suits(model))

    def keeps(market, held, names):
        return all(map(naive.Definitions(market, held).has, names))

    @mechanism("careless", honours=kinds, promises=promises, typed=has_soft_bounds(model))
    def careless(run):
        ours, theirs = run.market, without_kinds(run.market, [kind])
        for names in (promises[:1], promises):
            for held in naive.every_holding(theirs):
                if keeps(theirs, held, names) and not keeps(ours, held, names):
                    return held
        kept = (held for held in naive.every_holding(ours) if keeps(ours, held, promises))
        return next(kept, set())

    return careless


@pytest.mark.parametrize("kind", DECLARED)
def test_refute_catches_a_mechanism_that_ignores_a_kind_that_it_declares(kind):
    careless = ignoring(kind)
    found = refute(careless, markets=300, students=3, seconds=600)
    assert found.status == "fails"
    assert kind in map(in_registry, found.market.kinds)
    held = solve(found.market, careless).matching.contracts
    market = on_seats(naive.with_fixed_listed(found.market))
    assert not naive.Definitions(market, held).has(found.property)


def is_caught(names, use, match):
    examples = (example_of(names, number) for number in range(10))
    with pytest.raises(AssertionError, match=match):
        list(map(partial(answers, uses()[use]), examples))


def test_a_new_mechanism_that_drops_a_kind_is_caught(monkeypatch):
    careless = ignoring("type maximums")
    monkeypatch.setattr(catalogue, "MECHANISMS", {"careless": careless})
    is_caught(("type maximums", "terms"), "solve careless", "feasible")


def test_a_kind_that_is_ignored_with_no_notice_is_caught(monkeypatch):
    monkeypatch.setattr(notices, "words", lambda kinds: "other constraints")
    is_caught(("minimums",), "solve da", "no notice names minimums")


def test_a_kind_that_a_file_drops_is_caught(monkeypatch):
    tables = writing._tables
    monkeypatch.setattr(writing, "_tables", lambda data: tables({**data, "regions": {}}))
    is_caught(("regional maximums",), "market as CSV files", "another market")


def test_a_refusal_that_names_no_feature_is_caught():
    def refuse(example):
        raise MarketError("this operation is not supported")

    with pytest.raises(AssertionError, match="names no feature"):
        answers(refuse, alone("ratio", 0))


def test_a_new_kind_joins_unasked_and_needs_a_definition(monkeypatch):
    class Rooms(Kind):
        field = key = "rooms"

    monkeypatch.setattr(feature_table, "KINDS", {**KINDS, "rooms": Rooms()})
    assert {("couples", "rooms"), ("rooms", "terms")} <= set(pairs())
    with pytest.raises(AssertionError, match="cannot draw"):
        example_of(("rooms",))
    with pytest.raises(naive.Undefined, match="give it a method meets_rooms"):
        naive.named(naive.Feasibility, "meets_", "rooms")
