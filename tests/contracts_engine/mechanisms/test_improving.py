"""EADA against Kesten's own algorithm, and improvement cycles against brute force."""

import json
import pickle
from itertools import combinations
from random import Random

import pytest

from contracts_engine import Market, MarketError, explain, generate, solve, write_market
from tests.two_sided import Reading, cases, contracts_in, held, opposed_markets
from verifiers import audit

INTERRUPTER = cases("eada")["eada-interrupter"]
LOSS = cases("cycles")["cycles-tie-breaking-loss"]


def kesten(market, consent):
    """Strike out the last round's consenting interrupters, until there are none."""
    lists = {s: list(row) for s, row in market.preferences.items()}
    while True:
        left = {s: list(row) for s, row in lists.items()}
        interrupting, last = set(), []
        while True:
            offers = {row[0] for row in left.values() if row}
            rejected = []
            for c, priority in market.priorities.items():
                queue = [x for x in priority if x in offers]
                kept = queue[: market.capacities[c]]
                rejected += queue[len(kept) :]
                interrupting.update(kept if len(kept) < len(queue) else ())
            if not rejected:
                break
            last = [x for x in rejected if x in interrupting and x.student in consent] or last
            for x in rejected:
                left[x.student].remove(x)
        if not last:
            return offers
        for x in last:
            lists[x.student].remove(x)


def independent_markets(count, tiers):
    """Tight markets with independent lists, in which deferred acceptance is often inefficient."""
    random = Random(tiers)
    for _ in range(count):
        schools = {f"c{c}": random.choice([1, 1, 2]) for c in range(random.randint(2, 3))}
        students = [f"s{s}" for s in range(min(5, sum(schools.values()) + 1))]
        priorities = {}
        for c in schools:
            tier = {s: random.randrange(tiers) for s in random.sample(students, len(students))}
            priorities[c] = [[s for s in tier if tier[s] == k] for k in sorted({*tier.values()})]
        lists = {s: random.sample(list(schools), random.randint(2, len(schools))) for s in students}
        yield Market.from_lists(lists, priorities, schools)


@pytest.mark.parametrize("row", INTERRUPTER["eada"], ids=lambda row: str(row["consent"]))
def test_eada_case(row):
    market = Market.from_dict(INTERRUPTER["market"])
    outcome = solve(market, "eada", consent=iter(row["consent"]))
    assert held(outcome) == contracts_in(row["matching"])
    assert outcome.to_dict()["options"] == {"consent": row["consent"]}
    assert audit(market, outcome).proved


def test_eada_equals_kestens_algorithm():
    random = Random(0)
    markets = [generate(students=14, schools=6, capacity=2, alpha=0.2, seed=k) for k in range(80)]
    markets += [*opposed_markets(80, noise=9), *opposed_markets(60, noise=9, terms="xy")]
    improved = limited = 0
    for market in markets:
        consent = [s for s in market.students if random.random() < 0.7]
        full, partial = held(solve(market, "eada")), held(solve(market, "eada", consent=consent))
        assert full == kesten(market, market.students)
        assert partial == kesten(market, consent)
        assert {x.student for x in Reading(market).blocks(partial)} <= set(consent)
        improved += partial != held(solve(market))
        limited += partial != full
    assert min(improved, limited) > 30


def test_eada_equals_kestens_algorithm_whoever_consents():
    most = 0
    for seed in range(12):
        market = generate(students=6, schools=5, capacity=1, alpha=0.2, seed=seed)
        results = set()
        for consent in (c for k in range(7) for c in combinations(market.students, k)):
            result = held(solve(market, "eada", consent=consent))
            assert result == kesten(market, consent)
            results.add(frozenset(result))
        most = max(most, len(results))
    assert most > 2


def test_each_rotation_of_eada_moves_students_up_and_the_last_gives_the_result():
    rotations = 0
    for seed in range(20):
        market = generate(students=14, schools=6, capacity=2, alpha=0.2, seed=seed)
        outcome = pickle.loads(pickle.dumps(solve(market, "eada", trace=True)))
        seats = dict(solve(market, "da").matching)
        for played in (r for stage in outcome.trace[1:] for r in stage.rounds[1:]):
            assert list(played.rejected) == [seats[x.student] for x in played.offers]
            for x in played.offers:
                hers = market.preferences[x.student]
                assert hers.index(x) < hers.index(seats[x.student])
                seats[x.student] = x
            rotations += 1
        assert seats == dict(outcome.matching)
    assert rotations > 10


def test_what_eada_explains_is_true_of_its_result():
    said = set()
    for seed in range(30):
        market = generate(students=14, schools=6, capacity=2, alpha=0.2, seed=seed)
        consent = market.students[seed % 4 :]
        outcome = solve(market, "eada", consent=consent, trace=True)
        reasons = {(s, r.school): r for s in market.students for r in explain(outcome, s).reasons}
        for (s, c), reason in reasons.items():
            order = [x.student for x in market.priorities[c]]
            above = order[: order.index(s)]
            keepers = [t for t in above if (t, c) in reasons and t not in consent]
            last = [x.student for x in market.priorities[c] if x in held(outcome)][-1]
            if keepers:
                kind, words = "keeper", f"{keepers[0]} wants it too"
            elif last not in above:
                kind, words = "waiver", f"{last}, below her."
            else:
                kind, words = "In the end" in reason.text, f"cut-off is {last},"
            assert words in reason.text
            assert (reason.constraint, reason.stage) == ("consent" if keepers else "capacity", 1)
            said.add(kind)
    assert said == {"keeper", "waiver", True, False}


def test_eada_says_whose_consent_mattered():
    market = Market.from_dict(INTERRUPTER["market"])
    assert "she consented to waive it" in explain(market, "s1", "eada").reasons[0].text
    assert "waive" not in explain(market, "s1", "eada", consent=[]).reasons[0].text
    assert "s1 wants it too" in explain(market, "s3", "eada", consent=[]).reasons[0].text


@pytest.mark.parametrize(
    ("consent", "words"), [(["nobody"], "nobody"), ("s1", "a list"), (3, "a list")]
)
def test_a_bad_consent_list_is_refused(consent, words):
    with pytest.raises(MarketError, match=f"consent.*{words}"):
        solve(Market.from_dict(INTERRUPTER["market"]), "eada", consent=consent)


def test_consent_on_the_command_line(cli):
    write_market(Market.from_dict(INTERRUPTER["market"]), "m.json")
    for row in INTERRUPTER["eada"]:
        flags = [f"--consent={s}" for s in row["consent"]] or ["--option", "consent=[]"]
        output = cli("solve", "m.json", "--mechanism", "eada", *flags, "--json")[1]
        assert contracts_in(json.loads(output)["matching"]) == contracts_in(row["matching"])


def test_cycles_case():
    market = Market.from_dict(LOSS["market"])
    assert held(solve(market)) == contracts_in(LOSS["students_propose"])
    assert held(solve(market, "improvement-cycles")) == contracts_in(LOSS["improved"])


@pytest.mark.slow
def test_no_stable_matching_improves_on_the_cycles():
    improved = 0
    markets = [
        *independent_markets(200, 2),
        *opposed_markets(80, ties=(0, 0.6), terms="xy", size=3),
    ]
    for k, market in enumerate(markets):
        reading = Reading(market)
        lots = {"ties": "multiple", "seed": k}
        start = held(solve(market, "da", **lots))
        result = held(solve(market, "improvement-cycles", **lots))
        assert reading.no_worse(result, start)
        assert [m for m in reading.stable() if reading.no_worse(m, result)] == [result]
        improved += result != start
    assert improved > 20


def test_cycles_say_that_they_break_students_ties():
    for market in opposed_markets(30, ties=(0.9, 0.5)):
        outcome = solve(market, "improvement-cycles")
        assert audit(market, outcome).proved
        tied = market.student_lists.tied is not None
        assert any("students' lists were broken" in notice for notice in outcome.notices) == tied
