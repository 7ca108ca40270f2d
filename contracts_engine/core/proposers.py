"""A proposer who has a choice function in place of a list."""

from collections.abc import Sequence

from choice_functions import ChoiceFunction, Contract
from choice_functions.contract import Offers
from choice_functions.errors import ChoiceError
from choice_functions.support.calling import ask
from choice_functions.support.wording import show


class WithdrawnOfferError(ChoiceError):
    """A proposer's rule lacks substitutes: it rejects `withdrawn` from `offers`, which are the
    contracts left to it, and chose it while `added` was there too.
    """

    offers: Offers
    added: Contract
    withdrawn: Contract


class Proposer:
    """Offers what its rule chooses from the contracts that have not been rejected."""

    def __init__(
        self, rule: ChoiceFunction, label: str, contracts: Sequence[Contract], first: int
    ) -> None:
        self.rule = rule
        self.label = label
        self.contracts = contracts
        self.first = first  # the number of the first of them; the others follow
        self.number = {x: first + i for i, x in enumerate(contracts)}
        self.available = frozenset(contracts)
        self.standing: Offers | None = None  # its offers that are held; None before the first
        self.lost: list[Contract] = []

    def lose(self, x: int) -> None:
        self.lost.append(self.contracts[x - self.first])

    def new_offers(self) -> list[int]:
        """Ask the rule again if anything was rejected, and return what it newly chooses."""
        if self.standing is not None and not self.lost:
            return []
        standing = (self.standing or frozenset()).difference(self.lost)
        chosen = self._choose(self.available.difference(self.lost))
        if withdrawn := standing - chosen:
            raise self._withdrawal(min(withdrawn, key=self.number.__getitem__))
        self.available = self.available.difference(self.lost)
        self.standing, self.lost = chosen, []
        return sorted(self.number[x] for x in chosen - standing)

    def _choose(self, available: Offers) -> Offers:
        try:
            return ask(self.rule, available)
        except ChoiceError as error:
            raise ChoiceError(f"{self.label}: {error}") from error.__cause__

    def _withdrawal(self, withdrawn: Contract) -> WithdrawnOfferError:
        """Find the one rejection after which the rule gives up an offer that is still held."""
        left = self.available
        for lost in sorted(self.lost, key=self.number.__getitem__):
            left -= {lost}
            if withdrawn not in self._choose(left):
                break
        error = WithdrawnOfferError(
            f"{self.label} withdraws the offer {withdrawn} once {lost} is rejected, so its rule "
            f"lacks substitutes: {withdrawn} is rejected from {show(left)}, yet chosen once {lost} "
            "is added. Deferred acceptance cannot go on, and a stable matching need not exist"
        )
        error.offers, error.added, error.withdrawn = left, lost, withdrawn
        return error
