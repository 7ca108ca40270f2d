"""What a scan's variables hold while it is read.

`None`, numbers, strings, ranges, tuples, frozensets and lists of fixed length stand for themselves.
Everything else has a stand-in here, which refuses every use that is not written out.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from types import ModuleType
from typing import Literal, NoReturn, TypeAlias

from attrs import define, field, frozen

from choice_functions.scans.branching import Number, Unknown
from choice_functions.scans.numbers import key_text
from choice_functions.scans.syntax import Definition
from choice_functions.scans.unreadable import Unreadable

Value: TypeAlias = object
UsersFunction: TypeAlias = Callable[..., object]


class StandIn:
    """Python's own operations must learn nothing from a stand-in, so each of them is refused."""

    __slots__ = ()
    uses = "this cannot be used in that way"

    def refuse(self, *_: object) -> NoReturn:
        raise Unreadable(self.uses)

    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = __hash__ = __bool__ = refuse


@define(eq=False)
class AnOffer(StandIn):
    type: Hashable
    uses = (
        "an offer can only be asked its `.type`, be yielded, or be appended to a list that is "
        "counted. `offers` already leaves out those that are kept"
    )


class TheOffers(StandIn):
    uses = "`offers` can only be counted, or looped over as `for x in offers`, best first"


OFFERS = TheOffers()


@frozen
class Unsettled:
    """What a variable holds when that is not known. It may be assigned to, but not read."""

    reason: str = (
        "what it holds here depends on earlier offers or tests, and only numbers and counts can. "
        "Give it a number before the loop, or set it before each use"
    )


class OutsideList(list[Value]):
    """A list that the rule did not make, and so may not change."""


@frozen
class OfType:
    """The offers of one type, as an item of a `Tally`."""

    type: Hashable

    def __repr__(self) -> str:
        return f"type {key_text(self.type)}"


@define(eq=False)
class Tally(StandIn):
    """A list whose length depends on the offers. Only how often it has each item is known."""

    counts: dict[Hashable, Number] = field(factory=dict)
    size: Number = 0
    uses = (
        "a list that grows with the offers can only be appended to and counted, as by `len(kept)` "
        "or `sum(y.type == x.type for y in kept)`"
    )

    def append(self, item: Value, times: Number = 1) -> None:
        key = OfType(item.type) if isinstance(item, AnOffer) else item
        self.counts[key] = self.counts.get(key, 0) + times
        self.size += times

    def items(self) -> list[tuple[Value, Number]]:
        return [
            (AnOffer(key.type) if isinstance(key, OfType) else key, times)
            for key, times in self.counts.items()
        ]


DictionaryKind: TypeAlias = Literal[
    "dict", "set", "Counter", "defaultdict(int)", "defaultdict(list)"
]


@define(eq=False)
class Dictionary(StandIn):
    """A dict of any kind, or a set, which is a dict of zeros. Its keys may depend on the offers.

    A key that is in `doubts` is there only if that number is above 0. While it is not there, its
    value is 0 or an empty list. So a count can be read without asking whether it was ever made.
    """

    kind: DictionaryKind = "dict"
    values: dict[Hashable, Value] = field(factory=dict)
    doubts: dict[Hashable, Number] = field(factory=dict)
    in_order: bool = True  # whether the keys are known to be in the order of `values`
    outside: bool = False  # whether the rule did not make it, and so may not change it
    uses = "compare or combine the entries of a dict or a set one by one"

    def has(self, key: Value) -> bool:
        return key in self.values and self.doubts.get(key, 1) > 0

    def present(self) -> list[Hashable]:
        return [key for key in self.values if self.has(key)]

    def put(self, key: Value, value: Value) -> None:
        self.values[key] = value
        self.doubts.pop(key, None)

    def blank(self) -> Value:
        """Return the value of a key that is not there, in a dict that has one."""
        return [] if self.kind == "defaultdict(list)" else 0


def set_of(items: Iterator[Value] | frozenset[Hashable]) -> Dictionary:
    keys = sorted(set(items), key=key_text)
    return Dictionary("set", dict.fromkeys(keys, 0), in_order=False)


@define(eq=False)
class Frame(StandIn):
    """The variables of one call, or of one comprehension."""

    definition: Definition
    local: frozenset[str]
    enclosing: "Frame | UsersFunction"  # the outermost knows the names that no frame has
    variables: dict[str, Value] = field(factory=dict)


@define(eq=False)
class Function(StandIn):
    definition: Definition
    enclosing: Frame | UsersFunction
    defaults: dict[str, Value]
    uses = "a function can only be called"


@define(eq=False)
class BuiltIn(StandIn):
    name: str
    uses = "a function can only be called"


@define(eq=False)
class Module(StandIn):
    module: ModuleType
    uses = "a module can only be asked for its names"


class Lazy(StandIn):
    """Something whose items are made as they are asked for. No variable may hold one."""

    __slots__ = ()
    uses = "use it at once, in a `for` or a call such as `sum`, or make a `list` of it"


@define(eq=False)
class View(Lazy):
    dictionary: Dictionary
    part: str  # "keys", "values" or "items"


@define(eq=False)
class Generated(Lazy):
    """A generator expression."""

    items: Iterator[Value]


@define(eq=False)
class Cursor(Lazy):
    """A loop's place in a sequence or a dict. Like Python's, it reads each item when it gets there.

    It is not one of Python's iterators, because a loop around passes must be copied.
    """

    source: Value
    keys: Sequence[Hashable] | None = None  # none for a sequence that is read forwards
    part: str = "values"
    position: int = 0

    def __iter__(self) -> "Cursor":
        return self

    def __next__(self) -> Value:
        source, keys = self.source, self.keys
        if isinstance(source, Dictionary):
            if keys is None or len(source.present()) != len(keys):
                raise Unreadable("add no key to a dict or a set while looping over it")
        elif not isinstance(source, Sequence):
            raise Unreadable(Tally.uses)
        elif keys is None:
            keys = range(len(source))
        if self.position == len(keys):
            raise StopIteration
        key = keys[self.position]
        self.position += 1
        if isinstance(source, Dictionary):
            value = source.values[key]
            return {"keys": key, "values": value, "items": (key, value)}[self.part]
        assert isinstance(key, int)
        return source[key]


@define(eq=False)
class Zipped(Lazy):
    parts: tuple[Iterator[Value], ...]
    strict: bool = False

    def __iter__(self) -> "Zipped":
        return self

    def __next__(self) -> Value:
        return next(zip(*self.parts, strict=self.strict))


def is_number(value: Value) -> bool:
    return isinstance(value, int | Unknown)
