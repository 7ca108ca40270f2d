"""Streams of choices, from which small markets are built.

`draw(k)` returns a number below k, and 0 is the simplest. The same code thus serves random
search, Hypothesis and, by counting through every stream, exhaustive search.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from math import floor
from random import Random
from typing import TypeVar

T = TypeVar("T")
Draw = Callable[[int], int]


def simplest(k: int) -> int:
    return 0


def random_draws(random: Random) -> Draw:
    uniform = random.random
    return lambda k: floor(uniform() * k)


def tight_draws(random: Random) -> Draw:
    """Favour the extremes, where bounds bind."""
    uniform = random.random
    return lambda k: 0 if (u := uniform()) < 0.25 else k - 1 if u < 0.4 else floor(uniform() * k)


def every_stream(build: Callable[[Draw], T]) -> Iterator[T]:
    """Call `build` once for each sequence of choices that it can make."""
    stream: list[int] = []
    sizes: list[int] = []

    def draw(k: int) -> int:
        sizes.append(k)
        if len(sizes) > len(stream):
            stream.append(0)
        return stream[len(sizes) - 1]

    while True:
        sizes.clear()
        yield build(draw)
        while stream and stream[-1] == sizes[len(stream) - 1] - 1:
            stream.pop()
        if not stream:
            return
        stream[-1] += 1


def few_streams(build: Callable[[Draw], T], most: int) -> list[T] | None:
    """Return what `build` makes of every stream, or `None` if there are more than `most`."""
    built = list(islice(every_stream(build), most + 1))
    return built if len(built) <= most else None


def one_of(draw: Draw, items: Sequence[T]) -> T:
    return items[draw(len(items))]


def some_of(draw: Draw, items: Sequence[T], count: int) -> list[T]:
    """Draw this many different items, in any order."""
    left = list(items)
    return [left.pop(draw(len(left))) for _ in range(count)]


def shuffled(draw: Draw, items: Sequence[T]) -> list[T]:
    left, drawn = list(items), []
    for k in range(len(left), 1, -1):
        drawn.append(left.pop(draw(k)))
    return drawn + left
