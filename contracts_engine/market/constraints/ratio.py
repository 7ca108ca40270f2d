"""A bound on how uneven the schools' head counts may be."""

import re
from fractions import Fraction
from numbers import Number
from typing import Any

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.kind import (
    Counts,
    Document,
    Held,
    Kind,
    Names,
    Others,
    Tally,
)
from contracts_engine.support.display import View

_RATIO = re.compile(r"\d{1,40}\s*/\s*\d{1,40}|(\d{1,40}\.?\d{0,40}|\.\d{1,40})([eE][-+]?\d{1,2})?")


class Ratio(Kind[Fraction]):
    """The least ratio of the emptiest school to the fullest, counted above their minimums."""

    field = key = "ratio"
    absent = None

    def read(self, given: Any, names: Names) -> Fraction:
        return exact_ratio(given)

    def allows(self, value: Fraction, contracts: Held, counts: Counts, others: Others) -> bool:
        """Where there are minimums, each school must also exceed its own."""
        minimums = others["minimums"]
        excess = [count - minimums.get(school, 0) for school, count in counts.items()]
        return not excess or min(excess) >= max(value * max(excess), bool(minimums))

    def write(self, value: Fraction, document: Document) -> None:
        document[self.key] = str(value)

    def describe(self, value: Fraction, tally: Tally, others: Others) -> View:
        excess = [k - others["minimums"].get(c, 0) for c, k in tally.head_counts.items()]
        return [f"Ratio: {min(excess)} to {max(excess)}, against {value}."] if excess else []


def exact_ratio(value: Any) -> Fraction:
    """Read a ratio through its decimal text, so that 0.28 is exactly 7/25."""
    text = str(value).strip() if isinstance(value, str | Number) else ""
    try:
        if _RATIO.fullmatch(text) and (ratio := Fraction(text.replace(" ", ""))) <= 1:
            return ratio
    except (ZeroDivisionError, ValueError):
        pass
    raise MarketError(f"ratio: expected a number or a fraction from 0 to 1, not {brief(value)}")
