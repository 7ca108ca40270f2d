"""Which candidates each profile allows, without auditing every pair of the two.

Envy and claims depend on one student's list at a time. So each student and list has the set of
candidates at which she has no complaint, and a profile allows what is in all its students' sets.
The sets are filled in as profiles are met, so a large frame costs only what a search visits.
A set of candidates is an integer with a bit for each. A profile is the numbers of its lists.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate
from operator import and_, getitem, or_
from typing import Any, TypeAlias

from choice_functions.errors import InfeasibleError, MarketError
from contracts_engine import Market
from verifiers.deadline import Deadline
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.frame import Candidate, Frame
from verifiers.impossibility.own_links import OwnLinks
from verifiers.matchings.placing import must_place_everyone
from verifiers.matchings.properties import PROPERTIES, as_property

Numbers: TypeAlias = tuple[int, ...]
PARETO = PROPERTIES["pareto-efficient"]
WEAK_PARETO = PROPERTIES["weakly-pareto-efficient"]


class FeasibilityVaries(Exception):
    """What is feasible changes with the lists, so each profile must be judged by itself."""


def members(candidates: int) -> Iterator[int]:
    """Yield the numbers in a set of candidates, from the lowest."""
    while candidates:
        lowest = candidates & -candidates
        yield lowest.bit_length() - 1
        candidates ^= lowest


class NumberedFrame:
    """A frame's lists and feasible candidates, by number.

    A student's options are numbered from 1, and 0 is no seat. Candidates that place more
    students come first. If the constraints may differ `by_profile`, so may what is feasible, and
    every candidate has a number.
    """

    def __init__(self, frame: Frame, deadline: Deadline, *, by_profile: bool = False) -> None:
        self.frame = frame
        self.deadline = deadline
        self.by_profile = by_profile
        self.candidates = sorted(self._feasible(), key=lambda c: c.seats.count(None))
        numbers = [{x: k for k, x in enumerate((None, *row))} for row in frame.options]
        # seats[s][k] is the seat of student s at candidate k, and lists[s][i] her list i.
        self.seats = [[hers[c.seats[s]] for c in self.candidates] for s, hers in enumerate(numbers)]
        self.lists = [
            [tuple(map(hers.__getitem__, ranking)) for ranking in rankings]
            for hers, rankings in zip(numbers, frame.rankings, strict=True)
        ]
        distinct: dict[object, int] = {}
        self.matchings = [distinct.setdefault(c.seats, len(distinct)) for c in self.candidates]
        # giving[s][seat] has the candidates that give student s that seat.
        self.giving = [[0] * len(hers) for hers in numbers]
        for giving, seats in zip(self.giving, self.seats, strict=True):
            for k, seat in enumerate(seats):
                giving[seat] |= 1 << k
        # above[s][i][seat] has those that give her a seat that she prefers, by her list i.
        self.above = [
            [_above(ranking, giving) for ranking in lists]
            for lists, giving in zip(self.lists, self.giving, strict=True)
        ]

    def _feasible(self) -> list[Candidate]:
        frame = self.frame
        found = []
        market = frame.market_at(frame.options)
        if frame.lists == "any":
            _refuse_lower_bounds(frame)
            if must_place_everyone(market, {}) and not self.by_profile:
                raise FeasibilityVaries  # for that is asked only where the lists are complete
        for candidate in frame.candidates(market):
            self.deadline.check()
            if self.by_profile or not frame.audit(market, candidate, ["feasible"]):
                found.append(candidate)
        if not found:
            raise InfeasibleError("no matching meets the frame's constraints, whatever the lists")
        return found

    def market_at(self, profile: Numbers) -> Market:
        return self.frame.market_at(self.frame.profile(profile))

    def dictated(self, profile: Numbers, among: int) -> int:
        """Return the candidate that is left once each student in turn keeps her favourites."""
        for lists, giving, i in zip(self.lists, self.giving, profile, strict=True):
            if among.bit_count() > 1:
                among &= next(giving[seat] for seat in (*lists[i], 0) if among & giving[seat])
        return next(members(among))

    def improvable(self, profile: Numbers, k: int, weak: bool) -> bool:
        """Tell whether a candidate is better than k for all (`weak`), or for some at no loss."""
        for_all = no_worse = same = -1
        for above, giving, seats, i in zip(
            self.above, self.giving, self.seats, profile, strict=True
        ):
            better = above[i][seats[k]]
            equal = giving[seats[k]]
            for_all &= better
            no_worse &= better | equal
            same &= equal
        return bool(for_all) if weak else no_worse != same


def _above(ranking: Numbers, giving: Sequence[int]) -> dict[int, int]:
    sets = accumulate((giving[seat] for seat in ranking), or_, initial=0)
    return dict(zip((*ranking, 0), sets, strict=True))


def _refuse_lower_bounds(frame: Frame) -> None:
    """Refuse short lists where the profile of the shortest has no feasible matching."""
    market = frame.market_at(tuple(rankings[0] for rankings in frame.rankings))
    for candidate in frame.candidates(market):
        if not (failures := frame.audit(market, candidate, ["feasible"])):
            return
    nothing = "only their endowments" if market.constraints.endowments else "nothing"
    raise MarketError(
        f'with lists="any" (--lists any) students may list {nothing}, and then no matching is '
        f"feasible, so use complete lists. {failures[0].witness}"
    )


def _common(sets: Sequence[Sequence[int]], profile: Numbers) -> int:
    """Return the candidates that are in the set of each student's list."""
    common: int = reduce(and_, map(getitem, sets, profile))
    return common


class Sieve:
    """Keeps the candidates that have some properties at a profile."""

    def __init__(self, numbered: NumberedFrame, properties: Sequence[Any]) -> None:
        self._numbered = numbered
        self._weak: list[bool] = []  # for each kind of Pareto efficiency, whether it is the weak
        self._of_profiles: list[Any] = []
        self._of_students: list[Any] = []
        for given in properties:
            known = as_property(given)
            if numbered.by_profile:
                self._of_profiles.append(given)
            elif known is PARETO or known is WEAK_PARETO:
                self._weak.append(known is WEAK_PARETO)
            elif known is PROPERTIES["feasible"]:
                continue  # every candidate is
            elif known.by_student and not numbered.frame.market.rules:
                self._of_students.append(given)
            else:
                self._of_profiles.append(given)
        # content[s][i] has the candidates that student s, with list i, is not known to refuse.
        self._content = [
            [above[0] | giving[0] for above in lists]
            for lists, giving in zip(numbered.above, numbered.giving, strict=True)
        ]
        # heard[s][i] has those that she has been asked about.
        self._heard = [[0 if self._of_students else -1] * len(lists) for lists in numbered.lists]
        self.costly = bool(self._weak or self._of_profiles)

    def _hear(self, profile: Numbers, candidates: int) -> None:
        """Audit these candidates, and note the result under each list of the profile."""
        numbered = self._numbered
        market = self._numbered.market_at(profile)
        for k in members(candidates):
            numbered.deadline.check()
            for verdict in numbered.frame.audit(market, numbered.candidates[k], self._of_students):
                if not verdict.students:
                    raise MarketError(f"{verdict.name} is by_student, yet names no student")
                for s in map(market.student_number.__getitem__, verdict.students):
                    self._content[s][profile[s]] &= ~(1 << k)
        for heard, i in zip(self._heard, profile, strict=True):
            heard[i] |= candidates

    def __call__(self, profile: Numbers, among: int = -1) -> int:
        kept = _common(self._content, profile) & among
        if unheard := kept & ~_common(self._heard, profile):
            self._hear(profile, unheard)
            kept &= _common(self._content, profile)
        if not self.costly:
            return kept
        numbered = self._numbered
        for weak in self._weak:
            kept = sum(1 << k for k in members(kept) if not numbered.improvable(profile, k, weak))
        if kept and self._of_profiles:
            passes = numbered.frame.judge(numbered.market_at(profile), self._of_profiles)
            for k in members(kept):
                numbered.deadline.check()
                if not passes(numbered.candidates[k]):
                    kept ^= 1 << k
        return kept


class Allowed:
    """Gives the set of candidates that a profile allows."""

    def __init__(self, numbered: NumberedFrame, demands: Demands) -> None:
        self.numbered = numbered
        self.own_links = OwnLinks(numbered.frame, demands.own_links)
        self._always = Sieve(numbered, demands.always)
        self._conditional = [Sieve(numbered, group.properties) for group in demands.conditional]
        self._costly = any(sieve.costly for sieve in (self._always, *self._conditional))
        self._watched = not numbered.by_profile and any(
            member.on == "limits" for member in numbered.frame.market.constraints.own
        )
        self._known: dict[Numbers, int] = {}

    def __call__(self, profile: Numbers) -> int:
        self.numbered.deadline.check()
        if profile in self._known:
            return self._known[profile]
        if self._watched and not self.numbered.frame.has_its_limits(
            self.numbered.market_at(profile)
        ):
            raise FeasibilityVaries
        allowed = otherwise = self._always(profile)
        for sieve in self._conditional:
            allowed &= sieve(profile, otherwise) or otherwise
        if self._costly or self._watched:
            self._known[profile] = allowed
        return allowed
