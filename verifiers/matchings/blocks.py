"""Blocks of a matching, and the rules that are asked about them."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from attrs import frozen

from choice_functions import Blocks, ChoiceFunction, Contract
from choice_functions.contract import Offers
from choice_functions.errors import ChoiceError, TooLargeError
from choice_functions.rule import Known, known_of, known_of_all
from choice_functions.support.calling import ask
from choice_functions.support.wording import brief, show
from contracts_engine import Market
from contracts_engine.market.choices import Choice
from contracts_engine.market.model import check_market
from contracts_engine.market.own_rules import rules_for
from contracts_engine.support.display import MOST_ROWS, Typeset
from verifiers.matchings.couples import refuse_couples
from verifiers.proofs.of_a_rule import proved
from verifiers.spaces import Search
from verifiers.written import entries


@frozen
class Block(Typeset):
    """Contracts that block a matching, or that it has and one side would give up."""

    contracts: Offers
    reason: str

    def __str__(self) -> str:
        return self.reason

    def to_dict(self) -> dict[str, Any]:
        return {"contracts": entries(self.contracts), "reason": self.reason}


class Searched(NamedTuple):
    """The first blocks of a matching, and how they were looked for."""

    blocks: list[Block]
    method: str
    searches: Sequence[Search[Any]] = ()  # with no block, it is stable if all are exhausted
    stable_under_irc: bool = False  # whether IRC of the rules would settle what is left open
    by_proof: bool = False  # whether the search relied on a proof about some rule


def _has_irc(rule: ChoiceFunction, contracts: Collection[Contract]) -> bool:
    """Tell whether IRC is known or proved. `Blocks` has it if each of its blocks does."""
    if type(rule) is Blocks:
        # A proof is for a block's own numbers, and not for the seats that it may be given.
        receivers = known_of_all(rule.blocks[k] for k in rule.transfers.values())
        return Known.IRC in receivers and all(_has_irc(block, contracts) for block in rule.blocks)
    return Known.IRC in known_of(rule) or bool(proved(rule, contracts, ["irc"]))


class Chooser:
    """One rule, with the schools that it governs."""

    def __init__(self, label: str, rule: ChoiceFunction) -> None:
        self.label = label
        self.rule = rule
        self.known = known_of(rule)
        self.by_proof = False  # whether some of that is known by a proof

    @property
    def path_independent(self) -> bool:
        return self.known is Known.PATH_INDEPENDENT

    def prove(self, contracts: Collection[Contract], *, substitutes: bool = False) -> None:
        """Learn what a proof shows of the rule. It must then be offered no other contracts."""
        if self.known:
            return
        if substitutes and proved(self.rule, contracts, ["path-independence"]):
            self.known = Known.PATH_INDEPENDENT
        elif _has_irc(self.rule, contracts):
            self.known = Known.IRC
        self.by_proof = bool(self.known)

    def __call__(self, offers: Offers) -> Offers:
        try:
            return ask(self.rule, offers)
        except ChoiceError as error:
            raise ChoiceError(f"{self.label}: {error}") from error.__cause__

    def unless_too_many(self, offers: Offers) -> Offers | None:
        """Return the choice, or `None` if the rule refuses so many offers, as `Maximiser` may."""
        try:
            return self(offers)
        except ChoiceError as error:
            cause = error.__cause__
            while isinstance(cause, ChoiceError):
                cause = cause.__cause__
            if isinstance(cause, TooLargeError):
                return None
            raise


def most_listed(offers: int) -> int:
    """Return how many blocks to look for at one rule, if each costs a call on so many offers."""
    return min(MOST_ROWS, 1 + 100_000 // max(offers, 1))


def dropped_block(choose: Chooser, held: Offers) -> Block | None:
    """Return what a rule holds and would give up, if there is anything."""
    if dropped := held - choose(held):
        return Block(dropped, f"{choose.label} holds {show(held)} and would drop {show(dropped)}.")
    return None


def choosers(market: Market, choice: Choice | None) -> dict[Hashable, Chooser]:
    """Return each school's rule, reading `choice` as `deferred_acceptance` does."""
    check_market(market)
    refuse_couples(market, "stability under choice functions")
    each = rules_for(market, choice)
    if not isinstance(each, Mapping):
        return dict.fromkeys(market.schools, Chooser("the schools' joint rule", each))
    return {school: Chooser(f"school {brief(school)}", each[school]) for school in market.schools}
