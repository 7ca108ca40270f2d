"""A generator that goes down a priority list with counters, as a choice function."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, Self

import numpy as np
from attrs import frozen

from choice_functions.contract import Contract, Offers
from choice_functions.errors import ChoiceError, MarketError
from choice_functions.holders.arrays import UNACCEPTABLE, Ground, Ints
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.scan import Machine, ScanHolder, Scanned
from choice_functions.holders.scan_code import Code
from choice_functions.holders.student_types import StudentTypes
from choice_functions.priority import Priority, PriorityLike, as_priority, each_as_priority
from choice_functions.refusal import Refused
from choice_functions.rule import SchoolRule
from choice_functions.scans.linear import GIVEN
from choice_functions.scans.numbers import (
    ANY,
    Numbers,
    key_text,
    name_of,
    plain_numbers,
    with_each_number,
)
from choice_functions.scans.offers import ScanFunction, kept_places
from choice_functions.scans.table import Table
from choice_functions.support.arguments import as_list, as_mapping
from choice_functions.support.calling import raised
from choice_functions.support.wording import brief

FEW_TYPES = 16  # a rule is read for so many, however small the market


@frozen(eq=False, init=False, repr=False)
class Scan(SchoolRule):
    """Choose by a generator that goes down the priority with counters, as `prove` takes it.

    A loop over the generator's first argument visits the offers that are not yet kept, best
    first. It sees only their `type`, and keeps one by yielding it. Keeping an offer withdraws
    that student's other offers at that school.

    Parameters
    ----------
    rule : generator function
        It takes the offers, and then its numbers.
    priority : list
        Students or contracts, best first. Whatever is not listed is unacceptable.
    types : dict, optional
        {student: her type}. A list is read as a tuple, and a set as a frozenset. Without it, a
        contract's term is its type.
    numbers : dict, optional
        {argument: its value}, for each of the rule's arguments that has no default.
    per_pass : bool
        Whether `priority` is a list of priorities, one for each loop over the offers in turn.
        They must all rank the same contracts.

    Examples
    --------
    >>> def admit(offers, left, needs):
    ...     for x in offers:
    ...         if needs[x.type] <= left:
    ...             left -= needs[x.type]
    ...             yield x
    >>> ages = {"ann": "baby", "bo": "baby", "cy": "child"}
    >>> rule = Scan(admit, ["ann", "bo", "cy"], ages, {"left": 3, "needs": {"baby": 2, "child": 1}})
    >>> sorted(x.student for x in rule({Contract(s, "centre") for s in ages}))
    ['ann', 'cy']
    """

    rule: ScanFunction
    priority: Priority  # with a priority for each pass, the first
    orders: tuple[Priority, ...] | None  # the priority of each pass, if each has its own
    numbers: dict[str, Any]  # every argument after the offers, the defaults included
    student_types: StudentTypes | None

    def __init__(
        self,
        rule: ScanFunction,
        priority: PriorityLike | Iterable[PriorityLike],
        types: Mapping[Any, Any] | None = None,
        numbers: Numbers | None = None,
        *,
        per_pass: bool = False,
    ) -> None:
        values = with_each_number(plain_numbers(rule, numbers), _refuse_open)
        given: Any = priority
        orders = _as_orders(given) if per_pass else None
        first = as_priority(given) if orders is None else orders[0]
        hers = None if types is None else StudentTypes(first, as_mapping(types, "types"))
        self.__attrs_init__(rule, first, orders, values, hers)

    def __repr__(self) -> str:
        priority = self.priority if self.orders is None else list(self.orders)
        numbers = ", ".join(f"{name!r}: {brief(value)}" for name, value in self.numbers.items())
        parts = [name_of(self.rule), priority, self.student_types, f"{{{numbers}}}"]
        return f"Scan({', '.join(map(str, parts))}{', per_pass=True' * bool(self.orders)})"

    def type_of(self, x: Contract) -> Hashable:
        """Return the type of an acceptable contract."""
        return x.term if self.student_types is None else self.student_types.of(x)

    def types_among(self, contracts: Iterable[Contract] | None = None) -> tuple[Hashable, ...]:
        """Return the types of the acceptable ones among these contracts, in a fixed order.

        Without contracts, return those of the priority's entries. Where terms are the types, the
        priority must then list contracts.
        """
        found: Iterable[Hashable]
        if contracts is not None:
            found = [self.type_of(x) for x in contracts if self.priority.place(x) is not None]
        elif self.student_types is not None:
            found = self.student_types.distinct
        elif all(isinstance(x, Contract) for x in self.priority):
            found = [x.term for x in self.priority]
        else:
            raise MarketError(
                f"the types of {name_of(self.rule)} are the contracts' terms, and its priority "
                "lists students, so give the contracts"
            )
        return _in_order(found)

    def __call__(self, offers: Offers) -> Offers:
        ranked = self.priority.sort(offers)
        orders = [_places(order.sort(offers), ranked) for order in self.orders or ()] or None
        types, owners = list(map(self.type_of, ranked)), [(x.student, x.school) for x in ranked]
        try:
            kept = kept_places(self.rule, types, self.numbers, orders, owners)
        except ChoiceError:
            raise
        except Exception as error:
            # Drop this frame, so that the message has the line in the user's rule.
            inner = error.with_traceback(error.__traceback__ and error.__traceback__.tb_next)
            raise ChoiceError(f"{name_of(self.rule)} raised {raised(inner)}") from error
        return frozenset(ranked[place] for place in kept)

    def why(self, refusal: Refused) -> str:
        kind = self.type_of(refusal.contract)
        text = (
            f"Its rule {name_of(self.rule)} passed over her offer, of type {key_text(kind)}, "
            f"and kept {refusal.who(refusal.competitors)}."
        )
        same = [x for x in refusal.competitors if self.type_of(x) == kind]
        if same and self.orders is None and set(same).isdisjoint(refusal.outranked):
            return f"{text} All those of her type outrank her. {refusal.cut_off(same)}"
        return text

    def table(self, contracts: Iterable[Contract] | None = None) -> Table:
        """Return the table that is read from the rule, for the `types_among` these contracts.

        If the rule cannot be read, and so runs by plain calls, the `MarketError` says why.
        """
        from choice_functions.scans.reader import read_generally  # slow to import

        return read_generally(self.rule, self.types_among(contracts), self.numbers)[0]

    @property
    def shape(self) -> Hashable:
        return self.orders and len(self.orders), self.student_types is None

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder | None:
        return _holder(rules, numbering, cumulative=False)

    @classmethod
    def remembering(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder | None:
        return _holder(rules, numbering, cumulative=True)


def _holder(rules: Sequence[Scan], numbering: Numbering, cumulative: bool) -> IndexHolder | None:
    """Return a holder for these schools, unless the table applies at none of them."""
    if type(rules[0]).type_of is not Scan.type_of:
        return None
    columns = zip(*(rule.orders or [rule.priority] for rule in rules), strict=True)
    grounds = list(map(cache(numbering.ground), columns))
    acceptable = grounds[0].rank != UNACCEPTABLE
    if not all(np.array_equal(g.rank != UNACCEPTABLE, acceptable) for g in grounds[1:]):
        return None  # a call refuses such a contract, if it is ever offered
    owner = _owners(numbering)
    own = [_own_types(rule, c, numbering, grounds[0]) for c, rule in enumerate(rules)]
    # Schools that differ only in which types apply to them can share one reading of their rule.
    pooled: dict[int, list[Hashable]] = {}
    for rule, (types, _) in zip(rules, own, strict=True):
        pooled.setdefault(id(rule.rule), []).extend(types)
    every = {key: _in_order(types) for key, types in pooled.items()}
    code, programs = Code(per_pass=rules[0].orders is not None), []
    kind = np.zeros(len(numbering), np.int32)
    for c, (rule, (types, numbers)) in enumerate(zip(rules, own, strict=True)):
        xs, program = numbering.members(c), None
        read = _read(rule, every[id(rule.rule)], types, len(numbering))
        if read := read or _read(rule, _in_order(types), types, len(xs)):
            table, given, rows = read
            if _applies(table, rule, withdraws=owner is not None):
                program = code.program(table, given)
            kind[xs] = np.array(rows or [0], np.int32).take(numbers, mode="clip")
        programs.append(program)
    if not any(programs):
        return None
    seen = Scanned([ground.rank for ground in grounds], kind, owner)
    return ScanHolder(numbering, rules, Machine(code, programs), seen, cumulative)


def _in_order(types: Iterable[Hashable]) -> tuple[Hashable, ...]:
    return tuple(sorted(dict.fromkeys(types), key=key_text))


def _owners(numbering: Numbering) -> Ints | None:
    """Number the pairs of a student and a school, if one pair can have two offers at once."""
    if numbering.singly or numbering.term is None:
        return None
    if None not in numbering.owners:
        return numbering.student
    pairs = numbering.school * np.int64(len(numbering.students)) + numbering.student
    return np.unique(pairs, return_inverse=True)[1]


def _own_types(
    rule: Scan, group: int, numbering: Numbering, ground: Ground
) -> tuple[Sequence[Hashable], Ints]:
    """Return a school's types, and a number among them for each of its contracts.

    That of an unacceptable contract means nothing.
    """
    xs = numbering.members(group)
    if rule.student_types is not None:
        places = numbering.places(group, rule.priority, ground)
        numbers = np.asarray(rule.student_types.number or [0]).take(places, mode="clip")
        return rule.student_types.distinct, numbers
    term = np.zeros(len(xs), np.int32) if numbering.term is None else numbering.term.take(xs)
    found = np.unique(term[ground.rank.take(xs) != UNACCEPTABLE])
    return [numbering.terms[t] for t in found.tolist()], found.searchsorted(term)


def _read(
    rule: Scan, types: tuple[Hashable, ...], own: Sequence[Hashable], contracts: int
) -> tuple[Table, Mapping[str, int], list[int]] | None:
    """Return a table for these types, its given numbers, and its row for each of `own` types.

    Reading takes time with the square of the types, which must pay over so many contracts.
    """
    from choice_functions.scans.reader import read_generally  # slow to import

    if len(types) > FEW_TYPES and len(types) ** 2 > contracts:
        return None
    rows = list(map(types.index, own))
    if any(key_text(types[row]) != key_text(kind) for row, kind in zip(rows, own, strict=True)):
        return None  # another school has an equal type that a rule can tell apart, as 1 is to True
    try:
        return *read_generally(rule.rule, types, rule.numbers), rows
    except MarketError:
        return None


def _applies(table: Table, rule: Scan, withdraws: bool) -> bool:
    """A table does not know how many offers a kept one withdraws, nor always which loop it is."""
    return not (table.counts_offers and withdraws) and has_enough_orders(rule, table)


def has_enough_orders(rule: Scan, table: Table) -> bool:
    """Tell whether each pass of the table has its priority, so that the rule never raises."""
    return rule.orders is None or (table.fixed_passes and table.loops <= len(rule.orders))


def _refuse_open(name: str, value: Any) -> Any:
    if value is ANY:
        raise MarketError(
            f"numbers: {name.removeprefix(GIVEN)} has no value; a Scan needs every number, and "
            "only `prove` takes ANY"
        )
    return value


def _as_orders(priorities: Iterable[PriorityLike]) -> tuple[Priority, ...]:
    """Read a priority for each pass, refusing those that cannot rank the same contracts."""
    orders = each_as_priority(as_list(priorities, "priority, with per_pass=True"))
    if not orders:
        raise MarketError("priority, with per_pass=True: expected a priority for each pass, not []")
    distinct = list(dict.fromkeys(orders))
    for other in distinct[1:]:
        for ours, theirs in ((orders[0], other), (other, orders[0])):
            if missing := _not_ranked(ours, theirs):
                raise MarketError(
                    f"the priorities of the passes must rank the same contracts, but number "
                    f"{orders.index(ours) + 1} lists {missing[0]} and number "
                    f"{orders.index(theirs) + 1} does not"
                )
    return orders


def _not_ranked(ours: Priority, theirs: Priority) -> list[Hashable]:
    """Return our entries for which they surely have no place.

    Whether their list has every contract of a student whom we name shows only in the offers.
    """
    listed = set(theirs)
    if not (others := [entry for entry in ours if entry not in listed]):
        return []
    students = {entry.student for entry in theirs if isinstance(entry, Contract)}
    return [
        entry
        for entry in others
        if (entry.student not in listed if isinstance(entry, Contract) else entry not in students)
    ]


def _places(order: list[Contract], ranked: list[Contract]) -> list[int]:
    """Return one pass's order of the offers, as their places in the first pass's."""
    place = {x: k for k, x in enumerate(ranked)}
    if differ := place.keys() ^ set(order):
        raise ChoiceError(
            "the priorities of the passes must rank the same contracts, but only some of them "
            f"rank {min(map(str, differ))}"
        )
    return [place[x] for x in order]
