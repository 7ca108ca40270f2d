"""Axioms as conditions on a rule's table, each of which says which entries it depended on.

A set of contracts is a bitmask, and a table has the choice from each set at that index.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.errors import TooLargeError
from choice_functions.support.arguments import unknown
from verifiers.choice.check import ground_set
from verifiers.choice.completion import COMPLETABLE, MOST_CONTRACTS, completed_table
from verifiers.choice.examination import RuleAxiom
from verifiers.choice.offers import power_set
from verifiers.choice.own_axioms import OwnAxiom, objection, takes_offers
from verifiers.choice.registry import Axiom, Axioms, as_axioms
from verifiers.choice.tables import repeats_a_student
from verifiers.choice.terms import (
    MOST_PROFILES,
    NON_MANIPULABLE,
    Profiles,
    gains_by_lying,
    held_in_the_end,
)
from verifiers.verdicts import Undecided

Table: TypeAlias = Sequence[int]
BLANK = -1  # an entry that is not filled in yet


class Answer(NamedTuple):
    """Every table that agrees with this one at the `entries` gets the same answer."""

    holds: bool
    entries: Collection[int]


Condition: TypeAlias = Callable[[Table], Answer]


class NeedsEntry(BaseException):
    """A condition asked for a blank entry. It is no `Exception`, which a user's code may catch."""

    def __init__(self, offers: int) -> None:
        self.offers = offers


class Ground:
    """The contracts of a question, and their sets by bitmask."""

    def __init__(self, contracts: Iterable[Contract]) -> None:
        self.contracts = ground_set(contracts)
        if len(self.contracts) > MOST_CONTRACTS:
            raise TooLargeError(
                f"contracts: a rule's table is searched for up to {MOST_CONTRACTS}, "
                f"not {len(self.contracts)}"
            )
        self.sets = power_set(self.contracts)
        self.has_two = list(map(repeats_a_student, self.sets))
        self.bits = {x: 1 << i for i, x in enumerate(self.contracts)}

    def mask(self, offers: Iterable[Contract]) -> int:
        """Return the bitmask of those that are among the contracts. Others are unacceptable."""
        return sum(self.bits.get(x, 0) for x in frozenset(offers))

    def hers(self, x: Contract) -> int:
        return self.mask(y for y in self.contracts if y.student == x.student)


class _Reading(dict[int, int]):
    """The entries of a table that have been asked for."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def __missing__(self, offers: int) -> int:
        if self._table[offers] == BLANK:
            raise NeedsEntry(offers)
        return self.setdefault(offers, self._table[offers])


def axioms_in(given: Axioms) -> list[Axiom]:
    """Read some axioms, of which there may be none."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return as_axioms(listed) if listed else []


def conditions_of(axiom: RuleAxiom, ground: Ground) -> list[Condition]:
    """Return conditions that all hold exactly where the axiom does."""
    if isinstance(axiom, OwnAxiom):
        each = [(xs,) for xs in ground.sets] if takes_offers(axiom.function, {}) else [()]
        return [partial(_own, axiom, ground, offers) for offers in each]
    built_in = {COMPLETABLE: _completable, NON_MANIPULABLE: _non_manipulable}
    if axiom not in built_in:
        raise unknown("axiom", axiom.name, [known.name for known in built_in])
    return [partial(built_in[axiom], ground)]


def _own(axiom: OwnAxiom, ground: Ground, offers: tuple[Offers, ...], table: Table) -> Answer:
    read = _Reading(table)
    reason = objection(axiom.function, lambda xs: ground.sets[read[ground.mask(xs)]], *offers)
    return Answer(reason is None, read)


def _completable(ground: Ground, table: Table) -> Answer:
    """A completion serves any rule that agrees with it wherever it keeps one contract a student."""
    read = _Reading(table)
    every = range(len(table))[::-1]  # the last entry is the last to be filled in
    try:
        completion = completed_table(ground.contracts, [read[offers] for offers in every][::-1])
    except TooLargeError as error:
        raise Undecided(str(error)) from None
    if completion is None:
        return Answer(False, every)
    return Answer(True, [offers for offers in every if not ground.has_two[completion[offers]]])


def _non_manipulable(ground: Ground, table: Table) -> Answer:
    profiles, read = Profiles(ground.contracts), _Reading(table)
    if not ground.has_two[-1]:
        return Answer(True, ())
    if profiles.size > MOST_PROFILES:
        raise Undecided(f"{NON_MANIPULABLE.name} is decided for up to {MOST_PROFILES:,} profiles")
    held = {profile: held_in_the_end(read, profile) for profile in profiles}
    for truth, s, lie in gains_by_lying(held, profiles.lists):
        read = _Reading(table)
        for told in (truth, (*truth[:s], lie, *truth[s + 1 :])):
            held_in_the_end(read, told)
        return Answer(False, read)
    return Answer(True, read)
