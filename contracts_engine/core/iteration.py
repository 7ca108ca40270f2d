"""Hatfield and Milgrom's operator on pairs (X_D, X_H), and the steps that it takes."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress, pairwise
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from choice_functions import ChoiceFunction
from choice_functions.contract import Offers
from choice_functions.errors import ChoiceError
from choice_functions.holders.agents import school_label
from choice_functions.holders.arrays import Ints, starts
from choice_functions.support.calling import ask
from choice_functions.support.wording import brief, listing, plural
from contracts_engine.core.outcome import entry
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market
from contracts_engine.market.student_rules import rules_of_students
from contracts_engine.support.display import Displayed, View, shortened

# For each of the market's contracts, whether a set has it. A pair of sets is two such rows.
Mask: TypeAlias = NDArray[np.bool_]
SETS = ("X_D", "X_H")
MEANING = "X_D is what is open to the students, and X_H what is open to the schools."
# Beyond these, the steps are told in totals.
MOST_CONTRACTS = 500
MOST_STEPS = 200


class _Side:
    """The agents of one side. Each is asked again only when its own contracts change."""

    def __init__(
        self, market: Market, agents: Sequence[tuple[str, ChoiceFunction]], owner: Ints
    ) -> None:
        self.contracts = market.contracts
        self.agents = agents
        self.owner = owner
        self.by_owner = np.argsort(owner, kind="stable")
        self.start = starts(np.bincount(owner, minlength=len(agents)))
        self.available = np.zeros(len(owner), bool)
        self.rejected = np.zeros(len(owner), bool)

    def rejects(self, available: Mask) -> Mask:
        """Return the contracts among these that their agents do not choose."""
        for k in np.unique(self.owner[available != self.available]).tolist():
            label, rule = self.agents[k]
            own = self.by_owner[self.start[k] : self.start[k + 1]]
            numbers = own[available[own]]
            offers = [self.contracts[x] for x in numbers.tolist()]
            try:
                chosen = ask(rule, frozenset(offers))
            except ChoiceError as error:
                raise ChoiceError(f"{label}: {error}") from error.__cause__
            self.rejected[own] = False
            self.rejected[numbers] = [x not in chosen for x in offers]
        self.available = available
        return self.rejected


def _sides(market: Market, rules: Rules) -> tuple[_Side, _Side]:
    table = market.table
    hers = [(f"student {brief(s)}", rule) for s, rule in rules_of_students(market).items()]
    students = _Side(market, hers, table.student)
    if isinstance(rules, Mapping):
        theirs = [(school_label(c), rules[c]) for c in market.schools]
        return students, _Side(market, theirs, table.school)
    joint = [("the schools' joint rule", rules)]
    return students, _Side(market, joint, np.zeros_like(table.school))


@frozen(eq=False, repr=False, slots=False)
class Iteration(Displayed):
    """The pairs that the operator went through, each once, until one came up again."""

    market: Market
    rules: Rules  # the schools'
    packed: tuple[bytes, ...]  # the pairs, at two bits a contract
    returns_to: int  # the step to which the operator takes the last one

    @property
    def cycles(self) -> bool:
        return self.returns_to < len(self.packed) - 1

    @property
    def is_small(self) -> bool:
        market = self.market
        size = max(len(market.table), len(market.students), len(market.schools))
        return size <= MOST_CONTRACTS and len(self.packed) <= MOST_STEPS

    def pair(self, step: int) -> Mask:
        size = len(self.market.table)
        bits = np.unpackbits(np.frombuffer(self.packed[step], np.uint8), count=2 * size)
        return bits.astype(bool).reshape(2, size)

    def pairs(self) -> Iterator[Mask]:
        return map(self.pair, range(len(self.packed)))

    @cached_property
    def steps(self) -> list[tuple[Offers, Offers]]:
        every = self.market.contracts
        return [
            (frozenset(compress(every, x_d)), frozenset(compress(every, x_h)))
            for x_d, x_h in self.pairs()
        ]

    def _named(self, members: Mask) -> str:
        return listing(compress(self.market.contracts, members), MOST_CONTRACTS)

    def told(self) -> Iterator[list[str]]:
        """Yield, for each step, a sentence on X_D and one on X_H."""
        yield [
            f"{name} has {'every contract' if row.all() else self._named(row) or 'no contract'}."
            for name, row in zip(SETS, self.pair(0), strict=True)
        ]
        for before, after in pairwise(self.pairs()):
            sentences = []
            for name, old, new in zip(SETS, before, after, strict=True):
                changes = {"gains": new & ~old, "loses": old & ~new}
                said = [f"{verb} {self._named(xs)}" for verb, xs in changes.items() if xs.any()]
                sentences.append(f"{name} {' and '.join(said) or 'stays as it is'}.")
            yield sentences

    def ending(self) -> str:
        last = len(self.packed) - 1
        if self.cycles:
            return f"The operator cycles: step {last} leads back to step {self.returns_to}."
        return f"Step {last} is a fixed point. Its matching is what X_D and X_H share."

    def view(self) -> View:
        view: View = [MEANING]
        if self.is_small:
            for k, sentences in enumerate(self.told()):
                view += [f"Step {k}", *(f"  {sentence}" for sentence in sentences)]
        else:
            count = len(self.packed)
            sizes = ((k, *x.sum(axis=1), x.all(axis=0).sum()) for k, x in enumerate(self.pairs()))
            view.append(f"{plural(count, 'step')}, too many contracts or steps to show singly.")
            view += shortened(["Step", "In X_D", "In X_H", "In both"], sizes, count)
        return [*view, self.ending()]

    def to_dict(self) -> dict[str, Any]:
        every = [entry(x.student, x.school, x.term) for x in self.market.contracts]
        steps = [
            {name: list(compress(every, row)) for name, row in zip(SETS, pair, strict=True)}
            for pair in self.pairs()
        ]
        return {"steps": steps, "cycles_to": self.returns_to if self.cycles else None}


def iterate(market: Market, rules: Rules, x_d: Mask, x_h: Mask) -> Iteration:
    """Apply the operator to a pair until a pair comes up for the second time."""
    students, schools = _sides(market, rules)
    seen: dict[bytes, int] = {}
    while (pair := np.packbits([x_d, x_h]).tobytes()) not in seen:
        seen[pair] = len(seen)
        x_d = ~schools.rejects(x_h)
        x_h = ~students.rejects(x_d)
    return Iteration(market, rules, tuple(seen), seen[pair])
