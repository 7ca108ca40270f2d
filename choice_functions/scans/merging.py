"""Describing several states by one, in which each number that may differ is a counter."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from attrs import evolve

from choice_functions.scans.branching import Branches, Number, form_of
from choice_functions.scans.interpreter import State
from choice_functions.scans.linear import Form, is_given, variable
from choice_functions.scans.numbers import key_text
from choice_functions.scans.outside import is_constant
from choice_functions.scans.unreadable import Unreadable
from choice_functions.scans.values import (
    AnOffer,
    Cursor,
    Dictionary,
    Frame,
    Function,
    OutsideList,
    Tally,
    Unsettled,
    Value,
    Zipped,
    is_number,
)

MOST_VALUES = 20_000
Column = Sequence[Any]  # what is at one place in each of the states


class _Differ(Exception):
    """The values at some place differ in more than numbers."""


class _Restart(Exception):
    """A variable has been given up, so what was reached through it must be reached afresh."""


class Merged:
    """One `state` that equals each of several, once its `counters` have that one's `numbers`.

    The states must agree on which lists and dicts are one object. A variable on which they cannot
    be made to agree becomes `Unsettled`, which is always safe, since reading it is refused.
    """

    def __init__(
        self, states: Sequence[State], branches: Branches, tick: Callable[[], None]
    ) -> None:
        self._branches = branches
        self._tick = tick
        self._given_up: set[tuple[int, str]] = set()
        while True:
            self.counters: list[str] = []
            self.numbers: dict[str, list[Form]] = {}  # by name: the value in each state
            self.shape: list[Hashable] = []  # all but the values: equal shapes mean no change
            self._values = 0
            self._made: dict[tuple[int, int], tuple[Value, Value]] = {}
            try:
                self.state = self._state(states)
            except _Restart:
                continue
            except _Differ:
                raise Unreadable("which helper runs here depends on the numbers") from None
            return

    def _state(self, states: Sequence[State]) -> State:
        waiting = self._tally([state.waiting for state in states], "offers")
        stacks = zip(*(state.frames for state in states), strict=True)
        return State(
            waiting, [self._frame(frames, depth == 0) for depth, frames in enumerate(stacks)]
        )

    def _value(self, column: Column, name: str) -> Value:
        self._values += 1
        if self._values > MOST_VALUES:
            raise Unreadable(f"its variables hold over {MOST_VALUES:,} values. Count by type")
        first = column[0]
        if all(map(is_number, column)):
            return self._number(column, name)
        if isinstance(first, list | Tally) and not isinstance(first, OutsideList):
            return self._list(column, name)
        if any(type(value) is not type(first) for value in column):
            raise _Differ
        if isinstance(first, tuple):
            return tuple(self._items(column, name))
        if isinstance(first, Dictionary) and not first.outside:
            return self._dictionary(column, name)
        if isinstance(first, Frame):
            return self._frame(column)
        if isinstance(first, Function) and isinstance(first.enclosing, Frame):
            return self._function(column, name)
        if isinstance(first, Cursor):
            _agree([(one.keys, one.part, one.position) for one in column])
            return evolve(first, source=self._value([one.source for one in column], name))
        if isinstance(first, Zipped):
            _agree([one.strict for one in column])
            return evolve(first, parts=self._items([one.parts for one in column], name))
        if is_constant(first):
            return _agree(column)
        if _changes(first) or any(value is not first for value in column):
            raise _Differ
        return first

    def _number(self, column: Column, name: str) -> Number:
        for _ in column:
            self._tick()
        while name in self.numbers:
            name += " again"
        self.numbers[name] = forms = list(map(form_of, column))
        first = forms[0]
        if all(form == first for form in forms) and all(map(is_given, first.names())):
            return self._branches.number(first)
        self.counters.append(name)
        self.shape.append(name)
        return self._branches.number(variable(name))

    def _items(self, column: Column, name: str) -> Any:
        _agree([len(items) for items in column])
        places = enumerate(zip(*column, strict=True))
        return tuple(self._value(items, f"{name}[{k}]") for k, items in places)

    def _known(self, column: Column) -> Any:
        """Return what these objects were merged into before, if any of them was."""
        made = [self._made.get((k, id(one)), (None, None))[1] for k, one in enumerate(column)]
        if any(one is not made[0] for one in made):
            raise _Differ
        return made[0]

    def _remember(self, column: Column, made: Value, *shape: Hashable) -> None:
        self.shape.append(shape)
        for k, one in enumerate(column):
            self._made[k, id(one)] = one, made  # holding `one` keeps its id from being used again

    def _list(self, column: Column, name: str) -> Value:
        if not all(type(one) in (list, Tally) for one in column):
            raise _Differ
        if (known := self._known(column)) is not None:
            return known
        if any(isinstance(one, Tally) or len(one) != len(column[0]) for one in column):
            made = self._tally(list(map(_as_tally, column)), name)
            self._remember(column, made, name, "tally")
            return made
        items: list[Value] = []
        self._remember(column, items, name, "list")
        items += self._items(column, name)
        return items

    def _tally(self, column: Sequence[Tally], name: str) -> Tally:
        made = Tally(size=self._number([one.size for one in column], f"len({name})"))
        for key in {key: None for one in column for key in one.counts}:
            counts = [one.counts.get(key, 0) for one in column]
            made.counts[key] = self._number(counts, f"{name}.count({key_text(key)})")
        return made

    def _dictionary(self, column: Sequence[Dictionary], name: str) -> Value:
        kind, _ = _agree([(one.kind, one.outside) for one in column])
        if (known := self._known(column)) is not None:
            return known
        keys = list({key: None for one in column for key in one.values})
        in_order = all(one.in_order and list(one.values) == keys for one in column)
        made = Dictionary(kind, in_order=in_order)
        self._remember(column, made, name, in_order, *keys)
        for key in keys:
            sample = next(one.values[key] for one in column if key in one.values)
            holds_lists = kind == "dict" and isinstance(sample, list | Tally)
            values = [one.values.get(key, [] if holds_lists else one.blank()) for one in column]
            made.values[key] = self._value(values, f"{name}[{key_text(key)}]")
            if any(key in one.doubts or key not in one.values for one in column):
                there = [one.doubts.get(key, int(key in one.values)) for one in column]
                made.doubts[key] = self._number(there, f"({key_text(key)} in {name})")
        return made

    def _function(self, column: Sequence[Function], name: str) -> Function:
        definition = _agree([one.definition for one in column])
        enclosing = self._value([one.enclosing for one in column], name)
        assert isinstance(enclosing, Frame)
        defaults = {
            key: self._value([one.defaults[key] for one in column], f"{name}.{key}")
            for key in column[0].defaults
        }
        return Function(definition, enclosing, defaults)

    def _frame(self, column: Sequence[Frame], outermost: bool = False) -> Frame:
        first = column[0]
        _agree([(one.definition, one.local) for one in column])
        if (known := self._known(column)) is not None:
            assert isinstance(known, Frame)
            return known
        made = Frame(first.definition, first.local, first.enclosing)
        self._remember(column, made, first.definition)
        enclosing: Any = self._value([one.enclosing for one in column], "")
        made.enclosing = enclosing
        prefix = "" if outermost else f"{first.definition.name}."
        for name in {name: None for one in column for name in one.variables}:
            values = [one.variables.get(name, Unsettled()) for one in column]
            unsettled = [value for value in values if isinstance(value, Unsettled)]
            if unsettled or (id(first), name) in self._given_up:
                made.variables[name] = unsettled[0] if unsettled else Unsettled()
                continue
            try:
                made.variables[name] = self._value(values, prefix + name)
            except _Differ:
                self._given_up.add((id(first), name))
                raise _Restart from None
            self.shape.append((prefix, name))
        return made


class _Copy(Merged):
    """One state merged with nothing, with its numbers as they are."""

    def _number(self, column: Column, name: str) -> Number:
        number: Number = column[0]
        return number


def copy_of(state: State, branches: Branches) -> State:
    return _Copy([state], branches, lambda: None).state


def _agree(column: Column) -> Any:
    if any(value != column[0] for value in column):
        raise _Differ
    return column[0]


def _changes(value: Value) -> bool:
    """Tell whether a value is another one by the time of the next offer, or cannot be copied."""
    return isinstance(value, AnOffer) or hasattr(value, "__next__")


def _as_tally(items: list[Value] | Tally) -> Tally:
    if isinstance(items, Tally):
        return items
    tally = Tally()
    for item in items:
        if not (is_constant(item) or isinstance(item, AnOffer)):
            raise _Differ
        tally.append(item)
    return tally
