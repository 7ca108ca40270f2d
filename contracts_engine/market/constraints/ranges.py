"""The values that a parameter ranges over. Each has a place in its range, and 0 is the simplest."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import prod
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.parameters import same

T = TypeVar("T")
Draw: TypeAlias = Callable[[int], int]  # from k, to a number below k

WIDEST_DRAW = 2**30
MOST_SCANNED = 20_000  # values of a range that are compared with one, to find its place


@runtime_checkable
class Odometer(Protocol):
    """A range such as `every_assignment`, whose places count through those of its `parts`."""

    size: int
    parts: tuple["Odometer", ...] | None

    def simpler(self, number: int) -> Iterator[int]: ...


class Numbered(Sequence[T]):
    """So many things, which are made by number. `size` may be more than `len` can return."""

    def __init__(self, size: int, make: Callable[[int], T]) -> None:
        self.size = size
        self._make = make

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, number: Any) -> Any:
        if isinstance(number, slice):
            return list(map(self._make, range(self.size)[number]))
        return self._make(range(self.size)[number])

    def __iter__(self) -> Iterator[T]:
        return map(self._make, range(self.size))

    def __repr__(self) -> str:
        return f"<Range of {self.size:,} values>"


def as_values(values: Any, place: str) -> Sequence[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise MarketError(f"{place}: expected a list of values, not {brief(values)}")
    if isinstance(values, set | frozenset):
        return sorted(values, key=repr)
    listed: Sequence[Any] = values if hasattr(values, "__getitem__") else list(values)  # type: ignore[assignment]
    return listed


def size_of(values: Any) -> int:
    return values.size if isinstance(values, Odometer | Numbered) else len(values)


def each_with_each(ranges: Mapping[str, Sequence[Any]]) -> Numbered[dict[str, Any]]:
    """Return the ways to give each parameter a value. The last changes fastest."""
    sizes = {name: size_of(values) for name, values in ranges.items()}

    def picked(number: int) -> dict[str, Any]:
        places = {}
        for name in reversed(sizes):
            number, places[name] = divmod(number, sizes[name])
        return {name: values[places[name]] for name, values in ranges.items()}

    return Numbered(prod(sizes.values()), picked)


def _wheels(values: Any) -> list[int]:
    """Return the sizes of the parts of a range that vary by themselves, the slowest first."""
    if isinstance(values, Odometer) and values.parts is not None:
        return [size for part in values.parts for size in _wheels(part)]
    return [size_of(values)]


def _below(draw: Draw, size: int) -> int:
    if size <= WIDEST_DRAW:
        return draw(size)
    start = _below(draw, -(-size // WIDEST_DRAW)) * WIDEST_DRAW
    return start + draw(min(WIDEST_DRAW, size - start))


def drawn_value(draw: Draw, values: Sequence[Any]) -> Any:
    """Draw a value part by part. Each comes from one stream of draws."""
    place = 0
    for size in _wheels(values):
        place = place * size + _below(draw, size)
    return values[place]


def simpler_places(values: Sequence[Any], place: int) -> Iterable[int]:
    """Return earlier places that are worth trying, the boldest first."""
    if isinstance(values, Odometer):
        return dict.fromkeys(values.simpler(place))
    halfway = (place - (place >> k) for k in range(1, place.bit_length()))
    return dict.fromkeys([*range(min(place, 16)), *halfway])


def place_of(value: Any, values: Sequence[Any]) -> int | None:
    """Return the place of a value in a range, or `None` if it is not found."""
    size, wheels = size_of(values), _wheels(values)
    if size and len(wheels) > 1:
        place, step = 0, size
        for wheel in wheels:
            step //= wheel
            turns = range(place, place + min(wheel, MOST_SCANNED) * step, step)
            place = min(turns, key=lambda k: _differences(values[k], value))
        if same(values[place], value):
            return place
        if size > MOST_SCANNED // 100:
            return None
    scanned = size if isinstance(values, list | tuple) else min(size, MOST_SCANNED)
    return next((k for k in range(scanned) if same(values[k], value)), None)


def _differences(first: Any, second: Any) -> list[int]:
    """Compare two values from left to right, with a 0 wherever they agree."""
    if isinstance(first, Mapping) and isinstance(second, Mapping) and first.keys() == second.keys():
        first, second = list(first.values()), [second[key] for key in first]
    if isinstance(first, set | frozenset) and isinstance(second, set | frozenset):
        return [len(first ^ second)]
    rows = isinstance(first, list | tuple) and isinstance(second, list | tuple)
    if rows and len(first) == len(second):
        return [0, *(k for pair in zip(first, second, strict=True) for k in _differences(*pair))]
    return [int(not same(first, second))]
