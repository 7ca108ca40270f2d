"""People publish seeds, so each kind of lottery that a release saved must give the same draw."""

import pytest

from choice_functions import Quotas
from contracts_engine import mechanism, read_market, read_result, solve
from tests.support import ROOT
from verifiers import audit

RESULTS = sorted((ROOT / "tests" / "saved").glob("lotteries-*/*/result-*"))


@mechanism("random-order")
def random_order(run):
    students = run.market.students
    order = [students[s] for s in run.random.permutation(len(students))]
    run.propose(Quotas(dict.fromkeys(run.market.schools, order), run.market.capacities))


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_saved_seed_gives_its_draw(path):
    market, saved = read_market(path.parent / "market.json"), read_result(path)
    ran = random_order if saved.mechanism == random_order.name else saved.mechanism
    outcome = solve(market, ran, **saved.options)
    assert (outcome.matching, outcome.sample) == (saved.matching, saved.sample)
    assert outcome.options == saved.options
    assert audit(market, saved, ran).ok

    others = (solve(market, ran, **{**saved.options, "seed": seed}) for seed in range(100, 105))
    assert any(other.matching != saved.matching for other in others), "the seed plays no part"
