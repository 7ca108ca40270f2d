"""Dates and times as forms write them, read only so far as to put them in order."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine.formats.tables.names import Place

_MOMENT = re.compile(
    r"(?:(?P<a>\d{1,4})[-/.](?P<b>\d\d?)[-/.](?P<c>\d{1,4})[ T,]*)?"
    r"(?:(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[AP]M)?)?"
    r" ?(?:Z|[A-Z]{3,4})?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)


def _seconds(cell: str, day_first: bool) -> float:
    """Return a moment in seconds, NaN for a blank, or infinity if it is no moment."""
    if not cell.strip():
        return np.nan
    found = _MOMENT.fullmatch(cell.strip())
    if found is None or not (found["a"] or found["hour"]):
        return np.inf
    days = 0
    if found["a"]:
        a, b, c = (int(found[part]) for part in "abc")
        year, month, day = (
            (a, b, c) if len(found["a"]) == 4 else (c, b, a) if day_first else (c, a, b)
        )
        try:
            days = date(year + 2000 * (year < 100), month, day).toordinal()
        except ValueError:
            return np.inf
    hour = int(found["hour"] or 0)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].upper() == "PM")
    ahead = 60 * int(found["hours"] or 0) + int(found["minutes"] or 0)
    minutes = 60 * (24 * days + hour) + int(found["minute"] or 0)
    minutes -= -ahead if found["sign"] == "-" else ahead
    return 60 * minutes + float(found["second"] or 0)


def as_times(cells: Sequence[str], place: Place) -> NDArray[Any]:
    """Read moments. Refuse them if their order depends on whether day or month comes first."""
    ways = [np.array([_seconds(cell, day_first) for cell in cells]) for day_first in (True, False)]
    valid = [way for way in ways if not np.isinf(way).any()]
    if not valid:
        i = max(int(np.isinf(way).argmax()) for way in ways)
        raise MarketError(f"{place(i)}: expected a date or a time, not {brief(cells[i])}")
    first, second = (way.argsort(kind="stable") for way in (valid[0], valid[-1]))
    if (first != second).any():
        i = int(first[(first != second).argmax()])
        raise MarketError(
            f"{place(i)}: {brief(cells[i])} may have the day or the month first, and the order "
            "depends on which; write the dates like 2026-03-02"
        )
    return valid[0]
