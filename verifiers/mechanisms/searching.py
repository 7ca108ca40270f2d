"""The searches behind `refute`: through whole sizes, at random, or in a user's own family."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, islice
from random import Random
from time import monotonic
from typing import Any, NamedTuple

from attrs import define, evolve, field, frozen

from choice_functions.calling import call_own
from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.wording import brief
from contracts_engine import Market
from contracts_engine.support.progress import Tick
from verifiers.mechanisms.families import Family, out_of_order
from verifiers.mechanisms.promises import Claim, verdicts
from verifiers.mechanisms.refutation import Size
from verifiers.mechanisms.runners import Runner
from verifiers.verdicts import Verdict
from verifiers.workers import run_tasks

BATCH = 20
ALL_RUNS = 10**6  # in a market of an exhausted size, every report is tried
EXAMPLES = 100  # that Hypothesis draws between two looks at the clock


class Find(NamedTuple):
    market: Market
    claim: Claim
    verdict: Verdict[Any]


@frozen
class Judge:
    """A mechanism and the properties that it is tried on. This is all that a worker needs."""

    run: Runner
    claims: Sequence[Claim]
    runs: int  # the most further runs for one property in one market
    as_declared: bool = False  # whether to try only what the mechanism promises in each market

    def _claims_in(self, market: Market) -> Sequence[Claim]:
        if not self.as_declared or (market.one_seat_each and not market.rules):
            return self.claims
        lost = {*self.run.promised()} - {*self.run.promised(market)}
        return [claim for claim in self.claims if claim.name not in lost]

    def judge(self, market: Market) -> Find | list[Verdict[Any]]:
        """Return the first failure, or else the verdicts that could not be reached."""
        unchecked = []
        try:
            for claim, verdict in verdicts(self.run, market, self._claims_in(market), self.runs):
                if verdict.status == "fails":
                    return Find(market, claim, verdict)
                if verdict.status == "not-checked" or (not verdict and self.runs == ALL_RUNS):
                    unchecked.append(verdict)
        except MarketError as error:
            # What is sought under ties or with couples, such as a stable matching, may not exist.
            may_lack = (self.run.reads_ties and market.has_ties) or market.constraints.couples
            if isinstance(error, InfeasibleError) and may_lack:
                return [Verdict(self.run.name, "not-checked", None, str(error))]
            error.args = (f"{error}; in the market {market.described()}",)
            raise
        return unchecked

    def find(self, market: Market) -> Find | None:
        result = self.judge(market)
        return result if isinstance(result, Find) else None


class Batch(NamedTuple):
    """What came of some sampled markets."""

    number: int
    tried: int
    unchecked: list[str]  # why, for each market in which a property was not decided
    market: Market | None


@frozen
class Sampler:
    """Tries batches of markets, each of which depends only on its number."""

    judge: Judge
    markets: Callable[[int, Any], Iterable[Market]]  # of a batch's number and content

    def __call__(self, task: tuple[int, Any]) -> Batch:
        tried = 0
        unchecked: list[str] = []
        for market in self.markets(*task):
            tried += 1
            result = self.judge.judge(market)
            if isinstance(result, Find):
                return Batch(task[0], tried, unchecked, market)
            unchecked += map(_why, result[:1])
        return Batch(task[0], tried, unchecked, None)


def _why(verdict: Verdict[Any]) -> str:
    return f"{verdict.name} could not be checked: {verdict.method}"


def drawn(
    family: Family, students: int, schools: range, seed: int, number: int, size: int
) -> Iterator[Market]:
    """Yield a batch of random markets of a built-in family."""
    random = Random(f"{seed} {number}")
    naming = Random(f"names {seed} {number}")
    for _ in range(size):
        n = random.randint(min(2, students), students)
        m = random.choice([m for m in schools if m > 1] or [1])
        if (market := family.draw(random, n, m)) is not None:
            yield out_of_order(market, naming)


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
class Search:
    """One search, with its limits and its account so far."""

    judge: Judge
    seconds: float
    most: int  # markets
    tick: Tick
    started: float = field(factory=monotonic)
    exhausted: list[Size] = field(factory=list)
    sampled: int = 0
    unchecked: list[str] = field(factory=list)

    @property
    def spent(self) -> float:
        return monotonic() - self.started

    @property
    def left(self) -> int:
        """How many more markets may be tried."""
        done = self.sampled + sum(size.markets for size in self.exhausted)
        return self.most - done if self.spent < self.seconds else 0

    def _report(self) -> None:
        share = max(self.spent / self.seconds, 1 - self.left / max(self.most, 1))
        self.tick(int(1000 * min(1, share)), 1000)

    def exhaust(self, family: Family, students: int, schools: range) -> Market | None:
        """Spend half the limits on whole sizes, smallest first, skipping any that would overrun."""
        seconds = self.seconds / 2
        judge = evolve(self.judge, runs=ALL_RUNS)
        done = 0
        skipped: list[tuple[int, int]] = []
        sizes = [(n, m) for n in range(1, students + 1) for m in schools]
        for n, m in sorted(sizes, key=lambda size: (size[0] * size[1], size)):
            if any(n >= a and m >= b for a, b in skipped):
                continue
            settings = family.settings(n, m) if self.spent < seconds else None
            total = sum(map(family.count, settings or ()))
            pace = self.spent / (done + 100)
            if settings is None or done + total > self.most / 2 or (done + total) * pace > seconds:
                skipped.append((n, m))
                continue
            for market in (x for setting in settings for x in family.every_market(setting)):
                result = judge.judge(market)
                if isinstance(result, Find):
                    return market
                if result:
                    raise MarketError(f"{_why(result[0])}; in the market {market.described()}")
                done += 1
                self._report()
                if self.spent > 1.2 * seconds:
                    return None
            if total:
                self.exhausted.append(Size(n, m, total))
        return None

    def sizes(self) -> Iterator[int]:
        """Yield the sizes of the batches that the limit on markets allows."""
        left = self.left
        return (min(BATCH, left - first) for first in range(0, left, BATCH))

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
            self.sampled += batch.tried
            self.unchecked += batch.unchecked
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
            result = self.judge.judge(as_market(value))
            if not found:
                self.sampled += 1
                self.unchecked += [] if isinstance(result, Find) else map(_why, result[:1])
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
