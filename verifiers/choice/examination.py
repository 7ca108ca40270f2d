"""One rule on its contracts, with what has been found out about it."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from random import Random
from typing import Any

import numpy as np
from attrs import define, field, frozen

from choice_functions import ChoiceFunction, Contract
from choice_functions.contract import Offers
from choice_functions.holders.arrays import Ints
from choice_functions.rule import has_own_holder, is_compiled
from choice_functions.support.calling import ask
from choice_functions.support.wording import plural
from verifiers.choice.axioms import Step
from verifiers.choice.offers import extent
from verifiers.choice.tables import Tabulator, at_one_school_each, repeats_a_student
from verifiers.spaces import Search
from verifiers.verdicts import Scope, Status, Verdict

PARTS, PART = 24, 6  # so many small sets of contracts are tried where all of them cannot be


@define(slots=False)
class Examination:
    """`table` is the choice from every subset, or `None` if up to `budget` were sampled."""

    rule: ChoiceFunction
    contracts: Sequence[Contract]
    table: Ints | None
    search: Search[Any]  # through the sets of offers
    budget: int
    seed: int
    faults: Mapping[str, Step] = field(factory=dict)  # for each axiom on steps that fails
    keeps_two: Offers | None = None  # offers from which two contracts of one student are kept
    parameters: Mapping[str, Any] = field(factory=dict)
    proofs: Mapping[str, Verdict[Any]] = field(
        factory=dict
    )  # for those of our axioms that have one
    by_proof_alone: bool = False  # whether they left nothing to try
    _decided: dict["RuleAxiom", Verdict[Any]] = field(factory=dict, init=False)

    @property
    def method(self) -> str:
        """The offers that the axioms on steps were checked on. Other axioms say their own."""
        if self.by_proof_alone:
            return f"all subsets of {plural(len(self.contracts), 'contract')}, by a proof"
        if not self.search.tried:
            return f"a sample of the subsets of {plural(len(self.contracts), 'contract')}"
        return extent(self.search)

    @property
    def keeps_one(self) -> Status:
        """Whether the rule never keeps two contracts of one student."""
        if self.keeps_two is not None:
            return "fails"
        # Only a `Scan` has proofs, and it seats a student once at each school.
        if self.search.exhausted or (self.proofs and at_one_school_each(self.contracts)):
            return "holds"
        return "not-refuted" if repeats_a_student(self.contracts) else "holds"

    @property
    def has_users_holder(self) -> bool:
        return (
            hasattr(self.rule, "holder")
            and has_own_holder(self.rule)
            and not is_compiled(self.rule)
        )

    def most_kept_at(self, school: Hashable) -> int:
        """Count the most contracts that a school keeps; in a sample, from all its own."""
        theirs = [i for i, x in enumerate(self.contracts) if x.school == school]
        if self.table is None:
            return len(self.choose(self.contracts[i] for i in theirs))
        return int(np.bitwise_count(self.table & sum(1 << i for i in theirs)).max())

    def proves(self, *axioms: str) -> bool:
        """Tell whether these axioms on steps, which were looked at, hold on every subset."""
        return self.search.exhausted and not self.faults.keys() & axioms

    def decide(self, axiom: "RuleAxiom") -> Verdict[Any]:
        """Decide an axiom once. It is not known by its name, which a user's may share."""
        if axiom not in self._decided:
            self._decided[axiom] = axiom.decide(self)
        return self._decided[axiom]

    @cached_property
    def choose(self) -> Callable[[Iterable[Contract]], Offers]:
        """The rule, taking any collection and returning a checked frozenset."""
        remembering = lru_cache(maxsize=2**13)(partial(ask, self.rule))
        return lambda offers: remembering(frozenset(offers))

    def table_on(self, contracts: Sequence[Contract]) -> list[int]:
        """Return the rule's table on a few of its contracts."""
        table = self.table
        if table is None or contracts != self.contracts:
            table, _ = Tabulator(contracts).tabulate(self.rule)
        return list(table.tolist())

    def parts(self) -> Iterator[list[Contract]]:
        """Yield small sets of contracts: around known faults, and of students who have several."""
        random = Random(self.seed)
        near = [step.contracts for step in self.faults.values() if len(step.contracts) <= PART]
        own: dict[object, list[Contract]] = {}
        for x in self.contracts:
            own.setdefault(x.student, []).append(x)
        for attempt in range(PARTS):
            start = random.choice(near) if near and attempt % 2 == 0 else frozenset()
            students = random.sample(list(own.values()), min(PART, len(own)))
            order = [x for x in self.contracts if x in start]
            order += [x for hers in students for x in random.sample(hers, min(3, len(hers)))]
            yield list(dict.fromkeys(order))[:PART]


@frozen
class RuleAxiom:
    """An axiom that no single step decides. It reads the faults of the axioms that it `needs`."""

    name: str
    meaning: str
    decide: Callable[[Examination], Verdict[Any]]
    needs: tuple[str, ...] = ()
    scope: Scope = field(factory=Scope)  # what it adds to that of the offers
