"""Sharing the effort among the axioms and the methods, until all is decided or time is up."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial

from verifiers.proofs.comparison import compare
from verifiers.proofs.consequences import irc_from
from verifiers.proofs.flaws import AXIOMS, Flaw, Subject
from verifiers.proofs.invariant_proof import CROWDING, SKIPPING
from verifiers.proofs.invariant_search import FOR_CROWDS, STYLES, Style, find_invariant
from verifiers.proofs.proof import Proof
from verifiers.proofs.reach import FinalRefusals, may_skip
from verifiers.proofs.solver import STEPS_A_SECOND, Budget, OutOfSteps, OutOfTime
from verifiers.proofs.stretch_search import StretchSearch

FINAL_REFUSALS = "final refusals"
GROWTH = 4  # an attempt that ran out of steps gets so many times more in the next round


class Inquiry:
    """What has been found out about one table.

    Each attempt gets the same number of steps, and those that run out are tried again with more.
    So the findings depend on the machine only in how far they get before the time is up.
    """

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.proofs: dict[str, Proof] = {}  # all of them checked
        self.searches: dict[str, StretchSearch] = {}
        self.compared = False
        self.out_of_time = False

    def flaw(self, claim: str) -> Flaw | None:
        return self.searches[claim].flaw if claim in self.searches else None

    def settle(
        self,
        claims: Collection[str],
        budget: Budget,
        *,
        simplest: bool = True,
        any_orders: bool = False,
        rounds: int = 20,
    ) -> None:
        """Prove or refute these axioms, `SKIPPING` or `FINAL_REFUSALS`.

        With `simplest`, go on to the simplest flaw. With `any_orders`, prove by invariants only.
        """
        work = _Attempts(self, budget, simplest, any_orders)
        self.out_of_time = False
        try:
            budget.watch(partial(work.run, claims, rounds))
        except OutOfTime:
            self.out_of_time = True


class _Attempts:
    def __init__(self, inquiry: Inquiry, budget: Budget, simplest: bool, any_orders: bool) -> None:
        self.inquiry, self.budget = inquiry, budget
        self.subject, self.table = inquiry.subject, inquiry.subject.table
        self.simplest, self.any_orders = simplest, any_orders
        self.allowance = STEPS_A_SECOND  # for each attempt of the present round

    def run(self, claims: Collection[str], rounds: int) -> None:
        inquiry, budget = self.inquiry, self.budget
        budget.steps = float("inf")
        if not inquiry.compared:
            met = compare(self.subject, budget)
            inquiry.searches = {a: StretchSearch(self.table, a, met.get(a)) for a in AXIOMS}
            inquiry.compared = True
        axioms = [axiom for axiom in AXIOMS if axiom in claims]
        self.tidy(axioms)
        attempts = self.plan(axioms, claims)
        for _ in range(rounds):
            for attempt in list(attempts):
                budget.steps = self.allowance
                with suppress(OutOfSteps):
                    attempt()
                    attempts.remove(attempt)
            budget.steps = float("inf")
            self.tidy(axioms)
            if not attempts:
                return
            self.allowance *= GROWTH

    def plan(self, axioms: list[str], claims: Collection[str]) -> list[Callable[[], None]]:
        """List the attempts, with the likeliest and cheapest first."""
        groups = [[axiom] for axiom in axioms]
        groups += [[SKIPPING]] * (SKIPPING in claims and may_skip(self.table))
        unrefuted = [axiom for axiom in axioms if self.is_open(axiom)]
        attempts: list[Callable[[], None]] = []
        if len(unrefuted) > 1:
            attempts += [partial(self.by_invariant, unrefuted, style) for style in STYLES[:2]]
        attempts += [partial(self.by_short_lists, axiom) for axiom in axioms]
        attempts += [partial(self.by_invariant, g, style) for style in STYLES[:2] for g in groups]
        attempts += [self.by_crowding] * ("substitutes" in axioms)
        attempts += [partial(self.by_invariant, g, style) for style in STYLES[2:] for g in groups]
        attempts += [self.final_refusals] * (FINAL_REFUSALS in claims)
        return attempts + [partial(self.by_stretches, axiom) for axiom in axioms]

    def is_open(self, claim: str) -> bool:
        return claim not in self.inquiry.proofs and self.inquiry.flaw(claim) is None

    def is_searched(self, axiom: str) -> bool:
        return self.is_open(axiom) or (self.simplest and axiom not in self.inquiry.proofs)

    def tidy(self, axioms: list[str]) -> None:
        for axiom in axioms if self.simplest else ():
            search = self.inquiry.searches[axiom]
            if search.flaw is not None:
                search.flaw = self.subject.tidied(search.flaw, axiom, self.budget)

    def by_invariant(self, claims: Sequence[str], style: Style) -> None:
        if all(map(self.is_open, claims)):
            self.accept(find_invariant(self.table, claims, style, self.budget), claims)

    def by_crowding(self) -> None:
        if self.is_open("substitutes"):
            proof = find_invariant(self.table, [CROWDING], FOR_CROWDS, self.budget)
            self.accept(proof, ["substitutes"])

    def by_short_lists(self, axiom: str) -> None:
        if self.is_searched(axiom):
            self.inquiry.searches[axiom].try_short_lists(self.budget)

    def by_stretches(self, axiom: str) -> None:
        """Where each pass has its own order, this can refute but not prove."""
        if self.is_searched(axiom) and (self.simplest or not self.any_orders):
            proof = self.inquiry.searches[axiom].try_stretches(self.budget)
            self.accept(None if self.any_orders else proof, [axiom])

    def final_refusals(self) -> None:
        if (proof := FinalRefusals(self.table)).is_good(self.budget):
            self.inquiry.proofs[FINAL_REFUSALS] = proof

    def accept(self, proof: Proof | None, claims: Sequence[str]) -> None:
        if proof is None:
            return
        self.budget.steps = GROWTH * self.allowance  # or the search would be repeated for nothing
        if not proof.is_good(self.budget):
            raise AssertionError(f"the search found a proof {proof.method} that fails its check")
        proofs = self.inquiry.proofs
        proofs.update(dict.fromkeys(claims, proof))
        if "substitutes" in proofs and "lad" in proofs and self.is_open("irc"):
            proofs["irc"] = irc_from(proofs["substitutes"], proofs["lad"])
