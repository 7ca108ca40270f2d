"""Hatfield and Milgrom's operator on pairs (X_D, X_H), and the steps that it takes."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress, pairwise
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from choice_functions.contract import Offers
from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import listing, plural
from contracts_engine.core.outcome import entry
from contracts_engine.core.rejections import schools_side, students_side
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market
from contracts_engine.support.display import Displayed, View, shortened

# For each of the market's contracts, whether a set has it. A pair of sets is two such rows.
Mask: TypeAlias = NDArray[np.bool_]
Pair: TypeAlias = tuple[Offers, Offers]
SETS = ("X_D", "X_H")
MEANING = "X_D is what is open to the students, and X_H what is open to the schools."
# Beyond these, the steps are told in totals.
MOST_CONTRACTS = 500
MOST_STEPS = 200
MARKS = 2**31  # how many fingerprints a pair can have


@frozen(eq=False, repr=False, slots=False)
class Iteration(Displayed):
    """The pairs that the operator went through, each once, until one came up again."""

    market: Market
    rules: Rules  # the schools'
    first: Mask  # the pair at step 0
    changes: tuple[Ints, ...]  # for each later step: what it flips in the pair, read as one row
    returns_to: int  # the step to which the operator takes the last one

    @property
    def last(self) -> int:
        return len(self.changes)

    @property
    def cycles(self) -> bool:
        return self.returns_to < self.last

    @property
    def is_small(self) -> bool:
        market = self.market
        size = max(len(market.table), len(market.students), len(market.schools))
        return size <= MOST_CONTRACTS and self.last < MOST_STEPS

    def pair(self, step: int) -> Mask:
        pair = self.first.copy()
        for change in self.changes[: range(self.last + 1)[step]]:
            pair.ravel()[change] ^= True
        return pair

    def pairs(self) -> Iterator[Mask]:
        pair = self.first.copy()
        yield pair.copy()
        for change in self.changes:
            pair.ravel()[change] ^= True
            yield pair.copy()

    def as_sets(self, pair: Mask) -> Pair:
        x_d, x_h = (frozenset(compress(self.market.contracts, row)) for row in pair)
        return x_d, x_h

    @cached_property
    def steps(self) -> list[Pair]:
        return list(map(self.as_sets, self.pairs()))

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
        if self.cycles:
            return f"The operator cycles: step {self.last} leads back to step {self.returns_to}."
        return f"Step {self.last} is a fixed point. Its matching is what X_D and X_H share."

    def view(self) -> View:
        view: View = [MEANING]
        if self.is_small:
            for k, sentences in enumerate(self.told()):
                view += [f"Step {k}", *(f"  {sentence}" for sentence in sentences)]
        else:
            count = self.last + 1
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


def _changes(market: Market, rules: Rules, x_d: Mask, x_h: Mask) -> Iterator[Ints]:
    """Yield, without end, what each step flips in the pair.

    After the first step, X_D is all that the schools do not reject, and X_H all that the students
    do not. So each side need only be told how the other's rejections changed.
    """
    students, schools = students_side(market), schools_side(market, rules)
    schools.update(np.flatnonzero(x_h))
    students.update(np.flatnonzero(~schools.rejected))
    in_d, in_h = np.flatnonzero(x_d == schools.rejected), np.flatnonzero(x_h == students.rejected)
    while True:
        yield np.concatenate([in_d, in_h + len(x_d)])
        in_d = schools.update(in_h)
        in_h = students.update(in_d)


def _cancel_out(changes: Sequence[Ints]) -> bool:
    _, times = np.unique(np.concatenate(changes), return_counts=True)
    return not (times % 2).any()


def iterate(market: Market, rules: Rules, x_d: Mask, x_h: Mask) -> Iteration:
    """Apply the operator to a pair until a pair comes up for the second time."""
    # A pair's fingerprint is the exclusive or of the marks of all that was flipped on the way.
    marks = np.random.default_rng(0).integers(MARKS, size=2 * len(x_d), dtype=np.int32)
    fingerprint, seen, changes = 0, {0: [0]}, []
    steps = _changes(market, rules, x_d, x_h)
    while True:
        changes.append(next(steps))
        fingerprint ^= int(np.bitwise_xor.reduce(marks.take(changes[-1])))
        for step in seen.setdefault(fingerprint, []):
            if _cancel_out(changes[step:]):
                return Iteration(market, rules, np.array([x_d, x_h]), tuple(changes[:-1]), step)
        seen[fingerprint].append(len(changes))
