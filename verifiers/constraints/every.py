"""`every_constraint`: the class of all the constraints that have some shapes."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import lru_cache
from operator import le
from random import Random
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.errors import InfeasibleError, MarketError, TooLargeError
from choice_functions.support.arguments import PREDICATES_ON, unknown
from choice_functions.support.calling import call_own, name_of
from choice_functions.support.wording import brief, plural, series
from contracts_engine.market.constraints.classes import SHAPES, Constraint, ConstraintClass
from contracts_engine.market.constraints.parameters import Renaming, Roster, Rosters, roster
from contracts_engine.market.constraints.ranges import Draw, Numbered
from verifiers.constraints.points import Point, Vector
from verifiers.constraints.sets import MOST_POINTS, Sets, Vectors
from verifiers.constraints.shapes import without_one

Test: TypeAlias = Callable[[frozenset[Any]], bool]

MOST_MEMBERS = 200_000
FEW_POINTS = 36  # up to which a draw looks for a list of the members to pick from
FEW_MEMBERS = 5_000
ATTEMPTS = 20  # at drawing a set that passes a user's test
SEEDED_ATTEMPTS = 500


def _check_width(point: Point, known: frozenset[Any]) -> None:
    if isinstance(point, tuple) and len(point) != (width := len(next(iter(known)))):
        raise MarketError(
            f"this constraint is for {plural(width, 'school')}, and the market has {len(point)}"
        )


def below(point: Point, maximal: frozenset[Any]) -> bool:
    _check_width(point, maximal)
    if isinstance(point, tuple):
        return any(all(map(le, point, top)) for top in maximal)
    return any(point <= top for top in maximal)


def among(point: Point, allowed: frozenset[Any]) -> bool:
    _check_width(point, allowed)
    return point in allowed


@frozen(repr=False, slots=False)
class ShapeClass(ConstraintClass):
    """A member has one parameter: its `maximal` points if hereditary, or else those `allowed`."""

    tests: tuple[Test, ...] = ()

    @property
    def ranges_over(self) -> str:
        shapes = [shape for shape in SHAPES if shape in self.shape]
        points = "head counts" if self.on == "counts" else "sets of contracts without terms"
        passing = f", passing {series(map(name_of, self.tests))}" if self.tests else ""
        return (
            f"any {series(shapes) + ' ' if shapes else ''}constraint on {points} that allows "
            f"something, and no more seats in all than there are students{passing}"
        )

    def members(self, students: Roster, schools: Roster) -> Numbered[Constraint]:
        """Return each member once, those that allow the fewest points first."""
        sets = self._sets(students, schools)
        if (listed := _listed(self, sets, MOST_MEMBERS)) is None:
            raise TooLargeError(
                f"{self.name}: too many members to list for {_size(sets)}; the limits are "
                f"{MOST_MEMBERS:,} sets, among {MOST_POINTS} points"
            )
        return Numbered(listed.size, lambda k: self._member(sets, listed[k]))

    def draw(self, draw: Draw, students: Roster, schools: Roster) -> Constraint:
        sets = self._sets(students, schools)
        listed = _listed(self, sets, FEW_MEMBERS) if sets.point_count <= FEW_POINTS else None
        if listed is not None:
            if not listed:
                raise InfeasibleError(f"{self.name} has no member for {_size(sets)}")
            return self._member(sets, listed[draw(listed.size)])
        drawn = (sets.drawn(draw) for _ in range(ATTEMPTS))
        found = next((points for points in drawn if self._passes(sets, points)), None)
        return self._member(sets, found or _fallback(self, sets))

    def simpler(
        self, member: Constraint, students: Roster, schools: Roster
    ) -> Iterator[Constraint]:
        sets = self._sets(students, schools)
        for points in sets.smaller(_vectors(sets, member)):
            if self._passes(sets, points):
                yield self._member(sets, points)

    def restricted(
        self, member: Constraint, names: Rosters, fewer: Rosters, renamed: Rosters | None = None
    ) -> Constraint | None:
        """Keep the points that need none of the names that are gone."""
        students, schools = Renaming.of(names, fewer, renamed)
        width = len(schools.before)

        def cut(x: Vector) -> Vector:
            rows = [x[k : k + width] for k in range(0, len(x), width)]
            rows = rows if self.on == "counts" else students.entries(rows)
            return tuple(k for row in rows for k in schools.entries(row))

        had = _vectors(self._sets(students.before, schools.before), member)
        points = frozenset(y for x in had if sum(y := cut(x)) == sum(x) <= len(students.new))
        if not students.new or not schools.new:
            return None
        sets = self._sets(students.after, schools.after)
        return self._member(sets, points) if points in sets and self._passes(sets, points) else None

    def __call__(self, *values: Any, **named: Any) -> Constraint:
        """Return the member with these points, which must have the class's shapes."""
        ((name, given),) = super().__call__(*values, **named).parameters.items()
        read = _as_counts if self.on == "counts" else _as_contracts
        try:
            points = frozenset(map(read, given))
        except TypeError:
            points = frozenset()
        if not points or (self.on == "counts" and len(set(map(len, points))) > 1):
            raise MarketError(f"{self.name}, {name}: expected some points, not {brief(given)}")
        sets = Sets(self.shape, self.on, *_names_in(points))
        vectors = _vectors(sets, Constraint(self, {name: points}))
        if vectors not in sets or not self._passes(sets, vectors):
            raise MarketError(f"{brief(given)} is not {self.name}")
        return self._member(sets, vectors)

    def _sets(self, students: Roster, schools: Roster) -> Sets:
        names = roster(students, "students"), roster(schools, "schools")
        if not all(names):
            raise MarketError(f"{self.name}: expected at least one student and one school")
        return _sets(self.shape, self.on, *names)

    def _passes(self, sets: Sets, points: Vectors) -> bool:
        for test in self.tests:
            answer = call_own(name_of(test), test, frozenset(map(sets.space.point, points)))
            if not isinstance(answer, bool | np.bool_):
                raise MarketError(f"{name_of(test)} returned {brief(answer)}, not True or False")
            if not answer:
                return False
        return True

    def _member(self, sets: Sets, points: Vectors) -> Constraint:
        (name,) = self.parameters
        if "hereditary" in self.shape:
            points -= {less for x in points for _, less in without_one(x)}
        return Constraint(self, {name: frozenset(map(sets.space.point, points))})


_sets = lru_cache(maxsize=64)(Sets)


@lru_cache(maxsize=32)
def _listed(of_class: ShapeClass, sets: Sets, most: int) -> Numbered[Vectors] | None:
    listed = sets.listed(most)
    if listed is None or not of_class.tests:
        return listed
    passing = [k for k, points in enumerate(listed) if of_class._passes(sets, points)]
    return Numbered(len(passing), lambda k: listed[passing[k]])


@lru_cache(maxsize=32)
def _fallback(of_class: ShapeClass, sets: Sets) -> Vectors:
    """Return a small set that passes a test which most sets fail."""
    random = Random(0)
    drawn = (sets.drawn(random.randrange) for _ in range(SEEDED_ATTEMPTS))
    found = None
    while smaller := next((points for points in drawn if of_class._passes(sets, points)), None):
        found, drawn = smaller, (points for points in sets.smaller(smaller))
    if found is None:
        raise InfeasibleError(f"{of_class.name}: no member was found for {_size(sets)}")
    return found


def _size(sets: Sets) -> str:
    return f"{plural(len(sets.students), 'student')} and {plural(len(sets.schools), 'school')}"


def _vectors(sets: Sets, member: Constraint) -> Vectors:
    """Return all the points that a member allows."""
    (stated,) = member.parameters.values()
    points = set(map(sets.space.vector, stated))
    waiting = list(points) if "hereditary" in member.shape else []
    for x in waiting:
        new = {less for _, less in without_one(x)} - points
        points |= new
        waiting.extend(new)
    return frozenset(points)


def _as_counts(point: Iterable[Any]) -> Vector:
    counts = tuple(point)
    if not counts or not all(isinstance(k, int | np.integer) and k >= 0 for k in counts):
        raise MarketError(f"expected a head count for each school, not {brief(point)}")
    return tuple(map(int, counts))


def _as_contracts(point: Iterable[Any]) -> Offers:
    contracts = frozenset(point)
    if not all(isinstance(x, Contract) and x.term is None for x in contracts):
        raise MarketError(f"expected a set of contracts without terms, not {brief(point)}")
    return contracts


def _names_in(points: frozenset[Any]) -> tuple[tuple[Hashable, ...], tuple[Hashable, ...]]:
    """Return the students and schools of the smallest market that has these points."""
    if isinstance(first := next(iter(points)), tuple):
        return roster(max(map(sum, points)), "students"), roster(len(first), "schools")
    contracts = frozenset().union(*points)
    return (
        roster({x.student for x in contracts}, "students"),
        roster({x.school for x in contracts}, "schools"),
    )


def every_constraint(*shapes: str | Test, on: str = "counts") -> ConstraintClass:
    """Return the class of all the constraints that have some shapes.

    In a market of n students, a member is a set of points that it allows, and it has at least
    one. A point is a tuple of head counts that add up to at most n, or else a set of at most n
    contracts, in which a student may have several. Whatever is larger is not allowed.

    Parameters
    ----------
    *shapes : names or functions
        All must hold. "hereditary", "m-convex", "m-natural-convex" and "symmetric" mean what
        they do in `check_constraint`. So "m-convex" speaks only of the head counts that place
        all n, of which there must be one, or else of the largest sets of contracts. Your own
        test is given the frozenset of the allowed points, and returns `True` or `False`.
    on : "counts" or "contracts"
        What the points are.

    Returns
    -------
    A class of constraints, which is taken wherever one from `@constraint` is. Its
    `members(students, schools)` come with the fewest points first, and are refused if there are
    over 200,000 before your tests. Searches draw members where they cannot list them.

    Examples
    --------
    >>> members = every_constraint("hereditary").members(3, 2)
    >>> len(members), members[5]
    (41, hereditary(maximal={(0, 2)}))
    >>> def places_two(allowed):
    ...     return any(sum(counts) == 2 for counts in allowed)
    >>> every_constraint("hereditary", "symmetric", places_two).members(3, 2)[0]
    hereditary+symmetric+places_two(maximal={(1, 1)})
    """
    if not isinstance(on, str) or on not in PREDICATES_ON:
        raise unknown("value of on", on, PREDICATES_ON)
    for shape in shapes:
        if not callable(shape) and (not isinstance(shape, str) or shape not in SHAPES):
            raise unknown("shape", shape, SHAPES)
    named = [shape for shape in SHAPES if shape in shapes]
    tests = tuple(dict.fromkeys(shape for shape in shapes if callable(shape)))
    name = "+".join([*named, *map(name_of, tests)]) or "any"
    function = below if "hereditary" in named else among
    name += " on contracts" * (on == "contracts")
    return ShapeClass(name, function, on, None, frozenset(named), tests)
