"""Schools that propose under rules that run compiled. The loop treats each as a `Proposer`."""

from collections.abc import Sequence

import numpy as np

from choice_functions.holders.arrays import Ints, view
from choice_functions.offerers.base import Offerer


class CompiledProposer:
    """Offers what its part of an offerer chooses. Other proposers may share that offerer.

    The loop's contract `k` is the offerer's `order[k]`, and `place` leads back.
    """

    def __init__(
        self, offerer: Offerer, order: memoryview, place: memoryview, offers: list[int]
    ) -> None:
        self.offerer = offerer
        self.order = order
        self.place = place
        self.offers = offers  # those that are chosen, and not yet made
        self.lost: list[int] = []

    def lose(self, x: int) -> None:
        self.lost.append(x)

    def new_offers(self) -> list[int]:
        """Return what the rule chooses in place of the offers that were rejected, ascending."""
        offers, self.offers = self.offers, []
        if self.lost:
            for x in self.lost:
                self.offerer.remove(self.order[x])
            self.lost = []
            self.offerer.settle()
            chosen = self.offerer.chosen
            for i in range(chosen.size):
                offers.append(self.place[chosen.items[i]])
            chosen.size = 0
            offers.sort()
        return offers


def compiled_proposers(
    offerer: Offerer, order: Ints, start: Ints, among: Sequence[int]
) -> dict[int, CompiledProposer]:
    """Return those proposers `among` these that the offerer covers.

    Proposer `c` has the contracts `order[start[c] : start[c + 1]]`.
    """
    covered = offerer.covers()
    place = np.full(len(covered), -1, np.int32)
    place[order] = np.arange(len(order), dtype=np.int32)
    first = np.sort(place.take(offerer.new_choices()))
    cut, maps = first.searchsorted(start).tolist(), (view(order), view(place))
    return {
        c: CompiledProposer(offerer, *maps, first[cut[c] : cut[c + 1]].tolist())
        for c in among
        if start[c] < start[c + 1] and covered[order[start[c]]]
    }
