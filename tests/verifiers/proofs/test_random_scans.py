"""Random scans, with each method of proof held alone to brute force on the function itself.

For a long run: `python -m tests.verifiers.proofs.test_random_scans FLAWED_RULES [FIRST_SEED]`.
"""

import sys
from collections import Counter
from contextlib import suppress
from itertools import count
from random import Random

import pytest
from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.scans.offers import kept_places
from tests.choice_functions.scans.random_scans import (
    OPEN,
    TYPES,
    random_numbers,
    random_scan,
    source_of,
)
from tests.verifiers.proofs.support import broken_by, shortest_flaws, table_of
from verifiers.proofs.flaws import AXIOMS, Subject
from verifiers.proofs.invariant_proof import CROWDING, SKIPPING
from verifiers.proofs.invariant_search import FOR_CROWDS, STYLES, find_invariant
from verifiers.proofs.reach import FinalRefusals, may_skip
from verifiers.proofs.solver import Budget, OutOfSteps
from verifiers.proofs.stretch_proof import StretchProof
from verifiers.proofs.stretch_search import StretchSearch, turns_of


def allowing(steps):
    budget = Budget()
    budget.steps = steps
    return budget


class Trial:
    """One random rule, with its numbers left open or fixed."""

    def __init__(self, seed, tally, steps):
        self.random = random = Random(seed)
        self.tally, self.steps = tally, steps
        self.rule = random_scan(random, passes=(1, 1, 1, 2, 2, 3))
        self.numbers = OPEN if seed % 2 else random_numbers(random)
        self.flaws = {}
        for _ in range(4 if self.numbers is OPEN else 1):
            longest = 4 if self.numbers is OPEN else 6
            for axiom, length in shortest_flaws(self.rule, TYPES, self.draw(), longest).items():
                self.flaws[axiom] = min(length, self.flaws.get(axiom, length))

    def draw(self):
        return random_numbers(self.random, 3) if self.numbers is OPEN else self.numbers

    def read(self):
        with suppress(MarketError):
            self.table = table_of(self.rule, TYPES, self.numbers)
            return True
        self.tally["rules that the reader refused"] += 1
        return False

    def attempt(self, name, method, *arguments):
        try:
            self.tally[f"{name}: {method(*arguments)}"] += 1
        except OutOfSteps:
            self.tally[f"{name}: out of steps"] += 1

    def against_a_flaw(self):
        """The searches are held to the truth before any check could shield them."""
        axiom = self.random.choice(sorted(self.flaws))
        self.tally["flawed rules"] += 1
        self.attempt("flaw, invariants", self.no_invariant, axiom, self.random.choice(STYLES))
        if self.random.random() < 0.5:
            self.attempt("flaw, search by stretches", self.stretches_find, axiom)
        else:
            self.attempt("flaw, check by stretches", self.stretches_reject, axiom)

    def invariant(self, claim, style):
        if claim == "substitutes" and self.random.random() < 0.3:
            claim, style = CROWDING, FOR_CROWDS
        return find_invariant(self.table, [claim], style, allowing(self.steps))

    def no_invariant(self, axiom, style):
        assert self.invariant(axiom, style) is None
        return "none"

    def stretches_find(self, axiom):
        search = StretchSearch(self.table, axiom)
        with suppress(OutOfSteps):
            assert search.try_stretches(allowing(self.steps)) is None
        if (flaw := search.flaw) is None:
            assert search.length < self.flaws[axiom]
            raise OutOfSteps
        if flaw.length < 1_000:
            subject = Subject(self.rule, self.numbers, self.table)
            assert axiom in subject.broken(flaw.kinds, flaw.given, flaw.new)
        assert not search.is_shortest or flaw.length <= self.flaws[axiom]
        return "the shortest" if search.is_shortest else "a flaw"

    def stretches_reject(self, axiom):
        """Whether or not the rule is within the method's hypothesis."""
        budget = allowing(self.steps)
        turning = tuple(turns_of(self.table, one, budget).tests for one in self.table.passes)
        assert not StretchProof(self.table, axiom, turning).is_good(budget)
        return "rejected"

    def with_no_flaw_known(self):
        """What is proved must pass its check, and hold as far as the proof is said to reach."""
        claims = [axiom for axiom in AXIOMS if axiom not in self.flaws]
        for claim in claims + [SKIPPING] * may_skip(self.table):
            self.attempt(f"{claim}, invariants", self.invariant_reaches, claim)
        if claims:
            self.attempt("no flaw, stretches", self.stretches_reach, self.random.choice(claims))
        self.attempt("final refusals", self.refusals_are_final)

    def lists(self, several_orders):
        loops = len(self.table.passes) - self.table.counts_offers
        for _ in range(40):
            n = self.random.randint(1, 10)
            orders = [self.random.sample(range(n), n) for _ in range(loops)]
            own = several_orders and self.table.fixed_passes
            yield self.random.choices(TYPES, k=n), self.draw(), orders if own else None

    def broken(self, types, numbers, orders, owners=None):
        owners, new = owners or range(len(types)), self.random.randrange(len(types))
        rest = [place for place in range(len(types)) if place != new]
        fewer = orders and [[rest.index(i) for i in order if i != new] for order in orders]
        theirs = [owners[i] for i in rest]
        before = kept_places(self.rule, [types[i] for i in rest], numbers, fewer, theirs)
        after = kept_places(self.rule, types, numbers, orders, owners)
        return broken_by({rest[i] for i in before}, after, new)

    def invariant_reaches(self, claim):
        if (proof := self.invariant(claim, self.random.choice(STYLES))) is None:
            return "none"
        assert proof.is_good(allowing(10 * self.steps))
        for flaw in self.flaws:  # the check alone must tell a true invariant from a proof
            assert not evolve(proof, claims=(flaw,)).is_good(allowing(10 * self.steps))
        for types, numbers, orders in self.lists(several_orders=True):
            if claim != SKIPPING:
                assert claim not in self.broken(types, numbers, orders)
                continue
            owners = self.random.choices(range(len(types)), k=len(types))
            whole = kept_places(self.rule, types, numbers, orders)
            if len({owners[i] for i in whole}) == len(whole):
                assert whole == kept_places(self.rule, types, numbers, orders, owners)
            assert "irc" not in self.broken(types, numbers, orders, owners)
        return "proved"

    def stretches_reach(self, axiom):
        search = StretchSearch(self.table, axiom)
        if (proof := search.try_stretches(allowing(3 * self.steps))) is None:
            return "none"
        assert proof.is_good(allowing(10 * self.steps))
        assert all(axiom not in self.broken(*case) for case in self.lists(several_orders=False))
        return "proved"

    def refusals_are_final(self):
        if not FinalRefusals(self.table).is_good(allowing(self.steps)):
            return "none"
        for types, numbers, _ in self.lists(several_orders=False):
            kept = kept_places(self.rule, types, numbers)
            assert all(i in kept for j in kept for i in range(j) if types[i] == types[j])
        return "proved"


def run(seeds, flawed_rules, steps, reach_every):
    """Yield the tally after each flawed rule. Try to prove one rule in `reach_every`."""
    tally = Counter()
    for seed in seeds:
        trial = Trial(seed, tally, steps)
        reach = seed % reach_every == 0
        try:
            if (trial.flaws or reach) and trial.read():
                if reach:
                    trial.with_no_flaw_known()
                if trial.flaws:
                    trial.against_a_flaw()
                    yield seed, tally
        except AssertionError as error:
            error.add_note(f"seed {seed}, numbers {trial.numbers}\n{source_of(trial.rule)}")
            raise
        if tally["flawed rules"] == flawed_rules:
            return


@pytest.mark.slow
def test_no_method_proves_a_flawed_rule():
    *_, (_, tally) = run(count(), 30, steps=300_000, reach_every=7)
    assert tally["flaw, invariants: none"] >= 20
    assert tally["flaw, search by stretches: the shortest"] >= 5
    assert tally["flaw, check by stretches: rejected"] >= 5
    assert all(tally[f"{claim}, invariants: proved"] for claim in (*AXIOMS, SKIPPING))
    assert tally["no flaw, stretches: proved"]


if __name__ == "__main__":
    wanted, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    for last, counts in run(count(first), wanted, steps=150_000, reach_every=101):
        if counts["flawed rules"] % 100 == 0 or counts["flawed rules"] == wanted:
            print(f"Seeds {first} to {last}:", dict(sorted(counts.items())), flush=True)
