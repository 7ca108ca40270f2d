"""Frames that differ only in the names of the students and of the schools."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import permutations, product
from random import Random
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from choice_functions import Contract
from choice_functions.errors import MarketError
from contracts_engine import Market
from contracts_engine.market.constraints.classes import Constraint
from verifiers.constraints.sets import Sets
from verifiers.matchings.audit import audit

Order: TypeAlias = tuple[int, ...]
Priorities: TypeAlias = tuple[Order, ...]  # for each school, the students by number

TRIALS = 25  # matchings of a frame at which a user's property is tried under other names


class Renaming(NamedTuple):
    """The new number of each student, and of each school."""

    students: Order
    schools: Order

    def of_priorities(self, priorities: Priorities) -> Priorities:
        rows = sorted(zip(self.schools, priorities, strict=True))
        return tuple(tuple(map(self.students.__getitem__, row)) for _, row in rows)

    def places(self, on: str) -> list[int]:
        """Return, for each place of a point's vector, the place that it was renamed from."""
        m = len(self.schools)
        new = self.schools if on == "counts" else [s * m + c for s, c in product(*self)]
        return sorted(range(len(new)), key=new.__getitem__)


def renamings(n: int, m: int, *, of_students: bool) -> list[Renaming]:
    hers = permutations(range(n)) if of_students else [tuple(range(n))]
    return [Renaming(*pair) for pair in product(hers, permutations(range(m)))]


def up_to_names(
    members: Iterable[Constraint], sets: Sets, group: Sequence[Renaming]
) -> Iterator[tuple[Constraint, list[Priorities]]]:
    """Yield members with priorities, so that renaming them gives every frame, and none twice.

    A member is known by the points that it allows, so its code may read names as it likes.
    """
    vectors = sets.points()
    number = {x: k for k, x in enumerate(vectors)}
    places = [tuple(renaming.places(sets.on)) for renaming in group]
    moved = {p: [number[tuple(map(x.__getitem__, p))] for x in vectors] for p in set(places)}
    moves = np.array([moved[p] for p in places])
    points = list(map(sets.space.point, vectors))
    seen: set[bytes] = set()
    known: dict[tuple[Renaming, ...], list[Priorities]] = {}
    for member in members:
        allowed = np.array(list(map(member.passes, points)))
        if (itself := allowed.tobytes()) not in seen:
            images = [image.tobytes() for image in allowed[moves]]
            seen.update(images)
            keeping = tuple(g for g, image in zip(group, images, strict=True) if image == itself)
            if keeping not in known:
                known[keeping] = list(_priorities(keeping))
            yield member, known[keeping]


def _priorities(group: Sequence[Renaming]) -> Iterator[Priorities]:
    """Yield the first of each set of priorities that these renamings turn into each other."""
    students, schools = group[0]
    seen: set[Priorities] = set()
    for priorities in product(permutations(range(len(students))), repeat=len(schools)):
        if priorities not in seen:
            seen.update(renaming.of_priorities(priorities) for renaming in group)
            yield priorities


def reads_names(properties: Sequence[Any], frame: Market, short: bool, random: Random) -> bool:
    """Tell whether some matching of a frame is seen to be judged otherwise under other names."""
    names = frame.students, frame.schools
    (member,) = frame.constraints.own
    for _ in range(TRIALS):
        hers, theirs = (dict(zip(side, _shuffled(random, side), strict=True)) for side in names)
        lengths = (random.randint(0, len(theirs)) if short else None for _ in hers)
        lists = {s: _shuffled(random, theirs)[:k] for s, k in zip(hers, lengths, strict=True)}
        seats = {s: random.choice([*row, None]) for s, row in lists.items()}
        matching = [Contract(s, c) for s, c in seats.items() if c is not None]
        new = tuple(hers.values()), tuple(theirs.values())
        if (image := _renamed(member, names, new)) is None or not frame.allows(matching):
            continue
        other_lists = {hers[s]: [theirs[c] for c in row] for s, row in lists.items()}
        rows = {theirs[c]: [hers[x.student] for x in row] for c, row in frame.priorities.items()}
        other = Market.from_lists({s: other_lists[s] for s in hers}, {c: rows[c] for c in theirs})
        here = frame.with_preferences(lists), matching
        there = (
            other.with_constraints(image),
            [Contract(hers[x.student], theirs[x.school]) for x in matching],
        )
        if any(_status(*here, given) != _status(*there, given) for given in properties):
            return True
    return False


def _renamed(member: Constraint, names: Any, new: Any) -> Constraint | None:
    """Return the member for the market whose names are in the old order, after a renaming."""
    sides = zip(names, new, strict=True)
    hers, theirs = ([old[now.index(name)] for name in old] for old, now in sides)
    return member.of_class.restricted(member, names, (hers, theirs), names)


def _shuffled(random: Random, names: Iterable[Hashable]) -> list[Hashable]:
    listed = list(names)
    return random.sample(listed, len(listed))


def _status(market: Market, matching: list[Contract], given: Any) -> bool | None:
    try:
        return audit(market, {x.student: x for x in matching}, properties=[given]).proved
    except MarketError:  # a search need never ask it about this matching
        return None
