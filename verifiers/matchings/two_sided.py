"""Stability where students choose too: each may have several seats, or a rule.

A set of new contracts blocks if everyone who signs part of it, on either side, keeps all of
that part when offered it beside what they hold (Hatfield and Kominers 2017). A block may span
several schools, so no rule settles it alone. Each rule in turn strikes out the contracts that it
is known not to take, and sets are tried among those that are left.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from choice_functions import ChoiceFunction, Contract, Quota
from choice_functions.contract import Offers
from choice_functions.holders.arrays import Flags
from choice_functions.rule import Known
from choice_functions.support.wording import brief, plural, show
from contracts_engine.market.typed_seats import has_soft_bounds
from contracts_engine.support.display import MOST_ROWS
from verifiers.matchings.blocks import (
    Block,
    Chooser,
    Searched,
    choosers,
    dropped_block,
    most_listed,
)
from verifiers.matchings.case import Case
from verifiers.matchings.narrowing import (
    FEW_OFFERS,
    FEWEST_ATTEMPTS,
    least_taken,
    taken_alone,
    written_sets,
)
from verifiers.matchings.standing import held_or_better_term
from verifiers.spaces import Search, Space

Parts: TypeAlias = dict[Chooser, list[Contract]]
COST_OF_A_SET = 100  # in contracts handed over, beside those that it has
# A rule that has only IRC is asked about so many parts of its offers, if it has no more than these.
MOST_PARTS, LONGEST_LIST = 256, 64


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

    @cached_property
    def first_in_a_tie(self) -> Flags:
        """By contract: whether it is her own, or a better term that no tie can put behind it."""
        return held_or_better_term(self.case.market, self.case.held)

    def _rule_of(self, student: Hashable) -> ChoiceFunction:
        market, table = self.case.market, self.case.table
        if student in market.student_rules:
            return market.student_rules[student]
        s = market.student_number[student]
        hers = np.arange(table.start[s], table.start[s + 1])
        if market.has_ties:
            tier = market.student_lists.tier[table.entries_of(hers)]
            hers = hers[np.lexsort((~self.first_in_a_tie[hers], tier))]
        return Quota(market.named(hers), market.constraints.student_capacities.get(student, 1))

    def student(self, name: Hashable) -> Chooser:
        if name not in self._students:
            choose = self._students[name] = Chooser(f"student {brief(name)}", self._rule_of(name))
            self.held[choose] = frozenset(self._hers[name])
        return self._students[name]

    def signers(self, x: Contract) -> tuple[Chooser, Chooser]:
        return self.student(x.student), self.schools[x.school]

    def parts(self, contracts: Iterable[Contract]) -> Parts:
        parts: Parts = defaultdict(list)
        for x in contracts:
            parts[self.student(x.student)].append(x)
            parts[self.schools[x.school]].append(x)
        return parts

    def of_schools(self, contracts: Iterable[Contract]) -> Parts:
        parts: Parts = defaultdict(list)
        for x in contracts:
            parts[self.schools[x.school]].append(x)
        return parts

    def of_students_with_rules(self, contracts: Iterable[Contract]) -> Parts:
        ruled = self.case.market.student_rules
        parts: Parts = defaultdict(list)
        for x in contracts if ruled else ():
            if x.student in ruled:
                parts[self.student(x.student)].append(x)
        return parts

    def taken(self, choose: Chooser, new: Iterable[Contract]) -> Offers:
        """Return those of the new contracts that a rule keeps, beside what it holds."""
        offers = self.held[choose].union(new)
        self.handed += len(offers) + COST_OF_A_SET
        return choose(offers) - self.held[choose]

    def taken_by_both(self, new: list[Contract]) -> list[Contract]:
        """Return those of the new contracts that both of their sides keep, when offered all."""
        kept = {choose: self.taken(choose, part) for choose, part in self.parts(new).items()}
        return [x for x in new if all(x in kept[choose] for choose in self.signers(x))]

    def shuts_out(self, choose: Chooser, offers: list[Contract]) -> bool:
        """Tell whether a rule keeps just what it holds, when it is offered all these too."""
        return choose.unless_too_many(self.held[choose].union(offers)) == self.held[choose]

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


def _in_some_choice(sides: Sides, choose: Chooser, offers: list[Contract]) -> set[Contract]:
    """Return the offers that a rule with IRC keeps from some part of them, or all if in doubt."""
    found: set[Contract] = set()
    seen: set[Offers] = set()
    parts = [frozenset(offers)]
    while parts:
        if not (part := parts.pop()) <= found and part not in seen:
            if len(seen) == MOST_PARTS:
                return set(offers)
            seen.add(part)
            found |= (new := sides.taken(choose, part))
            parts += (part - {x} for x in new)
    return found


def _may_be_signed(sides: Sides, choose: Chooser, new: Offers) -> bool:
    """Tell whether a rule takes this set, and nobody with substitutes finds her part too much."""
    parts = sides.parts(new).items()
    asked = ((c, xs) for c, xs in parts if c is choose or (c.path_independent and len(xs) > 1))
    return all(len(sides.taken(c, xs)) == len(xs) for c, xs in asked)


def _partners_have_substitutes(sides: Sides, choose: Chooser, offers: list[Contract]) -> bool:
    ruled = sides.case.market.student_rules  # a list has substitutes
    signers = (c for x in offers if x.student in ruled for c in sides.signers(x))
    return all(c is choose or c.path_independent for c in signers)


def _worth_trying(sides: Sides, choose: Chooser, offers: list[Contract]) -> Collection[Contract]:
    """Return those of a rule's offers among which to look for the smallest blocks."""
    held = sides.held[choose]
    if (written := written_sets(choose, held, offers)) is not None:
        return {x for new in written if _may_be_signed(sides, choose, new) for x in new}
    # Where its partners have substitutes, any block with such a rule has a single one inside.
    singles = Known.ONE_BY_ONE in choose.known and _partners_have_substitutes(sides, choose, offers)
    if singles or choose.path_independent:
        batches = taken_alone(choose, held, offers)
        if choose is not sides.schools[offers[0].school]:
            return set(chain(*batches))
        if singles:  # the students have gone first, so each of these is a block
            return set(chain(*islice(batches, most_listed(len(held) + len(offers)))))
        some = list(islice(batches, MOST_ROWS))
        return set(chain(*some)) if len(some) < MOST_ROWS else offers
    if Known.IRC not in choose.known:
        return offers
    kept = choose.unless_too_many(held.union(offers))
    if kept == held:
        return ()
    if kept is None or len(offers) > LONGEST_LIST:
        return offers
    return _in_some_choice(sides, choose, offers)


def _candidates(sides: Sides) -> list[Contract]:
    """Return contracts among which there is a smallest block, if there is any block."""
    case = sides.case
    desired = case.desired[_listed_schools_would_take(case)]
    if case.market.has_ties:  # a better term may tie with the worst of her other contracts
        desired = np.union1d(desired, np.setdiff1d(np.flatnonzero(sides.first_in_a_tie), case.held))
    left = case.market.named(desired)
    in_turn = sides.of_students_with_rules, sides.of_schools
    for side in in_turn if len(left) > FEW_OFFERS else ():
        for choose, offers in side(left).items():
            choose.prove([*sides.held[choose], *offers], substitutes=True)
    asked: dict[Chooser, int] = {}  # how many offers each rule left the last time
    count = -1
    while count != (count := len(left)):
        for side in in_turn:
            out: set[Contract] = set()
            for choose, offers in side(left).items():
                if asked.get(choose) != len(offers):
                    asked[choose] = len(worth := _worth_trying(sides, choose, offers))
                    out |= set(offers).difference(worth)
            left = [x for x in left if x not in out]
    return left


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
        held = sides.held[choose]
        if (sets := written_sets(choose, held, offers)) is None:
            kept = None if choose.path_independent else choose.unless_too_many(held.union(offers))
            sets = [] if kept is None else [kept]
        for some in sets:
            new = [x for x in offers if x in some]
            if block := least_taken(sides.taken_by_both, new, FEWEST_ATTEMPTS):
                return [frozenset(block)]
    return []


def _stable_under_irc(sides: Sides, candidates: Parts) -> bool:
    """Tell whether each candidate has a side that takes none of its candidates."""
    shut = {choose for choose, offers in candidates.items() if sides.shuts_out(choose, offers)}
    return all(shut.intersection(sides.signers(x)) for x in chain(*candidates.values()))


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
    method = f"every {proposals.covers}" if search.exhausted else some
    left_open = not blocks and not search.exhausted
    under_irc = left_open and _stable_under_irc(sides, proposals.by_chooser)
    by_proof = any(choose.by_proof for choose in sides.held)
    return Searched(blocks, method, [search], under_irc, by_proof)
