"""What a user's mechanism can do with a `Run`."""

from random import Random

import pytest

from choice_functions import Blocks, Contract, Quota, Quotas, Reserves, SetRanking
from contracts_engine import Market, MarketError, explain, mechanism, own_rules, solve
from contracts_engine.core.replay import Replay
from tests.support import schools_of, seeded_markets
from verifiers import trace_page

MARKET = Market.from_lists(
    dict.fromkeys("abc", ("x", "y")), dict.fromkeys("xy", ("c", "b", "a")), {"x": 1, "y": 1}
)


def run_of(function, market=MARKET):
    """Solve with and without a trace, and check that the trace leads to the same matching."""
    declared = mechanism("mine")(function)
    outcome = solve(market, declared, trace=True)
    assert outcome.matching == solve(market, declared).matching
    replay = Replay(market)
    for stage in outcome.trace:
        replay.begin(stage)
        for played in stage.log:
            replay.play(*played)
    assert sorted(set().union(*replay.held)) == outcome.held.tolist()
    assert all(r.text.endswith(".") for s in market.students for r in explain(outcome, s).reasons)
    return outcome


def standard(run, **seats):
    return Quotas(run.priorities, {**run.market.capacities, **seats})


def test_what_is_held_and_not_fixed_is_offered_to_the_next_rule():
    def mine(run):
        run.propose(standard(run), ["a"])
        assert (run.head_counts, dict(run.matching).keys()) == ({"x": 1, "y": 0}, {"a"})
        run.propose(standard(run), ["b"])

    outcome = run_of(mine)
    assert schools_of(outcome) == {"a": "y", "b": "x"}
    assert "did not give it to her" in explain(outcome, "c").reasons[0].text
    assert "Stage 2" in trace_page(outcome).html


def test_a_fixed_seat_is_counted_but_is_out_of_the_next_rules_sight():
    def mine(run):
        run.propose(standard(run), ["a"])
        assert run.fix() == {"x": 1}
        run.propose(standard(run))
        assert run.head_counts == {"x": 2, "y": 1}
        assert run.count(["a", "b"]) == {"x": 1, "y": 1}

    assert schools_of(run_of(mine)) == {"a": "x", "b": "y", "c": "x"}


def test_named_students_start_again_from_the_top():
    def mine(run):
        run.propose(standard(run, x=0))
        run.propose(standard(run, x=3))

    assert schools_of(run_of(mine)) == dict.fromkeys("abc", "x")


def test_a_contract_that_is_offered_to_the_next_rule_is_counted_once():
    def mine(run):
        run.propose(standard(run))
        run.propose(standard(run), [])
        assert run.head_counts == {"x": 1, "y": 1}
        run.propose(standard(run, x=0, y=3))
        assert run.head_counts == {"x": 0, "y": 3}

    run_of(mine)


def test_a_rule_need_not_say_how_many_seats_it_has():
    def mine(run):
        run.propose({"x": Blocks([Quota(["a"], 1), Quota(["b"], 1)])})

    assert schools_of(run_of(mine)) == {"a": "x", "b": "x", "c": "y"}


def test_a_trace_does_not_read_the_attributes_of_a_users_rule_as_quotas():
    class InAlphabeticalOrder:
        capacities = (2, 1)

        def __call__(self, offers):
            at = [sorted(x for x in offers if x.school == c) for c in "xy"]
            return [x for row, q in zip(at, self.capacities, strict=True) for x in row[:q]]

    outcome = run_of(lambda run: run.propose(InAlphabeticalOrder()))
    assert schools_of(outcome) == {"a": "x", "b": "x", "c": "y"}


def both_or_neither(school, students):
    return SetRanking([[Contract(s, school) for s in students]])


def test_a_contract_that_is_taken_back_is_counted():
    def mine(run):
        rules = {"x": both_or_neither("x", "ab"), "y": Quota([], 0)}
        run.propose(rules, cumulative=True, in_turn=True)
        assert run.head_counts == run.count(["a", "b", "c"]) | {"y": 0} == {"x": 2, "y": 0}

    assert run_of(mine).trace[0].rounds[2].recalled == (Contract("a", "x"),)


@pytest.mark.parametrize("form", ["joint", "each", "mixed", "called"])
def test_lowering_and_resuming_equal_starting_again(form):
    random = Random(0)
    for market in seeded_markets("capacities", 40, 8):
        school, by = market.schools[0], random.randint(0, 2)
        first = market.students[: random.randint(0, len(market.students))]

        def mine(run, school=school, by=by, first=first):
            rules = {
                "joint": standard(run),
                "each": own_rules(run.market),
                "mixed": {
                    c: r if c == school else r.__call__ for c, r in own_rules(run.market).items()
                },
                "called": Quotas(run.priorities, run.market.capacities, choice=frozenset),
            }
            run.propose(rules[form], first)
            run.lower(school, by=by)
            run.resume(run.market.students[len(first) :])

        seats = max(0, market.capacities[school] - by)
        lowered = market.with_constraints(capacities={**market.capacities, school: seats})
        outcome = run_of(mine, market)
        assert outcome.matching == solve(lowered).matching
        assert solve(market, "da", choice=outcome.choice).matching == outcome.matching


def test_lower_until_says_whether_it_met_the_goal():
    def mine(run):
        run.propose(standard(run, x=3, y=3))
        assert run.lower_until(lambda counts: counts[1] >= 1)
        assert run.head_counts == {"x": 2, "y": 1}
        assert not run.lower_until(lambda counts: False)

    assert len(run_of(mine).matching) == 3


def test_a_stage_may_bring_its_own_words():
    def why(refusal):
        return (
            f"{refusal.contract.school} likes {refusal.kept[0].student} of {refusal.head_counts}."
        )

    outcome = run_of(lambda run: run.propose(standard(run), why=why, title="Mine"))
    assert explain(outcome, "b").reasons[0].text == "x likes c of {'x': 1, 'y': 0}."
    assert outcome.trace[0].title == "Mine"


def test_a_rule_with_another_priority_is_not_explained_by_the_markets():
    outcome = run_of(lambda run: run.propose(Quotas({"x": ["a", "c"], "y": []}, {"x": 1})))
    assert explain(outcome, "c").reasons[0].text == "Its choice function rejected her and kept a."


def test_a_recall_that_follows_a_lowered_quota_is_settled():
    def mine(run):
        run.propose({"x": Quota(["c"], 1), "y": both_or_neither("y", "ac")}, cumulative=True)
        assert list(run.matching) == ["c"]
        run.lower("x")

    lists = {"a": ["y", "x"], "b": [], "c": ["x", "y"]}
    assert schools_of(run_of(mine, MARKET.with_preferences(lists))) == {"a": "y", "c": "y"}


def test_a_student_who_loses_a_recalled_seat_goes_on_from_her_latest_offer():
    a, b, c = (Contract(s, "x") for s in "abc")

    def mine(run):
        rules = {"x": SetRanking([[c], [a, b]]), "y": Quota(["b"], 1)}
        run.propose(rules, ["a"], cumulative=True)
        run.resume(["b"])
        assert run.matching == {"a": a, "b": b}
        run.resume(["c"])

    outcome = run_of(mine)
    offers = [x for played in outcome.trace[0].rounds for x in played.offers]
    assert offers.count(Contract("a", "y")) == 1
    assert schools_of(outcome) == {"b": "y", "c": "x"}


@pytest.mark.parametrize("fixing", [False, True])
def test_the_outcome_has_the_rule_as_it_was_lowered(fixing):
    def mine(run):
        run.propose(Quotas({"x": ["a", "b", "c"]}, {"x": 3}))
        run.lower("x")
        if fixing:
            run.fix()

    assert run_of(mine).choice["x"].capacity == 2


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_a_run_that_stopped_half_way_is_of_no_further_use(error):
    def fails_on_b(offers):
        if any(x.student == "b" for x in offers):
            raise error
        return offers

    def mine(run):
        run.propose(fails_on_b, ["a"])
        with pytest.raises((MarketError, KeyboardInterrupt)):
            run.resume(["b"])
        for use in (lambda: run.head_counts, run.fix, lambda: run.assign({})):
            with pytest.raises(MarketError, match="no further use, as resume stopped half-way"):
                use()

    with pytest.raises(MarketError, match=rf"no further use.*{error.__name__}"):
        run_of(mine)


def test_the_rule_in_force_goes_on_after_another_has_failed():
    def mine(run):
        run.propose(standard(run), ["a"])
        with pytest.raises(MarketError, match="ZeroDivisionError"):
            run.propose(lambda offers: 1 / 0, ["a", "c"])
        with pytest.raises(MarketError, match="'a' cannot start to propose"):
            run.resume(["c", "a"], title="Never begun")
        run.resume(["b"])

    outcome = run_of(mine)
    assert (schools_of(outcome), len(outcome.trace)) == ({"a": "y", "b": "x"}, 1)


def test_a_predicate_may_look_at_the_run_but_not_change_it():
    def mine(run):
        def b_has_moved(counts):
            with pytest.raises(MarketError, match="fix cannot be called while lower_until is in"):
                run.fix()
            return run.matching["b"].school == "y"

        run.propose(standard(run, x=3, y=3))
        assert run.lower_until(b_has_moved)

    assert schools_of(run_of(mine)) == {"a": "y", "b": "y", "c": "x"}


def reserves(run):
    return {c: Reserves(row, [(None, 1)], {}) for c, row in run.priorities.items()}


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (lambda run: run.lower("x"), "no rule is in force"),
        (lambda run: run.propose(reserves(run)) or run.lower("x"), "'x' has no quota to lower"),
        (lambda run: run.propose(Quota(list("abc"), 1)) or run.lower("x"), "no quota to lower"),
        (lambda run: run.propose(standard(run)) or run.lower("z"), "unknown school 'z'"),
        (lambda run: run.propose(standard(run)) or run.lower("x", by=-1), "whole number"),
        (lambda run: run.propose(standard(run), ["a", "a"]), "'a' cannot start to propose"),
        (lambda run: run.propose(standard(run)) or run.resume(None), "'a' cannot start to propose"),
        (lambda run: run.propose(standard(run), ["d"]), "unknown student 'd'"),
        (lambda run: run.propose(standard(run), "a"), "expected a list"),
        (lambda run: run.propose(standard(run, z=1)), "unknown school 'z'"),
        (lambda run: run.propose(standard(run, x=-1)), "quota of 'x': expected a whole number"),
        (lambda run: run.propose(3), "expected a callable"),
        (lambda run: [run.propose(standard(run)), run.fix(), run.resume(["c"])], "seat is fixed"),
        (
            lambda run: [run.propose(reserves(run)), run.fix(), run.resume([])],
            "no rule is in force",
        ),
        (lambda run: run.assign({}) or run.propose(standard(run)), "the run has ended"),
    ],
)
def test_mistakes_are_named(steps, message):
    with pytest.raises(MarketError, match=message):
        solve(MARKET, mechanism("mine")(steps))


def test_a_mechanisms_own_lottery_follows_the_seed_and_is_recorded():
    @mechanism("raffle")
    def raffle(run):
        run.assign({run.master_list[int(run.random.integers(2))]: "x"})

    market = Market.from_lists({"a": ["x"], "b": ["x"]}, None, {"x": 1})
    outcomes = [solve(market, raffle, seed=seed) for seed in range(20)]
    assert {student for outcome in outcomes for student in outcome.matching} == {"a", "b"}
    for outcome in outcomes:
        assert solve(market, raffle, **outcome.options).matching == outcome.matching
