"""The sets of contracts that might block at one rule, where each student has one seat."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, combinations, islice, product
from math import prod
from random import Random

from choice_functions import Contract
from choice_functions.contract import Offers
from verifiers.matchings.blocks import Chooser
from verifiers.spaces import Space

MOST_RANDOM_SETS = 2_000


def by_student(contracts: Iterable[Contract]) -> list[list[Contract]]:
    groups: dict[Hashable, list[Contract]] = {}
    for x in contracts:
        groups.setdefault(x.student, []).append(x)
    return list(groups.values())


def candidate_sets(groups: Sequence[Sequence[Contract]], most: int) -> Iterator[Offers]:
    """Yield the sets of up to `most` contracts, one a student at most, smallest first."""
    for size in range(1, most + 1):
        for students in combinations(groups, size):
            yield from map(frozenset, product(*students))


class NewSets(Space[Offers]):
    """The sets of contracts that students prefer to their own, with one a student at most."""

    noun = "set"

    def __init__(self, choose: Chooser, held: Offers, desired: list[Contract], budget: int) -> None:
        self._held, self._budget = held, budget
        self._groups = by_student(desired)
        # Under IRC, whatever is taken from all the desired contracts blocks, and nothing else can.
        taken = choose(held.union(desired)) - held if desired else frozenset()
        self._likely = by_student(x for x in desired if x in taken)
        self.calls = max(8, budget // (len(held) + 16))  # of the rule, within the budget

    @property
    def covers(self) -> str:
        return "set of contracts"

    @property
    def size(self) -> int | None:
        ways = [len(group) + 1 for group in self._groups]
        return prod(ways) - 1 if len(ways) < 64 else int(max(ways) ** len(ways))

    def __iter__(self) -> Iterator[Offers]:
        return candidate_sets(self._groups, len(self._groups))

    def sample(self, random: Random) -> Iterator[Offers]:
        """Yield single contracts, what the rule takes from all, and then sets at random."""
        groups, half = self._groups, self.calls // 2
        yield from islice(candidate_sets(random.sample(groups, len(groups)), 1), half - 1)
        if self._likely:
            yield frozenset(group[0] for group in self._likely)
        affordable = 8 + self._budget // (len(self._held) + len(groups) + 16) // 2
        for _ in range(min(half, MOST_RANDOM_SETS, affordable)):
            size = min(len(groups), random.choice((2, 2, 3, 4, random.randint(1, len(groups)))))
            yield frozenset(map(random.choice, random.sample(groups, size)))


class NewSingles(NewSets):
    """The single contracts, unless the rule takes none from all of them together.

    Under substitutes and IRC it then takes none from fewer, and a set blocks only if a part does.
    """

    @property
    def covers(self) -> str:
        return "single contract that could block under substitutes and IRC"

    @property
    def size(self) -> None:
        return None

    def __iter__(self) -> Iterator[Offers]:
        likely = dict.fromkeys(chain.from_iterable(self._likely))
        others = (x for group in self._groups for x in group if x not in likely)
        return (frozenset([x]) for x in chain(likely, others if likely else ()))
