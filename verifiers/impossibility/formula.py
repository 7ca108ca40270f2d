"""The clauses that say: pick an allowed candidate at each of these profiles, keeping the links."""

from collections.abc import Iterator, Set
from functools import cache
from itertools import product

from verifiers.deadline import Unsettled
from verifiers.impossibility.allowed import Allowed, Numbers, members
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.solver import Solver

MOST_CLAUSES = 20_000_000


class Formula:
    """A variable for each profile and allowed candidate, and some for each line of profiles.

    Several candidates of a profile may be true. Links bind each of them, so any one will do.
    """

    def __init__(self, allowed: Allowed, demands: Demands, solver: Solver) -> None:
        self._allowed = allowed
        self._links = links = demands.links
        self._has_own_links = bool(demands.own_links)
        self._solver = solver
        self._numbered = numbered = allowed.numbered
        self._matchings = max(numbered.matchings) + 1
        self._widths = [
            [link.width(len(options), self._matchings) for link in links]
            for options in numbered.frame.options
        ]
        self._implied = cache(self._implications)
        self._variables = self._clauses = 0
        # For each student, and lists of the others: the variable before the line's first.
        self._lines: list[dict[Numbers, int]] = [{} for _ in numbered.lists]
        self._first: dict[Numbers, int] = {}
        # For a profile that is not yet added: the added ones whose changes lead to it.
        self._leading_to: dict[Numbers, list[Numbers]] = {}

    def _implications(self, s: int, i: int, k: int) -> list[int]:
        """Return what candidate k implies of the line of student s, where her list is i."""
        numbered = self._numbered
        literals = []
        before = 0
        for link, width in zip(self._links, self._widths[s], strict=True):
            own = link.implied(
                numbered.lists[s][i], numbered.seats[s][k], numbered.matchings[k], self._matchings
            )
            literals += [x + before if x > 0 else x - before for x in own]
            before += width
        return literals

    def _new(self, count: int) -> int:
        """Make some variables, and return the one before the first."""
        self._variables += count
        return self._variables - count

    def require(self, profile: Numbers) -> None:
        """Demand a pick at this profile."""
        self._add(profile, [])

    def offer(self, profile: Numbers) -> int:
        """Return a variable that, if assumed, demands a pick at this profile."""
        switch = self._new(1) + 1
        self._add(profile, [-switch])
        return switch

    def _add(self, profile: Numbers, unless: list[int]) -> None:
        add = self._solver.add
        candidates = list(members(self._allowed(profile)))
        first = self._first[profile] = self._new(len(candidates)) + 1
        add([*unless, *range(first, first + len(candidates))])
        for s, lines in enumerate(self._lines):
            others = profile[:s] + profile[s + 1 :]
            if others not in lines:
                lines[others] = self._new(sum(self._widths[s]))
            line = lines[others]
            for pick, k in enumerate(candidates, first):
                implied = self._implied(s, profile[s], k)
                self._clauses += len(implied)
                for x in implied:
                    add((-pick, x + line if x > 0 else x - line))
        if self._has_own_links:
            self._add_own_links(profile)
        if self._clauses > MOST_CLAUSES:
            raise Unsettled(f"it needs more than {MOST_CLAUSES:,} clauses")

    def _add_own_links(self, profile: Numbers) -> None:
        frame = self._numbered.frame
        for before in self._leading_to.pop(profile, ()):
            self._forbid_clashes(before, profile)
        for after in map(frame.numbers, self._allowed.own_links.changes_of(frame.profile(profile))):
            if after in self._first:
                self._forbid_clashes(profile, after)
            else:
                self._leading_to.setdefault(after, []).append(profile)

    def _forbid_clashes(self, before: Numbers, after: Numbers) -> None:
        objection, candidates = self._allowed.own_links.objection, self._numbered.candidates
        here, there = map(self._numbered.frame.profile, (before, after))
        for (one, a), (other, b) in product(self._picks_at(before), self._picks_at(after)):
            if objection(here, candidates[a], there, candidates[b]):
                self._solver.add((-one, -other))
                self._clauses += 1

    def _picks_at(self, profile: Numbers) -> Iterator[tuple[int, int]]:
        """Yield the variable and the number of each allowed candidate."""
        return enumerate(members(self._allowed(profile)), self._first[profile])

    def only(self, profile: Numbers, candidates: Set[int]) -> int:
        """Return a variable that, if assumed, demands one of these picks at an added profile."""
        switch = self._new(1) + 1
        picks = dict(self._picks_at(profile))
        self._solver.add([-switch, *picks])
        for pick in (pick for pick, k in picks.items() if k not in candidates):
            self._solver.add((-switch, -pick))
        return switch

    def dictated(self, profile: Numbers) -> int:
        """Return the variable for what a serial dictatorship picks among the allowed."""
        allowed = self._allowed(profile)
        earlier = allowed & (1 << self._numbered.dictated(profile, allowed)) - 1
        return self._first[profile] + earlier.bit_count()

    def picks(self) -> Iterator[tuple[Numbers, int]]:
        """Yield each profile with the candidate that the solver's last answer picks."""
        model = self._solver.model()
        for profile in self._first:
            yield profile, next(k for pick, k in self._picks_at(profile) if model[pick - 1] > 0)
