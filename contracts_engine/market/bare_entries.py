"""Pairing lists in which an entry with no term stands for each term that the other side names.

An item is `school * terms + term`, and term 0 is none.
"""

import numpy as np

from choice_functions.holders.arrays import Ints, view, zeros
from choice_functions.holders.base import Heaps
from contracts_engine.market.join import sort_by_student


class Pairing:
    """Finds the contracts of one student after another.

    The contracts that an entry stands for are ordered by nothing that a student reports: no
    term first, then her types, then the other terms by name. `by_name` has each term's place
    by name, from 0 for no term. Her types are the terms `type_term[type_start[s]:...]`.
    """

    def __init__(
        self,
        follows: bytes,
        written_out: bytes,
        by_name: list[int],
        type_start: Ints,
        type_term: Ints,
    ) -> None:
        self.terms: int = len(by_name)
        self.follows = follows  # by school: whether its list is the master list
        self.written_out = written_out  # by school: whether no entry stands for another
        self.by_name = view(by_name)
        self.type_start = view(type_start)
        self.type_term = view(type_term)
        # For the student in hand. By item: her entry, and her position in the school's list.
        self.entry = np.full(len(follows) * self.terms, -1, np.int32).data
        self.position = np.full(len(follows) * self.terms, -1, np.int32).data
        self.as_type = zeros(self.terms)  # by term: its place among her types from 1, or 0
        self.made = 0  # contracts
        self.used = 0  # the schools' entries that have a contract

    def pair(
        self,
        start: memoryview,
        item: memoryview,
        school_start: memoryview,
        student: memoryview,
        school_item: memoryview,
        master_rank: memoryview,
        ranks_sets: set[int],
    ) -> Ints:
        """Return the contracts in their students' order, as six rows.

        These are the student's entry, the student, the school, the term, the position in the
        school's list, and the place among the contracts of that student and school.
        """
        end, offered = zeros(len(start)), np.empty(len(student), np.int64).data
        sort_by_student(school_start, student, school_item, end, offered)
        result = np.empty((6, len(item) + len(student)), np.int32)
        self.rows = result.data
        self.copies = zeros(len(item))
        self.found = Heaps(np.array([min(len(self.entry), result.shape[1])]))
        first = 0
        for s in range(len(start) - 1):
            for i in range(start[s], start[s + 1]):
                self.entry[item[i]] = i
                if self.follows[item[i] // self.terms]:
                    self.position[self.bare(item[i])] = master_rank[s]
            for i in range(first, end[s]):
                self.position[offered[i] & 0x7FFFFFFF] = offered[i] >> 32
            for i in range(self.type_start[s], self.type_start[s + 1]):
                self.as_type[self.type_term[i]] = 1 + i - self.type_start[s]
            # Her own items, and then those that only the schools name.
            for i in range(start[s], start[s + 1]):
                self.consider(item[i])
            if not (ranks_sets and s in ranks_sets):
                for i in range(first, end[s]):
                    if self.entry[offered[i] & 0x7FFFFFFF] < 0:
                        self.consider(offered[i] & 0x7FFFFFFF)
            self.write(s, start[s], start[s + 1])
            for i in range(start[s], start[s + 1]):
                self.entry[item[i]] = self.position[self.bare(item[i])] = -1
            for i in range(first, end[s]):
                self.position[offered[i] & 0x7FFFFFFF] = -1
            for i in range(self.type_start[s], self.type_start[s + 1]):
                self.as_type[self.type_term[i]] = 0
            first = end[s]
        return result[:, : self.made].copy()

    def bare(self, k: int) -> int:
        """Return the item of the same school with no term."""
        return k - k % self.terms

    def hers(self, k: int) -> int:
        """Return the entry of hers that stands for an item, or -1."""
        return self.entry[k] if self.entry[k] >= 0 else self.entry[self.bare(k)]

    def theirs(self, k: int) -> int:
        """Return the item whose position in the school's list counts for this one."""
        if self.position[k] >= 0 or self.written_out[k // self.terms]:
            return k
        return self.bare(k)

    def consider(self, k: int) -> None:
        """Put an item among those `found` if both sides list it. The first will be on top."""
        if self.hers(k) < 0 or self.position[self.theirs(k)] < 0:
            return
        self.copies[self.hers(k)] += 1
        term = k % self.terms
        order = self.as_type[term]
        if term and not order:
            order = self.terms + self.by_name[term]
        key = 0x7FFFFFFF - 2 * self.bare(k) - order
        self.found.push(0, key << 32 | k)

    def write(self, s: int, first: int, end: int) -> None:
        """Write out the items that were found for a student with the entries `first` to `end`."""
        for i in range(first, end):  # turn each entry's count into the place of its first contract
            self.copies[i], self.made = self.made, self.made + self.copies[i]
        latest, place, bare_is_used = -1, 0, False
        while self.found.size[0]:
            k = self.found.pop(0) & 0x7FFFFFFF
            school, i = k // self.terms, self.hers(k)
            if school != latest:
                latest, place, bare_is_used = school, 0, False
            x = self.copies[i]
            self.copies[i] += 1
            self.rows[0, x], self.rows[1, x], self.rows[2, x] = i, s, school
            self.rows[3, x], self.rows[4, x] = k % self.terms, self.position[self.theirs(k)]
            self.rows[5, x] = place
            place += 1
            if self.theirs(k) % self.terms:
                self.used += 1
            elif not (bare_is_used or self.follows[school]):
                self.used += 1
                bare_is_used = True
