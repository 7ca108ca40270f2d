"""A compiled holder behind the public `Holder` protocol, which speaks in contracts."""

from choice_functions.contract import Contract, Offers
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.support.arguments import numbered


class NamedHolder:
    """Passes on the offers that are among the numbered contracts, and rejects any other."""

    def __init__(self, numbering: Numbering, holder: IndexHolder) -> None:
        self._contracts = numbering.named(range(len(numbering)))
        self._number = numbered(self._contracts)
        self._holder = holder
        self._held: set[int] = set()

    def offer(self, offers: Offers, /) -> list[Contract]:
        strangers = [x for x in offers if x not in self._number]
        # An offer that is already held must not enter twice: the heaps have no room for it.
        new = {self._number[x] for x in offers if x in self._number} - self._held
        for i in sorted(new):
            self._holder.take(i)
        self._holder.settle()
        rejected = self._holder.rejected.tolist()
        self._holder.rejected.size = 0
        self._held |= new
        self._held.difference_update(rejected)
        return strangers + [self._contracts[i] for i in rejected]
