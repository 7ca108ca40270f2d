"""Streams of choices, from which small markets are built.

`draw(k)` returns a number below k, and 0 is the simplest. The same code thus serves random
search, Hypothesis and, by counting through every stream, exhaustive search.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import islice
from math import floor
from random import Random
from typing import Any, TypeVar

T = TypeVar("T")
Draw = Callable[[int], int]
MOST_REMEMBERED = 1_000  # choices, in one `Remembered`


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


class Remembered:
    """What was built from the streams so far, as a small space draws the same ones again and again.

    It is a tree. A fork is (k, {choice: what follows}), and a leaf is (what was built, None).
    """

    def __init__(self) -> None:
        self.roots: dict[Hashable, Any] = {}
        self.room = MOST_REMEMBERED

    def __reduce__(self) -> tuple[Any, ...]:
        return Remembered, ()

    def built(self, build: Callable[..., T], arguments: tuple[Hashable, ...], draw: Draw) -> T:
        """Return `build(*arguments, draw)`, which depends on nothing else, drawing as it does."""
        branches, made = self.roots, []
        choice: Hashable = arguments
        while choice in branches:
            found, branches = branches[choice]
            if branches is None:
                return found  # type: ignore[no-any-return]
            choice = draw(found)
            made.append(choice)
        made.reverse()
        later: list[tuple[int, int]] = []
        result = build(*arguments, partial(_resumed, made, later, draw))
        if len(later) < self.room:
            self.room -= len(later) + 1
            for k, next_choice in later:
                branches[choice] = k, {}
                branches, choice = branches[choice][1], next_choice
            branches[choice] = result, None
        return result


def _resumed(made: list[int], later: list[tuple[int, int]], draw: Draw, k: int) -> int:
    """Repeat the choices that were `made`, from the end. Then draw, and note each in `later`."""
    if made:
        return made.pop()
    choice = draw(k)
    later.append((k, choice))
    return choice


def one_of(draw: Draw, items: Sequence[T]) -> T:
    return items[draw(len(items))]


def some_of(draw: Draw, items: Sequence[T], count: int) -> list[T]:
    """Draw this many different items, in any order."""
    left = list(items)
    return [left.pop(draw(len(left))) for _ in range(count)]
