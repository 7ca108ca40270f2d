"""A rejection at one moment of a run, with the phrases that reasons are made of."""

from collections.abc import Hashable, Iterable, Sequence
from operator import sub
from typing import Any

from choice_functions import Contract
from choice_functions.refusal import Cause
from choice_functions.rule import rule_at
from choice_functions.support.wording import listing, plural
from contracts_engine.core.replay import Replay


class Refusal:
    """Contract `x`, which a school does not hold, and the state of the run. It is `Refused`."""

    def __init__(self, replay: Replay, x: int) -> None:
        self.replay = replay
        self.market = replay.market
        self.table = self.market.table
        self.x = x
        self.c = int(self.table.school[x])
        (self.contract,) = self.market.named([x])
        self.school = self.contract.school
        self.held = sorted(replay.held[self.c], key=lambda y: int(self.table.rank[y]))
        self.rivals = [y for y in self.held if y not in replay.fixed]
        self.full = len(self.held) == self.market.constraints.capacities.get(self.school)
        self.at_quota = len(self.held) == replay.quota[self.c]

    @property
    def rule(self) -> Any:
        return rule_at(self.replay.stage.rule, self.school)

    @property
    def kept(self) -> tuple[Contract, ...]:
        """The contracts that the school has, best first."""
        return tuple(self.market.named(self.held))

    @property
    def head_counts(self) -> dict[Hashable, int]:
        return dict(zip(self.market.schools, self.replay.counts, strict=True))

    @property
    def competitors(self) -> list[Contract]:
        return self.market.named(self.rivals)

    @property
    def outranked(self) -> list[Contract]:
        rank = self.table.rank
        return self.market.named([y for y in self.rivals if rank[y] > rank[self.x]])

    @property
    def stage_counts(self) -> dict[Hashable, int]:
        counts = map(sub, self.replay.counts, self.replay.fixed_counts)
        return dict(zip(self.market.schools, counts, strict=True))

    @property
    def students(self) -> int:
        return len(self.market.students)

    def who(self, contracts: Iterable[Contract]) -> str:
        words = (x.student if x.term is None else f"{x.student} ({x.term})" for x in contracts)
        return listing(words, 6) or "nobody"

    def names(self, contracts: Iterable[int]) -> str:
        return self.who(self.market.named(list(contracts)))

    def position(self, x: int) -> int:
        return int(self.table.rank[x]) // self.table.stride + 1

    def cut_off(self, among: Sequence[Contract] | None = None) -> str:
        """Compare her with the last of her rivals, or of those `among` them."""
        rivals = self.rivals
        if among is not None:
            meant = set(among)
            rivals = [
                y for y, named in zip(rivals, self.competitors, strict=True) if named in meant
            ]
        if not rivals:
            return "No seat was left for her to compete for."
        last, lists = rivals[-1], self.market.school_lists
        before = int(lists.start[self.c]) - 1
        tied = (
            self.c not in self.market.by_master_list
            and lists.tied is not None
            and lists.tier[before + self.position(last)]
            == lists.tier[before + self.position(self.x)]
        )
        return (
            f"The cut-off is {self.names([last])}, number {self.position(last):,} in its priority; "
            f"she is number {self.position(self.x):,}{', and lost the tie-break' if tied else ''}."
        )

    def earlier(self) -> str:
        count = len(self.held) - len(self.rivals)
        return f" Earlier stages had filled {plural(count, 'seat')}." if count else ""

    def chosen_instead(self) -> str:
        """Say what is true of any rule."""
        return f"Its choice function rejected her and kept {self.names(self.rivals)}."

    def by_quota(self) -> Cause:
        constraint = "capacity" if self.full else "quota"
        if not self.held:
            none = "It has no seat." if self.full else "It has no seat open in this stage."
            return Cause(constraint, none)
        state = "It is full" if self.full else "The seats open in this stage are full"
        held = plural(len(self.held), "student")
        return Cause(constraint, f"{state}, with {held}.{self.earlier()} {self.cut_off()}")

    def by_artificial_cap(self) -> Cause:
        if self.full:
            return self.by_quota()
        return Cause(
            "quota",
            f"Its quota was fixed in advance at {len(self.held)}, so that every constraint is "
            f"met. {self.cut_off()}",
        )

    def at_her_turn(self) -> Cause:
        """Say that students who chose in turn had filled the school."""
        if not self.held:
            return self.by_quota()
        before = self.names(self.held)
        return Cause("capacity", f"At her turn it was full: {before} chose before her.")
