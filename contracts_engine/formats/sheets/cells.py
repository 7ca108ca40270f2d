"""What a cell means: a name, a number, a time, or nothing."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from shlex import quote
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from choice_functions.errors import MarketError
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import brief

T = TypeVar("T")
_WHOLE = re.compile(r"(0|-?[1-9]\d*)[.,]0{1,2}", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_FRACTION = re.compile(r"(\d{1,999}) ?/ ?([1-9]\d{0,999})", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:(?:(,)\d{3})+\.\d+|(?:(\.)\d{3})+,\d+|(?:([\xa0\u202f])\d{3})+(?:[.,]\d+)?)"
)
_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_BLANKS = " \t\r\n\u00a0\u3000\u200b\ufeff"
_SPACING = re.compile(r"(?<![\d\s])\s+|\s+(?![\d\s])|[\u200b-\u200d\ufeff]")
_TIME = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)([ T,].*)?"
    r"|\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?"
)
_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!)")
_ADDRESS = re.compile(r"[^@\s]+@[^@\s]+")
TOTALS = ("total", "totals", "sum", "grand total", "合計")
NO_ANSWER = frozenset({"-", "--", "\u2013", "\u2014", "na", "n/a"})  # as `folded` gives them
SEPARATORS = ";,|>\n"  # of a list inside one cell


def tidy(cell: str) -> str:
    text = cell.strip(_BLANKS)
    if not text.isascii():
        return unicodedata.normalize("NFC", text).replace("\u00a0", " ")
    return whole.group(1) if text[-1:] == "0" and (whole := _WHOLE.fullmatch(text)) else text


def folded(text: str) -> str:
    """Take from a text its case, its spacing, and the width of its letters and digits."""
    if text.isascii() and len(text.split(maxsplit=1)) == 1 and text == text.strip():
        return text.lower()
    plain = unicodedata.normalize("NFKC", text).casefold().replace("\u2019", "'")
    return _SPACING.sub("", plain) if " " in plain or not plain.isprintable() else plain


def is_total(cell: str) -> bool:
    return cell.strip().lower() in TOTALS


def is_error(cell: str) -> bool:
    """Tell whether a cell is what a spreadsheet shows for a formula that failed."""
    return bool(_ERROR.fullmatch(cell.strip()))


def is_time(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell.strip()))


def is_address(cell: str) -> bool:
    """Tell whether a cell is an e-mail address."""
    return "@" in cell and bool(_ADDRESS.fullmatch(cell.strip(_BLANKS)))


def _is_reserved(name: str) -> bool:
    return is_total(name) or is_error(name)


def _needs_guard(name: str) -> bool:
    core = name.lstrip("'")
    return not core or core.startswith(_FORMULA) or tidy(core) != core or _is_reserved(core)


def as_name(cell: str) -> str | None:
    """Read an id: `1.0` is `1`, `007` stays, and a blank cell is `None`."""
    if cell.isalnum() and cell.isascii():
        return cell
    if cell[:1] == "'" and _needs_guard(cell[1:]):
        return cell[1:]
    return tidy(cell) or None


def as_cell(name: object, *, typed: bool = False) -> str:
    """Write a name so that it reads back the same, and a spreadsheet does not run it.

    A leading apostrophe does both. A `typed` cell is marked as text, and so is never run.
    """
    text = str(name)
    as_it_is = (text.isalnum() and text.isascii()) or (
        typed and text[:1] != "'" and as_name(text) == text
    )
    return f"'{text}" if _is_reserved(text) or (not as_it_is and _needs_guard(text)) else text


def _narrow(cell: str) -> str:
    """Strip a cell, make full-width digits plain, and drop marks that can only be thousands."""
    if len(cell) > 4 and (grouped := _GROUPED.fullmatch(cell.strip(_BLANKS))):
        cell = cell.replace(grouped[1] or grouped[2] or grouped[3], "")
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip(_BLANKS)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_narrow(cell)))


def as_number(cell: str) -> float:
    """Return a cell's number, NaN if it is blank, or infinity if it is anything else."""
    text = _narrow(cell)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else np.inf if text else np.nan


def as_count(cell: str, place: str) -> int | None:
    text = _narrow(cell)
    if _THOUSANDS.fullmatch(text):
        raise MarketError(f"{place}: {text} could be thousands or a decimal; write plain digits")
    digits = text.replace(",", ".")
    number = Decimal(digits) if _NUMBER.fullmatch(digits) else None
    whole = number is not None and number == number.to_integral_value() and abs(number) < 10**30
    return whole_number(int(number or 0) if whole else text, place) if text else None


def amount_reader(cells: Iterable[str], commas: bool) -> Callable[[str, str], Fraction | float]:
    """Return what reads a cell of this column, at a place, as a number from 0 or as "1/3".

    `commas` says that commas parted the cells. A decimal is exact, unless it has all the digits
    of a float, as a formula's =1/3 does: then it is left to be recognised as that float.
    """
    numbers = [text for text in map(_narrow, set(cells)) if _NUMBER.fullmatch(text)]
    marks = {mark for mark in ",." for text in numbers if mark in text}
    proven = {m for m in marks for text in numbers if m in text and not _THOUSANDS.fullmatch(text)}
    usual = marks == {"." if commas else ","}

    def read(cell: str, place: str) -> Fraction | float:
        text = _narrow(cell)
        if fraction := _FRACTION.fullmatch(text):
            return Fraction(int(fraction[1]), int(fraction[2]))
        digits = text.replace(",", ".")
        if not _NUMBER.fullmatch(text) or len(text) > 999 or Fraction(digits) < 0:
            raise MarketError(
                f"{place}: expected a number from 0, such as 2, 0.5 or 1/3, not {brief(cell)}"
            )
        if _THOUSANDS.fullmatch(text) and text[-4] not in proven and (text[-1] == "0" or not usual):
            raise MarketError(
                f"{place}: {text} could be thousands or a decimal; write plain digits or a fraction"
            )
        return (
            float(digits)
            if len(digits) > 15 and repr(float(digits)) == digits
            else Fraction(digits)
        )

    return read


class Memo(dict[str, T]):
    """Works each distinct cell out once, so that a large table costs a lookup a cell."""

    def __init__(self, read: Callable[[str], T]) -> None:
        super().__init__()
        self._read = read

    def __missing__(self, cell: str) -> T:
        value = self[cell] = self._read(cell)
        return value


def as_scores(
    cells: Iterable[str], place: Callable[[int], str], commas: bool, read: Callable[[str], float]
) -> NDArray[np.float64]:
    """Read numbers as `read` does. `commas` says that commas parted the cells."""
    cells, memo = list(cells), Memo(read)
    scores = np.fromiter(map(memo.__getitem__, cells), np.float64, len(cells))
    if (wrong := np.isinf(scores)).any():
        i = int(wrong.argmax())
        raise MarketError(
            f"{place(i)}: expected a number or a blank, not {brief(cells[i])}; "
            f"if it means no answer, give --blank {quote(cells[i].strip()[:80])}"
        )
    marked = {mark: [c for c in memo if mark in c and is_number(c)] for mark in ",."}
    plain = any(cell.strip(_BLANKS).isdigit() and float(cell) for cell in memo if cell.isascii())
    for mark, other in (",.", ".,"):
        doubtful = marked[mark] and all(
            _THOUSANDS.fullmatch(c.strip(_BLANKS)) for c in marked[mark]
        )
        if doubtful and (marked[other] or (plain and (mark == ",") == commas)):
            cell = marked[mark][0]
            raise MarketError(
                f"{place(cells.index(cell))}: {cell} could be thousands or a decimal; "
                "save the numbers without thousands separators"
            )
    return scores
