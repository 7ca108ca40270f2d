"""The axioms that have exact one-step forms, and their counterexamples.

A step adds one contract x to a set of offers A. Each axiom is written for one step, which
samples and replays use, and for all steps at once on bitmasks, which must agree with it.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.holders.arrays import Flags, Ints
from choice_functions.support.wording import show
from verifiers.choice.subsets import Subsets
from verifiers.choice.tables import members
from verifiers.choice.witnesses import Counterexample


@frozen
class Step:
    """The rule chose `before` from `offers`, and `after` once `added` joined them."""

    offers: Offers
    added: Contract
    before: Offers
    after: Offers

    @property
    def contracts(self) -> Offers:
        """Every contract that the step involves."""
        return self.offers | {self.added}

    @property
    def revived(self) -> Offers:
        return (self.after & self.offers) - self.before

    @property
    def is_plain(self) -> bool:
        """Whether the new contract changes nothing, or is kept and displaces one at most."""
        gained = self.after - self.before
        if not gained:
            return len(self.after) == len(self.before)
        return gained == {self.added} and len(self.after) >= len(self.before)


@frozen(slots=False, getstate_setstate=True)
class ChoiceWitness(Counterexample, Step):
    """A step that breaks an axiom. No contract can be dropped from it."""


class Steps:
    """Every step that adds contract `i`, as arrays of bitmasks."""

    def __init__(self, subsets: Subsets, i: int) -> None:
        self.subsets = subsets
        self.i = i
        self.x = 1 << i
        self.offers, self.larger = subsets.halves(subsets.offered, i)
        self.before, self.after = subsets.halves(subsets.chosen, i)
        self.hers = subsets.by_student[subsets.contracts[i].student]

    @cached_property
    def revived(self) -> Ints:
        return self.offers & ~self.before & self.after

    def bothered(self) -> Flags:
        return _flags((self.after & self.x == 0) & (self.after != self.before))

    def shrinks(self) -> Flags:
        return _flags(np.greater(*self.subsets.halves(self.subsets.size, self.i)))

    def revives(self, among: Ints | int = -1) -> Flags:
        return _flags(self.revived & among != 0)

    def sole(self, after: bool = False) -> Ints:
        return self.subsets.halves(self.subsets.sole, self.i)[after]

    def observable(self) -> Flags:
        reachable = self.subsets.halves(self.subsets.reachable, self.i)[0]
        return _flags(reachable & (self.before & self.hers == 0))


def _flags(values: Any) -> Flags:
    return np.asarray(values, bool)


def _revives(step: Step, among: Offers | None = None) -> str | None:
    revived = step.revived if among is None else step.revived & among
    if not revived:
        return None
    z = min(revived, key=str)
    return f"{z} is rejected from {show(step.offers, 60)}, yet chosen once {step.added} is added."


def _bothered(step: Step) -> str | None:
    if step.added in step.after or step.after == step.before:
        return None
    return (
        f"{step.added} is rejected when added to {show(step.offers, 60)}, yet the choice "
        f"changes from {show(step.before, 60)} to {show(step.after, 60)}."
    )


def _shrinks(step: Step) -> str | None:
    if len(step.after) >= len(step.before):
        return None
    return (
        f"{show(step.before, 60)} is chosen from {show(step.offers, 60)}, yet only "
        f"{show(step.after, 60)} once {step.added} is added: {len(step.after)} in place of "
        f"{len(step.before)}."
    )


def _sole(contracts: Offers) -> Offers:
    times = Counter(x.student for x in contracts)
    return frozenset(x for x in contracts if times[x.student] == 1)


def _bilateral(step: Step) -> str | None:
    hers = frozenset(x for x in step.offers if x.student == step.added.student)
    return _revives(step, _sole(step.offers) & (hers or step.offers))


@frozen
class StepAxiom:
    name: str
    meaning: str
    fault: Callable[[Step], str | None]  # says how a step breaks the axiom, if it does
    faults: Callable[[Steps], Flags]
    observable: bool = False  # only steps that the cumulative offer process can take count


STEP_AXIOMS = {
    axiom.name: axiom
    for axiom in (
        StepAxiom(
            "substitutes",
            "A rejected contract stays rejected when more are offered.",
            _revives,
            Steps.revives,
        ),
        StepAxiom(
            "lad",
            "The law of aggregate demand: more offers never mean fewer chosen.",
            _shrinks,
            Steps.shrinks,
        ),
        StepAxiom(
            "irc",
            "Irrelevance of rejected contracts: removing one changes nothing.",
            _bothered,
            Steps.bothered,
        ),
        StepAxiom(
            "path-independence",
            "Choosing in parts gives the same as choosing at once: substitutes and IRC.",
            lambda step: _revives(step) or _bothered(step),
            lambda steps: steps.revives() | steps.bothered(),
        ),
        StepAxiom(
            "unilateral-substitutes",
            "Substitutes, for a rejected contract that is its student's only offer.",
            lambda step: _revives(step, _sole(step.offers)) if step.revived else None,
            lambda steps: steps.revives(steps.sole()),
        ),
        StepAxiom(
            "bilateral-substitutes",
            "Unilateral substitutes, where the added contract's student has no other offer either.",
            lambda step: _bilateral(step) if step.revived else None,
            lambda s: s.revives(s.sole() & np.where(s.offers & s.hers, s.hers, -1)),
        ),
        StepAxiom(
            "weak-substitutes",
            "Substitutes, on sets with at most one contract a student.",
            lambda s: _revives(s) if s.revived and _sole(s.contracts) == s.contracts else None,
            lambda steps: steps.revives() & (steps.sole(after=True) == steps.larger),
        ),
        StepAxiom(
            "observable-substitutes",
            "Substitutes, along offers that come only from students who are not held.",
            _revives,
            lambda steps: steps.revives() & steps.observable(),
            observable=True,
        ),
        StepAxiom(
            "observable-size-monotonicity",
            "The law of aggregate demand, along such offers.",
            _shrinks,
            lambda steps: steps.shrinks() & steps.observable(),
            observable=True,
        ),
    )
}


def smallest_faults(subsets: Subsets, axioms: Sequence[StepAxiom]) -> list[dict[str, Step]]:
    """For each rule, return a step with the fewest contracts against each axiom that fails."""
    contracts = subsets.contracts
    n = len(subsets.contracts)
    # A step is ranked by one number: its size, then its offers, then the contract added.
    none = np.iinfo(np.int64).max
    best = {axiom.name: np.full(subsets.rules, none) for axiom in axioms}
    for i in range(n):
        steps = Steps(subsets, i)
        for axiom in axioms:
            if (faults := axiom.faults(steps)).any():
                sets = steps.offers[faults].astype(np.int64)
                ranks = (np.bitwise_count(sets).astype(np.int64) << n | sets) * n + i
                np.minimum.at(best[axiom.name], np.flatnonzero(faults) >> n - 1, ranks)
    named = cache(partial(members, contracts))
    found: list[dict[str, Step]] = [{} for _ in range(subsets.rules)]
    for name, least in best.items():
        for rule in np.flatnonzero(least != none).tolist():
            rank, i = divmod(least.item(rule), n)
            mask = rank % 2**n
            at = rule << n | mask
            before = subsets.chosen.item(at)
            after = subsets.chosen.item(at | 1 << i)
            found[rule][name] = Step(named(mask), contracts[i], named(before), named(after))
    return found
