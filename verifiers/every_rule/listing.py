"""`every_choice`: all the rules on some contracts that have some axioms."""

from collections.abc import Iterable, Sequence
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from choice_functions import Contract
from choice_functions.errors import MarketError, TooLargeError
from choice_functions.support.wording import plural
from choice_functions.written_out import WrittenOut
from verifiers.choice.axioms import Step, StepAxiom
from verifiers.choice.ranges import MOST_LISTED, Range
from verifiers.choice.registry import Axiom, Axioms
from verifiers.deadline import Deadline, OutOfTime
from verifiers.every_rule.conditions import (
    BLANK,
    Condition,
    Ground,
    NeedsEntry,
    axioms_in,
    conditions_of,
)
from verifiers.every_rule.formulas import bits_of
from verifiers.every_rule.rankings import written_out
from verifiers.verdicts import Undecided

MOST_CONTRACTS = 8


class _Listing:
    """Fills in each set after its subsets, and goes back when an axiom fails.

    A set of possible choices is a number, with a bit at the bitmask of each.
    """

    def __init__(
        self, ground: Ground, axioms: Sequence[Axiom], keeps_one: bool, deadline: Deadline
    ) -> None:
        self.found = bytearray()  # the tables, end to end
        self._ground = ground
        self._deadline = deadline
        self._keeps_one = keeps_one
        self._on_steps = [axiom for axiom in axioms if isinstance(axiom, StepAxiom)]
        self._table = [BLANK] * len(ground.sets)
        self._reached = [True] * len(ground.sets)  # by the cumulative offer process
        self._last = [
            [(x, ground.hers(*ground.sets[x])) for x in bits_of(offers)]
            for offers in range(len(ground.sets))
        ]
        # By set: the conditions that cannot be answered until its entry is filled in.
        self._waiting: list[list[Condition]] = [[] for _ in ground.sets]
        for axiom in axioms:
            if not isinstance(axiom, StepAxiom):
                self._waiting[0] += conditions_of(axiom, ground)
        self._may_follow = cache(self._choices_after)

    def fill(self, offers: int = 0) -> None:
        table = self._table
        if offers == len(table):
            self.found += bytes(table)
            if len(self.found) > MOST_LISTED * len(table):
                raise TooLargeError(f"over {MOST_LISTED:,} rules have these axioms")
            return
        self._deadline.check()
        choices, reached = -1 if offers else 1, not offers
        for x, hers in self._last[offers]:
            before = table[offers ^ x]
            observable = self._reached[offers ^ x] and not before & hers
            choices &= self._may_follow(offers ^ x, x, before, observable)
            reached |= observable
        self._reached[offers] = reached
        while choices:
            table[offers] = (choices & -choices).bit_length() - 1
            choices &= choices - 1
            postponed: list[int] = []
            if all(self._may_hold(condition, postponed) for condition in self._waiting[offers]):
                self.fill(offers + 1)
            for later in postponed:
                self._waiting[later].pop()
        table[offers] = BLANK

    def _may_hold(self, condition: Condition, postponed: list[int]) -> bool:
        try:
            return condition(self._table).holds
        except NeedsEntry as need:
            self._waiting[need.offers].append(condition)
            postponed.append(need.offers)
            return True

    def _choices_after(self, offers: int, x: int, before: int, observable: bool) -> int:
        sets, larger = self._ground.sets, offers | x
        (added,) = sets[x]
        axioms = [axiom for axiom in self._on_steps if observable or not axiom.observable]
        choices = 0
        for after in range(larger + 1):
            if after & larger == after and not (self._keeps_one and self._ground.has_two[after]):
                step = Step(sets[offers], added, sets[before], sets[after])
                choices |= (not any(axiom.fault(step) for axiom in axioms)) << after
        return choices


def _rule_at(ground: Ground, tables: NDArray[np.uint8], number: int) -> WrittenOut:
    return written_out(ground, tables[number].tolist())


def every_choice(
    contracts: Iterable[Contract],
    axioms: Axioms = (),
    *,
    keeps_one: bool = False,
    seconds: float | None = 60,
) -> Range:
    """Return every rule on these contracts that has these axioms, those that keep least first.

    Parameters
    ----------
    contracts : iterable of Contract
        At most 8. With substitutes and IRC, five is as far as the limit of a million rules allows.
    axioms : name, function, or a list of them
        As for `find_choice`.
    keeps_one : bool
        Whether to list only rules that never keep two contracts of one student.
    seconds : number or None
        After this time the listing is refused, with `TooLargeError`.

    Returns
    -------
    A range, for loops and `check_family`. Each rule is a `SetRanking` if it can be, and otherwise a
    `ChoiceTable`.

    Examples
    --------
    >>> from verifiers import check_family
    >>> contracts = [Contract(s, "c") for s in "abc"]
    >>> rules = every_choice(contracts, ["substitutes", "irc"])
    >>> report = check_family(lambda rule: rule, contracts, "lad", over={"rule": rules})
    >>> len(rules), report["lad"].count
    (35, 3)
    """
    ground, deadline = Ground(contracts), Deadline.after(seconds)
    size = plural(len(ground.contracts), "contract")
    if len(ground.contracts) > MOST_CONTRACTS:
        raise TooLargeError(f"contracts: rules are listed for up to {MOST_CONTRACTS}, not {size}")
    listing = _Listing(ground, axioms_in(axioms), keeps_one, deadline)
    try:
        listing.fill()
    except OutOfTime:
        raise TooLargeError(
            f"the rules on {size} were not all listed in {seconds:g} seconds; "
            "add an axiom, allow more seconds, or ask find_choice"
        ) from None
    except Undecided as why:
        raise MarketError(f"an axiom was left undecided for some rule: {why}") from None
    tables = np.frombuffer(listing.found, np.uint8).reshape(-1, len(ground.sets))
    order = np.argsort(np.bitwise_count(tables).sum(axis=1), kind="stable")
    return Range(len(tables), partial(_rule_at, ground, tables[order]))
