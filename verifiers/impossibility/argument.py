"""Showing by plain backtracking, with no solver, that some profiles leave a mechanism no picks.

A pick is struck out if it clashes with every pick that is left at a neighbouring profile. Where
that strikes out nothing more, each pick of one profile is supposed in turn.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import NamedTuple

from choice_functions.support.wording import series
from verifiers.deadline import Deadline
from verifiers.impossibility.cases import ProfileCase
from verifiers.impossibility.links import Link, Side
from verifiers.impossibility.own_links import OwnLinks, broken

Left = list[list[int]]  # by profile, the numbers of its allowed candidates that are still open


class Step(NamedTuple):
    """The picks of profile `at` are narrowed by those of profile `by`, for these reasons."""

    at: int
    by: int
    lines: list[str]


class Argument(NamedTuple):
    """Sentences that end in a contradiction, and the profiles whose picks they rest on."""

    lines: list[str]
    profiles: set[int]


def refutation(
    cases: Sequence[ProfileCase], links: Sequence[Link], own: OwnLinks, deadline: Deadline
) -> list[str] | None:
    """Return an argument that no picks keep the links, or `None` if some do."""
    for case in cases:
        if not case.allowed:
            return [f"No matching is allowed at {case.title}."]
    left = [list(range(len(case.allowed))) for case in cases]
    found = _Reasoner(cases, links, own, deadline).refute(left)
    return None if found is None else found.lines


class _Reasoner:
    def __init__(
        self, cases: Sequence[ProfileCase], links: Sequence[Link], own: OwnLinks, deadline: Deadline
    ) -> None:
        self.cases = cases
        self.deadline = deadline
        # clashes[p, q][a, b] says why pick a at profile p and pick b at its neighbour q clash.
        self.clashes: dict[tuple[int, int], dict[tuple[int, int], str]] = {}
        for (p, one), (q, other) in permutations(enumerate(cases), 2):
            deadline.check()
            pairs = enumerate(zip(one.profile, other.profile, strict=True))
            differing = [s for s, (here, there) in pairs if here != there]
            clashes = dict(_own_clashes(one, other, own))
            if len(differing) == 1:
                clashes |= _clashes(one, other, differing[0], links)
            if clashes:
                self.clashes[p, q] = clashes

    def refute(self, left: Left) -> Argument | None:
        steps: list[Step] = []
        while all(left) and (step := self._strike(left)):
            steps.append(step)
        if all(left):
            end = self._split(left)
        else:
            empty = left.index([])
            end = Argument([f"Nothing is left at {self.cases[empty].title}."], {empty})
        if end is None:
            return None
        # Keep only the steps that the ending rests on.
        for step in reversed(steps):
            if step.at in end.profiles:
                end = Argument(step.lines + end.lines, end.profiles | {step.by})
        return end

    def _strike(self, left: Left) -> Step | None:
        """Strike out some picks in `left`, arguing from a profile that has few."""
        self.deadline.check()
        for p, q in sorted(self.clashes, key=lambda pair: (len(left[pair[1]]), pair[1])):
            clashes = self.clashes[p, q]
            struck: dict[str, list[int]] = {}
            for a in left[p]:
                if all((a, b) in clashes for b in left[q]):
                    reasons = dict.fromkeys(clashes[a, b] for b in left[q])
                    struck.setdefault(", or ".join(reasons), []).append(a)
            if struck:
                gone = {a for picks in struck.values() for a in picks}
                left[p] = [a for a in left[p] if a not in gone]
                given = f"The pick at {self.cases[q].title} is {self._any_of(q, left[q])}"
                lines = [
                    f"{given}. That rules out {self._any_of(p, picks, 'and')}, or else {why}."
                    for why, picks in struck.items()
                ]
                return Step(p, q, lines)
        return None

    def _split(self, left: Left) -> Argument | None:
        undecided = [p for p, picks in enumerate(left) if len(picks) > 1]
        if not undecided:
            return None
        p = min(undecided, key=lambda p: len(left[p]))
        lines = [f"The pick at {self.cases[p].title} is {self._any_of(p, left[p])}."]
        profiles = {p}
        for a in left[p]:
            branch = self.refute([*left[:p], [a], *left[p + 1 :]])
            if branch is None:
                return None
            lines.append(f"Suppose that it is {self.cases[p].label(a)}.")
            lines += [f"  {line}" for line in branch.lines]
            profiles |= branch.profiles
        return Argument(lines, profiles)

    def _any_of(self, p: int, picks: Sequence[int], word: str = "or") -> str:
        return series(map(self.cases[p].label, picks), word)


def _clashes(
    one: ProfileCase, other: ProfileCase, s: int, links: Sequence[Link]
) -> Iterator[tuple[tuple[int, int], str]]:
    """Yield the pairs of picks that clash, where only the list of student s differs."""
    sides = (
        [Side(case.title, case.profile[s], pick) for pick in case.allowed] for case in (one, other)
    )
    for (a, here), (b, there) in product(*map(enumerate, sides)):
        objections = (link.objection(s, one.students[s], here, there) for link in links)
        if why := next(filter(None, objections), None):
            yield (a, b), why


def _own_clashes(
    one: ProfileCase, other: ProfileCase, own: OwnLinks
) -> Iterator[tuple[tuple[int, int], str]]:
    """Yield the pairs of picks that break a user's property, whichever profile comes first."""
    for before, after in ((one, other), (other, one)):
        if after.profile in own.changes_of(before.profile):
            for (a, first), (b, second) in product(
                *map(enumerate, (before.allowed, after.allowed))
            ):
                if why := own.objection(before.profile, first, after.profile, second):
                    said = broken(*why, f"from {before.title} to {after.title}")
                    yield (a, b) if before is one else (b, a), said
