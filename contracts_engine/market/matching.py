"""A matching as users see it, and the way back from names to contract numbers."""

from collections.abc import Collection, Hashable, ItemsView, Iterator, Mapping, ValuesView
from typing import Any

import numpy as np

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints, view
from choice_functions.holders.names import at_owners, by_student
from choice_functions.support.arguments import number_of
from choice_functions.support.wording import brief
from contracts_engine.market.model import Market
from contracts_engine.support.cached import cached_property


def _use_of(student: Hashable) -> MarketError:
    return MarketError(
        f"student {brief(student)} may hold several contracts here, so ask for "
        f"matching.of({brief(student)}), or for matching.contracts"
    )


class Matching(Mapping[Hashable, Contract]):
    """The contracts that are held, which are made when first asked for.

    It reads as {student: contract}, for the placed students who have one seat. `of` gives any
    student's contracts, and `contracts` gives all.
    """

    def __init__(self, market: Market, numbers: Ints) -> None:
        """Take contracts' numbers in ascending order. A -1 among them stands for nothing."""
        self.market = market
        self._numbers = numbers

    @cached_property
    def held(self) -> Ints:
        """The contracts' numbers, ascending."""
        return self._numbers[self._numbers >= 0]

    @property
    def match(self) -> Ints:
        """By student: her contract's number, or -1. It is for markets of one seat a student."""
        self._check_single()
        students = len(self.market.students)
        if len(self._numbers) == students:
            return self._numbers
        return at_owners(view(self._numbers), self.market.table.student.data, students)

    @cached_property
    def contracts(self) -> Offers:
        """Every contract that is held."""
        return frozenset(self.market.named(self.held))

    def of(self, student: Hashable) -> Offers:
        """Return a student's contracts, of which an unmatched student has none."""
        s = number_of(student, self.market.student_number, "student", "")
        first, end = self.held.searchsorted(self.market.table.start[s : s + 2])
        return frozenset(self.market.named(self.held[first:end]))

    @cached_property
    def _by_student(self) -> dict[Hashable, Contract]:
        return by_student(self.market.named(self.held))

    def _check_single(self) -> None:
        if self.market.with_several_seats:
            raise _use_of(next(iter(self.market.with_several_seats)))

    def __getitem__(self, student: Hashable) -> Contract:
        if student in self.market.with_several_seats:
            raise _use_of(student)
        return self._by_student[student]

    def __contains__(self, student: object) -> bool:
        return student in self._by_student

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._by_student)

    def __len__(self) -> int:
        """Return how many students are placed."""
        return len(self._by_student if self.market.with_several_seats else self.held)

    def items(self) -> ItemsView[Hashable, Contract]:
        self._check_single()
        return self._by_student.items()

    def values(self) -> ValuesView[Contract]:
        self._check_single()
        return self._by_student.values()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        if hasattr(other, "contracts"):
            return bool(self.contracts == other.contracts)
        return len(self.held) == len(other) and self._by_student == dict(other.items())

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        if self.market.with_several_seats:
            return f"<Matching of {self.market.named(self.held)}>"
        return repr(self._by_student)


def _hers(student: Hashable, given: Any) -> list[Contract]:
    """Read what a mapping gives one student: nothing, a contract, a school, or a list or set."""
    several = isinstance(given, list | set) or (
        isinstance(given, tuple | frozenset) and all(isinstance(x, Contract) for x in given)
    )
    contracts = []
    for x in given if several else [] if given is None else [given]:
        if isinstance(x, Contract) and x.student != student:
            raise MarketError(f"the matching gives {brief(student)} another's contract, {x}")
        contracts.append(x if isinstance(x, Contract) else Contract(student, x))
    return contracts


def contracts_in(matching: Any) -> list[Contract]:
    """Read an outcome, a collection of contracts, or {student: contract, school or several}."""
    matching = getattr(matching, "matching", matching)
    if isinstance(matching, Matching):
        return matching.market.named(matching.held)
    given = getattr(matching, "contracts", matching) if isinstance(matching, Mapping) else matching
    if isinstance(given, Mapping):
        contracts = [x for student, hers in given.items() for x in _hers(student, hers)]
    elif isinstance(given, Collection) and all(isinstance(x, Contract) for x in given):
        contracts = sorted(given, key=str) if isinstance(given, set | frozenset) else list(given)
    else:
        raise MarketError(
            f"the matching: expected names with their values, or contracts, not {brief(matching)}"
        )
    for x in contracts:
        if not isinstance(x.term, Hashable):
            raise MarketError(f"the matching gives {brief(x.student)} {brief(x.term)} as a term")
    return contracts


def as_contracts(matching: Any) -> Mapping[Hashable, Contract]:
    """Read a matching in which nobody has two contracts, as {student: contract}."""
    matching = getattr(matching, "matching", matching)
    if isinstance(matching, Matching):
        return matching
    contracts: dict[Hashable, Contract] = {}
    for x in contracts_in(matching):
        if contracts.setdefault(x.student, x) is not x:
            raise MarketError(
                f"the matching gives {brief(x.student)} two contracts, "
                f"{contracts[x.student]} and {x}"
            )
    return contracts


def _own(market: Market, matching: Any) -> Matching | None:
    """Return the matching of an outcome, or itself, if it is numbered as this market is."""
    own = getattr(matching, "matching", matching)
    return own if isinstance(own, Matching) and own.market.table is market.table else None


def _numbers(market: Market, contracts: list[Contract]) -> Ints:
    """Return each contract's number, or -1 if the market lacks it."""
    table = market.table
    terms = {term: t for t, term in enumerate(market.terms)}
    student = [
        number_of(x.student, market.student_number, "student", "the matching") for x in contracts
    ]
    school = [
        number_of(x.school, market.school_number, "school", "the matching") for x in contracts
    ]
    term = np.array([terms.get(x.term, -1) for x in contracts], np.int64)
    # Try each of a student's contracts against each that she is said to hold.
    first = table.start.take(student).astype(np.intp)
    lengths = np.diff(table.start).take(student)
    which = np.arange(len(contracts)).repeat(lengths)
    tried = np.arange(len(which)) + (first - (lengths.cumsum() - lengths)).repeat(lengths)
    same = table.school.take(tried) == np.array(school, np.int32).repeat(lengths)
    which, tried = which[same], tried[same]
    exact = term[which] == (0 if table.term is None else table.term[tried])
    # A school with no term will do where she has only one contract with it.
    alone = (term[which] == 0) & (np.bincount(which, minlength=len(contracts))[which] == 1)
    numbers = np.full(len(contracts), -1, np.int32)
    numbers[which[exact | alone]] = tried[exact | alone]
    return numbers


def locate_held(market: Market, matching: Any) -> tuple[Ints, list[Contract]]:
    """Return the numbers of a matching's contracts, ascending, and those that the market lacks."""
    if (own := _own(market, matching)) is not None:
        return own.held, []
    contracts = contracts_in(matching)
    numbers = _numbers(market, contracts)
    held = np.sort(numbers[numbers >= 0])
    if len(twice := held[1:][held[1:] == held[:-1]]):
        raise MarketError(f"the matching has {market.named(twice)[0]} twice")
    return held, [contracts[i] for i in np.flatnonzero(numbers < 0).tolist()]


def locate(market: Market, matching: Any) -> tuple[Ints, list[Contract]]:
    """Return each student's one contract as a number or -1, and the contracts the market lacks."""
    if (own := _own(market, matching)) is not None:
        return own.match, []
    held, strangers = locate_held(market, list(as_contracts(matching).values()))
    strangers.sort(key=lambda x: market.student_number[x.student])
    return Matching(market, held).match, strangers
