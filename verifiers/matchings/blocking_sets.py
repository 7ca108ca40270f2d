"""The sets of contracts that might block at one rule, where each student has one seat."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, combinations, islice, product
from math import prod
from random import Random

from choice_functions import ChoiceTable, Contract, SetRanking
from choice_functions.contract import Offers
from choice_functions.rule import Known
from verifiers.matchings.blocks import Chooser
from verifiers.matchings.narrowing import (
    FEW_OFFERS,
    FEWEST_ATTEMPTS,
    least_taken,
    taken_alone,
    taking,
    written_sets,
)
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


def has_one_each(contracts: Offers) -> bool:
    return len({x.student for x in contracts}) == len(contracts)


def _calls(held: Offers, budget: int) -> int:
    """Return how many small sets a budget allows at one rule."""
    return max(8, budget // (len(held) + 16))


class SetsAtOneRule(Space[Offers]):
    """Sets of the contracts that students prefer to their own. If any set blocks, one here does."""

    noun = "set"
    calls: int | None = None  # how many sets the budget allows, if it binds

    def __init__(self, choose: Chooser, held: Offers, desired: list[Contract], budget: int) -> None:
        self._choose, self._held, self._desired, self._budget = choose, held, desired, budget

    @property
    def _large_calls(self) -> int:
        """How often the budget allows the rule to be offered everything."""
        return self._budget // (len(self._held) + len(self._desired) + 16)

    def _narrowed(self, offers: list[Contract]) -> Iterator[Offers]:
        """Yield small sets that the rule takes whole. Under IRC one blocks, if any set does.

        Where the set has two contracts of one student it is no block. A block has one of hers at
        most, so the search goes on with each of hers in turn, and without her others.
        """
        taken = taking(self._choose, self._held)
        branches = [iter([offers])]
        while branches:
            if (offers := next(branches[-1], [])) == []:
                branches.pop()
            elif new := least_taken(taken, offers, max(FEWEST_ATTEMPTS, self._large_calls // 4)):
                yield frozenset(new)
                twice = max(by_student(new), key=len)
                if len(twice) == 1:
                    return
                branches.append(_with_one_of_hers(offers, twice[0].student))


def _with_one_of_hers(offers: list[Contract], student: Hashable) -> Iterator[list[Contract]]:
    hers = (x for x in offers if x.student == student)
    return ([y for y in offers if y.student != student or y is x] for x in hers)


class NewSets(SetsAtOneRule):
    """Every set with one contract a student at most, for a rule of which nothing is known."""

    def __init__(self, choose: Chooser, held: Offers, desired: list[Contract], budget: int) -> None:
        super().__init__(choose, held, desired, budget)
        self._groups = by_student(desired)
        self.calls: int = _calls(held, budget)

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
        """Yield what would block under IRC, then single contracts, and then sets at random."""
        groups, half = self._groups, self.calls // 2
        likely = taking(self._choose, self._held)(self._desired)
        if likely:
            yield from filter(has_one_each, islice(self._narrowed(self._desired), 4))
            yield from self._narrowed([hers[0] for hers in by_student(likely)])
        yield from islice(candidate_sets(random.sample(groups, len(groups)), 1), half - 1)
        affordable = 8 + self._budget // (len(self._held) + len(groups) + 16) // 2
        for _ in range(min(half, MOST_RANDOM_SETS, affordable)):
            size = min(len(groups), random.choice((2, 2, 3, 4, random.randint(1, len(groups)))))
            yield frozenset(map(random.choice, random.sample(groups, size)))


class SmallSets(NewSets):
    """The same for a rule that refuses many offers, as it tries every subset of them."""

    def __init__(self, choose: Chooser, held: Offers, desired: list[Contract], budget: int) -> None:
        super().__init__(choose, held, desired, budget)
        self.calls = min(MOST_RANDOM_SETS, budget >> (len(held) + 6))

    @property
    def size(self) -> None:
        return None


class NewSingles(SetsAtOneRule):
    """The single contracts, for a rule that takes no set unless it takes one of them alone."""

    @property
    def covers(self) -> str:
        return "single contract that could block"

    def __iter__(self) -> Iterator[Offers]:
        singles: Iterable[Contract] = self._desired
        if self._choose.path_independent or len(self._desired) > FEW_OFFERS:
            singles = chain.from_iterable(taken_alone(self._choose, self._held, self._desired))
        return (frozenset([x]) for x in singles)


class WrittenSets(SetsAtOneRule):
    """The sets that a ranking or a table has written out."""

    @property
    def covers(self) -> str:
        return "set of contracts that the rule names"

    def __iter__(self) -> Iterator[Offers]:
        return iter(written_sets(self._choose, self._held, self._desired) or ())


class TakenSets(SetsAtOneRule):
    """The sets that halving leads to, for a rule that has IRC."""

    def __init__(self, choose: Chooser, held: Offers, desired: list[Contract], budget: int) -> None:
        super().__init__(choose, held, desired, budget)
        self.calls = max(8, self._large_calls)

    @property
    def covers(self) -> str:
        return "set of contracts that could block under IRC"

    def __iter__(self) -> Iterator[Offers]:
        return self._narrowed(self._desired)


def is_quick_to_try(held: Offers, desired: list[Contract], budget: int) -> bool:
    """Tell whether every set fits in the budget, and costs less than a proof would."""
    return len(desired) <= FEW_OFFERS and _calls(held, budget) >> len(desired) > 0


def sets_for(choose: Chooser, desired: list[Contract]) -> type[SetsAtOneRule]:
    """Return the search that suits a rule, by what is known of it."""
    if Known.ONE_BY_ONE in choose.known:
        return NewSingles
    if type(choose.rule) in (SetRanking, ChoiceTable):
        return WrittenSets
    return TakenSets if Known.IRC in choose.known and len(desired) > FEW_OFFERS else NewSets
