"""Rules that compose: blocks of seats that are filled one after another."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cache, partial
from inspect import Parameter, signature
from typing import Any, Self

from attrs import evolve, field, frozen, has

from choice_functions.contract import ChoiceFunction, Contract, Offers
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ground
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.combined import CascadeHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.within_quota import takes_seats
from choice_functions.quota import Quota
from choice_functions.rule import Known, SchoolRule, is_compiled, known_of_all
from choice_functions.support.arguments import as_list, as_mapping, whole_number
from choice_functions.support.calling import ask
from choice_functions.support.wording import brief


def _as_rules(blocks: Iterable[ChoiceFunction]) -> tuple[Any, ...]:
    rules = tuple(as_list(list(blocks) if isinstance(blocks, Iterable) else blocks, "blocks"))
    for k, rule in enumerate(rules):
        if not callable(rule):
            raise MarketError(f"block {k}: {brief(rule)} is not a choice function")
    return rules


def _as_transfers(transfers: Mapping[int, int]) -> dict[int, int]:
    pairs = as_mapping(transfers, "transfers").items()
    return {whole_number(k, "transfers"): whole_number(to, "transfers") for k, to in pairs}


def _is_told_seats(rule: Any) -> bool:
    return not is_compiled(rule) and takes_seats(rule)  # reading a signature is slow


@cache
def _is_made_with_capacity(kind: type) -> bool:
    return has(kind) and "capacity" in signature(kind).parameters


def _seats(rule: Any) -> int | None:
    """Return how many seats a block's rule has, if it says."""
    if _is_told_seats(rule):
        default = signature(rule).parameters["seats"].default
        return None if default is Parameter.empty else whole_number(default, "seats")
    return getattr(rule, "capacity", None)


def _with_seats(rule: Any, seats: int) -> Any:
    """Return a block's rule with another number of seats, or `None` if it cannot take one."""
    if _is_told_seats(rule):
        return partial(rule, seats=seats)
    if hasattr(rule, "with_capacity"):
        return rule.with_capacity(seats)
    kind: Any = type(rule)
    return evolve(rule, capacity=seats) if _is_made_with_capacity(kind) else None


@frozen(eq=False)
class Blocks(SchoolRule):
    """Fill blocks of seats one after another, each by its own rule.

    Each block chooses from the offers of the students whom no earlier block has seated. If
    every block is a built-in rule for one school, and only a `Quota` or `OverlappingReserves`
    receives seats, the whole runs at compiled speed. With terms it can fail substitutes, as
    `SlotSpecific` can.

    Parameters
    ----------
    blocks : list of choice functions
        The blocks' rules, in their order of precedence.
    transfers : dict, optional
        {k: j} gives the seats that block `k` leaves unused to the later block `j`, counting
        from 0. Such a block needs a number of seats: it is a rule with a `capacity`, such as
        `Quota`, or a function with a parameter `seats` that has a default.

    Examples
    --------
    One seat is reserved for cy or di. If neither applies, it is opened to all.

    >>> rule = Blocks([Quota(["cy", "di"], 1), Quota(["ann", "bo", "cy"], 1)], transfers={0: 1})
    >>> sorted(x.student for x in rule({Contract(s, "c") for s in ["ann", "bo", "cy"]}))
    ['ann', 'cy']
    >>> sorted(x.student for x in rule({Contract(s, "c") for s in ["ann", "bo"]}))
    ['ann', 'bo']

    References
    ----------
    Westkamp 2013; Aygün and Turhan 2020.
    """

    blocks: tuple[Any, ...] = field(converter=_as_rules)
    transfers: dict[int, int] = field(factory=dict, converter=_as_transfers, kw_only=True)
    _own_seats: dict[int, int] = field(init=False, repr=False)

    @_own_seats.default
    def _count_seats(self) -> dict[int, int]:
        seats = {}
        for giver, receiver in self.transfers.items():
            if not giver < receiver < len(self.blocks):
                raise MarketError(
                    f"transfers: block {giver} cannot give to block {receiver}; seats go to a "
                    f"later block, and the blocks are numbered 0 to {len(self.blocks) - 1}"
                )
            for k in (giver, receiver):
                own = _seats(self.blocks[k])
                if own is None or (k == receiver and _with_seats(self.blocks[k], own) is None):
                    raise MarketError(
                        f"transfers: block {k} needs a number of seats; use a rule with a "
                        "capacity, or give the function a parameter such as seats=3"
                    )
                seats[k] = own
        return seats

    @property
    def known(self) -> Known:
        """With IRC in every block, new offers change nothing before the first that takes one."""
        shared = known_of_all(self.blocks)
        return shared & ~Known.SUBSTITUTES if Known.IRC in shared else Known.NOTHING

    @property
    def _cascades(self) -> bool:
        """Whether each block has a compiled form for one school, and only quotas receive seats."""
        receivers = (_unfolded(self.blocks[k]).blocks[-1] for k in self.transfers.values())
        return all(map(_can_cascade, self.blocks)) and all(isinstance(r, Quota) for r in receivers)

    @property
    def never_recalls(self) -> bool:
        """Blocks that pass on the contracts they reject keep their rules' substitutes and IRC.

        Transfers also need the law of aggregate demand, which each rule with a capacity has.
        """
        return self._cascades and all(block.never_recalls for block in self.blocks)

    def __call__(self, offers: Offers) -> Offers:
        chosen: set[Contract] = set()
        seats = dict(self._own_seats)
        for k, rule in enumerate(self.blocks):
            if seats.get(k) != self._own_seats.get(k):
                rule = _with_seats(rule, seats[k])
            seated = {x.student for x in chosen}
            kept = ask(rule, frozenset(x for x in offers if x.student not in seated))
            chosen |= kept
            if k in self.transfers:
                seats[self.transfers[k]] += max(0, seats[k] - len(kept))
        return frozenset(chosen)

    @property
    def shape(self) -> Hashable:
        blocks: Any = tuple(
            (type(rule), rule.shape) if _can_cascade(rule) else None for rule in self.blocks
        )
        return blocks, tuple(sorted(self.transfers.items()))

    def _with_receivers_unfolded(self) -> "Blocks":
        """Return the same rule, with each receiver's own blocks in its place."""
        blocks: list[Any] = []
        transfers: dict[int, int] = {}
        last = []  # by block: the number of its last one there
        for k, rule in enumerate(self.blocks):
            inner = _unfolded(rule) if k in self.transfers.values() else Blocks([rule])
            transfers |= {len(blocks) + i: len(blocks) + j for i, j in inner.transfers.items()}
            blocks += inner.blocks
            last.append(len(blocks) - 1)
        transfers |= {last[giver]: last[receiver] for giver, receiver in self.transfers.items()}
        return Blocks(blocks, transfers=transfers)

    def _with_every_transfer(self) -> list[Any]:
        """Return the blocks as they are while nobody is held, and so no seat is used."""
        blocks, seats = list(self.blocks), dict(self._own_seats)
        for giver, receiver in sorted(self.transfers.items()):
            seats[receiver] = min(seats[receiver] + seats[giver], 2**31)
            blocks[receiver] = Quota(blocks[receiver].priority, seats[receiver])
        return blocks

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder | None:
        first = rules[0]
        if numbering.repeats or not first._cascades:
            return None
        if not all(isinstance(first.blocks[k], Quota) for k in first.transfers.values()):
            return Blocks.together([rule._with_receivers_unfolded() for rule in rules], numbering)
        holders = []
        for column in zip(*(rule._with_every_transfer() for rule in rules), strict=True):
            holder = column[0].together(column, numbering)
            if holder is None or not holder.any_order:  # a cascade passes offers on one by one
                return None
            holders.append(holder)
        ground = Ground(numbering.group, numbering.rank, numbering.demand)
        receivers = [first.transfers.get(k, -1) for k in range(len(holders))]
        return CascadeHolder(ground, holders, receivers)


def _unfolded(rule: Any) -> Blocks:
    """Return a rule as blocks, of which the last gets any seats that the rule is given."""
    inner: Blocks | None = getattr(rule, "as_blocks", None) if is_compiled(rule) else None
    return inner or Blocks([rule])


def _can_cascade(rule: Any) -> bool:
    return isinstance(rule, SchoolRule) and is_compiled(rule)
