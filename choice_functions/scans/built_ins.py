"""The built-in functions and the methods that a scan may call.

Each takes the arguments of its namesake, or fewer. With others it raises a `TypeError`, which the
reader reports as a refusal.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from attrs import evolve

from choice_functions.scans.branching import Number
from choice_functions.scans.operations import Operations, as_number, plain
from choice_functions.scans.unreadable import Unreadable
from choice_functions.scans.values import (
    BuiltIn,
    Cursor,
    Dictionary,
    DictionaryKind,
    Generated,
    StandIn,
    Tally,
    Value,
    View,
    Zipped,
    is_number,
    set_of,
)

Call = Callable[..., Value]
# The functions that go through their first argument, which may therefore be lazy.
CONSUMERS = frozenset(
    {
        *("all", "any", "Counter", "dict", "enumerate", "frozenset", "fromkeys", "list", "max"),
        *("min", "next", "set", "sorted", "sum", "tuple", "zip"),
    }
)
_STRING_METHODS = "count", "endswith", "index", "lower", "split", "startswith", "upper"


class BuiltIns:
    def __init__(self, operations: Operations, as_callable: Callable[[Value], Call]) -> None:
        self._do = operations
        self._as_callable = as_callable

    def function(self, name: str) -> Call:
        call: Call = getattr(self, f"_{name.lower()}")
        return call

    def method(self, owner: Value, name: str) -> Call:
        methods = self._methods(owner)
        if name in methods:
            return methods[name]
        if isinstance(owner, StandIn) and not isinstance(owner, Dictionary):
            owner.refuse()
        raise Unreadable(f"the methods that can be read here are: {', '.join(methods) or 'none'}")

    def _methods(self, owner: Value) -> dict[str, Call]:
        if isinstance(owner, BuiltIn) and owner.name == "dict":
            return {"fromkeys": self._fromkeys}
        if isinstance(owner, str):
            return {name: getattr(owner, name) for name in _STRING_METHODS}
        if isinstance(owner, tuple):
            return {"count": owner.count, "index": owner.index}
        if isinstance(owner, list | Tally):
            return self._list_methods(owner)
        if isinstance(owner, Dictionary) and owner.kind == "set":
            return {"add": lambda item, /: self._add(owner, item)}
        return self._dictionary_methods(owner) if isinstance(owner, Dictionary) else {}

    def _list_methods(self, owner: list[Value] | Tally) -> dict[str, Call]:
        methods: dict[str, Call] = {
            "append": lambda item, /: self._do.extend(owner, [item]),
            "extend": lambda items, /: self._do.extend(owner, items),
            "copy": lambda: self._list(owner),
        }
        if isinstance(owner, Tally):
            return methods | {"count": lambda item, /: owner.counts.get(item, 0)}
        return methods | {"count": owner.count, "index": owner.index}

    def _dictionary_methods(self, owner: Dictionary) -> dict[str, Call]:
        methods: dict[str, Call] = {
            "get": lambda key, default=None, /: _get(owner, key, default),
            "setdefault": lambda key, default=None, /: self._set_default(owner, key, default),
            "copy": lambda: _copy(owner, owner.kind),
            "keys": lambda: View(owner, "keys"),
            "values": lambda: View(owner, "values"),
            "items": lambda: View(owner, "items"),
        }
        if owner.kind == "Counter":
            methods["total"] = lambda: self._sum(View(owner, "values"))
            methods["update"] = lambda items, /: self._count_into(owner, items)
        return methods

    def _add(self, owner: Dictionary, item: Value) -> None:
        self._do.changing(owner)
        owner.put(item, 0)

    def _set_default(self, owner: Dictionary, key: Value, default: Value) -> Value:
        if not owner.has(key):
            self._do.set_entry(owner, key, default)
        return owner.values[key]

    def _count_into(self, counter: Dictionary, items: Value) -> None:
        self._do.changing(counter)
        for item in self._do.iterate(plain(items)):
            counter.put(item, as_number(counter.values.get(item, 0)) + 1)

    def _distinct(self, items: Value) -> Iterator[Value]:
        """Return the items for a use to which neither their order nor their repeats matter."""
        if (tally := self._do.tally(items)) is not None:
            return iter([item for item, times in tally.items() if times > 0])
        return self._do.iterate(items, any_order=True)

    def _abs(self, number: Value, /) -> Value:
        return abs(as_number(number))

    def _int(self, number: Value = 0, /) -> Value:
        return as_number(number)

    def _bool(self, value: Value = False, /) -> Value:
        return self._do.truth(value)

    def _len(self, value: Value, /) -> Value:
        return self._do.size(value)

    def _range(self, *bounds: Any) -> Value:
        return range(*bounds)

    def _any(self, items: Value, /) -> Value:
        return self._some_item_is(True, items)

    def _all(self, items: Value, /) -> Value:
        return not self._some_item_is(False, items)

    def _some_item_is(self, wanted: bool, items: Value) -> bool:
        if (tally := self._do.tally(items)) is not None:
            return sum(n for item, n in tally.items() if self._do.truth(item) == wanted) > 0
        return any(self._do.truth(item) == wanted for item in self._distinct(items))

    def _sum(self, items: Value, /, start: Value = 0) -> Number:
        terms: Iterator[Value] | Sequence[Value]
        if (tally := self._do.tally(items)) is not None:
            terms = [as_number(item) * times for item, times in tally.items()]
        elif isinstance(items, View) and items.part == "values":
            terms = list(items.dictionary.values.values())  # those of missing keys are 0
        else:
            terms = self._do.iterate(items, any_order=True)
        total = as_number(start)
        for term in terms:
            total += as_number(term)
        return total

    def _min(self, *items: Value, key: Value = None, **default: Value) -> Value:
        return self._extreme(min, items, key, default)

    def _max(self, *items: Value, key: Value = None, **default: Value) -> Value:
        return self._extreme(max, items, key, default)

    def _extreme(
        self, pick: Call, items: tuple[Value, ...], key: Value, default: dict[str, Value]
    ) -> Value:
        if len(items) == 1:
            items = (self._distinct(items[0]) if key is None else self._do.iterate(items[0]),)
        return pick(*items, key=self._ranking(key), **default)

    def _sorted(self, items: Value, /, *, key: Value = None, reverse: Value = False) -> Value:
        every = list(self._do.iterate(items, any_order=key is None))
        return sorted(every, key=self._ranking(key), reverse=bool(as_number(reverse)))

    def _ranking(self, key: Value) -> Callable[[Value], Any]:
        call = None if key is None else self._as_callable(key)
        return lambda item: _ordered(item if call is None else call(item))

    def _next(self, items: Value, /, *default: Value) -> Value:
        if not isinstance(items, Generated):
            raise Unreadable("use `next` only on a generator expression over a fixed list")
        return next(items.items, *default)

    def _zip(self, *sources: Value, strict: Value = False) -> Value:
        return Zipped(tuple(map(self._do.iterate, sources)), self._do.truth(strict))

    def _enumerate(self, items: Value, /, start: Any = 0) -> Value:
        return Zipped((Cursor(range(start, start + 2**62)), self._do.iterate(items)))

    def _reversed(self, items: Value, /) -> Value:
        if not isinstance(plain(items), Sequence):
            raise TypeError("only a sequence can be reversed")
        return Cursor(items, range(len(self._tuple(items)))[::-1])

    def _list(self, items: Value = (), /) -> Value:
        if (tally := self._do.tally(items)) is not None:
            return evolve(tally, counts=dict(tally.counts))
        return list(self._do.iterate(items))

    def _tuple(self, items: Value = (), /) -> tuple[Value, ...]:
        return tuple(self._do.iterate(items))

    def _set(self, items: Value = (), /) -> Value:
        return set_of(self._distinct(items))

    def _frozenset(self, items: Value = (), /) -> Value:
        return frozenset(self._distinct(items))

    def _fromkeys(self, keys: Value, value: Value = None, /) -> Value:
        return Dictionary("dict", dict.fromkeys(self._do.iterate(keys), value))

    def _dict(self, pairs: Value = (), /, **more: Value) -> Value:
        if isinstance(pairs, Dictionary) and pairs.kind != "set":
            made = _copy(pairs, "dict")
        else:
            made = Dictionary()
            for pair in self._do.iterate(pairs):
                key, value = self._do.iterate(pair)
                made.put(key, value)
        for key, value in more.items():
            made.put(key, value)
        return made

    def _counter(self, items: Value = (), /) -> Value:
        if isinstance(items, Dictionary) and items.kind != "set":
            if not all(map(is_number, items.values.values())):
                raise Unreadable("make a Counter only from numbers")
            return _copy(items, "Counter")
        counter = Dictionary("Counter")
        if (tally := self._do.tally(items)) is not None:
            counter.doubts = dict(tally.items())
            counter.values, counter.in_order = dict(tally.items()), False
        else:
            for item in self._do.iterate(items):
                counter.put(item, as_number(counter.values.get(item, 0)) + 1)
        return counter

    def _defaultdict(self, factory: Value, /) -> Value:
        if not isinstance(factory, BuiltIn) or factory.name not in ("int", "list"):
            raise Unreadable("use `defaultdict(int)` or `defaultdict(list)`")
        return Dictionary("defaultdict(int)" if factory.name == "int" else "defaultdict(list)")


def _get(owner: Dictionary, key: Value, default: Value) -> Value:
    if isinstance(default, int) and default == 0 and is_number(owner.values.get(key)):
        return owner.values[key]  # which is 0 if the key is missing
    return owner.values[key] if owner.has(key) else default


def _copy(source: Dictionary, kind: DictionaryKind) -> Dictionary:
    if not all(is_number(source.values[key]) for key in source.doubts):
        raise Unreadable("copy a dict whose keys depend on the offers only if it holds numbers")
    return Dictionary(kind, dict(source.values), dict(source.doubts), source.in_order)


def _ordered(value: Value) -> Value:
    """Refuse what has no total order, as the result would depend on the order of comparing."""
    if isinstance(value, tuple):
        for part in value:
            _ordered(part)
    elif not is_number(value) and not isinstance(plain(value), str):
        raise Unreadable("rank only by numbers, strings and tuples of those")
    return value
