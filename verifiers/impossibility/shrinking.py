"""From a conflict among many profiles to one among few.

Deleting profiles one at a time gives a minimal conflict, but minimal ones differ several times
in size. So the search then walks: it bans one profile, and looks for a conflict among the others
and their neighbours. A walk can get stuck, so there are several.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from operator import ne
from random import Random

from verifiers.deadline import Deadline, OutOfTime
from verifiers.impossibility.allowed import Allowed, Numbers
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.formula import Formula
from verifiers.impossibility.search import outwards
from verifiers.impossibility.solver import Solver

SHORT = 3  # profiles, below which it is not worth looking further
WALKS = 10
PATIENCE = 6  # steps of a walk that may pass without a shorter conflict
MOST_NEIGHBOURS = 300


def shrink(allowed: Allowed, demands: Demands, conflict: list[Numbers], seed: int) -> list[Numbers]:
    """Return a short conflict from which no profile can be dropped."""
    if len(conflict) == 1:
        return conflict
    best = _minimal(allowed, demands, _tightest(allowed, conflict), allowed.numbered.deadline)
    with suppress(OutOfTime):
        for found in _walks(allowed, demands, best, 2 * len(conflict), Random(seed)):
            best = min(best, found, key=len)
            if len(best) <= SHORT:
                break
    return _in_reading_order(allowed, best)


def _walks(
    allowed: Allowed, demands: Demands, conflict: list[Numbers], reach: int, random: Random
) -> Iterator[list[Numbers]]:
    """Yield minimal conflicts, walking from this one and then from some among `reach` profiles."""
    counts = allowed.numbered.frame.list_counts
    deadline = allowed.numbered.deadline.share(1 / 2)
    for walk in range(WALKS):
        if walk:
            fresh = islice(outwards(counts, random.getrandbits(32)), reach)
            conflict = _minimal(allowed, demands, _tightest(allowed, fresh), deadline)
        idle = 0
        while conflict and idle < PATIENCE:
            yield conflict
            kept = random.sample(conflict, len(conflict) - 1)
            near = _neighbours(conflict, counts)
            near = _tightest(allowed, random.sample(near, min(len(near), MOST_NEIGHBOURS)))
            found = _minimal(allowed, demands, kept + near, deadline)
            idle = 0 if 0 < len(found) < len(conflict) else idle + 1
            if 0 < len(found) <= len(conflict):
                conflict = found


def _tightest(allowed: Allowed, profiles: Iterable[Numbers]) -> list[Numbers]:
    """Put first the profiles that allow least, for they make the shortest arguments."""
    return sorted(profiles, key=lambda profile: allowed(profile).bit_count())


def _in_reading_order(allowed: Allowed, profiles: list[Numbers]) -> list[Numbers]:
    """Start with the profile that allows least, and go from neighbour to neighbour."""
    left = _tightest(allowed, sorted(profiles))
    order = [left.pop(0)]
    while left:
        near = (p for last in reversed(order) for p in left if sum(map(ne, last, p)) == 1)
        order.append(next(near, left[0]))
        left.remove(order[-1])
    return order


def _neighbours(profiles: Sequence[Numbers], counts: Sequence[int]) -> list[Numbers]:
    """Return the other profiles that differ from one of these in a single list."""
    near = {
        (*profile[:s], i, *profile[s + 1 :])
        for profile in profiles
        for s, count in enumerate(counts)
        for i in range(count)
    }
    return sorted(near.difference(profiles))


def _minimal(
    allowed: Allowed, demands: Demands, profiles: Sequence[Numbers], deadline: Deadline
) -> list[Numbers]:
    """Return a minimal conflict among these profiles, favouring the first, or none."""
    with Solver() as solver:
        formula = Formula(allowed, demands, solver)
        profile_of = {formula.offer(profile): profile for profile in profiles}
        if solver.satisfiable(deadline, list(profile_of)):
            return []
        return [profile_of[switch] for switch in needed_among(solver, deadline)]


def needed_among(solver: Solver, deadline: Deadline, supposed: int | None = None) -> list[int]:
    """After a no, return some of the other assumptions, of which none can be dropped."""
    needed = [] if supposed is None else [supposed]
    doubtful = sorted(set(solver.core()) - set(needed))
    while doubtful:
        last = doubtful.pop()
        if solver.satisfiable(deadline, needed + doubtful):
            needed.append(last)
        else:
            doubtful = sorted(set(solver.core()).intersection(doubtful))
    return [switch for switch in needed if switch != supposed]
