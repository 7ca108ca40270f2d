"""The ways in which one student's priority can rise, while the others keep their order."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain, groupby, islice, product
from math import prod
from random import Random
from typing import Self, TypeAlias

from attrs import evolve, frozen

from choice_functions.support.wording import listing
from verifiers.mechanisms.changes import MASTER, Change, Changes, Entry, Tiers, with_priorities
from verifiers.mechanisms.reruns import total
from verifiers.mechanisms.runners import Trial
from verifiers.mechanisms.student_lists import foreign_types
from verifiers.verdicts import Scope

# Where each of her entries stands among the others. Level 0 is above them all, 1 ties with their
# first tier, 2 is just below that, and so on. `None` is off the list.
Levels: TypeAlias = tuple[int | None, ...]


class Standing:
    """One student's entries in one list, and the higher levels that they could take.

    With `apart`, each entry rises by itself, and otherwise all by the same number of places.
    """

    def __init__(self, tiers: Tiers, s: int, new: Sequence[Entry], *, ties: bool, apart: bool):
        self._tiers, self._ties, self._apart = tiers, ties, apart
        self._others = [k for k, tier in enumerate(tiers) if any(x[0] != s for x in tier)]
        listed = [(k, x) for k, tier in enumerate(tiers) for x in tier if x[0] == s]
        self._hers = [*listed, *((len(tiers), x) for x in new)]
        self.levels: Levels = (*(self._level(k) for k, _ in listed), *(None for _ in new))

    def _above(self, k: int) -> int:
        """Return the level just above tier k."""
        return 2 * bisect_left(self._others, k)

    def _level(self, k: int) -> int:
        return self._above(k) + (self._above(k + 1) > self._above(k))

    @cached_property
    def _choices(self) -> list[list[Levels]]:
        """The levels open to each part of her entries that moves as one; it stays at the first."""
        if not self._apart:
            steps = range(self._hers[-1][0] + 1 if self._hers else 0)
            higher = (tuple(self._above(k - step) for k, _ in self._hers) for step in steps)
            return [list(dict.fromkeys([self.levels, *higher]))]
        choices: list[list[Levels]] = []
        for now in self.levels:
            below = 2 * len(self._others) + 1 if now is None else now
            levels = [k for k in reversed(range(below)) if self._ties or k % 2 == 0]
            choices.append([(k,) for k in (now, *levels)])
        return choices

    @property
    def count(self) -> int:
        return prod(map(len, self._choices))

    def __iter__(self) -> Iterator[Levels]:
        """Yield her present levels, and then every rise."""
        return (tuple(chain.from_iterable(parts)) for parts in product(*self._choices))

    def random(self, random: Random) -> Levels:
        return tuple(chain.from_iterable(map(random.choice, self._choices)))

    def at(self, levels: Levels) -> Tiers:
        """Return the list with her entries at these levels. Those at one level keep their order."""
        hers = {x: (level, k) for (k, x), level in zip(self._hers, levels, strict=True)}
        places: dict[Entry, tuple[int, int]] = {}
        for k, tier in enumerate([*self._tiers, [x for _, x in self._hers]]):
            for x in tier:
                level, was = hers.get(x) or (self._level(k), k)
                if level is not None:
                    # Entries that are new to the list do not tie with each other.
                    order = was if was < len(self._tiers) else was + len(places)
                    places.setdefault(x, (level, 0 if level % 2 else order))
        ranked = sorted(places, key=places.__getitem__)
        return [list(tier) for _, tier in groupby(ranked, places.__getitem__)]


@frozen(eq=False, slots=False)
class Rises(Changes):
    """One student rises in the priorities of one school or several, or on the master list."""

    spare = 1_000
    varies = "priorities"

    limit: int  # beyond which rises are not counted
    drawn: bool  # whether the master list is drawn by lot, so that nobody can rise on it
    reads_ties: bool  # whether a tie may count for more than the strict orders of it
    wide: bool = False  # whether she may also rise into a tie, by term, or at one follower

    @classmethod
    def of(cls, trial: Trial) -> Self:
        market = trial.market
        unordered = market.master_order is None or market.master_tier is not None
        drawn = trial.settings.lottery is not None and unordered
        return cls(market, cls.out_of_reach(trial), trial.runs, drawn, trial.run.reads_ties)

    @cached_property
    def _lists(self) -> dict[int, Tiers]:
        market = self.market
        rows = enumerate(market.school_lists.rows(ties=not market.ties_broken))
        return {
            c: tiers
            for c, tiers in rows
            if market.schools[c] not in self.ruled and c not in market.by_master_list
        }

    @cached_property
    def _followers(self) -> list[int]:
        """The schools that follow a master list on which she can rise."""
        market = self.market
        free = [c for c in market.by_master_list if market.schools[c] not in self.ruled]
        return [] if self.drawn else free

    @cached_property
    def _master(self) -> Tiers:
        return [[(s, 0)] for s in self.market.master.tolist()] if self._followers else []

    @property
    def _may_tie(self) -> bool:
        market = self.market
        return (self.reads_ties or market.has_ties) and not market.ties_broken

    @property
    def _has_terms(self) -> bool:
        return len(self.market.terms) > 1

    @cached_property
    def wider(self) -> Self | None:  # type: ignore[override]
        more = self._may_tie or self._has_terms or self._followers
        return evolve(self, wide=True) if more and not self.wide else None

    @property
    def covers(self) -> str:
        places = ["at one school or several"] if self._schools else []
        if places and self.market.by_master_list and not (self.wide and self._followers):
            places = ["at one or several of the schools that have a list"]
        places += ["on the master list"] if self._followers else []
        how = ""
        if self._has_terms:
            how = " on some or all of her terms" if self.wide else " on all of her terms alike"
        return f"rise of one student{how}, {' and '.join(places) or 'where a priority is given'}"

    @property
    def left_out(self) -> list[str]:
        aside = []
        if not self._may_tie:
            aside.append("a rise into a tie, which is broken before the mechanism runs")
        elif not self.wide:
            aside.append("a rise into a tie")
        if self.drawn and self.market.by_master_list:
            aside.append("the priorities that are drawn by lot")
        if self._followers and not self.wide:
            aside.append("a rise at only some of the schools that follow the master list")
        if self._followers and self.wide:
            aside.append("a rise on the master list that a school which follows it does not share")
        if self._has_terms and not self.wide:
            aside.append("a rise on some of her terms only, or onto a list that omits a term")
        if self._has_terms or self.market.types:
            aside.append("a rise on only some of the terms that one entry stands for")
        if self._has_terms:
            aside.append("another order of her own entries, where they end up side by side")
        return aside

    @property
    def bounds(self) -> Scope:
        return Scope(fixed=[] if self._followers else ["the master list"]) | super().bounds

    def _new_entries(self, s: int, c: int, tiers: Tiers) -> list[Entry]:
        """Return the entries that a school's list could gain: those of hers that it turns away."""
        market, hers = self.market, self.market.student_lists
        accepted = {term for tier in tiers for student, term in tier if student == s}
        if not self._has_terms:
            return [] if accepted else [(s, 0)]
        if not self.wide or 0 in accepted:
            return []
        span = range(hers.start[s], hers.start[s + 1])
        asked = [0 if hers.term is None else int(hers.term[i]) for i in span if hers.other[i] == c]
        foreign = foreign_types(market, market.students[s])
        terms = [t for t in asked if t and t not in accepted and market.terms[t] not in foreign]
        bare = [0] if not accepted and (0 in asked or not asked) else []
        return [(s, t) for t in (*terms, *bare)]

    def _on_master(self, s: int) -> Standing:
        return Standing(self._master, s, [], ties=False, apart=False)

    def _at_school(self, s: int, c: int, master: Tiers) -> Standing:
        tiers = self._lists.get(c, master)
        new = self._new_entries(s, c, tiers)
        return Standing(tiers, s, new, ties=self.wide and self._may_tie, apart=self.wide)

    @cached_property
    def _schools(self) -> list[int]:
        return sorted([*self._lists, *(self._followers if self.wide else ())])

    def _at_schools(self, s: int, master: Tiers) -> dict[int, Standing]:
        return {c: self._at_school(s, c, master) for c in self._schools}

    def _counts(self, s: int) -> Iterator[int]:
        """Yield numbers that add up to the rises of one student."""
        on_master = self._on_master(s)
        yield -1  # for staying where she is
        if not (self.wide and self._followers):
            yield on_master.count * prod(at.count for at in self._at_schools(s, []).values())
            return
        for master in map(on_master.at, on_master):
            yield prod(at.count for at in self._at_schools(s, master).values())

    @cached_property
    def size(self) -> int:
        students = range(len(self.market.students))
        return total(chain.from_iterable(map(self._counts, students)), self.limit)

    def __iter__(self) -> Iterator[Change]:
        for s in range(len(self.market.students)):
            on_master = self._on_master(s)
            masters = [_risen({MASTER: on_master}, [levels]) for levels in on_master]
            yield from (self._change(s, risen) for risen in masters[1:])
            for risen in masters:
                at = self._at_schools(s, risen.get(MASTER, self._master))
                for picks in islice(product(*at.values()), 1, None):
                    yield self._change(s, risen | _risen(at, picks))

    def sample(self, random: Random) -> Iterator[Change]:
        """Raise a student in up to three lists. A draw that raises nobody is lost."""
        places = [*self._schools, *([MASTER] if self._followers else [])]
        for _ in range(4 * self.limit if places else 0):
            s = random.randrange(len(self.market.students))
            where = random.sample(places, min(len(places), random.choice((1, 1, 2, 3))))
            higher: dict[int, Tiers] = {}
            for c in sorted(where):
                master = higher.get(MASTER, self._master)
                standing = self._on_master(s) if c == MASTER else self._at_school(s, c, master)
                higher |= _risen({c: standing}, [standing.random(random)])
            if higher:
                yield self._change(s, higher)

    def probes(self, random: Random) -> Iterator[Change]:
        """Try each wider rise at one school alone, and then sample."""
        if (wider := self.wider) is not None:
            for s, c in product(range(len(self.market.students)), wider._schools):
                standing = wider._at_school(s, c, self._master)
                for levels in standing:
                    if higher := _risen({c: standing}, [levels]):
                        yield self._change(s, higher)
        yield from super().probes(random)

    def _change(self, s: int, higher: Mapping[int, Tiers]) -> Change:
        places = ["on the master list"] if MASTER in higher else []
        if schools := [self.market.schools[c] for c in higher if c != MASTER]:
            places.append(f"at {listing(schools)}")
        said = f"With a higher priority {' and '.join(places)}"
        tied = any(len(tier) > 1 for tiers in higher.values() for tier in tiers)
        adds_tie = tied and self.market.school_lists.tied is None
        return Change(said, partial(with_priorities, self.market, higher), [s], adds_tie)


def _risen(at: Mapping[int, Standing], picks: Sequence[Levels]) -> dict[int, Tiers]:
    """Return the lists that these levels change."""
    pairs = zip(at.items(), picks, strict=True)
    return {c: standing.at(levels) for (c, standing), levels in pairs if levels != standing.levels}
