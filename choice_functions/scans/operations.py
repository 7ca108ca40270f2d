"""The operators, built-in functions and methods that a scan may use, on what its variables hold."""

import ast
import operator
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

from choice_functions.scans.branching import Branches, Number, Unknown
from choice_functions.scans.numbers import key_text
from choice_functions.scans.unreadable import Unreadable
from choice_functions.scans.values import (
    OFFERS,
    AnOffer,
    Cursor,
    Dictionary,
    Generated,
    Lazy,
    OutsideList,
    StandIn,
    Tally,
    Value,
    View,
    Zipped,
    is_number,
    set_of,
)

LONGEST = 100_000  # items of a list, or bits of a number
OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class Operations:
    """What can be done with values in one run of some code."""

    def __init__(self, branches: Branches, waiting: Tally) -> None:
        self.branches = branches
        self.waiting = waiting  # the offers that are not yet kept
        self.counted_offers = False  # whether they were gone through, other than by a pass
        self.sized_offers = False  # whether they were asked how many they are
        self.counting = 0  # how many comprehensions over a tally are under way

    def changing(self, container: Value = None) -> None:
        """Refuse a change that the table could not show."""
        if self.counting:
            raise Unreadable("change nothing while counting the offers, or a list that grows")
        if isinstance(container, OutsideList) or getattr(container, "outside", False):
            raise Unreadable(
                "a scan may change nothing outside itself. Pass it in `numbers`, or copy it first"
            )

    def size(self, value: Any) -> Number:
        if value is OFFERS:
            self.sized_offers = True
            return self.waiting.size
        if isinstance(value, Dictionary):
            return len(value.present())
        return value.size if isinstance(value, Tally) else len(plain(value))

    def truth(self, value: Value) -> bool:
        if value is OFFERS or isinstance(value, Tally | Dictionary):
            return self.size(value) > 0
        return bool(value)

    def arithmetic(self, sign: ast.operator, left: Value, right: Value) -> Value:
        if isinstance(sign, ast.Mod) and not is_number(left):
            raise Unreadable("use `%` only on numbers")
        a, b = plain(self._as_frozenset(left)), plain(self._as_frozenset(right))
        if isinstance(sign, ast.Add | ast.Mult):
            sizes = _extent(a, b), _extent(b, a)
            repeats = isinstance(sign, ast.Mult) and is_number(a) != is_number(b)
            if (sizes[0] * sizes[1] if repeats else sum(sizes)) > LONGEST:
                raise Unreadable("the result is too long. Use a counter")
        result = OPERATORS[type(sign)](a, b)
        return set_of(result) if isinstance(left, Dictionary) else result

    def compare(self, sign: ast.cmpop, left: Value, right: Value) -> bool:
        if isinstance(sign, ast.Is | ast.IsNot):
            return (left is None) == isinstance(sign, ast.Is)
        if isinstance(sign, ast.In | ast.NotIn):
            return self._contains(right, left) == isinstance(sign, ast.In)
        return bool(OPERATORS[type(sign)](self._as_frozenset(left), self._as_frozenset(right)))

    def _contains(self, container: Value, item: Value) -> bool:
        if isinstance(item, StandIn):
            item.refuse()
        if (tally := self.tally(container)) is not None:
            return tally.counts.get(item, 0) > 0
        if isinstance(container, View) and container.part == "keys":
            container = container.dictionary
        if isinstance(container, Dictionary):
            return container.has(item)
        if isinstance(container, range) and isinstance(item, Unknown) and container:
            low, high = sorted((container[0], container[-1]))
            return item >= low and item <= high and (item - low) % container.step == 0
        if isinstance(container, Lazy) or isinstance(item, Unknown):
            if isinstance(container, str):
                item = plain(item).__index__()
            return any(item == other for other in self.iterate(container, any_order=True))
        return item in plain(container)

    def _as_frozenset(self, value: Value) -> Value:
        is_set = isinstance(value, Dictionary) and value.kind == "set"
        return frozenset(self.iterate(value, any_order=True)) if is_set else value

    def entry(self, container: Value, key: Any) -> Value:
        if is_number(container):
            raise Unreadable(
                "this is one number, and has no entries. If it was left out of `numbers`, give it "
                "there, as in `dict.fromkeys(types, ANY)`"
            )
        if not isinstance(container, Dictionary):
            return plain(container)[plain(key)]
        if container.kind == "set":
            raise Unreadable("a set has no entries. Use `in`")
        if container.kind == "dict" and not container.has(key):
            raise KeyError(key)
        value = container.values.get(key, container.blank())
        is_new = key not in container.values or key in container.doubts
        if is_new and container.kind.startswith("defaultdict"):
            self.set_entry(container, key, value)
        return value

    def set_entry(self, container: Value, key: Any, value: Value) -> None:
        self.changing(container)
        if isinstance(container, Dictionary) and container.kind != "set":
            container.put(key, value)
        else:
            plain(container)[plain(key)] = value

    def extend(self, container: list[Value] | Tally, items: Value) -> None:
        self.changing(container)
        if not isinstance(items, list | tuple) or len(items) > LONGEST:
            raise Unreadable("add the items one by one, with `append`")
        for item in list(items):
            container.append(item)

    def tally(self, value: Value) -> Tally | None:
        """Return the counts of a value that is about to be gone through, if it has only those."""
        if value is OFFERS:
            self.counted_offers = True
            return self.waiting
        return value if isinstance(value, Tally) else None

    def iterate(self, value: Value, *, any_order: bool = False) -> Iterator[Value]:
        """Return the items. Unless `any_order` will do, every order of a set is tried."""
        if isinstance(value, Cursor | Zipped):
            return value
        if isinstance(value, Generated):
            return value.items
        if isinstance(value, frozenset):
            value = set_of(value)
        if isinstance(value, Dictionary):
            value = View(value, "keys")
        if isinstance(value, View):
            keys: Sequence[Hashable] = value.dictionary.present()
            if not (any_order or value.dictionary.in_order):
                if self.counting and len(keys) > 1:  # equal sets need not have one order
                    raise Unreadable("while counting, loop over a set with `sorted`")
                keys = self.branches.in_any_order(sorted(keys, key=key_text))
            return Cursor(value.dictionary, tuple(keys), value.part)
        if is_number(value):
            raise Unreadable(
                "this is one number, not a list. If it was left out of `numbers`, give it there"
            )
        if isinstance(value, Tally):
            raise Unreadable(
                f"{Tally.uses}. To go through some of the offers, write `for x in offers:` with "
                "an `if` in it"
            )
        if not isinstance(plain(value), Sequence):
            raise TypeError("it has no items")
        if len(plain(value)) > LONGEST:
            raise Unreadable(f"it has more than {LONGEST:,} items")
        return Cursor(value)


def plain(value: Value) -> Any:
    """Return a value that stands for itself, to which Python's own operations can be applied."""
    if isinstance(value, StandIn):
        value.refuse()
    return value


def as_number(value: Value) -> Number:
    if isinstance(value, int | Unknown):
        return value
    raise Unreadable(AnOffer.uses if isinstance(value, AnOffer) else "expected a number")


def _extent(value: Value, other: Value) -> int:
    """Return a sequence's length, and a number's value beside one, or else its bits."""
    if isinstance(value, int):
        return value.bit_length() if is_number(other) else abs(value)
    return len(value) if isinstance(value, Sequence) else 0
