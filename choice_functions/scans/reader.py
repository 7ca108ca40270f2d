"""Reading a scan into a table.

A proof is about the table, so the reader is what must be trusted. It allows only what it lists,
runs nothing of the user's, and refuses wherever the table might differ from the function.
"""

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from typing import Any

from choice_functions.errors import MarketError
from choice_functions.scans.branching import Branches
from choice_functions.scans.interpreter import Interpreter, State, frame_for
from choice_functions.scans.linear import Form, Guard, variable
from choice_functions.scans.numbers import ANY, Numbers, name_of, with_each_number
from choice_functions.scans.offers import ScanFunction
from choice_functions.scans.outside import Outside, fingerprint, is_constant
from choice_functions.scans.passes import RUNNING, Passes, World, row_of
from choice_functions.scans.table import Pass, Path, Table
from choice_functions.scans.tidying import tidied
from choice_functions.scans.unreadable import Unreadable
from choice_functions.scans.values import OFFERS, Frame, Tally, Value
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief

MOST_STEPS = 5_000_000
MOST_REMEMBERED = 256


def read(
    rule: ScanFunction,
    types: Iterable[Hashable],
    numbers: Numbers,
    where: Callable[..., object] | None = None,
    watch: Callable[[], None] | None = None,
) -> Table:
    """Return the table of a scan on these types, in which each `ANY` is a given number.

    `where` takes some of the numbers by name, and says which values are allowed. `watch` is called
    every so often, and may raise to stop a long reading.
    """
    try:
        return _Reading(watch).table(rule, tuple(types), numbers, where)
    except Unreadable as refusal:
        raise refusal.as_error(name_of(rule)) from None


# Recent readings, each with what it took from outside the rule.
REMEMBERED: dict[Hashable, tuple[Outside, Table | Unreadable]] = {}


def read_generally(
    rule: ScanFunction, types: Iterable[Hashable], numbers: Numbers
) -> tuple[Table, dict[str, int]]:
    """Return a table that serves as many other numbers as can be, and these numbers' values in it.

    Rules that differ only in those values get the same object, until something they read changes.
    """
    types, values = tuple(types), dict[str, Any]()
    with_each_number(numbers, values.setdefault)
    if open_ones := [name for name, value in values.items() if value is ANY]:
        raise MarketError(f"{name_of(rule)}: the {open_ones[0]} needs a value")
    general = {name for name, value in values.items() if value >= 0}

    def left_open(name: str, value: int) -> object:
        return ANY if name in general else value

    while True:
        found = _remembered(rule, types, with_each_number(numbers, left_open))
        if isinstance(found, Table):
            return found, {name: values[name] for name in found.given}
        if not general:
            raise found.as_error(name_of(rule))
        general -= found.needs & general or general


def _remembered(
    rule: ScanFunction, types: tuple[Hashable, ...], numbers: Numbers
) -> Table | Unreadable:
    key = fingerprint((rule, types, numbers))
    if key not in REMEMBERED or not REMEMBERED[key][0].is_unchanged():
        reading = _Reading(None)
        found: Table | Unreadable
        try:
            found = reading.table(rule, types, numbers, None)
        except Unreadable as refusal:
            found = refusal.with_traceback(None)
        if len(REMEMBERED) >= MOST_REMEMBERED:
            with suppress(KeyError):  # another thread was first
                del REMEMBERED[next(iter(REMEMBERED))]
        REMEMBERED[key] = reading.outside, found
    return REMEMBERED[key][1]


class _Reading:
    def __init__(self, watch: Callable[[], None] | None) -> None:
        self.outside = Outside()
        self._branches = Branches()
        self._given: dict[str, None] = {}
        self._steps = 0
        self._watch = watch

    def table(
        self,
        rule: ScanFunction,
        types: tuple[Hashable, ...],
        numbers: Numbers,
        where: Callable[..., object] | None,
    ) -> Table:
        function = self.outside.function(rule)
        if not function.definition.is_generator:
            raise Unreadable("it never yields. Write `yield x` for each offer that it keeps")
        _check_types(types)
        passes = Passes(types, self._branches, self.outside, self._tick)
        try:
            frame = frame_for(function, [OFFERS], self._values(numbers))
        except TypeError as error:
            raise Unreadable(f"it cannot take the offers and these numbers: {error}") from None
        passes.read(frame)
        counting, *loops = tidied(passes.passes)
        if not loops:  # it ends before its first loop
            loops = [Pass((), (Path((), {}),), ((Path((), {}),),) * len(types), 0)]
            passes.count_offers = False
        return Table(
            types,
            tuple(self._given),
            ((),) if where is None else self._allowed(where, numbers, passes),
            (counting, *loops) if passes.count_offers else tuple(loops),
            counts_offers=passes.count_offers,
            fixed_passes=passes.are_fixed,
        )

    def _values(self, numbers: Numbers) -> dict[str, Value]:
        def number(name: str, value: object) -> object:
            if value is not ANY:
                return value
            self._given[name] = None
            return self._branches.number(variable(name))

        values = {}
        for name, value in with_each_number(numbers, number).items():
            try:
                values[name] = self.outside.value(value, outside=False)
            except Unreadable as refusal:
                refusal.reason = f"in the number `{name}`, {refusal.reason}"
                raise
        return values

    def _allowed(self, where: object, numbers: Numbers, passes: Passes) -> tuple[Guard, ...]:
        """Return the guards under which `where` is true."""
        function = self.outside.function(where)
        if function.definition.is_generator:
            raise Unreadable("`where` must return True or False, and not yield")
        values = self._values(numbers)
        asked = function.definition.parameters.parameters
        for name in asked:
            if name not in values and name not in function.defaults:
                raise unknown("number", name, values, "where")
        try:
            frame: Frame = frame_for(function, [], {k: values[k] for k in asked if k in values})
        except TypeError as error:
            raise Unreadable(f"`where` cannot take the numbers by name: {error}") from None

        def ask(it: Interpreter) -> int:
            it.block(function.definition.body)
            if (answer := it.pop()) is None:
                raise Unreadable("`where` must return True or False, and can return None")
            it.kept = it.do.truth(answer)
            return RUNNING

        ways = passes.ways(World((), State(Tally(), [frame])), ask)
        row = row_of([(world, dict[str, Form]()) for world in ways])
        return tuple(path.guard for path in row if path.keep)

    def _tick(self) -> None:
        self._steps += 1
        if self._steps % 2_000 == 0:
            if self._steps > MOST_STEPS:
                raise Unreadable(f"reading it takes over {MOST_STEPS:,} steps. Use fewer types")
            if self._watch:
                self._watch()


def _check_types(types: tuple[Hashable, ...]) -> None:
    for kind in types:
        if not is_constant(kind):
            raise Unreadable(
                f"the type {brief(kind)} is of class {type(kind).__name__}. Use plain strings, "
                "whole numbers and `None`, or tuples or frozensets of those"
            )
    if not types or len(set(types)) < len(types):
        raise Unreadable(f"name at least one type, and each once, not {brief(types)}")
