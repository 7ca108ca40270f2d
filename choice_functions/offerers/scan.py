"""The offerer of a `Scan`, which runs its table again on the contracts that are left.

Unlike the other offerers' rules, a scan may lack substitutes. So this one checks that it never
gives up a contract, and `mirror.offerer_like` does not return it.
"""

import numpy as np

from choice_functions.holders.arrays import zeros
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.combined import MixedHolder
from choice_functions.holders.scan import ScanHolder
from choice_functions.offerers.base import Offerer, SchoolsOfferer
from choice_functions.offerers.combined import mixed_offerer


class NeedsCalls(Exception):
    """A scan gave up a contract or outgrew its table. Only plain calls can say what follows."""


class ScanOfferer(SchoolsOfferer):
    """The holder's offers are here the contracts that are left."""

    def __init__(self, holder: ScanHolder) -> None:
        self.holder = holder
        schools = len(self.holder.arrived)
        SchoolsOfferer.__init__(self, np.asarray(self.holder.school), schools)
        self.is_settled = zeros(schools)  # by school
        self.was_chosen = zeros(len(self.school))  # by offer
        self.holder.line_up_all()

    def remove(self, x: int) -> int:
        c = self.school[x]
        self.holder.held[self.holder.offer_of[x]] = 0
        if self.is_settled[c]:
            self.is_settled[c] = 0
            self.unsettled.push(c)
        return 0

    def fill(self, c: int) -> int:
        holder = self.holder
        holder.forget(c)
        if not holder.run(c):
            raise NeedsCalls
        line = holder.line
        for at in range(line.start[c], line.start[c] + line.size[c]):
            i = line.keys[at] & 0x7FFFFFFF
            if (holder.kept_in[i] == holder.runs) != self.was_chosen[i]:
                if self.was_chosen[i]:
                    raise NeedsCalls
                self.was_chosen[i] = 1
                self.choose(holder.contract[i])
        self.is_settled[c] = 1
        return 0


def scan_offerer(holder: IndexHolder) -> Offerer | None:
    """Return the offerer for a holder's scans, where all the schools of a part have a table."""
    if isinstance(holder, MixedHolder):
        return mixed_offerer(holder, scan_offerer)
    return _of_tables(holder) if isinstance(holder, ScanHolder) else None


def _of_tables(holder: ScanHolder) -> Offerer | None:
    return ScanOfferer(holder) if np.all(holder.machine.table) else None
