"""The compiled form of `Scan`: each school runs its table on its offers, once a round.

It assumes nothing of the rule, and so gives what plain calls would. It saves work only where a
step is *idle*, which is to keep nothing and change no counter. An idle offer might as well be
absent, and after one, every offer of its type is idle until a counter changes.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from choice_functions.contract import ChoiceFunction
from choice_functions.errors import ChoiceError
from choice_functions.holders.agents import JOINT_LABEL, school_label
from choice_functions.holders.arrays import Ground, Ints, no_keys, starts, view, zeros
from choice_functions.holders.base import Heaps, IndexHolder, Stack
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.scan_code import Code, Program
from choice_functions.support.calling import ask

# What a step does, as flags. One that does none of these is idle.
KEEPS = 1
CHANGES = 2
OVERFLOWS = 4


class Scanned(NamedTuple):
    """What the schools' scans see of the contracts."""

    ranks: Sequence[Ints]  # for each order, by contract; the orders accept the same contracts
    kind: Ints  # by contract: its type's number in its school's table
    owner: Ints | None  # by contract: a number that it shares with those that it withdraws


class Machine:
    """Runs the rows of `scan_code.py` on the schools' slots.

    A school has a *frame* of slots for its given numbers, and then one for each pass. After a
    run, each pass's frame is as that pass left it.
    """

    def __init__(self, code: Code, programs: Sequence[Program | None]) -> None:
        numbers = code.numbers
        tables = [0 if program is None else program.start for program in programs]
        shapes = [numbers[table : table + 3] if table else [0, 0, 0] for table in tables]
        first = list(accumulate(((1 + passes) * width for passes, _, width in shapes), initial=0))
        slots = np.zeros(first[len(tables)], np.int64)
        for at, program in zip(first, programs, strict=False):
            if program is not None:
                slots[at : at + len(program.values)] = program.values
        self.most_passes, self.most_types, widest = np.max(shapes, axis=0).tolist()
        self.code = np.array(numbers, np.int64).data
        self.table = np.array(tables, np.int64).data  # by school, or 0 if it has none
        self.first_frame = np.array(first, np.int64).data
        self.slots = slots.data
        self.fresh = no_keys(widest)
        self.frame = self.largest = 0

    def select(self, c: int, k: int) -> int:
        """Turn to a school's k-th pass, and return where its record starts."""
        table = self.table[c]
        self.largest = self.code[table + 3]
        self.frame = self.first_frame[c] + (k + 1) * self.code[table + 2]
        return table + 4 + k * (2 + self.code[table + 1])

    def enter(self, c: int, record: int) -> int:
        """Start the selected pass from the frame before it."""
        width = self.code[self.table[c] + 2]
        for i in range(self.frame, self.frame + width):
            self.slots[i] = self.slots[i - width]
        return self.step(self.code[record + 1], True)

    def value(self, form: int) -> int:
        total = self.code[form]
        for i in range(self.code[form + 1]):
            factor, slot = self.code[form + 2 + 2 * i], self.code[form + 3 + 2 * i]
            if slot >= 0:
                total += factor * self.slots[self.frame + slot]
            else:
                total += factor * (self.value(self.code[1 - slot]) // self.code[-slot])
        return total

    def step(self, path: int, for_real: bool) -> int:
        """Take the path of a row that applies, or only see what it would do."""
        i = 0
        while i < self.code[path + 2]:
            if self.value(self.code[path + 4 + i]) <= 0:
                i += 1
            else:
                path, i = self.code[path], 0
        done, updates, at = self.code[path + 1], self.code[path + 3], path + 4 + i
        for i in range(updates):
            new = self.fresh[i] = self.value(self.code[at + 2 * i + 1])
            if new > self.largest or new < -self.largest:
                return OVERFLOWS
            if new != self.slots[self.frame + self.code[at + 2 * i]]:
                done |= CHANGES
        if for_real:
            for i in range(updates):
                self.slots[self.frame + self.code[at + 2 * i]] = self.fresh[i]
        return done


class Lines:
    """Each school's offers in one order, as keys `rank << 32 | offer`, best first."""

    def __init__(self, rank: Ints, demand: Ints) -> None:
        self.rank = view(rank)  # by contract
        self.start = view(starts(demand))
        self.size = zeros(len(demand))
        self.keys = np.empty(len(rank), np.int64).data
        self.joining = Heaps(demand)

    def add(self, c: int, x: int, offer: int) -> None:
        key = self.rank[x]
        self.joining.push(c, key << 32 | offer)

    def merge(self, c: int) -> None:
        """Put those that were added in their places, from the back."""
        first, count = self.start[c], self.joining.size[c]
        i = first + self.size[c] - 1
        self.size[c] += count
        while count:
            key = self.joining.pop(c)
            while i >= first and self.keys[i] > key:
                self.keys[i + count] = self.keys[i]
                i -= 1
            self.keys[i + count] = key
            count -= 1


class ScanHolder(IndexHolder):
    """Chooses from what is held and new or, if it is `cumulative`, from every offer so far.

    A school that has no program, or whose counters outgrow it, has its rule called. A school's
    offers are numbered as they come, so that what is known of them lies together in memory.
    """

    def __init__(
        self,
        numbering: Numbering,
        rules: Sequence[ChoiceFunction],
        machine: Machine,
        seen: Scanned,
        cumulative: bool,
    ) -> None:
        IndexHolder.__init__(self, Ground(numbering.group, numbering.rank, numbering.demand), False)
        contracts, schools = len(numbering), len(rules)
        self.numbering, self.rules, self.machine = numbering, rules, machine
        self.cumulative = cumulative
        self.orders = [Lines(rank, numbering.demand) for rank in seen.ranks]
        self.line = self.orders[0]
        self.round = self.runs = self.moment = 0
        # By contract.
        self.type_of = view(seen.kind)
        self.shared = seen.owner is not None
        self.owner_of = view([] if seen.owner is None else seen.owner)
        self.offer_of = np.full(contracts, -1, np.int32).data
        # By offer.
        self.contract = zeros(contracts)
        self.kind = zeros(contracts)
        self.owner = zeros(contracts)
        self.held = zeros(contracts)  # 1 if it is held or new
        self.kept_in = zeros(contracts)  # the last run that kept it
        self.earlier = zeros(contracts)  # its school's new offer before it, or -1
        # By owner: the last run that kept one of hers.
        self.seated_in = zeros(1 + (contracts if seen.owner is None else seen.owner.max(initial=0)))
        # By school.
        self.arrived = zeros(schools)
        self.newest = np.full(schools, -1, np.int32).data
        self.repeatable = zeros(schools)  # 1 if another run, with no new offer, would be the last
        # By school and pass: the rank of the last offer that changed a counter.
        self.last_change = zeros(schools * machine.most_passes)
        self.idle_at = no_keys(machine.most_types)  # by type: the last moment at which it was idle
        self.touched = Stack()
        self.leaving = Heaps(np.array([contracts]))

    def offer(self, x: int) -> int:
        c, i = self.school[x], self.offer_of[x]
        if i < 0:
            i = self.offer_of[x] = self.line.start[c] + self.arrived[c]
            self.arrived[c] += 1
            self.contract[i], self.kind[i] = x, self.type_of[x]
            self.owner[i] = self.owner_of[x] if self.shared else i
        elif self.held[i] or self.cumulative:
            raise ValueError("a contract was offered twice")
        if self.newest[c] < 0:
            self.touched.push(c)
        self.held[i], self.earlier[i], self.newest[c] = 1, self.newest[c], i
        return 0

    def settle(self) -> int:
        self.round += 1
        for k in range(self.touched.size):
            self.consult(self.touched.items[k])
        self.touched.size = 0
        return 0

    def consult(self, c: int) -> int:
        """Settle one school, and reject in ascending order, as an `AgentsHolder` does."""
        needless = self.changes_nothing(c)
        i, self.newest[c] = self.newest[c], -1
        while i >= 0:
            acceptable = self.line.rank[self.contract[i]] != 0x7FFFFFFF
            if acceptable and (self.cumulative or not needless):
                self.join(c, i)
            if needless or not acceptable:
                self.drop(i)
            i = self.earlier[i]
        if not needless:
            self.choose(c)
        while self.leaving.size[0]:
            self.rejected.push(0x7FFFFFFF - self.leaving.pop(0))
        return 0

    def line_up_all(self) -> int:
        """Put every acceptable contract in the lines, for a school that is to make the offers."""
        best_first = view(np.argsort(self.line.rank))  # so that a pass reads memory in order
        for k in range(len(best_first)):
            x = best_first[k]
            self.offer(x)
            if self.line.rank[x] != 0x7FFFFFFF:
                self.join(self.school[x], self.offer_of[x])
        for c in range(len(self.arrived)):
            self.merge(c)
        return 0

    def join(self, c: int, i: int) -> int:
        for k in range(len(self.orders)):
            order = self.orders[k]
            order.add(c, self.contract[i], i)
        return 0

    def merge(self, c: int) -> int:
        for k in range(len(self.orders)):
            order = self.orders[k]
            order.merge(c)
        return 0

    def drop(self, i: int) -> None:
        self.held[i] = 0
        self.leaving.push(0, 0x7FFFFFFF - self.contract[i])

    def changes_nothing(self, c: int) -> bool:
        """Tell whether the new offers would all be idle in a repeat of the last run."""
        machine = self.machine
        if not self.repeatable[c]:
            return False
        for k in range(machine.code[machine.table[c]]):
            record, i = machine.select(c, k), self.newest[c]
            order = self.orders[machine.code[record]]
            while i >= 0:
                rank = order.rank[self.contract[i]]
                if rank != 0x7FFFFFFF and (
                    rank <= self.last_change[c * machine.most_passes + k]
                    or machine.step(machine.code[record + 2 + self.kind[i]], False)
                ):
                    return False
                i = self.earlier[i]
        return True

    def choose(self, c: int) -> int:
        self.merge(c)
        if self.machine.table[c] and not self.run(c):
            self.machine.table[c] = self.repeatable[c] = 0
        if not self.machine.table[c]:
            self.call(c)
        line, recalled = self.line, []
        for at in range(line.start[c], line.start[c] + line.size[c]):
            i = line.keys[at] & 0x7FFFFFFF
            if self.held[i] and self.kept_in[i] != self.runs:
                self.drop(i)
            elif not self.held[i] and self.kept_in[i] == self.runs:
                self.held[i] = 1
                recalled.append(self.contract[i])
        if recalled:
            self.recalled += sorted(recalled)
        if not self.cumulative:
            self.forget(c)
        return 0

    def run(self, c: int) -> bool:
        """Mark what the school's table keeps. Return `False` if a counter grows too large."""
        machine = self.machine
        passes, types = machine.code[machine.table[c]], machine.code[machine.table[c] + 1]
        self.runs += 1
        self.repeatable[c] = 1
        for k in range(passes):
            record = machine.select(c, k)
            if machine.enter(c, record) == OVERFLOWS:
                return False
            order = self.orders[machine.code[record]]
            self.moment += 1  # it lasts until a counter changes
            idle_types, last_change = 0, -1
            for at in range(order.start[c], order.start[c] + order.size[c]):
                i = order.keys[at] & 0x7FFFFFFF
                kind, owner = self.kind[i], self.owner[i]
                if self.idle_at[kind] == self.moment or self.seated_in[owner] == self.runs:
                    continue
                done = machine.step(machine.code[record + 2 + kind], True)
                if done == OVERFLOWS:
                    return False
                if done & KEEPS:
                    self.kept_in[i] = self.seated_in[owner] = self.runs
                if done & CHANGES:
                    self.moment += 1
                    idle_types, last_change = 0, order.keys[at] >> 32
                if done == CHANGES and not self.cumulative:
                    self.repeatable[c] = 0  # this offer counted, and may be forgotten
                if not done:
                    self.idle_at[kind] = self.moment
                    idle_types += 1
                    if idle_types == types:
                        break
            self.last_change[c * machine.most_passes + k] = last_change
        return True

    def forget(self, c: int) -> int:
        """Take the rejected offers out of the lines."""
        for k in range(len(self.orders)):
            order = self.orders[k]
            end = order.start[c]
            for at in range(end, end + order.size[c]):
                order.keys[end] = order.keys[at]
                end += self.held[order.keys[at] & 0x7FFFFFFF]
            order.size[c] = end - order.start[c]
        return 0

    def call(self, c: int) -> int:
        """Mark what the school's rule keeps."""
        line, xs = self.line, []
        for at in range(line.start[c], line.start[c] + line.size[c]):
            xs.append(self.contract[line.keys[at] & 0x7FFFFFFF])
        number = dict(zip(self.numbering.named(xs), xs, strict=True))
        try:
            kept = ask(self.rules[c], frozenset(number))
        except ChoiceError as error:
            school = self.numbering.owners[c]
            label = JOINT_LABEL if school is None else school_label(self.numbering.schools[school])
            raise ChoiceError(f"{label}, round {self.round}: {error}") from error.__cause__
        self.runs += 1
        for contract in kept:
            x = number[contract]
            self.kept_in[self.offer_of[x]] = self.runs
        return 0
