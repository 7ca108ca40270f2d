"""A seeded search for counterexamples among more contracts than can be exhausted."""

from collections.abc import Iterator, Sequence
from itertools import combinations, takewhile
from math import comb
from random import Random

from choice_functions import ChoiceFunction, Contract
from choice_functions.contract import Offers
from choice_functions.errors import InconsistentChoiceError
from choice_functions.support.calling import ask
from contracts_engine.support.progress import Tick
from verifiers.choice.axioms import Step, StepAxiom, smallest_faults
from verifiers.choice.offers import OfferSets
from verifiers.choice.runs import Lineup, Runs
from verifiers.choice.steering import Steering
from verifiers.choice.subsets import Subsets
from verifiers.choice.tables import CAUSES, Tabulator, repeats_a_student, replay
from verifiers.spaces import Search

Path = list[Contract]  # a step: its offers in the order they came, then the contract added
REPLAY_EVERY = 64


class Sampler:
    """Tries all the smallest sets, then runs of one type, and then what `Steering` proposes."""

    def __init__(
        self,
        rule: ChoiceFunction,
        contracts: Sequence[Contract],
        budget: int,
        seed: int,
        lineup: Lineup,
    ) -> None:
        self.rule = rule
        self.contracts = list(contracts)
        self.budget = budget
        self.search = Search(OfferSets(contracts), sample=True)  # it counts each call
        self.keeps_two: Offers | None = None
        self.has_terms = repeats_a_student(contracts)
        self.steering = Steering(self.choose, self.contracts, Random(seed))
        self.runs = Runs(self.choose, lineup, Random(seed)) if lineup.has_types else None
        self.walked: Path = []  # the order of the offers in the latest observable step

    def choose(self, offers: Offers) -> Offers:
        chosen = ask(self.rule, offers)
        if self.search.tried % REPLAY_EVERY == 0:
            replay(self.rule, offers, chosen)
        self.search.tried += 1
        looking = self.has_terms and self.keeps_two is None
        if looking and repeats_a_student(chosen):
            self.keeps_two = offers
        return chosen

    def run(self, axioms: Sequence[StepAxiom], tick: Tick) -> dict[str, Step]:
        """Return a shrunk step for each axiom that was seen to fail."""
        found: dict[str, Step] = {}
        # With one contract a student, every step is observable.
        kinds = sorted({axiom.observable and self.has_terms for axiom in axioms})
        for walking in kinds:
            left = [axiom for axiom in axioms if (axiom.observable and self.has_terms) == walking]
            share = self.budget // len(kinds)
            stop = self.search.tried + share
            for step in self._walks() if walking else self._steps(share):
                for axiom in [] if step.is_plain else [a for a in left if a.fault(step)]:
                    path = self.walked if walking else self._path(step)
                    found[axiom.name] = self.shrink(axiom, list(path))
                    left.remove(axiom)
                tick(min(self.search.tried, self.budget), self.budget)
                if not left or self.search.tried >= stop:
                    break
        return found

    def _path(self, step: Step) -> Path:
        return [*(x for x in self.contracts if x in step.offers), step.added]

    def _steps(self, budget: int) -> Iterator[Step]:
        n = len(self.contracts)
        size = 1
        known: dict[Offers, Offers] = {frozenset(): self.choose(frozenset())}
        while size <= n and len(known) + comb(n, size) <= budget // 8:
            for members in combinations(self.contracts, size):
                larger = frozenset(members)
                after = known[larger] = self.choose(larger)
                for x in members:
                    offers = larger - {x}
                    yield Step(offers, x, known[offers], after)
            size += 1
        if size <= n:
            stop = self.search.tried + budget // 4
            runs = self.runs.steps() if self.runs else ()
            yield from takewhile(lambda _: self.search.tried <= stop, runs)
            yield from self.steering.steps()

    def _walks(self) -> Iterator[Step]:
        """Offer contracts in random orders, each from a student who is not held."""
        while self.contracts:
            waiting = self.steering.order()
            self.walked = []
            offers: Offers = frozenset()
            before = self.choose(offers)
            while True:
                held = {x.student for x in before}
                i = next((i for i, x in enumerate(waiting) if x.student not in held), None)
                if i is None:
                    break
                self.walked.append(x := waiting.pop(i))
                after = self.choose(larger := offers | {x})
                yield Step(offers, x, before, after)
                offers, before = larger, after
            if not self.walked:
                return

    def _fault(self, axiom: StepAxiom, path: Path) -> Step | None:
        offers = frozenset(path[:-1])
        step = Step(offers, path[-1], ask(self.rule, offers), ask(self.rule, offers | {path[-1]}))
        if not axiom.fault(step):
            return None
        for i, x in enumerate(path if axiom.observable and self.has_terms else ()):
            if any(y.student == x.student for y in ask(self.rule, frozenset(path[:i]))):
                return None
        return step

    def shrink(self, axiom: StepAxiom, path: Path) -> Step:
        """Drop runs of contracts, then single ones; search a small remainder completely."""
        for offers in (frozenset(path[:-1]), frozenset(path)):
            replay(self.rule, offers, ask(self.rule, offers))
        while smaller := next((p for p in _reductions(path) if self._fault(axiom, p)), None):
            path = smaller
        step = self._fault(axiom, path)
        if step is not None and len(path) <= 14:
            table, _ = Tabulator(path).tabulate(self.rule)
            subsets = Subsets(path, [table])
            step = smallest_faults(subsets, [axiom])[0].get(axiom.name)
        if step is None:
            raise InconsistentChoiceError(
                f"a counterexample to {axiom.name} did not recur. {CAUSES}"
            )
        return step


def without_runs(contracts: Path) -> Iterator[Path]:
    """Yield the list without each half, then each quarter, and at last each single contract."""
    width = (len(contracts) + 1) // 2
    while width:
        for first in range(0, len(contracts), width):
            yield contracts[:first] + contracts[first + width :]
        width //= 2


def _reductions(path: Path) -> Iterator[Path]:
    yield from ([*offers, path[-1]] for offers in without_runs(path[:-1]))
    if len(path) <= 40:  # any other contract may be the one added
        for dropped in range(len(path)):
            rest = path[:dropped] + path[dropped + 1 :]
            yield from ([*rest[:i], *rest[i + 1 :], rest[i]] for i in range(len(rest)))
