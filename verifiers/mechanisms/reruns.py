"""A search in which each case costs one more run of a mechanism."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, islice
from random import Random
from typing import Any, ClassVar

from choice_functions.errors import (
    ChoiceError,
    MarketError,
    SolverError,
    TooLargeError,
)
from choice_functions.support.wording import plural
from contracts_engine import Market
from verifiers.matchings.true_lists import Placed
from verifiers.mechanisms.runners import Trial
from verifiers.spaces import Case, Search, Space
from verifiers.verdicts import Scope

COUNTLESS = 10**18


def total(counts: Iterable[int], limit: int) -> int:
    """Add up some counts, but give up with `COUNTLESS` as soon as they pass the limit."""
    so_far = 0
    for so_far in accumulate(counts):
        if so_far > limit:
            return COUNTLESS
    return so_far


def is_crash(error: MarketError) -> bool:
    """Tell an error in a user's code from a mechanism's own word that it will not run."""
    return isinstance(error, ChoiceError) or error.__cause__ is not None


class Variations(Space[Case]):
    """Ways to alter one market. A wider space may have more, which cost too much to insist on."""

    spare: ClassVar[int] = 200  # so many more runs are always cheap
    wider: "Variations[Case] | None" = None

    @property
    def where(self) -> str:
        """The words that follow a count of the cases."""
        return "of this market"

    def probes(self, random: Random) -> Iterator[Case]:
        """Yield cases of the wider space, the likeliest to matter first. It need never end."""
        return iter(()) if self.wider is None else self.wider.sample(random)


class Reruns(Search[Case]):
    """A search of the wider space if that is cheap, or else of this one and then of some probes.

    A probe can give a witness, and adds nothing to what the verdict covers.
    """

    def __init__(
        self, trial: Trial, space: Variations[Case], budget: int, *, sample: bool = False
    ) -> None:
        size = space.size or 0
        spare = min(max(space.spare, size), budget - size)
        if space.wider is not None and (sample or spare < 0 or _fits(space.wider, size + spare)):
            space = space.wider
        super().__init__(space, budget, trial.seed, sample=sample)
        self._trial = trial
        self._probes, self._where = space.probes, space.where
        self._spare = 0 if self.sampled or space.wider is None else spare
        self.most = budget if self.sampled else (space.size or 0) + self._spare
        self.probed = 0
        self.refused = 0  # the cases for which the mechanism has no result

    def __iter__(self) -> Iterator[Case]:
        self.probed = self.refused = 0
        yield from super().__iter__()
        for case in islice(self._probes(Random(self.seed)), self._spare):
            self.probed += 1
            yield case

    def run(
        self, make: Callable[[], Market], may_refuse: Callable[[MarketError], bool]
    ) -> tuple[Market, Any, Placed] | None:
        """Return a market, its result and what each student gets; `None` if it has no result."""
        try:
            market = make()
            result = self._trial.run(market)
            return market, result, self._read(market, result)
        except (SolverError, TooLargeError):
            self.leave_open("the run met a limit of time or size")
        except MarketError as error:
            if not may_refuse(error):
                raise
            self.refused += 1
        return None

    def _read(self, market: Market, result: Any) -> Placed:
        try:
            return self._trial.read(market, result)
        except MarketError as error:
            # A result that cannot be read is a fault of the mechanism, and no refusal.
            raise MarketError(f"{self._trial.run.name}: {error}") from error

    @property
    def method(self) -> str:
        probed = f", and a sample of {self.probed:,} more" if self.probed else ""
        refusals = f"; the mechanism refused {self.refused:,} of them" if self.refused else ""
        return f"{super().method} {self._where}{probed}{refusals}"

    @property
    def scope(self) -> Scope:
        cases = plural(self.refused, self.space.noun)
        aside = [f"{cases} that the mechanism refused"] if self.refused else []
        return super().scope | Scope(aside=aside) | self._trial.scope


def _fits(space: Space[Case], budget: int) -> bool:
    return space.size is not None and space.size <= budget
