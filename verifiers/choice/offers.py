"""The sets of offers that a rule is checked on: one at a time, or in blocks for speed."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from math import comb, inf
from typing import Any, NamedTuple, TypeVar

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.support.wording import plural
from verifiers.spaces import Search, Space
from verifiers.verdicts import Scope

Case = TypeVar("Case")
BLOCK = 10  # contracts whose subsets are built once, and joined to each subset of the others


def extent(search: Search[Any]) -> str:
    """Say how many cases were tried and what they are, as in "all 8 subsets of 3 contracts"."""
    return search.method + search.space.covers.removeprefix(search.space.noun)


def power_set(contracts: Sequence[Contract]) -> list[Offers]:
    """Return every subset, at the index that is its bitmask."""
    subsets: list[Offers] = [frozenset()]
    for x in contracts:
        subsets += [subset | {x} for subset in subsets]
    return subsets


def smallest_first(contracts: Sequence[Contract], most: float = inf) -> Iterator[Offers]:
    """Yield all the sets of each size, while there are at most `most` of that size."""
    for size in range(len(contracts) + 1):
        if comb(len(contracts), size) > most:
            return
        yield from map(frozenset, combinations(contracts, size))


class SubsetSpace(Space[Case]):
    """The subsets of some contracts. Each subclass gives them in a form of its own."""

    noun = "subset"

    def __init__(self, contracts: Sequence[Contract]) -> None:
        self.contracts = contracts

    @cached_property
    def covers(self) -> str:
        return f"subset of {plural(len(self.contracts), 'contract')}"

    @property
    def bounds(self) -> Scope:
        return Scope(aside="any other contract")

    @property
    def size(self) -> int:
        return 1 << len(self.contracts)


class OfferSets(SubsetSpace[Offers]):
    """Each subset as a set of offers."""

    def __iter__(self) -> Iterator[Offers]:
        return smallest_first(self.contracts)


class Block(NamedTuple):
    """The sets `high | low` for each of the `lows`, whose bitmasks are `span`."""

    span: slice
    high: Offers
    lows: list[Offers]


class OfferBlocks(SubsetSpace[Block]):
    """The subsets in the order of their bitmasks, up to 1,024 at a time."""

    def __init__(self, contracts: Sequence[Contract]) -> None:
        super().__init__(contracts)
        self.lows = power_set(contracts[:BLOCK])
        self.highs = power_set(contracts[BLOCK:])

    def __iter__(self) -> Iterator[Block]:
        width = len(self.lows)
        for k, high in enumerate(self.highs):
            yield Block(slice(k * width, (k + 1) * width), high, self.lows)


class BlockSearch(Search[Block]):
    """A search that counts the sets in its blocks, and not the blocks."""

    def __iter__(self) -> Iterator[Block]:
        for block in super().__iter__():
            self.tried += len(block.lows) - 1
            yield block
