"""Bounds on linear forms: the facts from which the search builds an invariant."""

from bisect import bisect
from collections.abc import Iterable, Mapping
from math import inf
from typing import NamedTuple, TypeAlias

from choice_functions.scans.linear import Form, is_given, variable
from choice_functions.scans.table import Pass, Table

Slope: TypeAlias = tuple[tuple[str, int], ...]  # the terms of a form, without its constant
Bounds: TypeAlias = dict[Slope, int]  # {slope: c} says that slope + c <= 0; a larger c says more


class Test(NamedTuple):
    """A form, taken apart so that it is quick to add to some bounds."""

    slope: Slope
    constant: int
    opposite: Slope


def taken_apart(forms: Iterable[Form]) -> list[Test]:
    return [Test(form.terms, form.constant, (-form).terms) for form in forms]


def as_forms(bounds: Bounds) -> list[Form]:
    return [Form(constant, slope) for slope, constant in bounds.items()]


def narrowed(bounds: Bounds, tests: Iterable[Test]) -> Bounds | None:
    """Return the bounds with these tests added, or `None` if one plainly contradicts them."""
    bounds = dict(bounds)
    for slope, constant, opposite in tests:
        if constant + (bounds.get(opposite, -inf) if slope else 0) > 0:
            return None
        if slope and constant > bounds.get(slope, -inf):
            bounds[slope] = constant
    return bounds


class Update:
    """New values for some counters, in terms of the old."""

    def __init__(self, values: Mapping[str, Form]) -> None:
        self._values = values
        self._before: dict[Slope, Form] = {}

    def before(self, slope: Slope) -> Form:
        """Return what the slope is worth after the update, in terms of the values before it."""
        if slope not in self._before:
            self._before[slope] = Form(0, slope).put(self._values)
        return self._before[slope]

    def plain_bound(self, slope: Slope, bounds: Bounds) -> float:
        """Return a bound on the slope after the update that follows at a glance from these."""
        form = self.before(slope)
        if form.terms in bounds:
            return bounds[form.terms] - form.constant
        each = (abs(k) * bounds.get(((name, k // abs(k)),), -inf) for name, k in form.terms)
        return sum(each) - form.constant

    def plain_value(self, counter: str, bounds: Bounds) -> float | None:
        """Return a counter's value after the update, if the bounds plainly leave just one."""
        at_least, minus_at_most = (self.plain_bound(((counter, k),), bounds) for k in (-1, 1))
        return at_least if at_least == -minus_at_most else None


class Stock:
    """The bounds that a case may have. There are only so many, so the search ends."""

    def __init__(self, forms: Iterable[Form]) -> None:
        near: dict[Slope, set[int]] = {}
        for form in forms:
            for slope, constant, _ in taken_apart([form, -form] if form.terms else []):
                near.setdefault(slope, set()).update((constant - 1, constant, constant + 1))
        self._constants = {slope: sorted(near[slope]) for slope in sorted(near)}

    def strongest(self) -> Bounds:
        return {slope: constants[-1] for slope, constants in self._constants.items()}

    def implied_by(self, bounds: Mapping[Slope, float]) -> Bounds:
        """Weaken each bound to the nearest that is in stock, or drop it."""
        found = {}
        for slope, bound in bounds.items():
            constants = self._constants[slope]
            if bound >= constants[0]:
                found[slope] = constants[bisect(constants, bound) - 1]
        return found


def flags(one: Pass) -> list[str]:
    """Return the counters that a pass only sets to constants or raises from 0, as `break` does."""

    def is_flag(name: str) -> bool:
        paths = [path for row in one.step for path in row if path.after[name] != variable(name)]
        return bool(paths) and all(
            variable(name) in path.guard or not path.after[name].terms for path in paths
        )

    return list(filter(is_flag, one.counters))


def strides(table: Table) -> set[Form]:
    """Return how far one offer or two can move a counter, either way, whatever its value."""
    changes = {
        form - variable(name)
        for one in table.passes
        for row in one.step
        for path in row
        for name, form in path.after.items()
    }
    once = {c * sign for c in changes if all(map(is_given, c.names())) for sign in (1, -1)}
    return once | {first + second for first in once for second in once}


def telling_forms(table: Table, at: int, look_ahead: bool) -> set[Form]:
    """Return what is worth bounding in a pass: counters, their changes, and the rule's tests.

    With `look_ahead`, add the next pass's tests as they would stand if it began at once.
    """
    counters = table.passes[at].counters
    forms = set(map(variable, counters))
    for one in table.passes:
        paths = [path for row in (one.enter, *one.step) for path in row]
        forms.update(test for path in paths for test in path.guard)
        forms.update(
            variable(name) - value
            for path in paths
            for name, value in path.after.items()
            if all(map(is_given, value.names()))
        )
    for following in table.passes[at + 1 : at + 2] if look_ahead else ():
        tests = {test for row in following.step for path in row for test in path.guard}
        forms.update(test.put(path.after) for path in following.enter for test in tests)
    known = {*counters, *table.given}
    return {form for form in forms if form.names() <= known}
