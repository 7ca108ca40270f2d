"""Putting each contract on a type of seat."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
from attrs import evolve

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Flags, Ints, starts
from choice_functions.support.arguments import numbered
from choice_functions.support.wording import brief
from choice_functions.written_out import WrittenOut
from contracts_engine.market.model import Market
from contracts_engine.market.table import ContractTable
from contracts_engine.support import limits


def typed_seats(market: Market, rules: Iterable[object] = ()) -> Market:
    """Return the market with each contract on a type of seat, as Kurata et al. have it.

    A contract with no term becomes one for each of its student's types, in their order. It stays
    as it is if a written rule names it so, be that the market's or one of these `rules`.
    """
    if not market.types or market.typed:
        return market
    if bare := _named_with_no_term(rules):
        return _with_typed_seats(market, bare) or market
    if "typed_seats" not in market.__dict__:
        market.__dict__["typed_seats"] = _with_typed_seats(market, set())
    seated: Market | None = market.__dict__["typed_seats"]
    return seated or market


def has_soft_bounds(market: Market) -> bool:
    return bool(market.constraints.soft_floors or market.constraints.soft_ceilings)


def needs_typed_seats(market: Market) -> bool:
    """Tell whether soft bounds on students' types have no type of seat to count."""
    return has_soft_bounds(market) and bool(market.types) and market.table.term is None


def _named_with_no_term(rules: Iterable[object]) -> set[Contract]:
    written = {id(rule): rule for rule in rules if isinstance(rule, WrittenOut)}
    return {x for rule in written.values() for x in rule.contracts if x.term is None}


def _settled(market: Market, bare: set[Contract]) -> Flags | None:
    """Tell which contracts stand only for themselves, or return `None` if none can."""
    table = market.table
    bare = bare | _named_with_no_term([*market.rules.values(), *market.student_rules.values()])
    if not bare:
        return None if table.term is None else table.term > 0
    return np.array([x.term is not None or x in bare for x in market.contracts], bool)


def _with_typed_seats(market: Market, bare: set[Contract]) -> Market | None:
    table, settled = market.table, _settled(market, bare)
    terms = numbered(dict.fromkeys([*market.terms, *market.all_types]))
    rows = [market.types.get(s, (None,)) for s in market.students]
    counts = np.fromiter(map(len, rows), np.int32, len(rows))
    first = starts(counts)
    hers = np.fromiter(map(terms.__getitem__, chain.from_iterable(rows)), np.int32, int(first[-1]))
    if table.term is not None:
        _refuse_foreign_types(market, terms, counts, hers)
    if settled is not None and settled.all():
        return None
    widest = int(counts.max())
    limits.within(len(table) * widest, 2 * limits.LIST_ENTRIES, "contracts by type of seat")
    stride = widest if settled is None else widest + table.stride
    position = table.rank if table.stride == 1 else table.rank // table.stride
    limits.within((int(position.max(initial=0)) + 1) * stride, 2**30, "priorities times types")
    copies = counts.repeat(table.start[1:] - table.start[:-1])
    if settled is not None:
        copies[settled] = 1
    at = starts(copies)
    source = np.arange(len(table), dtype=np.int32).repeat(copies)
    nth = np.arange(len(source), dtype=np.int32) - at.take(source)
    student, school = table.student.take(source), table.school.take(source)
    term = hers.take(first.take(student) + nth)
    entry = table.entries_of(source)
    start = at[table.start]
    if settled is not None:
        written = settled[source]
        term = np.where(written, table.terms[source], term)
        # Whichever side wrote a term, a bare entry takes her types in order and then the rest.
        nth = widest + table.rank[source] % table.stride
        for k in range(widest):
            nth[hers[first[student] + np.minimum(k, counts[student] - 1)] == term] = k
        # A term that is written out keeps its own place, and the bare entry leaves it out.
        key = (student * np.int64(len(market.schools)) + school) * len(terms) + term
        keep = np.flatnonzero(written | ~np.isin(key, key[written]))
        keep = keep[np.lexsort((nth[keep], entry[keep]))]
        source, student, school, term, nth, entry = (
            a[keep] for a in (source, student, school, term, nth, entry)
        )
        start = starts(np.bincount(student, minlength=len(rows)))
    demand = table.demand * widest if settled is None and counts.min() == widest else None
    demand = np.bincount(school, minlength=len(market.schools)) if demand is None else demand
    rank = position.take(source) * np.int32(stride) + nth
    seats = ContractTable(start, student, school, rank, demand, term, entry, stride, table.dropped)
    return evolve(market, terms=tuple(terms), table=seats, typed=True)


def _refuse_foreign_types(market: Market, terms: dict[Any, int], counts: Ints, hers: Ints) -> None:
    """Refuse a contract for a type of seat that its student does not have."""
    table, n = market.table, len(market.students)
    kinds = numbered(
        dict.fromkeys([*market.all_types, *market.constraints.types_in("soft_floors")])
    )
    limits.within(n * len(kinds), limits.LIST_ENTRIES, "students times types")
    column = np.array([kinds.get(name, len(kinds)) for name in terms], np.int32)
    allowed = np.zeros((n, len(kinds) + 1), bool)
    allowed[:, -1] = True
    allowed[np.arange(n).repeat(counts), column[hers]] = True
    fits = allowed.ravel().take(table.student * np.int32(len(kinds) + 1) + column.take(table.terms))
    if not fits.all():
        (x,) = market.named([int(fits.argmin())])
        raise MarketError(
            f"student {brief(x.student)} has a contract with {brief(x.school)} for a seat of "
            f"type {brief(x.term)}, which is not one of her types"
        )


def has_soft_seats(market: Market) -> bool:
    """Tell whether a market has soft bounds, and contracts that name their type of seat."""
    return market.table.term is not None and has_soft_bounds(market)
