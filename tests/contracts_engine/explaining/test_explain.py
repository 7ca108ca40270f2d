import pickle
from contextlib import suppress

import pytest

from contracts_engine import (
    MECHANISMS,
    InfeasibleError,
    Market,
    deferred_acceptance,
    explain,
    solve,
)
from contracts_engine.core.replay import Replay
from tests.support import case, seeded_markets


@pytest.mark.parametrize("name", MECHANISMS)
def test_every_preferred_school_has_a_reason_and_the_trace_ends_in_the_matching(name):
    reasons = 0
    for market in seeded_markets(name, 40, 7):
        outcome = solve(market, name, trace=True)
        assert outcome.matching == solve(market, name).matching
        replay = Replay(outcome.market)
        for stage in outcome.trace:
            replay.begin(stage)
            for played in stage.log:
                replay.play(*played)
        assert set().union(*replay.held) == set(outcome.match.tolist()) - {-1}
        for student, entry in market.to_dict()["students"].items():
            better = entry["preferences"][: outcome.ranks.get(student, 99) - 1]
            told = explain(outcome, student).reasons
            assert [r.school for r in told] == [
                x["school"] if isinstance(x, dict) else x for x in better
            ]
            assert all(
                r.text.endswith(".") and " ." not in r.text and "None" not in r.text for r in told
            )
            reasons += len(told)
    assert reasons > 20


@pytest.mark.parametrize(
    ("name", "student", "mechanism", "words"),
    [
        (
            "overlapping-types-example-1",
            "s4",
            "da",
            (
                "It is full, with 2 students. The cut-off is s3, number 3 in its priority; "
                "she is number 4."
            ),
        ),
        (
            "overlapping-types-example-2",
            "s1",
            "da-ot",
            (
                "She outranks s2 (t1), s4 (t2), but its reserve for t1 (floor 1), "
                "t2 (floor 1) comes first."
            ),
        ),
        ("overlapping-types-soft-ceiling", "s2", "da-ot-star", "t1 has reached its ceiling of 1"),
        (
            "overlapping-types-artificial-caps",
            "s3",
            "acda-types",
            "Its seats of type t1 are capped at 2.",
        ),
        (
            "regional-example-2",
            "s4",
            "rsda-rq",
            (
                "the tickets it can use were gone (1 of school 'c3', 2 of region 'r2', "
                "2 of the whole market)"
            ),
        ),
        (
            "regional-example-1",
            "s3",
            "msda-rq",
            (
                "of stage 2 (Deferred acceptance for the next 2 students): It is full, "
                "with 1 student. Earlier stages had filled 1 seat."
            ),
        ),
        ("ratio-example-2-5", "s1", "qrda", "Its quota was reduced to 1 to meet the ratio of 1/2."),
        (
            "resources-example-2-2",
            "s3",
            "sd-resources",
            "no allocation of the resources could seat one more than its 2",
        ),
        ("resources-example-2-2", "s4", "ada", "It was forbidden before her stage began"),
        ("two-types-stranded", "s1", "two-type-msda", "c2, rejected in round 1 of stage 2"),
    ],
)
def test_words(name, student, mechanism, words):
    assert words in str(explain(case(name), student, mechanism))


def test_a_plug_in_shows_the_round_and_who_was_kept():
    market = Market.from_lists({"a": ["z", "x"], "b": ["x"]}, {"x": None, "z": []})
    outcome = deferred_acceptance(market, lambda offers: [max(offers)], trace=True)
    assert str(explain(outcome, "a")).splitlines() == [
        "Under da, a is unmatched.",
        "  z: It does not list her, so there is no contract.",
        "  x, rejected in round 1: Its choice function rejected her and kept b.",
    ]


@pytest.mark.parametrize("name", MECHANISMS)
def test_a_traced_outcome_is_explained_alike_once_pickled(name):
    for market in seeded_markets(name, 3):
        with suppress(InfeasibleError):
            outcome = solve(market, name, trace=True)
            copy = pickle.loads(pickle.dumps(outcome))
            assert all(str(explain(copy, s)) == str(explain(outcome, s)) for s in market.students)


class Eldest:
    def __call__(self, offers):
        return sorted(offers)[:1]

    def why(self, refusal):
        return f"{refusal.kept[0].student} is older than {refusal.contract.student}."


class Youngest(Eldest):
    def __call__(self, offers):
        return sorted(offers)[-1:]


def test_a_rule_gives_its_own_words_unless_they_were_written_for_another():
    market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": None})
    assert explain(market, "b", choice={"x": Eldest()}).reasons[0].text == "a is older than b."
    assert (
        "rejected her and kept b" in explain(market, "a", choice={"x": Youngest()}).reasons[0].text
    )
