"""Priorities as arrays of ranks, against `Priority.sort` and `Priority.place`."""

import gc
import pickle
from random import Random

import pytest

from choice_functions import Contract
from choice_functions.holders import numbering as module
from choice_functions.holders.arrays import UNACCEPTABLE
from choice_functions.priority import Priority
from contracts_engine import Market

# -1 and -2 have one hash, and so have their contracts.
STUDENTS, SCHOOLS, TERMS = [-1, -2, "ann", ("bo", 1)], [-2, -1, "x"], [-1, -2, 10, 9, "u"]
EVERY = [Contract(s, c, t) for s in STUDENTS for c in SCHOOLS for t in [*TERMS, None]]


def drawn_market(random):
    terms = random.choice([[None], TERMS])
    listed = [x for x in random.sample(EVERY, 50) if x.term in terms]
    return Market.from_lists(
        {s: [x for x in listed if x.student == s] for s in STUDENTS},
        {c: random.sample(STUDENTS, 3) for c in SCHOOLS},
    )


def drawn_priority(random, market):
    strangers = ["nobody", Contract("nobody", "x"), Contract("ann", "x", "w")]
    forms = [random.sample(row, len(row) * 2 // 3) for row in (EVERY, STUDENTS)]
    forms.append(random.sample([*random.sample(EVERY, 20), *STUDENTS, *strangers], 20))
    return Priority(random.choice([*forms, *market.priorities.values()]))


@pytest.mark.parametrize("largest_rank", [module.LARGEST_RANK, 0])
def test_ranks_and_places_are_those_of_the_priority(largest_rank, monkeypatch):
    monkeypatch.setattr(module, "LARGEST_RANK", largest_rank)
    for seed in range(60):
        market = drawn_market(random := Random(seed))
        whole, part = market.numbering, market.numbering.part([0, 2])
        for numbering in (whole, part, whole.pooled(), part.pooled(), whole.part([1]).pooled()):
            priorities = [drawn_priority(random, market) for _ in numbering.owners]
            ground = numbering.ground(priorities)
            for group, priority in enumerate(priorities):
                xs = numbering.members(group)
                rank = dict(zip(numbering.named(xs), ground.rank[xs].tolist(), strict=True))
                kept = [x for x in rank if rank[x] != UNACCEPTABLE]
                assert len({rank[x] for x in kept}) == len(kept)
                assert sorted(kept, key=rank.get) == priority.sort(rank)
                places = [UNACCEPTABLE if x not in kept else priority.place(x) for x in rank]
                assert numbering.places(group, priority, ground).tolist() == places


def test_an_array_priority_sorts_offers_as_its_entries_do(monkeypatch):
    monkeypatch.setattr(module, "MANY_OFFERS", 0)
    for seed in range(40):
        market = drawn_market(random := Random(seed))
        rank = market.numbering.ground([drawn_priority(random, market) for _ in SCHOOLS]).rank
        for priority in module.ArrayPriorities(market.numbering, rank).values():
            offers = random.choices(EVERY, k=60)
            found = priority.sort(iter(offers))
            assert "entries" not in vars(priority)
            assert found == Priority(priority.entries).sort(offers)


def test_a_numbering_is_pickled_without_this_process_s_hashes():
    numbering = module.Numbering.of(EVERY)
    priorities = [Priority(["ann", *EVERY[::-2]])] * len(SCHOOLS)
    rank = numbering.ground(priorities).rank
    hashes = {"_hashed", "_student_codes"}
    assert hashes <= vars(numbering).keys()
    copy = pickle.loads(pickle.dumps(numbering))
    assert not hashes & vars(copy).keys()
    assert copy.ground(priorities).rank.tolist() == rank.tolist()


def test_a_markets_own_priorities_need_no_look_up():
    market = drawn_market(Random(0))
    ground = market.numbering.ground(list(map(Priority, market.priorities.values())))
    assert ground.rank is market.table.rank


@pytest.mark.parametrize("collecting", [True, False])
def test_making_many_contracts_leaves_the_garbage_collector_as_it_was(collecting):
    numbering = module.Numbering.of(EVERY[:1])
    (gc.enable if collecting else gc.disable)()
    try:
        assert numbering.named([0] * 20_000) == EVERY[:1] * 20_000
        assert gc.isenabled() == collecting
    finally:
        gc.enable()
