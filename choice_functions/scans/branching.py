"""Whole numbers of unknown value, and running code once for each way in which its tests can go."""

from collections.abc import Callable, Iterator, Sequence
from typing import NoReturn, TypeAlias, TypeVar

from choice_functions.scans.linear import GIVEN, Form, Guard, Quotient, is_given, opposite, simplest
from choice_functions.scans.unreadable import Unreadable

MOST_WAYS = 4_000
LONGEST_DIVIDEND = 5_000  # characters
T = TypeVar("T")
# For the terms of a test, the largest constant with which that test is known to pass.
Known: TypeAlias = dict[tuple[tuple[str, int], ...], int]


class Branches:
    """Answers the tests of one run. Each run follows the last as far as a choice is still open."""

    def __init__(self) -> None:
        self._choices: list[list[int]] = []  # each is [the option taken, how many there are]
        self._made = 0
        self._guard: list[Form] = []
        self._known: Known = {}
        self._reordered = False

    def each_way(self, run: Callable[[], T], guard: Guard = ()) -> Iterator[tuple[Guard, bool, T]]:
        """Yield each way's guard, whether it took a set in another order, and what `run` returned.

        Wherever `guard` passes, so does the guard of exactly one way that took no other order.
        """
        self._choices = []
        for _ in range(MOST_WAYS):
            self._made, self._reordered = 0, False
            self._guard, self._known = list(guard), known_from(guard)
            result = run()
            yield tuple(self._guard), self._reordered, result
            while self._choices and self._choices[-1][0] + 1 == self._choices[-1][1]:
                self._choices.pop()
            if not self._choices:
                return
            self._choices[-1][0] += 1
        raise too_many_ways()

    def passes(self, test: Form) -> bool:
        """Tell whether the form is at most 0 in this run."""
        test = simplest(test)
        if follows(test, self._known):
            return True
        if follows(opposite(test), self._known):
            return False
        answer = self._choose(2) == 0
        passed = test if answer else opposite(test)
        self._guard.append(passed)
        self._known[passed.terms] = passed.constant
        return answer

    def in_any_order(self, items: Sequence[T]) -> list[T]:
        """Return the items in one order. Other runs get each of the others."""
        left, order = list(items), []
        while len(left) > 1:
            k = self._choose(len(left))
            self._reordered |= k > 0
            order.append(left.pop(k))
        return order + left

    def number(self, form: Form) -> "Number":
        return Unknown(form, self) if form.terms else form.constant

    def _choose(self, options: int) -> int:
        if self._made == len(self._choices):
            self._choices.append([0, options])
        self._made += 1
        return self._choices[self._made - 1][0]


def too_many_ways() -> Unreadable:
    return Unreadable(
        f"its tests can go more than {MOST_WAYS:,} ways. Use fewer types, give some numbers "
        "their values, or loop over a set with `sorted`"
    )


def known_from(guard: Guard) -> Known:
    known: Known = {}
    for test in guard:
        known[test.terms] = max(test.constant, known.get(test.terms, test.constant))
    return known


def follows(test: Form, known: Known) -> bool:
    """Tell whether a test plainly passes: by one known test, or as no given number is negative."""
    if test.terms in known and test.constant <= known[test.terms]:
        return True
    return test.constant <= 0 and all(k < 0 and is_given(term) for term, k in test.terms)


class Unknown:
    """A whole number that depends on counters or given numbers. Comparing it makes a branch."""

    __slots__ = ("_branches", "form")

    def __init__(self, form: Form, branches: Branches) -> None:
        self.form = form
        self._branches = branches

    def __add__(self, other: object) -> "Number":
        return self._branches.number(self.form + form_of(other))

    def __sub__(self, other: object) -> "Number":
        return self._branches.number(self.form - form_of(other))

    def __rsub__(self, other: object) -> "Number":
        return self._branches.number(form_of(other) - self.form)

    def __neg__(self) -> "Number":
        return self._branches.number(-self.form)

    def __abs__(self) -> "Number":
        return self if self >= 0 else -self

    def __mul__(self, other: object) -> "Number":
        if isinstance(other, Unknown):
            simpler = other if all(map(is_given, other.form.names())) else self
            simpler.refuse("multiplied by another unknown number")
        if not isinstance(other, int):
            self.refuse("a length")
        return self._branches.number(self.form * other)

    __radd__, __rmul__ = __add__, __mul__

    def __floordiv__(self, other: object) -> "Number":
        if isinstance(other, Unknown):
            other.refuse("a divisor")
        if (
            sum(len(term) for term, _ in self.form.terms if isinstance(term, Quotient))
            > LONGEST_DIVIDEND
        ):
            raise Unreadable("it divides the results of too many divisions. Divide once")
        return self._branches.number(self.form // form_of(other).constant)

    def __mod__(self, other: object) -> "Number":
        return self - self // other * form_of(other).constant

    def __rfloordiv__(self, other: object) -> NoReturn:
        self.refuse("a divisor")

    __rmod__ = __rfloordiv__

    def __le__(self, other: object) -> bool:
        return self._branches.passes(self.form - form_of(other))

    def __lt__(self, other: object) -> bool:
        return self._branches.passes(self.form - form_of(other) + 1)

    def __ge__(self, other: object) -> bool:
        return not self < other

    def __gt__(self, other: object) -> bool:
        return not self <= other

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, int | Unknown):
            return NotImplemented
        return self >= other and self <= other

    def __bool__(self) -> bool:
        return self != 0

    def __hash__(self) -> NoReturn:
        self.refuse("a key, or an item of a set or of a growing list")

    def __index__(self) -> NoReturn:
        self.refuse("an index or a length")

    def refuse(self, use: str) -> NoReturn:
        """Refuse a use that needs the number's value."""
        names = self.form.names()
        text = str(self.form).replace(GIVEN, "")
        if all(map(is_given, names)):
            raise Unreadable(f"`{text}` is ANY, so it cannot be {use}. Give it a value", names)
        raise Unreadable(
            f"`{text}` changes with the offers, so it cannot be {use}. Compare it with `if`"
        )


Number: TypeAlias = int | Unknown  # a bool counts as 0 or 1: nothing allowed can tell them apart


def form_of(number: object) -> Form:
    if isinstance(number, Unknown):
        return number.form
    if isinstance(number, int):
        return Form(int(number))
    raise Unreadable("a number meets something that is not one")
