"""The usual ranges of a rule's parameters. They are numbered, simplest first, and never listed."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations, compress, islice, pairwise
from math import comb, perm, prod
from operator import index as as_index
from typing import Any

from attrs import frozen

from choice_functions.errors import MarketError, TooLargeError
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import brief

MOST_LISTED = 10**6


@frozen(eq=False, repr=False)
class Range:
    """`size` values, made by number. It can be indexed and looped over like a list.

    A range that combines one value from each of several `parts` counts like an odometer.
    """

    size: int
    _make: Callable[[Any], Any]  # from a number, or else from the parts' values
    parts: tuple["Range", ...] | None = None
    _cuts: Callable[[int], Iterable[int]] | None = None  # the numbers of a value's shorter forms

    def __len__(self) -> int:
        return self.size

    def __bool__(self) -> bool:
        return self.size > 0

    def __iter__(self) -> Iterator[Any]:
        return map(self.at, range(self.size))

    def __getitem__(self, number: int) -> Any:
        return self.at(range(self.size)[as_index(number)])

    def __repr__(self) -> str:
        return f"<Range of {counted(self.size)} values>"

    def at(self, number: int) -> Any:
        if self.parts is None:
            return self._make(number)
        return self._make(list(map(Range.at, self.parts, self._digits(number))))

    def _digits(self, number: int) -> list[int]:
        digits = []
        for part in reversed(self.parts or ()):
            number, digit = divmod(number, part.size)
            digits.append(digit)
        return digits[::-1]

    def _number(self, digits: Sequence[int]) -> int:
        number = 0
        for part, digit in zip(self.parts or (), digits, strict=True):
            number = number * part.size + digit
        return number

    def simpler(self, number: int) -> Iterator[int]:
        """Yield smaller numbers that are worth trying in place of this one, the boldest first."""
        if self.parts is None:
            yield from range(min(number, 16))
            yield from self._cuts(number) if self._cuts else ()
            for halvings in range(1, number.bit_length() if number > 16 else 0):
                yield number - (number >> halvings)
            return
        digits = self._digits(number)
        width = len(digits)
        while width > 1:
            for first in range(0, len(digits), width):
                if any(run := digits[first : first + width]):
                    yield self._number(digits[:first] + [0] * len(run) + digits[first + width :])
            width //= 2
        for i, part in enumerate(self.parts):
            for digit in part.simpler(digits[i]):
                yield self._number([*digits[:i], digit, *digits[i + 1 :]])


def counted(size: int) -> str:
    return f"{size:,}" if size < 10**15 else f"over 10^{int((size.bit_length() - 1) * 0.30102)}"


def combined(parts: Iterable[Range], make: Callable[[list[Any]], Any]) -> Range:
    ranges = tuple(parts)
    return Range(prod(part.size for part in ranges), make, ranges)


def _listed(values: Any, place: str) -> Sequence[Any]:
    if not isinstance(values, Iterable):
        raise MarketError(f"{place}: expected a collection of values, not {brief(values)}")
    if isinstance(values, set | frozenset):
        return sorted(values, key=repr)
    listed = list(islice(values, MOST_LISTED + 1))
    if len(listed) > MOST_LISTED:
        raise TooLargeError(
            f"{place}: over {MOST_LISTED:,} values to list; a range such as every_order lists none"
        )
    if isinstance(values, Iterator) and any(
        a is b and isinstance(a, list | dict | set) for a, b in pairwise(listed)
    ):
        raise MarketError(
            f"{place}: it yields one object again and again, so only its last state would be "
            "tried; yield a copy each time"
        )
    return listed


def as_range(values: Any, place: str) -> Range:
    """Read a range, or any collection of values with the simplest first."""
    if isinstance(values, Range):
        return values
    listed = values if isinstance(values, range) else _listed(values, place)
    return Range(len(listed), listed.__getitem__)


def _distinct(items: Any, place: str) -> Sequence[Any]:
    listed = _listed(items, place)
    for i, item in enumerate(listed):
        if item in listed[:i]:
            raise MarketError(f"{place}: {brief(item)} is listed twice")
    return listed


def _keyed(keys: Sequence[Hashable], values: Iterable[Any]) -> dict[Hashable, Any]:
    return dict(zip(keys, values, strict=True))


def by_key(ranges: Mapping[Any, Range]) -> Range:
    return combined(ranges.values(), partial(_keyed, list(ranges)))


def _orders(items: Sequence[Any], length: int) -> Range:
    def drawn(picks: list[int]) -> tuple[Any, ...]:
        return tuple(map(list(items).pop, picks))

    return combined((Range(len(items) - taken, int) for taken in range(length)), drawn)


def every_order(items: Iterable[Any]) -> Range:
    """Return the range of all orders of the items, such as all priorities over some students.

    Parameters
    ----------
    items : iterable
        Their given order is the simplest.

    Returns
    -------
    range of tuples

    Examples
    --------
    >>> list(every_order(["s1", "s2"]))
    [('s1', 's2'), ('s2', 's1')]
    """
    listed = _distinct(items, "every_order")
    return _orders(listed, len(listed))


def every_list(items: Iterable[Any]) -> Range:
    """Return the range of all rankings of any of the items; those left out are unacceptable.

    Parameters
    ----------
    items : iterable
        What may be ranked, such as students or contracts.

    Returns
    -------
    range of tuples
        The shortest come first.

    Examples
    --------
    >>> list(every_list(["s1", "s2"]))
    [(), ('s1',), ('s2',), ('s1', 's2'), ('s2', 's1')]
    """
    listed = _distinct(items, "every_list")
    sizes = [perm(len(listed), length) for length in range(len(listed) + 1)]

    def ranking(among: Sequence[Any], number: int) -> Any:
        length = 0
        while number >= sizes[length]:
            number -= sizes[length]
            length += 1
        return _orders(among, length).at(number)

    def less_one(number: int) -> Iterator[int]:
        places = ranking(range(len(listed)), number)
        for shorter in combinations(places, len(places) - 1) if places else ():
            among_equals = 0
            for k, place in enumerate(shorter):
                pick = place - sum(earlier < place for earlier in shorter[:k])
                among_equals = among_equals * (len(listed) - k) + pick
            yield sum(sizes[: len(shorter)]) + among_equals

    return Range(sum(sizes), partial(ranking, listed), cuts=less_one)


def every_subset(items: Iterable[Any]) -> Range:
    """Return the range of all subsets of the items, such as all the traits a student could have.

    Parameters
    ----------
    items : iterable
        What a subset may have. The empty set comes first.

    Returns
    -------
    range of frozensets

    Examples
    --------
    >>> [sorted(traits) for traits in every_subset(["local", "poor"])]
    [[], ['local'], ['poor'], ['local', 'poor']]
    """
    last_first = _distinct(items, "every_subset")[::-1]
    flags = [Range(2, bool)] * len(last_first)
    return combined(flags, lambda taken: frozenset(compress(last_first, taken)))


def every_assignment(keys: Iterable[Hashable], values: Iterable[Any]) -> Range:
    """Return the range of all ways to give each key a value, such as each student a type.

    Parameters
    ----------
    keys : iterable
        Those who each get a value, such as students or schools.
    values : iterable or range
        The simplest first. `every_subset(traits)` gives overlapping types, and
        `every_order(students)` gives each school a priority.

    Returns
    -------
    range of dicts

    Examples
    --------
    >>> assignments = every_assignment(["s1", "s2", "s3"], ["majority", "minority"])
    >>> len(assignments), assignments[1]
    (8, {'s1': 'majority', 's2': 'majority', 's3': 'minority'})
    """
    each = as_range(values, "every_assignment, values")
    return by_key(dict.fromkeys(_distinct(keys, "every_assignment, keys"), each))


def every_tuple(values: Iterable[Any], length: int) -> Range:
    """Return the range of all tuples of so many values, such as a priority for each of the slots.

    Parameters
    ----------
    values : iterable or range
        What each place may hold, the simplest first. A value may be repeated.
    length : int
        The number of places.

    Returns
    -------
    range of tuples

    Examples
    --------
    >>> len(every_tuple(every_list(["x", "y", "z"]), 2))
    256
    """
    if whole_number(length, "every_tuple, length") > MOST_LISTED:
        raise TooLargeError(f"every_tuple: the length is above the limit of {MOST_LISTED:,}")
    return combined([as_range(values, "every_tuple, values")] * int(length), tuple)


def every_split(seats: int, among: Iterable[Hashable]) -> Range:
    """Return the range of all ways to split exactly so many seats among some types.

    Parameters
    ----------
    seats : int
        What the shares add up to. A share may be 0.
    among : iterable
        The types. In the simplest split the last has every seat, so put the open seats last.

    Returns
    -------
    range of dicts

    Examples
    --------
    >>> list(every_split(2, ["local", None]))
    [{'local': 0, None: 2}, {'local': 1, None: 1}, {'local': 2, None: 0}]
    """
    total = whole_number(seats, "every_split, seats")
    keys = _distinct(among, "every_split, among")
    if not keys:
        raise MarketError("every_split: name at least one type")

    def split(number: int) -> dict[Hashable, int]:
        shares = []
        left = total
        for later in range(len(keys) - 1, 0, -1):
            share = 0
            while number >= (ways := comb(left - share + later - 1, later - 1)):
                number -= ways
                share += 1
            shares.append(share)
            left -= share
        return _keyed(keys, [*shares, left])

    return Range(comb(total + len(keys) - 1, total), split)
