"""Asking a rule about every subset of a few contracts, and asking again to see that it agrees."""

from collections.abc import Collection, Iterator, Sequence
from random import Random
from typing import NoReturn

import numpy as np

from choice_functions import ChoiceFunction, Contract
from choice_functions.contract import Offers
from choice_functions.errors import InconsistentChoiceError
from choice_functions.holders.arrays import Ints
from choice_functions.support.calling import ask
from choice_functions.support.wording import show
from contracts_engine.support.progress import Tick
from verifiers.choice.offers import BlockSearch, OfferBlocks, power_set
from verifiers.choice.tabulate import fill

CAUSES = (
    "A choice function must depend on the set of offers alone: look for randomness, state "
    "kept between calls, or ties that are left to the order in which a set iterates."
)
MOST_REPLAYED = 12  # with more contracts than this, only some subsets are asked about again


class _Reordered(frozenset[Contract]):
    """A set that iterates in a given order, as another hash seed might have it."""

    def __init__(self, order: Sequence[Contract]) -> None:
        self.order = order

    def __iter__(self) -> Iterator[Contract]:
        return iter(self.order)


def _differs(offers: Offers, first: Offers, again: Offers) -> InconsistentChoiceError:
    return InconsistentChoiceError(
        f"offered {show(offers)}, the rule chose {show(first)} and then {show(again)}. {CAUSES}"
    )


def replay(rule: ChoiceFunction, offers: Offers, first: Offers) -> None:
    """Ask again, and refuse a rule whose answer is not the `first` one."""
    for same in (offers, _Reordered([*offers][::-1])):
        if (again := ask(rule, same)) != first:
            raise _differs(offers, first, again)


def repeats_a_student(contracts: Collection[Contract]) -> bool:
    return len({x.student for x in contracts}) < len(contracts)


def at_one_school_each(contracts: Collection[Contract]) -> bool:
    return len({x.student for x in contracts}) == len({(x.student, x.school) for x in contracts})


def members(contracts: Sequence[Contract], mask: int) -> Offers:
    return frozenset([x for i, x in enumerate(contracts) if mask >> i & 1])


class Tabulator:
    """Makes a rule's table: its choice from the set with bitmask `A` is the bitmask at `A`."""

    def __init__(self, contracts: Sequence[Contract], seed: int = 0) -> None:
        self.contracts = contracts
        self.random = Random(seed)
        self.masks = np.arange(2 ** len(contracts), dtype=np.int32)
        # Each contract's bit, under both of the keys that `fill` looks it up by.
        self.bits: dict[object, int] = {
            key: 1 << i for i, x in enumerate(contracts) for key in (id(x), (x,))
        }
        self.blocks = OfferBlocks(contracts)
        self._rounds: list[tuple[Ints, list[Offers]]] = []

    def tabulate(self, rule: ChoiceFunction, tick: Tick | None = None) -> tuple[Ints, BlockSearch]:
        """Return the table, and the search that filled it."""
        table = np.empty_like(self.masks)
        search = BlockSearch(self.blocks)
        for span, high, lows in search:
            table[span] = self._answers(rule, high, lows, self.masks[span])
            if tick:
                tick(search.tried, len(table))
        return table, search

    def replay(self, rule: ChoiceFunction, table: Ints, rounds: int) -> None:
        """Ask about the subsets again in other orders, each iterating in another order too."""
        if len(self.contracts) > MOST_REPLAYED:
            for mask in (len(table) - 1, *self.random.sample(range(len(table)), 64)):
                replay(rule, self.members(mask), self.members(table[mask]))
            return
        while len(self._rounds) < rounds:
            self._rounds.append(self._round())
        for masks, sets in self._rounds[:rounds]:
            again = self._answers(rule, frozenset(), sets, masks)
            if (changed := again != table[masks]).any():
                i = changed.argmax()
                raise _differs(sets[i], self.members(table[masks[i]]), self.members(again[i]))

    def members(self, mask: int) -> Offers:
        return members(self.contracts, int(mask))

    def _round(self) -> tuple[Ints, list[Offers]]:
        """The first round turns everything backwards, and later ones shuffle it."""
        masks = self.masks[::-1].tolist()
        orders = [[*subset][::-1] for subset in reversed(power_set(self.contracts))]
        if self._rounds:
            place = {x: self.random.random() for x in self.contracts}
            self.random.shuffle(masks)
            orders = [sorted(orders[-1 - mask], key=place.__getitem__) for mask in masks]
        return np.array(masks, np.int32), list(map(_Reordered, orders))

    def _answers(self, rule: ChoiceFunction, high: Offers, lows: list[Offers], masks: Ints) -> Ints:
        answers = np.empty_like(masks)
        if (failed := fill(rule, high, lows, self.bits, answers.data)) >= 0:
            self._refuse(rule, high | lows[failed])
        if (stray := answers & ~masks).any():
            self._refuse(rule, high | lows[int(np.flatnonzero(stray)[0])])
        return answers

    @staticmethod
    def _refuse(rule: ChoiceFunction, offers: Offers) -> NoReturn:
        ask(rule, offers)
        raise InconsistentChoiceError(
            f"offered {show(offers)}, the rule failed once and not again. {CAUSES}"
        )
