"""Slot-specific priorities (Kominers and Sönmez 2016)."""

from collections.abc import Hashable, Iterable

from attrs import field, frozen

from choice_functions.contract import Contract, Offers
from choice_functions.priority import Priority, as_priority


def _as_slots(slots: Iterable[Iterable[Hashable]]) -> tuple[Priority, ...]:
    return tuple(map(as_priority, slots))


@frozen(eq=False)
class SlotSpecific:
    """Fill the `slots` in order, each with its best offer from a student not yet seated.

    With terms this can fail substitutes and the law of aggregate demand, so run it with
    the cumulative offer process.
    """

    slots: tuple[Priority, ...] = field(converter=_as_slots)

    def __call__(self, offers: Offers) -> Offers:
        seated: dict[Hashable, Contract] = {}
        for slot in self.slots:
            for x in slot.sort(x for x in offers if x.student not in seated)[:1]:
                seated[x.student] = x
        return frozenset(seated.values())
