from random import Random

import pytest

from choice_functions import Contract, Quota, Reserves, Scan, TypeCaps
from contracts_engine import MarketError
from verifiers import check_choice
from verifiers.choice.runs import lineup_of

ORDER = Random(1).sample(range(60), 60)
KIND = {s: "ab"[Random(s).random() < 0.5] for s in ORDER}
GROUND = [Contract(s, "c") for s in range(60)]


def repair(offers):
    """If the best 15 are all of type a, two of type b come in."""
    ranked = sorted(offers, key=lambda x: ORDER.index(x.student))
    top, others = ranked[:15], [x for x in ranked if KIND[x.student] == "b"][:2]
    return top if set(top) & set(others) else top[: 15 - len(others)] + others


def witness(rule, contracts=GROUND, **named):
    return check_choice(rule, contracts, "substitutes", budget=4_000, **named)[
        "substitutes"
    ].witness


@pytest.mark.parametrize(
    "types", [KIND, {s: [t] for s, t in KIND.items()}, lambda x: KIND[x.student]]
)
def test_a_flaw_that_needs_a_long_run_is_found_once_order_and_types_are_named(types):
    found = witness(repair, priority=ORDER, types=types)
    assert len(found) == 17
    assert set(repair(found.contracts)) - set(repair(found.offers)) - {found.added}


def test_without_names_the_given_order_and_the_terms_are_the_guess():
    assert witness(repair) is None
    assert len(witness(repair, [Contract(s, "c", KIND[s]) for s in ORDER])) == 17


def test_a_built_in_rule_shows_its_order_and_types():
    def first(offers):
        yield from offers

    ranked = [GROUND[s] for s in ORDER[:50]]
    kinds = [KIND[s] for s in ORDER[:50]]
    for rule in (TypeCaps(ORDER[:50], 3, {}, KIND), Scan(first, ORDER[:50], KIND)):
        assert lineup_of(rule, GROUND) == (ranked, kinds)
    reserves = Reserves(ORDER[:50], [("a", 1), (None, 1)], {s: [t] for s, t in KIND.items()})
    assert lineup_of(reserves, GROUND) == (ranked, [("a",) * (t == "a") for t in kinds])
    assert not lineup_of(Quota(ORDER), GROUND).has_types


def test_runs_refute_no_sound_rule():
    assert witness(TypeCaps(ORDER, 12, {"a": 5}, KIND)) is None


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ({"types": "ab"}, "types: expected"),
        ({"types": {"nobody": "a"}}, "types: it names none"),
        ({"types": {0: {}}}, "a type is a name"),
        ({"types": lambda x: x.kind}, "types raised AttributeError"),
        ({"priority": ["nobody"]}, "priority: it names none"),
        ({"priority": {0, 1}}, "a priority is a list"),
    ],
)
def test_a_bad_order_or_bad_types_are_refused_at_any_size(named, message):
    with pytest.raises(MarketError, match=message):
        check_choice(repair, GROUND[:3], **named)
