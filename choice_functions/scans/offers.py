"""Running a scan on its offers. This is the definition of what it keeps."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from choice_functions.errors import ChoiceError
from choice_functions.scans.numbers import Numbers, copied, name_of
from choice_functions.support.wording import brief, plural

ScanFunction: TypeAlias = Callable[..., Iterable[Any]]


class Offer:
    """An offer as a scan sees it: it has a `type`, and can be yielded."""

    __slots__ = ("_place", "type")

    def __init__(self, kind: Hashable, place: int) -> None:
        self.type = kind
        self._place = place

    def __repr__(self) -> str:
        return f"<an offer of type {self.type!r}>"


class Waiting:
    """The offers that are not yet kept, best first. Keeping one shows at once, even in a loop."""

    def __init__(
        self,
        types: Sequence[Hashable],
        orders: Sequence[Sequence[int]] | None,
        owners: Sequence[Hashable],
    ) -> None:
        self._offers = list(map(Offer, types, range(len(types))))
        self._orders = orders
        self._loops = 0
        self._owners = owners
        self._seated: set[Hashable] = set()
        self._places: dict[Hashable, int] = {}
        for owner in owners:
            self._places[owner] = self._places.get(owner, 0) + 1
        self._size = len(types)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Offer]:
        order: Iterable[int] = range(len(self._offers))
        if self._orders is not None:
            if self._loops == len(self._orders):
                priorities = plural(self._loops, "priority", "priorities")
                raise ChoiceError(f"the rule has {priorities}, and loops over its offers once more")
            order = self._orders[self._loops]
            self._loops += 1
        return (self._offers[i] for i in order if self._owners[i] not in self._seated)


def kept_places(
    rule: ScanFunction,
    types: Sequence[Hashable],
    numbers: Numbers,
    orders: Sequence[Sequence[int]] | None = None,
    owners: Sequence[Hashable] | None = None,
) -> set[int]:
    """Run a scan on offers of these types, best first, and return the places of those it keeps.

    With `orders`, the rule's k-th loop visits the places in the k-th order. With `owners`, keeping
    an offer withdraws the other offers of its owner. Each run gets its own copy of the numbers.
    """
    waiting = Waiting(types, orders, range(len(types)) if owners is None else owners)
    kept = set()
    for x in rule(waiting, **copied(numbers)):
        if not isinstance(x, Offer) or x not in waiting._offers[x._place : x._place + 1]:
            raise ChoiceError(f"{name_of(rule)} yielded {brief(x)}, which is not one of its offers")
        owner = waiting._owners[x._place]
        if owner not in waiting._seated:
            waiting._seated.add(owner)
            waiting._size -= waiting._places[owner]
            kept.add(x._place)
    return kept
