"""Going through a trace again: who is held where, and under which quotas."""

from itertools import islice

from contracts_engine.core.trace import Stage
from contracts_engine.market.model import Market


class Replay:
    """The state of a run. Call `begin` for each stage and `play` for each of its rounds."""

    stage: Stage

    def __init__(self, market: Market) -> None:
        self.market = market
        self.held: list[set[int]] = [set() for _ in market.schools]  # the fixed ones included
        self.quota = list(market.capacities.values())  # counting the seats of earlier stages
        self.fixed: set[int] = set()
        self._fixed_at = [0] * len(market.schools)
        self._tentative: dict[int, None] = {}  # in the order of their offers
        self._offered_after: dict[int, int] = {}  # how many of those came before each offer
        self._school = market.table.school.data

    @property
    def counts(self) -> list[int]:
        return list(map(len, self.held))

    @property
    def fixed_counts(self) -> list[int]:
        return list(self._fixed_at)

    def held_before(self, x: int) -> list[int]:
        """Return what was held when a contract was offered, in a stage that displaces nobody."""
        return [*self.fixed, *islice(self._tentative, self._offered_after.get(x))]

    def begin(self, stage: Stage) -> list[int]:
        """Start a stage, and return the held contracts that it sets free."""
        self.stage = stage
        released = []
        if stage.after_fix:
            self.fixed.update(self._tentative)
            for x in self._tentative:
                self._fixed_at[self._school[x]] += 1
            self._tentative = {}
        if not stage.resumes:
            released = sorted(self._tentative)
            self.play([], released, [])
            self.quota = list(self.market.capacities.values())
        for c, seats in stage.seats.items():
            self.quota[c] = None if seats is None else seats + self._fixed_at[c]
        return released

    def play(self, offers: list[int], rejected: list[int], recalled: list[int]) -> None:
        for x in offers + recalled:
            self.held[self._school[x]].add(x)
            self._tentative[x] = None
            self._offered_after[x] = len(self._tentative) - 1
        for x in rejected:
            self.held[self._school[x]].discard(x)
            self._tentative.pop(x, None)
