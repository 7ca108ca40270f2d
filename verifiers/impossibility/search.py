"""Finding a pick at every profile, or a set of profiles at which there are none."""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from random import Random
from typing import NamedTuple

import numpy as np
from attrs import frozen

from choice_functions.holders.arrays import Ints
from contracts_engine.support.progress import Tick
from verifiers.deadline import Unsettled
from verifiers.impossibility.allowed import Allowed, Numbers, members
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.formula import Formula
from verifiers.impossibility.frame import LISTS, Frame
from verifiers.impossibility.solver import Solver
from verifiers.spaces import Search, Space
from verifiers.verdicts import Scope

MOST_PROFILES = 2_000_000
GLANCE = 512  # profiles, among which a first look seeks a proof
FIRST_QUESTION = 64  # profiles


class Conflict(NamedTuple):
    """Profiles at which no picks have all the properties."""

    profiles: list[Numbers]


def outwards(counts: Sequence[int], seed: int) -> Iterator[Numbers]:
    """Yield every profile, letting the students in turn use one more list, in a random order.

    So the first profiles have many neighbours among themselves, as those of a proof do.
    """
    random = Random(seed)
    return _in_turns([random.sample(range(count), count) for count in counts])


def _in_turns(orders: Sequence[Sequence[int]]) -> Iterator[Numbers]:
    yield tuple(order[0] for order in orders)
    for turn in range(1, max(map(len, orders))):
        for s, order in enumerate(orders):
            earlier = (other[: turn + 1] for other in orders[:s])
            later = (other[:turn] for other in orders[s + 1 :])
            yield from product(*earlier, order[turn : turn + 1], *later)


@frozen
class Profiles(Space[Numbers]):
    """The profiles of a frame, each as the numbers of its lists."""

    noun = "profile"

    frame: Frame
    seed: int
    shortest_first: bool = False

    @property
    def covers(self) -> str:
        return f"profile of {LISTS[self.frame.lists]}"

    @property
    def bounds(self) -> Scope:
        fixed = ["the students and schools", "the priorities", "the constraints"]
        return Scope(fixed=fixed, aside=self.frame.left_out)

    def __iter__(self) -> Iterator[Numbers]:
        if not self.shortest_first:
            return outwards(self.frame.list_counts, self.seed)
        lot = Random(self.seed).random
        keyed = (
            sorted((len(r), lot(), i) for i, r in enumerate(hers)) for hers in self.frame.rankings
        )
        return _in_turns([[i for *_, i in hers] for hers in keyed])


def through_profiles(frame: Frame, seed: int, *, glance: bool = False) -> Search[Numbers]:
    """A `glance` takes a few profiles, of the shortest lists, which allow the least."""
    return Search(Profiles(frame, seed, glance), GLANCE if glance else MOST_PROFILES)


def search(
    allowed: Allowed, demands: Demands, profiles: Search[Numbers], tick: Tick
) -> Ints | Conflict:
    """Return the candidate to pick at each profile, or else a conflict."""
    numbered = allowed.numbered
    counts, total = numbered.frame.list_counts, numbered.frame.profile_count
    links = demands.is_linked
    patience = numbered.deadline.share(1 / 3) if links else numbered.deadline
    nobody = sum(
        1 << k for k, candidate in enumerate(numbered.candidates) if not candidate.matching
    )
    if demands.own_links:
        nobody = 0  # which need not have a user's property of two runs
    # A profile that allows nothing is the shortest of proofs, and needs no solver.
    for profile in profiles:
        candidates = allowed(profile)
        if not candidates:
            return Conflict([profile])
        if not candidates & nobody:
            nobody = 0
        if patience.passed and not nobody and links:
            break
    if profiles.exhausted and (nobody or not links):
        # Placing nobody keeps every link, for it gives the same matching at each profile.
        picks = (next(members(allowed(p) & (nobody or -1))) for p in np.ndindex(counts))
        return np.fromiter(picks, np.int32, total).reshape(counts)
    if links and not nobody and (answer := _solve(allowed, demands, profiles, tick)) is not None:
        return answer
    raise Unsettled(
        f"the frame has {total:,} profiles, and there is no proof among the {profiles.budget:,} "
        "that were tried"
    )


def _solve(
    allowed: Allowed, demands: Demands, profiles: Search[Numbers], tick: Tick
) -> Ints | Conflict | None:
    """Ask the solver at each doubling of the profiles; `None` if there are too many.

    Where profiles allow much, a mechanism can be hard to find though a serial dictatorship is
    one. So that is assumed for as long as it will do.
    """
    frame, deadline = allowed.numbered.frame, allowed.numbered.deadline
    waiting = iter(profiles)
    asked: list[Numbers] = []
    guess: list[int] | None = []
    with Solver() as solver:
        formula = Formula(allowed, demands, solver)
        while more := list(islice(waiting, max(FIRST_QUESTION, len(asked)))):
            for done, profile in enumerate(more, len(asked) + 1):
                if not allowed(profile):
                    return Conflict([profile])
                formula.require(profile)
                tick(done, frame.profile_count)
            asked += more
            if guess is not None:
                guess += map(formula.dictated, more)
                if solver.satisfiable(deadline, guess):
                    continue
                guess = None
            if not solver.satisfiable(deadline):
                return Conflict(asked)
        if not profiles.exhausted:
            return None
        picks = np.empty(frame.list_counts, np.int32)
        for profile, k in formula.picks():
            picks[profile] = k
        return picks
