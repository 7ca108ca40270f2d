"""Breaking the ties in a market's lists."""

from collections.abc import Callable
from functools import partial
from zlib import crc32

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import unknown
from contracts_engine.market.lots import Lots
from contracts_engine.market.model import Market
from contracts_engine.market.rankings import Rankings

TIE_BREAKS = ("written", "single", "multiple")
HALF = np.uint64(32)  # bits


def break_ties(market: Market, ties: str = "written", *, seed: int = 0) -> Market:
    """Return the market with every tie broken, so that all its lists are strict.

    Parameters
    ----------
    market : Market
        One without ties is returned as it is.
    ties : "written", "single" or "multiple"
        Ties keep their "written" order, follow a "single" lottery that all the lists of a side
        share, or follow "multiple" lotteries, one for each list. The single lottery orders the
        other side's names, and then the terms of each name.
    seed : int
        The seed of the lotteries.

    Returns
    -------
    Market
        The same market, with each tie put in an order.

    Examples
    --------
    >>> market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": [["b", "a"]]}, {"x": 1})
    >>> strict = break_ties(market)
    >>> market.has_ties, strict.has_ties
    (True, False)
    >>> [contract.student for contract in strict.priorities["x"]]
    ['b', 'a']
    """
    return with_ties_broken(market, ties, Lots(seed, len(market.students)))


def with_ties_broken(market: Market, ties: str, lots: Lots) -> Market:
    """Break ties as `break_ties` does, in a run that may draw other lots too."""
    if ties not in TIE_BREAKS:
        raise unknown("tie-break", ties, TIE_BREAKS)
    if not market.has_ties:
        return market
    if ties == "written":
        return evolve(market, ties_broken=True)
    m = len(market.schools)

    def drawn(lists: Rankings, key: np.uint64, order: Callable[[], Ints]) -> Rankings:
        if lists.tied is None:
            return lists
        if ties == "multiple":
            return lists.reordered(_lots(market, lists, key, lists.owner))
        places = order()[lists.other].astype(np.uint64)
        return lists.reordered(places << HALF | _lots(market, lists, key) >> HALF)

    theirs, hers = lots.keys(after_schools=m if ties == "single" else None)
    return market.rebuilt(
        school_lists=drawn(market.school_lists, theirs, lots.order_of_students),
        student_lists=drawn(market.student_lists, hers, partial(lots.order_of_schools, m)),
        ties_broken=True,
    )


def _lots(market: Market, lists: Rankings, key: np.uint64, *apart: Ints) -> NDArray[np.uint64]:
    """Give each entry a lot that depends on what it names and on `apart`, and on no other entry.

    Lots drawn in a row would let a student change others' lots by shortening her list. A term
    counts as its text, which is all that a file keeps of it.
    """
    texts = [None, *map(str, market.terms[1:])]
    terms = np.array([crc32(repr(text).encode()) for text in texts], np.uint64)
    lots = np.full(len(lists.other), key)
    for part in (*apart, lists.other, terms[:1] if lists.term is None else terms[lists.term]):
        # One step of the SplitMix64 generator.
        lots += (part.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            lots = (lots ^ (lots >> np.uint64(shift))) * np.uint64(factor)
    return lots
