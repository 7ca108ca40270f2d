"""`find_impossibility`: the smallest frame of a family on which no mechanism will do."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, product
from typing import Any, Literal, TypeAlias

from attrs import asdict, evolve, frozen

from choice_functions.errors import InfeasibleError, MarketError, TooLargeError
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import listing, plural
from contracts_engine import Market
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass
from contracts_engine.support.display import Displayed, Grid, View
from contracts_engine.support.progress import Progress, reporting
from verifiers.deadline import Deadline
from verifiers.impossibility.class_frames import Classes, ClassFrames
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.existence import Existence, decide
from verifiers.impossibility.families import OwnFamily, as_family, frames
from verifiers.impossibility.frame import LISTS, MOST_FRAMES, MOST_SCHOOLS, MOST_STUDENTS, Frame
from verifiers.impossibility.own_links import OUTSIDE
from verifiers.impossibility.proof import Proof
from verifiers.impossibility.search import GLANCE
from verifiers.impossibility.uniqueness import Uniqueness
from verifiers.spaces import Search
from verifiers.verdicts import Scope

SAMPLE = 1_000  # frames of one size, where no time limit ends the sample
WORTH_A_GLANCE = 4 * GLANCE  # profiles
MOST_GLANCES = 2_000  # frames of one size

Attempt: TypeAlias = Callable[[Market, Deadline], Existence | None]


@frozen
class Size:
    """How the frames of one size fared. `total` is `None` where they were sampled."""

    students: int
    schools: int
    total: int | None = None
    possible: int = 0
    infeasible: int = 0  # frames with no feasible matching, about which there is nothing to ask
    remark: str = ""  # why some frame was not decided
    cleared: bool = False  # whether its search reached the end, with every frame decided
    out_of_time: bool = False

    def __str__(self) -> str:
        if self.cleared:
            text = f"{self.possible:,}, which is all"
        elif self.total is None:
            text = f"{self.possible:,} of a random sample" if self.possible else "none decided"
        else:
            left = self.total - self.possible - self.infeasible
            text = f"{self.possible:,}; the other {left:,} were not decided"
        if self.infeasible:
            text += f"; {self.infeasible:,} more with no feasible matching"
        return f"{text}. {self.remark}" if self.remark else text

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@frozen(eq=False, repr=False)
class FrameSearch(Displayed):
    """The first impossible frame in order of size, and what was covered before it.

    Attributes
    ----------
    status : "impossible", "possible" or "undecided"
        "possible" means that every frame of every size that was asked for has a mechanism.
    found : Existence or None
        The answer on the impossible frame. `market` and `proof` are taken from it.
    constraint : Constraint or None
        The member that the impossible frame has, of the class that was searched (or the first).
    sizes : tuple
        The sizes without a find, each with `students`, `schools` and whether it was `cleared`.
    is_smallest : bool
        Whether there is a find, no size is `untried`, and every frame before it was decided.
    untried : tuple
        The (students, schools) that add up to less than the find's, and were not asked for.
    aside : tuple
        What no frame of the search had.
    """

    demands: Demands
    lists: str
    domain: str  # what the frames of a size range over
    aside: tuple[str, ...]
    sizes: tuple[Size, ...]
    found: Existence | None = None
    schools: int | None = None  # if a predicate is made for this many, so that no other is tried

    @property
    def status(self) -> Literal["possible", "impossible", "undecided"]:
        if self.found is not None:
            return "impossible"
        cleared = all(size.cleared for size in self.sizes)
        return "possible" if cleared and any(s.possible for s in self.sizes) else "undecided"

    def __bool__(self) -> bool:
        """As for `find_mechanism`, only "possible" is true."""
        return self.status == "possible"

    @property
    def market(self) -> Market | None:
        return None if self.found is None else self.found.market

    @property
    def proof(self) -> Proof | Uniqueness | None:
        return None if self.found is None else self.found.proof

    @property
    def constraint(self) -> Constraint | None:
        return None if self.market is None else next(iter(self.market.constraints.own), None)

    @property
    def untried(self) -> tuple[tuple[int, int], ...]:
        if self.market is None:
            return ()
        total = len(self.market.students) + len(self.market.schools)
        widths = range(1, total) if self.schools is None else [self.schools]
        smaller = {(n, m) for m in widths for n in range(1, total - m)}
        return tuple(sorted(smaller - {(size.students, size.schools) for size in self.sizes}))

    @property
    def is_smallest(self) -> bool:
        cleared = all(size.cleared for size in self.sizes)
        return self.found is not None and cleared and not self.untried

    def view(self, whole: bool = False) -> View:
        """Show any find, and each size before it; `whole` gives every matching a row."""
        rows = [[size.students, size.schools, size] for size in self.sizes]
        table: View = [Grid(["Students", "Schools", "Frames with a mechanism"], rows)]
        table = table if rows else []
        table.append(f"A size has these frames: {self.domain}. {Scope(aside=self.aside)}")
        if self.found is not None:
            return [*self.found.view(whole), "", self._about_smaller_frames(), *table]
        if self.status == "possible":
            which = " that has a feasible matching" * any(s.infeasible for s in self.sizes)
            claim = (
                f"Possible: each frame of these sizes{which} has a mechanism that is "
                f"{self.demands}."
            )
        else:
            claim = f"Undecided: no frame was found on which no mechanism is {self.demands}."
            if any(size.out_of_time for size in self.sizes):
                claim += " More seconds would decide more frames."
        return [claim, f"The students have {LISTS[self.lists]}.", *table]

    def _about_smaller_frames(self) -> str:
        if self.is_smallest:
            if self.schools is None:
                return "No smaller frame is impossible."
            return (
                f"No smaller frame is impossible among those of {plural(self.schools, 'school')}."
            )
        untried = listing(f"{n} x {m}" for n, m in self.untried)
        why = f" Not tried, as students x schools: {untried}." if untried else ""
        return f"A smaller frame may be impossible.{why}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "properties": self.demands.names,
            "lists": self.lists,
            **({} if self.found is None else self.found.to_dict()),
            "domain": self.domain,
            "aside": list(self.aside),
            "is_smallest": self.is_smallest,
            "untried": [list(size) for size in self.untried],
            "sizes": [size.to_dict() for size in self.sizes],
        }

    def __repr__(self) -> str:
        where = "" if self.found is None else f" on {self.found.frame.size}"
        return f"<{self.status}{where}: {self.demands}>"


def find_impossibility(
    properties: Any,
    constraints: str | ConstraintClass | Sequence[str | ConstraintClass] | OwnFamily | None = None,
    *,
    feasible: Callable[[Any], bool] | None = None,
    on: str = "counts",
    students: int | range = 4,
    schools: int | range = 4,
    lists: str = "complete",
    seconds: float | None = 60,
    seed: int = 0,
    progress: Progress = None,
) -> FrameSearch:
    """Search sizes, bounds and priorities for the smallest frame on which no mechanism will do.

    Sizes are in order of students plus schools, and then of students. Each gets a third of the
    time that is left. Its frames are all tried if there are few, and sampled if not. A frame that
    is impossible may become possible with one more student, so nothing follows for other sizes.

    Parameters
    ----------
    properties : list
        As for `find_mechanism`.
    constraints : str, class of constraints, list or function, optional
        A family as `refute` names them, such as "ratio" or "resources"; a class from
        `@constraint` or `every_constraint`; a list of these, such as `[knapsack, "endowments"]`;
        or your function from a number of students and of schools to the markets of that size.
        By default "capacities", or no constraint beside a predicate.
    feasible : function, optional
        A predicate that every frame has as a further constraint.
    on : "counts" or "contracts"
        Whether the predicate is given a tuple of head counts or a set of contracts.
    students : int or range
        The most students, or the numbers to try.
    schools : int or range
        The most schools, or the numbers to try. With a predicate, an int is the exact number.
    lists : "complete" or "any"
        Whether each student ranks every school, or may list any of them.
    seconds : number or None
        The time for the whole search. With no limit, a sample is of 1,000 frames.
    seed : int
        Draws the samples.
    progress : bool or function of (done, total), optional
        Shows how many sizes are done.

    Returns
    -------
    FrameSearch
        With a `status`, and where that is "impossible", a `market` and a `proof`. Under a class
        it has the `constraint`, which is simplified for as long as the frame stays impossible.

    Examples
    --------
    >>> search = find_impossibility(["fair", "nonwasteful"], "resources", seconds=None)
    >>> search.market, search.is_smallest
    (<Market: 2 students, 2 schools, 4 contracts>, True)
    """
    deadline, demands = Deadline.after(seconds), Demands.of(properties)
    seed = whole_number(seed, "seed")
    family = as_family(constraints, predicate=feasible is not None)
    has_code = bool(demands.own_links) or feasible is not None
    names_matter = has_code or not all(isinstance(p, str) for p in demands.of_matchings)
    order = sorted(
        product(
            _numbers(students, "students", MOST_STUDENTS, exact=False),
            _numbers(schools, "schools", MOST_SCHOOLS, exact=feasible is not None),
        ),
        key=lambda size: (sum(size), size),
    )
    if isinstance(family, Classes):
        family = evolve(family, short_lists=lists == "any")
        if not has_code:
            family = family.judged_by(demands, order)
    spaces = [frames(family, n, m, names_matter) for n, m in order]
    domain = spaces[0].domain + "; each under your predicate" * (feasible is not None)
    width = order[0][1] if feasible is not None and not isinstance(schools, range) else None
    result = FrameSearch(demands, lists, domain, spaces[0].bounds.aside, (), schools=width)
    unasked: list[set[str]] = []  # for each frame that has a mechanism

    def answer(market: Market, until: Deadline) -> Existence:
        found = decide(Frame(market, lists, feasible, on), demands, until, seed)
        if found and demands.own_links:
            unasked.append({*found.unasked})
        return found

    def concluded(found: Existence | None) -> FrameSearch:
        """A property was left aside altogether only if it was on every frame."""
        aside = {OUTSIDE} & set().union(*unasked)
        aside |= set.intersection(*unasked) if unasked and found is None else set()
        return evolve(result, found=found, aside=(*result.aside, *sorted(aside)))

    def glance(market: Market, until: Deadline) -> Existence | None:
        """Return a quick proof, if the frame has so many profiles that one is worth seeking."""
        with suppress(InfeasibleError, TooLargeError):
            frame = Frame(market, lists, feasible, on)
            if frame.profile_count > WORTH_A_GLANCE:
                found = decide(frame, demands, until, seed, glance=True)
                return found if found.status == "impossible" else None
        return None

    with reporting(progress, "Trying sizes") as tick:
        for space in spaces:
            tick(len(result.sizes), len(order))
            until = deadline if space is spaces[-1] else deadline.share(1 / 3)
            outcome: Size | Existence = Size(space.n, space.m, out_of_time=True)
            if not result.sizes or not deadline.passed:
                many = space.size is None or space.size > MOST_FRAMES
                budget = SAMPLE if many and seconds is None else None
                search = Search(space, budget, seed, sample=many)
                seen = None
                if isinstance(space, ClassFrames):
                    seen = _first_seen(search, glance, until.share(1 / 2))
                size = Size(space.n, space.m)
                outcome = _first_impossible(search, size, answer, until) if seen is None else seen
            if isinstance(outcome, Existence):
                if isinstance(space, ClassFrames):
                    outcome = _simplified(outcome, space, [glance, answer], deadline)
                return concluded(outcome)
            result = evolve(result, sizes=(*result.sizes, outcome))
    return concluded(None)


def _first_seen(search: Search[Market], glance: Attempt, until: Deadline) -> Existence | None:
    """Glance at each frame. A proof needs few profiles, where a mechanism needs them all."""
    for market in islice(search, MOST_GLANCES):
        if until.passed:
            break
        if (found := glance(market, until)) is not None:
            return found
    return None


def _first_impossible(
    search: Search[Market],
    size: Size,
    answer: Callable[[Market, Deadline], Existence],
    until: Deadline,
) -> Existence | Size:
    """Return the answer on the first impossible frame of a size, or else how its frames fared."""
    possible = infeasible = 0
    for market in search:
        if search.tried > 1 and until.passed:
            break
        try:
            found = answer(market, until)
        except InfeasibleError:
            infeasible += 1
        except TooLargeError as error:
            search.leave_open(f"No answer, as {error}.")
        else:
            if found.status == "impossible":
                return found
            if found.status == "possible":
                possible += 1
            else:
                search.leave_open("" if until.passed else found.remark)
    return evolve(
        size,
        total=None if search.sampled else search.space.size,
        possible=possible,
        infeasible=infeasible,
        remark=next(filter(None, search.left_open), ""),
        cleared=search.exhausted,
        out_of_time=until.passed and not search.exhausted,
    )


def _simplified(
    found: Existence,
    space: ClassFrames,
    attempts: Sequence[Attempt],
    deadline: Deadline,
) -> Existence:
    """Simplify the members of a find, for as long as it stays impossible and there is time."""

    def is_impossible(attempt: Attempt, member: Constraint) -> bool:
        nonlocal found
        if deadline.passed or not space.admits(market := found.market.with_constraints(member)):
            return False
        with suppress(InfeasibleError):
            simpler = attempt(market, deadline.share(1 / 2))
            if simpler is not None and simpler.status == "impossible":
                found = simpler
                return True
        return False

    for attempt, members in product(attempts, space.members):  # the quicker attempt first
        members.simplest(members.of_class.of(found.market), partial(is_impossible, attempt))
    return found


def _numbers(given: int | range, place: str, most: int, exact: bool) -> range:
    if not isinstance(given, range):
        last = whole_number(given, place)
        given = range(last if exact else 1, last + 1)
    if not given or not 1 <= given[0] <= given[-1] <= most:
        raise MarketError(f"{place}: expected from 1 to {most}")
    return given
