"""The cases of a search, and the only source of the words "holds" and "every".

A `Space` makes its cases and says what they are, in one place. A `Search` goes through them and
sees for itself whether it reached the end, so no caller states how much was covered.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from random import Random
from typing import Any, ClassVar, Generic, TypeVar

from choice_functions.support.wording import plural
from verifiers.verdicts import Scope, Status, Verdict

Case = TypeVar("Case")


class Space(ABC, Generic[Case]):
    """The cases that a claim ranges over, such as the lies that a student could tell."""

    noun: ClassVar[str]  # what a count calls one case, as in "all 12 reports"

    @property
    @abstractmethod
    def covers(self) -> str:
        """What a case is. With "every" before it, this must be exactly true of `__iter__`."""

    @abstractmethod
    def __iter__(self) -> Iterator[Case]:
        """Yield every case once, the simplest first."""

    @property
    def bounds(self) -> Scope:
        """What all the cases have in common (`fixed`), and what none of them has (`aside`)."""
        return Scope()

    @property
    def size(self) -> int | None:
        """The number of cases or a bound above it, or `None` if counting means listing them."""
        return None

    def sample(self, random: Random) -> Iterator[Case]:
        """Yield the cases to try where there are too many for all. It need never end."""
        return iter(self)


class Search(Generic[Case]):
    """One pass through a space: through all of it if that fits the budget, or else a sample.

    Loop over it, and call `leave_open` for a case that could not be decided.
    """

    def __init__(
        self, space: Space[Case], budget: int | None = None, seed: int = 0, *, sample: bool = False
    ) -> None:
        self.space = space
        self.budget = budget  # the most cases
        self.seed = seed
        self.sampled = sample or (budget is not None and (space.size or 0) > budget)
        self.tried = 0
        self.left_open: Counter[str] = Counter()  # how many cases, by the reason
        self._reached_the_end = False

    def __iter__(self) -> Iterator[Case]:
        self.tried, self._reached_the_end = 0, False
        self.left_open.clear()
        cases = self.space.sample(Random(self.seed)) if self.sampled else iter(self.space)
        for case in islice(cases, self.budget):
            self.tried += 1
            yield case
        self._reached_the_end = not self.sampled and not any(True for _ in cases)

    def leave_open(self, why: str) -> None:
        """Note that a case was not decided, after which the search cannot say "holds"."""
        self.left_open[why] += 1

    @property
    def exhausted(self) -> bool:
        """Whether every case of the space was tried and decided."""
        return self._reached_the_end and not self.left_open

    @property
    def status(self) -> Status:
        """What may be said if no case failed."""
        return "holds" if self.exhausted else "not-refuted"

    @property
    def method(self) -> str:
        """How many cases were tried, as in "all 12 reports"."""
        cases = plural(self.tried, self.space.noun)
        if self.exhausted:
            return f"all {cases}"
        return f"a sample of {cases}" if self.sampled else cases

    @property
    def scope(self) -> Scope:
        covers, noun = self.space.covers, self.space.noun
        if self.exhausted:
            varied = f"every {covers}"
        else:
            varied = f"the {covers}, in {'a sample' if self.sampled else 'some cases'} only"
        undecided = [f"{plural(k, noun)} where {why}" for why, k in self.left_open.items()]
        return Scope(varied=varied) | self.space.bounds | Scope(aside=undecided)

    def verdict(self, name: str, witness: Any = None) -> Verdict[Any]:
        """Return the verdict on a property, given the witness against it if one was found."""
        if witness is not None:
            return Verdict(name, "fails", witness, scope=self.scope)
        return Verdict(name, self.status, None, self.method, scope=self.scope)
