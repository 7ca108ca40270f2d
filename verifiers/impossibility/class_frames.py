"""The frames of one size under classes of constraints: each member, with each of priorities."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, product
from math import factorial, prod
from random import Random
from typing import Literal, TypeAlias

from attrs import evolve, frozen

from choice_functions.support.wording import plural
from contracts_engine import Market
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass
from contracts_engine.market.constraints.parameters import roster
from verifiers.constraints.every import ShapeClass
from verifiers.constraints.members import Members
from verifiers.constraints.sets import Sets
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.frame import MOST_FRAMES
from verifiers.impossibility.renaming import reads_names, renamings, up_to_names
from verifiers.matchings import scopes
from verifiers.matchings.properties import as_property
from verifiers.mechanisms.families import Family
from verifiers.mechanisms.rows import Row
from verifiers.mechanisms.sketches import Setting
from verifiers.mechanisms.streams import random_draws
from verifiers.spaces import Space
from verifiers.verdicts import Scope

Priorities: TypeAlias = Sequence[Row]
Renamed: TypeAlias = Literal["", "schools", "students and schools"]

MOST_MISSES = 200  # draws in a row that gave no frame, after which a sample ends
MOST_RENAMINGS = 1_000
MOST_COMPARED = 2_000_000  # members times points, to find those that differ only in names
ASSUMED = ", assuming that your properties depend on no name and on no master list"
SIZES_FOR_NAMES = 9  # at which a user's property is tried under other names
FRAMES_FOR_NAMES = 4


@frozen
class Classes:
    """Classes of constraints, of which a frame has a member each, beside a family's features."""

    classes: tuple[ConstraintClass, ...]
    family: Family
    short_lists: bool = False
    renamed: Renamed = ""  # whose names make no difference
    trusted: bool = False  # whether that is only assumed, of a user's properties

    def judged_by(self, demands: Demands, sizes: Sequence[tuple[int, int]]) -> "Classes":
        """Return these classes, knowing which frames the demands cannot tell apart."""
        of_class, *others = self.classes
        # Limits are made from the lists, so no one set of points stands for them.
        if others or of_class.on == "limits" or self.family.names != Family([]).names:
            return self
        known = list(map(as_property, demands.of_matchings))
        if own := [p for p in known if p.function is not None]:
            # It may read parameters, which say more than the points that a member allows.
            if not isinstance(of_class, ShapeClass):
                return self
            random = Random(0)
            for n, m in sizes[:SIZES_FOR_NAMES]:
                frames = islice(ClassFrames(self, n, m).sample(random), FRAMES_FOR_NAMES)
                if any(reads_names(own, frame, self.short_lists, random) for frame in frames):
                    return self
        in_order = any(p.coverage is scopes.by_master_list for p in known)
        renamed: Renamed = "schools" if in_order else "students and schools"
        return evolve(self, renamed=renamed, trusted=bool(own))


@frozen(slots=False)
class ClassFrames(Space[Market]):
    """The frames of n students and m schools. In each, the students list all that they can."""

    of: Classes
    n: int
    m: int

    noun = "frame"

    @property
    def domain(self) -> str:
        """What they range over, at any size."""
        of = self.of
        phrases = [of.family.covers(["priorities"]), *(c.ranges_over for c in of.classes)]
        if "endowments" in of.family.names:
            phrases.append("only constraints that allow the endowments")
        elif of.short_lists:
            phrases.append("only constraints that allow placing nobody")
        if of.renamed:
            phrases.append(f"up to the names of the {of.renamed}{ASSUMED * of.trusted}")
        return "; ".join(phrases)

    @property
    def covers(self) -> str:
        size = f"{plural(self.n, 'student')} and {plural(self.m, 'school')}"
        return f"frame of {size} with {self.domain}"

    @property
    def bounds(self) -> Scope:
        return self.of.family.bounds(["priorities"])

    @cached_property
    def members(self) -> list[Members]:
        names = roster(self.n, "students"), roster(self.m, "schools")
        return [Members(of_class, *names) for of_class in self.of.classes]

    def admits(self, market: Market) -> bool:
        """Tell whether the members allow the endowments, or with short lists placing nobody."""
        bounds = market.constraints
        if not (bounds.endowments or self.of.short_lists):
            return True
        own = bounds.only(frozenset(member.kind for member in bounds.own))
        return evolve(market, constraints=own).allows(bounds.endowments)

    def _each(self) -> Iterator[tuple[Setting, Sequence[Priorities]]]:
        """Yield each setting, which has its members, with the priorities to try."""
        family = self.of.family
        for setting in family.every_setting(self.n, self.m):
            rows = family.every_row("priorities", tuple(setting.applicants()))
            if self._renamings > 1:
                group = renamings(self.n, self.m, of_students=self.of.renamed != "schools")
                row_of = {tuple(entry[0] for entry in row): row for row in rows}
                for member, orders in up_to_names(self.members[0], self._sets, group):
                    yield _under(setting, member), [[row_of[o] for o in each] for each in orders]
            else:
                priorities = list(product(rows, repeat=self.m))
                yield from ((_under(setting, *own), priorities) for own in product(*self.members))

    @cached_property
    def _sets(self) -> Sets:
        first = self.members[0]
        return Sets(frozenset(), first.of_class.on, first.students, first.schools)

    @cached_property
    def _renamings(self) -> int:
        """How many renamings are used. It is 1 where they would cost more than they save."""
        if not self.of.renamed:
            return 1
        count = factorial(self.m) * (1 if self.of.renamed == "schools" else factorial(self.n))
        compared = max(count, self.members[0].size or 0) * self._sets.point_count
        return count if count <= MOST_RENAMINGS and compared <= MOST_COMPARED else 1

    @cached_property
    def _few(self) -> list[tuple[Setting, Sequence[Priorities]]] | None:
        """The frames in the order in which they are tried, unless there are too many."""
        family = self.of.family
        if (settings := family.few_settings(self.n, self.m)) is None:
            return None
        rows = [family.count_rows("priorities", tuple(s.applicants())) for s in settings]
        most = MOST_FRAMES * (MOST_RENAMINGS if self.of.renamed else 1)
        if None in rows or (orders := sum(k**self.m for k in filter(None, rows))) > most:
            return None
        sizes = [members.size for members in self.members]
        if None in sizes or orders * prod(k or 0 for k in sizes) > MOST_FRAMES * self._renamings:
            return None
        first: list[tuple[Setting, Sequence[Priorities]]] = []
        last: list[tuple[Setting, Sequence[Priorities]]] = []
        for setting, priorities in self._each():
            if self.admits(market := setting.market(setting.options(), priorities[0])):
                (last if _has_an_idle_school(market) else first).append((setting, priorities))
        return first + last

    @property
    def size(self) -> int | None:
        return None if self._few is None else sum(len(each) for _, each in self._few)

    def __iter__(self) -> Iterator[Market]:
        for setting, each in self._each() if self._few is None else self._few:
            markets = (setting.market(setting.options(), priorities) for priorities in each)
            yield from markets if self._few is not None else filter(self.admits, markets)

    def sample(self, random: Random) -> Iterator[Market]:
        family, draw = self.of.family, random_draws(random)
        misses = 0
        for own in zip(*(members.sample(random) for members in self.members), strict=False):
            if misses > MOST_MISSES or not (
                setting := family.random_setting(random, self.n, self.m)
            ):
                return
            rows = [family.row("priorities", setting.applicants(), draw) for _ in range(self.m)]
            market = _under(setting, *own).market(setting.options(), rows)
            misses = 0 if self.admits(market) else misses + 1
            if not misses:
                yield market


def _under(setting: Setting, *members: Constraint) -> Setting:
    bounds = setting.constraints
    return evolve(setting, constraints=evolve(bounds, own=(*bounds.own, *members)))


def _has_an_idle_school(market: Market) -> bool:
    """Such a frame is much like one with a school fewer, which has been tried, so it can wait."""
    return not all(any(market.allows([x]) for x in row) for row in market.priorities.values())
