"""Strict JSON in, and JSON that people can read out."""

import json
import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from decimal import Decimal
from typing import Any, NoReturn

from choice_functions.errors import MarketError, TooLargeError
from choice_functions.support.wording import brief
from contracts_engine.formats.tables.kinds import stated
from contracts_engine.market.constraints.column import Holds
from contracts_engine.market.model import Market

_STRICT = {
    escaped: json.JSONEncoder(ensure_ascii=escaped, allow_nan=False, default=str)
    for escaped in (False, True)
}
_TEXT_OR_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|Infinity|NaN')
_NUMBER_FOR = {"Infinity": "1e999", "NaN": "null"}


def _number(text: str) -> float | Decimal:
    """Keep digits that a float would lose, so that a ratio is read exactly as written."""
    return float(text) if len(text) <= 15 else Decimal(text)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        beside = [other for other in result if other != key][:3]
        raise MarketError(
            f"the key {brief(key)} is repeated" + (f", beside {brief(beside)}" if beside else "")
        )
    return result


def _constant(name: str) -> NoReturn:
    raise MarketError(f"{name} is not a JSON number; leave a capacity out for no limit")


def parse(text: str, *, exact: bool = True) -> Any:
    """Parse JSON. Unless `exact`, numbers are floats, and may be `Infinity` as Python writes it."""
    constant, number = (_constant, _number) if exact else (None, None)
    try:
        return json.loads(
            text, object_pairs_hook=_object, parse_constant=constant, parse_float=number
        )
    except MarketError:
        raise
    except json.JSONDecodeError as error:
        raise MarketError(
            f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise TooLargeError("it nests too deeply; a market file needs 7 levels at most") from None
    except (ValueError, ArithmeticError):
        raise TooLargeError("it holds a number with thousands of digits") from None


def check_distinct_as_text(names: Iterable[Hashable], kind: str) -> None:
    seen: dict[str, Hashable] = {}
    for name in names:
        if seen.setdefault(str(name), name) is not name:
            raise MarketError(
                f"the {kind}s {brief(seen[str(name)])} and {brief(name)} are the same as text"
            )


def with_text_names(market: Market) -> dict[str, Any]:
    """Return a market's document with every name as text, since JSON's keys must be."""
    groups: dict[str, Collection[Hashable]] = {
        "student": market.students,
        "school": market.schools,
        "term": dict.fromkeys([*market.terms[1:], *market.all_types]),
    }
    for kind, value in market.constraints.present:
        for noun, labels in kind.labels(value).items():
            groups[noun] = dict.fromkeys([*groups.get(noun, ()), *labels])
    data = market.to_dict()
    if all(type(name) is str for names in groups.values() for name in names):
        return data
    for noun, names in groups.items():
        check_distinct_as_text(names, noun)

    def text(value: Any, counts: bool) -> Any:
        """Names stand in lists and as keys; a number outside any list is a count."""
        if isinstance(value, dict):
            return {str(key): text(inner, counts) for key, inner in value.items()}
        if isinstance(value, list):
            return [text(inner, False) for inner in value]
        return value if counts or value is None else str(value)

    for placing in (s for s in stated() if s.column.holds is Holds.SCHOOL):
        for owner, school in market.constraints.by_field[placing.field].items():
            data[f"{placing.owner}s"][owner][placing.key] = str(school)
    return dict(text(data, True))


def one_line(value: Any, *, escaped: bool = False) -> str:
    """Write JSON that any parser takes: it has no word for infinity, so that is 1e999."""
    try:
        return _STRICT[escaped].encode(value)
    except ValueError:
        text = json.dumps(value, ensure_ascii=escaped, default=str)
        return _TEXT_OR_WORD.sub(lambda found: _NUMBER_FOR.get(found[0], found[0]), text)


def dumps(data: dict[str, Any], levels: int = 2) -> str:
    """Write the first `levels` a line an item, and anything deeper on one line."""

    def block(value: Any, depth: int) -> str:
        nested = (
            value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        )
        if depth == levels or not any(isinstance(inner, dict | list) for inner in nested):
            return one_line(value)
        if isinstance(value, dict):
            items = [f"{one_line(str(k))}: {block(v, depth + 1)}" for k, v in value.items()]
            ends = "{}"
        elif depth + 1 == levels:
            # Quotes inside text are escaped, so this matches only between a matching's entries.
            items = one_line(value)[1:-1].replace('}, {"student": ', '}\n{"student": ').split("\n")
            ends = "[]"
        else:
            items = [block(v, depth + 1) for v in value]
            ends = "[]"
        indent = "\n" + " " * (depth + 1)
        return ends[0] + indent + f",{indent}".join(items) + indent[:-1] + ends[1]

    return block(data, 0) + "\n"
