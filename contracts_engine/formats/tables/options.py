"""The options that settle how tables are read, checked as they come in."""

import re
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple, TypeVar

from attrs import field, frozen

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown, whole_number
from choice_functions.support.wording import brief
from contracts_engine.formats.sheets.cells import NO_ANSWER, as_name, folded
from contracts_engine.formats.tables.kinds import stated
from contracts_engine.formats.tables.plan import Layout, Role, Table

Word = TypeVar("Word", bound=StrEnum)


class Values(StrEnum):
    RANKS = "ranks"
    SCORES = "scores"

    @property
    def role(self) -> Role:
        return Role.RANK if self is Values.RANKS else Role.SCORE


class Repeats(StrEnum):
    FIRST = "first"
    LAST = "last"


class Unknown(StrEnum):
    DROP = "drop"


class ColumnOption(NamedTuple):
    table: Table | None
    role: str
    heading: str


class OrderBy(NamedTuple):
    heading: str
    highest_first: bool


def _member(words: type[Word], kind: str, value: object) -> Word:
    if value not in list(words):
        raise unknown(kind, value, [word.value for word in words])
    return words(str(value))


def _texts(value: Any, option: str) -> list[str]:
    """Read an option that may be repeated: one text, several, or a dict of them by key."""
    if isinstance(value, Mapping):
        return [f"{key}={text}" for key, inner in value.items() for text in _texts(inner, option)]
    if isinstance(value, str | int):
        return [str(value)]
    if isinstance(value, Iterable):
        return [text for inner in value for text in _texts(inner, option)]
    if value is not None:
        raise MarketError(f"{option}: expected text, not {brief(value)}")
    return []


def _role(name: str, thing: str | None, heading: str) -> str:
    """Check a role. One that needs a thing, and names none, takes it from the heading."""
    kinds = {kind.column.role: kind for kind in stated()}
    if name in kinds and kinds[name].by_thing:
        things = (thing, kinds[name].thing_in(heading), as_name(heading))
        return kinds[name].role(next((t for t in things if t is not None), heading))
    roles = dict.fromkeys([*map(str, Role), *kinds])
    if thing is not None or name not in roles:
        raise unknown("role", name if thing is None else f"{name} {thing}", roles)
    return name


def _columns(value: Any) -> tuple[ColumnOption, ...]:
    options = []
    for text in _texts(value, "--column"):
        key, _, heading = text.partition("=")
        if not heading.strip():
            raise MarketError(f"--column: expected ROLE=HEADING, not {brief(text)}")
        first, _, thing = key.strip().partition(" ")
        table, _, name = first.rpartition(".")
        named = _member(Table, "table", table) if table else None
        options.append(ColumnOption(named, _role(name, as_name(thing), heading), heading))
    return tuple(options)


def _rows(value: Any, option: str) -> dict[Table, list[range]]:
    """Read texts such as `schools=2,5-7`. With no table it is the preferences."""
    rows: dict[Table, list[range]] = {}
    for text in _texts(value, option):
        name, _, spans = text.rpartition("=")
        table = _member(Table, "table", name.strip() or Table.PREFERENCES)
        for span in spans.split(","):
            found = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", span.strip())
            numbers = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
            if not numbers:
                raise MarketError(f"{option}: expected rows as in schools=2-4, not {brief(text)}")
            rows.setdefault(table, []).append(numbers)
    return rows


def _header_rows(value: Any) -> dict[Table, list[range]]:
    return _rows(value, "--header")


def _skipped_rows(value: Any) -> dict[Table, list[range]]:
    return _rows(value, "--skip-rows")


def _cutoff(value: Any) -> float | None:
    if value is not None and (not isinstance(value, int | float) or value != value):
        raise MarketError(f"a cut-off is a number, not {brief(value)}")
    return value


def _capacity(value: Any) -> int | None:
    return None if value is None else whole_number(value, "--capacity")


def _split(value: Any) -> str | None:
    if value is not None and (not isinstance(value, str) or not value):
        raise MarketError(f"--split: expected a character, not {brief(value)}")
    return {r"\n": "\n", r"\t": "\t"}.get(value, value) if value else None


def _marks(value: Any) -> frozenset[str]:
    return NO_ANSWER | {folded(mark.strip()) for mark in _texts(value, "--blank")}


def _order_by(value: Any) -> OrderBy | None:
    if value is None:
        return None
    heading, _, end = str(value).rpartition(":")
    if not heading or end not in ("high", "low"):
        raise MarketError(f"--order-by: expected HEADING:high or HEADING:low, not {brief(value)}")
    return OrderBy(heading, end == "high")


def _layout(value: Any) -> Layout | None:
    return None if value is None else _member(Layout, "layout", value)


def _values(value: Any) -> Values | None:
    return None if value is None else _member(Values, "kind of values", value)


def _repeats(value: Any) -> Repeats | None:
    return None if value is None else _member(Repeats, "value of --repeats", value)


def _unknown(value: Any) -> Unknown | None:
    return None if value is None else _member(Unknown, "value of --unknown", value)


@frozen(kw_only=True)
class TableOptions:
    """The keywords of `read_tables`, which describes them."""

    layout: Layout | None = field(default=None, converter=_layout)
    priority_layout: Layout | None = field(default=None, converter=_layout)
    values: Values | None = field(default=None, converter=_values)
    priority_values: Values | None = field(default=None, converter=_values)
    student_cutoff: float | None = field(default=None, converter=_cutoff)
    school_cutoff: float | None = field(default=None, converter=_cutoff)
    encoding: str | None = None
    column: tuple[ColumnOption, ...] = field(default=None, converter=_columns)
    header: dict[Table, list[range]] = field(default=None, converter=_header_rows)
    skip_rows: dict[Table, list[range]] = field(default=None, converter=_skipped_rows)
    capacity: int | None = field(default=None, converter=_capacity)
    split: str | None = field(default=None, converter=_split)
    blank: frozenset[str] = field(default=None, converter=_marks)
    repeats: Repeats | None = field(default=None, converter=_repeats)
    unknown: Unknown | None = field(default=None, converter=_unknown)
    order_by: OrderBy | None = field(default=None, converter=_order_by)
