"""The round-by-round record of a run."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

from attrs import field, frozen

from choice_functions import Contract
from choice_functions.support.wording import listing, plural
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market
from contracts_engine.support.display import Displayed, View, shortened

Log: TypeAlias = list[tuple[list[int], list[int], list[int]]]
# From a `Refusal` to a sentence or a `Cause`.
Why: TypeAlias = Callable[[Any], Any]
# The most that are shown singly.
MOST_CONTRACTS = 500
MOST_ROUNDS = 400


@frozen
class Round:
    """New offers, then what the schools rejected and which rejections they took back."""

    offers: tuple[Contract, ...]
    rejected: tuple[Contract, ...]
    recalled: tuple[Contract, ...] = ()


@frozen(eq=False, slots=False)
class Stage:
    """A stage of a mechanism: the rule that chose, the words for its rejections, and its rounds."""

    title: str
    rule: Rules = field(repr=False)  # as it was proposed; `seats` has any later quotas
    why: Why | None = field(repr=False)  # if None, the words that go with the rule
    market: Market = field(repr=False)
    seats: Mapping[int, int | None] = field(repr=False)  # by school number: the quotas that it sets
    after_fix: bool = field(repr=False)  # whether what was held before it is final
    resumes: bool = field(repr=False, default=False)  # whether it goes on with the same rule
    by_schools: bool = field(repr=False, default=False)  # whether the schools make the offers
    log: Log = field(repr=False, factory=list)  # the rounds, in contract numbers

    @cached_property
    def rounds(self) -> tuple[Round, ...]:
        return tuple(Round(*(tuple(self.market.named(xs)) for xs in row)) for row in self.log)


class Trace(Displayed, tuple[Stage, ...]):
    """The stages of a run. It prints round by round, or in totals if the run is large."""

    @property
    def is_small(self) -> bool:
        markets = (stage.market for stage in self)
        sizes = (max(len(m.table), len(m.students), 10 * len(m.schools)) for m in markets)
        steps = sum(1 + len(stage.log) for stage in self)
        return max(sizes, default=0) <= MOST_CONTRACTS and steps <= MOST_ROUNDS

    def view(self) -> View:
        return self._each_round() if self.is_small else self._totals()

    def _each_round(self) -> View:
        view: View = []
        for k, stage in enumerate(self, 1):
            view.append(f"Stage {k}: {stage.title}")
            for r, played in enumerate(stage.rounds, 1):
                parts = {
                    "offered": played.offers,
                    "rejected": played.rejected,
                    "taken back": played.recalled,
                }
                told = (f"{word} {listing(xs, MOST_CONTRACTS)}" for word, xs in parts.items() if xs)
                view.append(f"  Round {r}: {'; '.join(told)}")
        return view

    def _totals(self) -> View:
        rounds = plural(sum(len(stage.log) for stage in self), "round")
        totals = (
            (k, s.title, len(s.log), *(sum(len(row[i]) for row in s.log) for i in (0, 1)))
            for k, s in enumerate(self, 1)
        )
        log = self[0].log
        first = ((r, len(offers), len(rejected)) for r, (offers, rejected, _) in enumerate(log, 1))
        return [
            f"{plural(len(self), 'stage')} and {rounds}, "
            "too many contracts or rounds to show singly.",
            *shortened(["Stage", "Title", "Rounds", "Offers", "Rejections"], totals, len(self)),
            *shortened(["Round of stage 1", "Offers", "Rejections"], first, len(log)),
        ]
