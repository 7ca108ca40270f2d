"""Stability where students choose too: each may have several seats, or a rule.

A set of new contracts blocks if everyone who signs part of it, on either side, keeps all of
that part when offered it beside what they hold (Hatfield and Kominers 2017). A block may span
several schools, so single contracts decide only if every rule has substitutes and IRC.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from choice_functions import Contract, Quota
from choice_functions.contract import Offers
from choice_functions.holders.arrays import Flags
from choice_functions.support.wording import brief, plural, show
from contracts_engine.market.typed_seats import has_soft_bounds
from contracts_engine.support.display import MOST_ROWS
from verifiers.matchings.blocks import Block, Chooser, Searched, choosers, dropped_block
from verifiers.matchings.case import Case
from verifiers.spaces import Search, Space

Parts: TypeAlias = dict[Chooser, list[Contract]]
COST_OF_A_SET = 100  # in contracts handed over, beside those that it has


def student_chooser(case: Case, student: Hashable) -> Chooser:
    """Return a student's rule. A list has her own contracts first within each tie."""
    market = case.market
    label = f"student {brief(student)}"
    if student in market.student_rules:
        return Chooser(label, market.student_rules[student])
    s = market.student_number[student]
    hers = np.arange(case.table.start[s], case.table.start[s + 1])
    if market.has_ties:
        entry = case.table.entries_of(hers)
        hers = hers[np.lexsort((~np.isin(hers, case.held), market.student_lists.tier[entry]))]
    return Chooser(label, Quota(market.named(hers), case.bounds.student_capacities.get(student, 1)))


class Sides:
    """Everyone's rule, and what each of them holds."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.schools = choosers(case.favoured, case.choice)
        self._students: dict[Hashable, Chooser] = {}  # made when needed, as they are many
        self._hers: dict[Hashable, list[Contract]] = defaultdict(list)
        theirs: Parts = defaultdict(list)
        for x in case.market.named(case.held):
            self._hers[x.student].append(x)
            theirs[self.schools[x.school]].append(x)
        self.held = {choose: frozenset(theirs[choose]) for choose in self.schools.values()}
        self.handed = 0  # the contracts that rules have been given so far

    def student(self, name: Hashable) -> Chooser:
        if name not in self._students:
            choose = self._students[name] = student_chooser(self.case, name)
            self.held[choose] = frozenset(self._hers[name])
        return self._students[name]

    def parts(self, contracts: Iterable[Contract]) -> Parts:
        parts: Parts = defaultdict(list)
        for x in contracts:
            parts[self.student(x.student)].append(x)
            parts[self.schools[x.school]].append(x)
        return parts

    def taken(self, choose: Chooser, new: Iterable[Contract]) -> Offers:
        """Return those of the new contracts that a rule keeps, beside what it holds."""
        offers = self.held[choose].union(new)
        self.handed += len(offers) + COST_OF_A_SET
        return choose(offers) - self.held[choose]

    def dropped(self) -> Iterator[Block]:
        """Yield what someone holds and would give up."""
        seats = self.case.bounds.student_capacities
        for name, hers in list(self._hers.items()):
            if name in self.case.market.student_rules or len(hers) > seats.get(name, 1):
                self.student(name)
        for choose, held in self.held.items():
            if held and (block := dropped_block(choose, held)):
                yield block


def _listed_schools_would_take(case: Case) -> Flags:
    """Tell for each desired contract that no school with a plain priority turns it down."""
    market = case.market
    if has_soft_bounds(market) or not (case.choice is None or isinstance(case.choice, Mapping)):
        return np.ones(len(case.desired), bool)
    ruled = np.array([c in market.rules or c in (case.choice or ()) for c in market.schools], bool)
    rank, worst = case.favoured.table.rank, np.full(case.m, -1, np.int64)
    np.maximum.at(worst, case.held_at, rank[case.held])
    outranks: Flags = rank[case.desired] < worst[case.wanted]
    outranks |= (ruled | case.has_room)[case.wanted]
    return outranks


def _candidates(sides: Sides) -> list[Contract]:
    """Return the contracts that could be part of a block.

    A rule with substitutes and IRC that takes nothing from all of them takes nothing from some.
    """
    case = sides.case
    contracts = case.market.named(case.desired[_listed_schools_would_take(case)])
    at: Parts = defaultdict(list)
    for x in contracts:
        at[sides.schools[x.school]].append(x)
    shut = {c for c, offers in at.items() if c.path_independent and not sides.taken(c, offers)}
    return [x for x in contracts if sides.schools[x.school] not in shut]


class Proposal(NamedTuple):
    """A set of new contracts, and those who would not keep their part of it."""

    contracts: Offers
    objectors: list[Chooser]

    @property
    def may_grow(self) -> bool:
        """Whether a larger set might overcome the objections, which substitutes rules out."""
        return bool(self.objectors) and not any(c.path_independent for c in self.objectors)


class Proposals(Space[Proposal]):
    """The sets that lead to a smallest block if there is one, smallest first.

    A set that someone turns down can become a block only by gaining more of that one's contracts.
    """

    noun = "set"

    def __init__(self, sides: Sides) -> None:
        self._sides = sides
        self._candidates = _candidates(sides)

    @property
    def covers(self) -> str:
        return "set of contracts that both sides could choose"

    @cached_property
    def by_chooser(self) -> Parts:
        return self._sides.parts(self._candidates)

    def __iter__(self) -> Iterator[Proposal]:
        sides = self._sides
        level: Iterable[Offers] = (frozenset([x]) for x in self._candidates)
        while level:
            larger: dict[Offers, None] = {}
            for new in level:
                parts = sides.parts(sorted(new, key=str)).items()
                objectors = [c for c, part in parts if len(sides.taken(c, part)) < len(part)]
                yield (proposal := Proposal(new, objectors))
                if proposal.may_grow:
                    more = min((self.by_chooser[choose] for choose in objectors), key=len)
                    larger.update((new | {x}, None) for x in more if x not in new)
                    sides.handed += len(more)
            level = larger


def _likely(sides: Sides, candidates: Parts) -> list[Offers]:
    """Try what each rule takes from all its candidates, which finds large complements."""
    for choose, offers in candidates.items():
        if not choose.path_independent and (new := sides.taken(choose, offers)):
            parts = sides.parts(new).items()
            if all(len(sides.taken(other, part)) == len(part) for other, part in parts):
                return [new]
    return []


def two_sided_blocks(case: Case, budget: int) -> Searched:
    """Return the smallest blocks. The budget binds only once there are sets to try."""
    sides = Sides(case)
    if dropped := list(islice(sides.dropped(), MOST_ROWS)):
        return Searched(dropped, "only what is held")
    search = Search(proposals := Proposals(sides))
    limit = sides.handed + budget
    found: list[Offers] = []
    size, growing = 0, False
    for proposal in search:
        if len(found) == MOST_ROWS or (found and len(proposal.contracts) > size):
            break
        size = len(proposal.contracts)
        if not proposal.objectors:
            found.append(proposal.contracts)
        elif growing and sides.handed > limit:
            found = found or _likely(sides, proposals.by_chooser)
            break
        growing = growing or proposal.may_grow
    blocks = [
        Block(new, f"{show(new)} blocks: everyone who would sign part of it takes that part.")
        for new in found
    ]
    some = f"sets of up to {plural(size, 'contract')}, smallest first"
    return Searched(blocks, f"every {proposals.covers}" if search.exhausted else some, [search])
