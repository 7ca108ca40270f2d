"""The searches behind `refute`: through whole sizes, at random, or in a user's own family."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, islice
from math import inf, prod
from random import Random
from time import monotonic
from typing import Any, NamedTuple

from attrs import define, evolve, field, frozen

from choice_functions.errors import MarketError
from choice_functions.support.calling import call_own
from choice_functions.support.wording import brief, plural
from contracts_engine import Market
from contracts_engine.support.progress import Tick
from verifiers.mechanisms.families import Family
from verifiers.mechanisms.judging import ALL_RUNS, NO_MATCHING, Find, Judge, Unrefuted
from verifiers.mechanisms.refutation import Size
from verifiers.mechanisms.small_markets import Markets, WiderMarkets
from verifiers.spaces import Search, Space
from verifiers.verdicts import Scope
from verifiers.workers import run_tasks

BATCH = 20
EXAMPLES = 100  # that Hypothesis draws between two looks at the clock
GLANCE = 8  # batches of each size, in a first look at a class


class Batch(NamedTuple):
    """What came of some sampled markets."""

    number: int
    unrefuted: list[Unrefuted]
    market: Market | None


@frozen
class Sampler:
    """Tries batches of markets, each of which depends only on its number."""

    judge: Judge
    markets: Callable[[int, Any], Iterable[Market]]  # of a batch's number and content

    def __call__(self, task: tuple[int, Any]) -> Batch:
        unrefuted: list[Unrefuted] = []
        for market in self.markets(*task):
            result = self.judge.judge(market)
            if isinstance(result, Find):
                return Batch(task[0], unrefuted, market)
            unrefuted.append(result)
        return Batch(task[0], unrefuted, None)


def drawn(space: WiderMarkets, seed: int, number: int, size: int) -> Iterator[Market]:
    """Yield a batch of random markets of a built-in family."""
    return islice(space.sample(Random(f"{seed} {number}")), size)


def drawn_at(
    family: Family, seed: int, number: int, content: tuple[int, int, int]
) -> Iterator[Market]:
    """Yield a batch of random markets, of so many students and schools."""
    n, m, size = content
    return drawn(WiderMarkets(family, range(n, n + 1), range(m, m + 1)), seed, number, size)


def generated(generator: Callable[..., Any], seed: int, number: int, size: int) -> Iterator[Market]:
    """Yield a batch from a user's function of `seed`, numbered as a sweep's instances are."""
    for k in range(size):
        own_seed = seed * 10**9 + number * BATCH + k
        yield as_market(call_own("family: calling it with seed=", generator, seed=own_seed))


def listed(number: int, markets: Sequence[Any]) -> Iterator[Market]:
    """Yield a batch that was cut from a user's own markets."""
    return map(as_market, markets)


def as_market(value: Any) -> Market:
    if not isinstance(value, Market):
        raise MarketError(f"family: expected it to give markets, not {brief(value)}")
    return value


def is_strategy(family: Any) -> bool:
    """Tell a Hypothesis strategy without importing Hypothesis, which is optional."""
    strategies = sys.modules.get("hypothesis.strategies")
    return strategies is not None and isinstance(family, strategies.SearchStrategy)


@define
class Searcher:
    """All the searches of one call, with their limits and their account so far."""

    judge: Judge
    seconds: float
    most: int  # markets
    tick: Tick
    started: float = field(factory=monotonic)
    exhausted: list[Size] = field(factory=list)
    begun: list[Size] = field(factory=list)  # sizes that were not exhausted, with the markets tried
    sampled: int = 0
    unchecked: list[str] = field(factory=list)  # why, for each market that was left undecided
    decided: Counter[str] = field(factory=Counter)  # in how many markets each property was
    idle: Counter[str] = field(factory=Counter)  # and in how many it had nothing to compare
    # By property: in how many markets of the exhausted sizes it was not promised, so not tried.
    passed_over: Counter[str] = field(factory=Counter)
    fixed: dict[str, None] = field(factory=dict)  # the lots of some run
    aside: dict[str, None] = field(factory=dict)  # what some verdict left aside

    def _note(self, result: Unrefuted) -> None:
        self.decided.update(result.decided)
        self.idle.update(result.idle)
        self.fixed |= dict.fromkeys(result.bounds.fixed)
        # A count that begins such a phrase is of one market alone.
        self.aside |= dict.fromkeys(
            re.sub(r"^[\d,]+ (\w+?)s? ", r"some \1s ", x) for x in result.bounds.aside
        )
        self.unchecked += filter(None, [result.why_open])

    @property
    def spent(self) -> float:
        return monotonic() - self.started

    @property
    def tried(self) -> int:
        return self.sampled + sum(size.markets for size in (*self.exhausted, *self.begun))

    @property
    def left(self) -> int:
        """How many more markets may be tried."""
        return self.most - self.tried if self.spent < self.seconds else 0

    @property
    def never_compared(self) -> list[str]:
        """The properties of two runs that had no second market in any that was tried."""
        return [name for name, markets in self.idle.items() if markets == self.decided[name]]

    def refuse_if_nothing_was_decided(self) -> None:
        if self.unchecked and len(self.unchecked) == self.tried:
            why = next((why for why in self.unchecked if why != NO_MATCHING), NO_MATCHING)
            raise MarketError(f"in every market that was tried, {why}")

    @property
    def scope(self) -> Scope:
        """What became of the sizes, and of the markets that were left undecided."""
        varied = ["every market of the sizes that were exhausted"] if self.exhausted else []
        varied += [f"{plural(k, 'market')} of {n} x {m}, not exhausted" for n, m, k in self.begun]
        aside = []
        if empty := self.unchecked.count(NO_MATCHING):
            aside.append(f"{plural(empty, 'market')} where {NO_MATCHING}")
        if others := [why for why in self.unchecked if why != NO_MATCHING]:
            which = "where" if len(set(others)) == 1 else "left undecided, as where"
            aside.append(f"{plural(len(others), 'market')} {which} {others[0]}")
        return Scope(varied, list(self.fixed), [*aside, *self.aside])

    def _report(self) -> None:
        share = max(self.spent / self.seconds, 1 - self.left / max(self.most, 1))
        self.tick(int(1000 * min(1, share)), 1000)

    def exhaust(
        self, family: Family, sizes: Iterable[tuple[int, int]], largest: float = inf
    ) -> Market | None:
        """Spend half the limits on whole sizes, smallest first, skipping any that would overrun.

        A size with more markets than `largest` is skipped too.
        """
        seconds, most = self.spent + self.seconds / 2, self.tried + self.most / 2
        skipped: list[tuple[int, int]] = []
        for n, m in sorted(sizes, key=lambda size: (prod(size), size)):
            if self.spent >= seconds or any(n >= a and m >= b for a, b in skipped):
                continue
            space = Markets(family, n, m)
            total = inf if space.size is None or space.size > largest else self.tried + space.size
            if total > most or total * self.spent / (self.tried + 100) > seconds:
                skipped.append((n, m))
            elif (found := self._go_through(space, until=seconds + self.seconds / 10)) is not None:
                return found
            if not family.own:  # a class may have usable members only at larger sizes
                self.refuse_if_nothing_was_decided()
        return None

    def _go_through(self, space: Markets, until: float) -> Market | None:
        judge = evolve(self.judge, runs=ALL_RUNS)
        search, passed_over = Search(space), Counter[str]()
        for market in search:
            result = judge.judge(market)
            if isinstance(result, Find):
                return market
            self._note(result)
            passed_over.update(x.name for x in judge.claims if x.name not in result.decided)
            if result.why_open:
                search.leave_open(result.why_open)
            self._report()
            if self.spent > until:
                break
        if search.tried:
            size = Size(space.n, space.m, search.tried)
            (self.exhausted if search.exhausted else self.begun).append(size)
        if search.exhausted:
            self.passed_over += passed_over
        return None

    def go_through(
        self, space: Space[Market], workers: int | None, scheduler: str | None
    ) -> tuple[Market | None, Search[Market]]:
        """Try each market of a space, within the limits. Return any find, and the search."""
        search = Search(space)
        waiting = iter(search)
        found = self.sample(listed, self.parts(waiting), workers, scheduler)
        if self.sampled == search.tried:
            next(waiting, None)  # the limit on markets may have been just enough
        for why in self.unchecked:
            search.leave_open(why)
        for name, markets in self.decided.items():
            for _ in range(0 if self.unchecked else self.sampled - markets):
                search.leave_open(f"{name} is not promised")
        return found, search

    def sizes(self) -> Iterator[int]:
        """Yield the sizes of the batches that the limit on markets allows."""
        left = self.left
        return (min(BATCH, left - first) for first in range(0, left, BATCH))

    def glances(self, sizes: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int, int]]:
        """Yield some batches of each size, smallest first, for a quarter of the limits."""
        order = sorted(sizes, key=lambda size: (sum(size), size[1]))
        batches = ((n, m, BATCH) for n, m in order for _ in range(GLANCE))
        for batch in islice(batches, self.most // 4 // BATCH):
            if self.spent > self.seconds / 4:
                return
            yield batch

    def parts(self, markets: Iterable[Any]) -> Iterator[list[Any]]:
        """Cut a user's markets into batches."""
        waiting = iter(markets)
        for size in self.sizes():
            if not (part := list(islice(waiting, size))):
                return
            yield part

    def sample(
        self,
        markets: Callable[[int, Any], Iterable[Market]],
        contents: Iterator[Any],
        workers: int | None,
        scheduler: str | None,
    ) -> Market | None:
        """Try batches until one has a find. The earliest batch wins, on any number of workers."""
        finds: dict[int, Market] = {}

        def tasks() -> Iterator[tuple[int, Any]]:
            for task in enumerate(contents):
                yield task
                if finds or self.spent >= self.seconds:
                    return

        for batch in run_tasks(Sampler(self.judge, markets), tasks(), workers, scheduler):
            self.sampled += len(batch.unrefuted) + (batch.market is not None)
            for result in batch.unrefuted:
                self._note(result)
            if batch.market is not None:
                finds[batch.number] = batch.market
            self._report()
        return finds[min(finds)] if finds else None

    def follow(self, strategy: Any, seed: int) -> Market | None:
        """Let Hypothesis draw, and shrink a find within its strategy."""
        import hypothesis

        found = False

        def fails(value: Any) -> bool:
            nonlocal found
            if not found and self.left <= 0:
                return False
            try:
                result = self.judge.judge(as_market(value))
            except MarketError:
                found = True  # Hypothesis replays an error too, even once the time is up
                raise
            if not found:
                self.sampled += 1
                if isinstance(result, Unrefuted):
                    self._note(result)
                self._report()
            found = found or isinstance(result, Find)
            return isinstance(result, Find)

        for number in count():
            before = self.sampled
            if (examples := min(EXAMPLES, self.left)) <= 0:
                break
            settings = hypothesis.settings(max_examples=examples, database=None, deadline=None)
            random = Random(f"{seed} {number}")
            try:
                return as_market(hypothesis.find(strategy, fails, settings=settings, random=random))
            except hypothesis.errors.NoSuchExample:
                if self.sampled - before < examples:
                    break  # the strategy has no more
            except hypothesis.errors.HypothesisException as error:
                raise MarketError(f"family: Hypothesis says: {error}") from error
        return None
