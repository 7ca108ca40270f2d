"""The lies that one student, or a group, could tell in one market."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import combinations, islice, product
from random import Random
from typing import NamedTuple, Self

from attrs import evolve, field, frozen

from contracts_engine import MECHANISMS, Outcome
from contracts_engine.market.choices import is_factory
from verifiers.matchings.true_lists import UNRANKED, TrueList
from verifiers.mechanisms.reruns import COUNTLESS, Variations
from verifiers.mechanisms.runners import Trial
from verifiers.mechanisms.student_lists import Entries, Lists, StudentList
from verifiers.verdicts import Scope

BUILT_IN = [declared.function for declared in MECHANISMS.values()]
# These count places in a list as written, so an entry that no school returns still matters.
COUNT_PLACES = [MECHANISMS[name].function for name in ("optimal", "egalitarian")]


class Lie(NamedTuple):
    """Some students, and the list that each reports."""

    group: tuple[TrueList, ...]
    lists: Mapping[Hashable, StudentList]


def _entries(trial: Trial) -> tuple[Entries, Entries | None]:
    """Return the entries that must be tried, and any more that the mechanism might read.

    A user's code may read anything in the market, whether or not it is declared. A built-in
    mechanism reads only the contracts, but for the exceptions here.
    """
    declared, settings = trial.run.declared, trial.run.settings
    typed = isinstance(trial.result, Outcome) and trial.result.declaration.typed
    own = declared is None or declared.function not in BUILT_IN
    votes = declared is not None and declared.needs == "resources"
    omitted = own or votes or settings.complete_lists
    entries = Entries(trial.market, settings.choice, omitted=omitted, typed=typed)

    counts_places = declared is not None and declared.function in COUNT_PLACES
    makes_rules = is_factory(settings.choice) or is_factory(settings.student_choice)
    unaccepted = omitted or counts_places or makes_rules or settings.fill
    given_code = bool(trial.market.rules) or (settings.choice, settings.feasible) != (None, None)
    # With several seats, one school under two names would pass for a gain.
    own_types = (own or given_code) and trial.truth.one_seat_each
    more = evolve(entries, unaccepted=unaccepted, own_types=own_types, typed=typed and not own)
    same = (more.left_out, more.typed) == (entries.left_out, entries.typed)
    return entries, None if same else more


@frozen(eq=False, slots=False)
class Lies(Variations[Lie]):
    """Each way for up to `most` students to report lists of some entries, the truth included."""

    noun = "report"

    trial: Trial
    most: int
    can_gain: Callable[[TrueList], bool] | None  # if given, only such students lie
    limit: int  # beyond which lies are not counted
    entries: Entries
    more_entries: Entries | None = None
    ties: bool = False
    _lists: dict[int, Lists | None] = field(init=False, factory=dict)

    @classmethod
    def within(
        cls, limit: int, trial: Trial, most: int, can_gain: Callable[[TrueList], bool] | None
    ) -> Self:
        """Return the lies that a mechanism can tell apart, with ties unless they pass the limit."""
        strict = cls(trial, most, can_gain, limit, *_entries(trial))
        if trial.run.reads_ties and (tied := evolve(strict, ties=True)).size <= limit:
            return tied
        return strict

    @cached_property
    def wider(self) -> Self | None:  # type: ignore[override]
        if self.more_entries is None and self.ties == self.trial.run.reads_ties:
            return None
        entries = self.more_entries or self.entries
        return evolve(self, entries=entries, more_entries=None, ties=self.trial.run.reads_ties)

    @property
    def covers(self) -> str:
        kind = "complete list" if self.trial.run.needs_complete_lists else "list"
        kind = f"{kind}, with or without ties," if self.ties else f"strict {kind}"
        who = "one student" if self.most == 1 else f"up to {self.most} students"
        who += " with something to gain" if self.can_gain else ""
        return f"{kind} that {who} could make of {self.entries}"

    @property
    def bounds(self) -> Scope:
        aside = self.entries.left_out
        if not self.trial.run.reads_ties:
            aside.insert(0, "reports with ties, which are broken before the mechanism runs")
        elif not self.ties:
            aside.insert(0, "reports with ties")
        if self.trial.truth.several_seats:
            aside += ["reports of another capacity or rule", UNRANKED]
        fixed = "the others' lists, and the priorities, types and constraints of this market"
        return Scope(fixed=fixed, aside=aside)

    @property
    def where(self) -> str:
        groups = f", by groups of up to {self.most}" if self.most > 1 else ""
        strict = " that are strict" if self.trial.run.reads_ties and not self.ties else ""
        return f"in this market{strict}{groups}"

    def _lists_of(self, s: int) -> Lists | None:
        """Return the lists of a student, if she is one who would lie."""
        if s not in self._lists:
            student = TrueList(self.trial.completed, s)
            self._lists[s] = None
            if self.can_gain is None or self.can_gain(student):
                complete = self.trial.run.needs_complete_lists
                self._lists[s] = Lists(student, self.entries.of(student), complete)
        return self._lists[s]

    def _liars(self, among: Iterable[int] | None = None) -> Iterator[Lists]:
        everyone = range(len(self.trial.market.students))
        return filter(None, map(self._lists_of, everyone if among is None else among))

    @cached_property
    def size(self) -> int:
        by_group_size = [1]  # the lies of the students so far
        for hers in self._liars():
            count = hers.count(self.ties)
            pairs = zip([*by_group_size, 0], [0, *by_group_size], strict=True)
            by_group_size = [without + count * fewer for without, fewer in pairs][: self.most + 1]
            if sum(by_group_size[1:]) > self.limit:
                return COUNTLESS
        return sum(by_group_size[1:])

    def __iter__(self) -> Iterator[Lie]:
        liars = list(self._liars())
        for size in range(1, min(self.most, len(liars)) + 1):
            for group in combinations(liars, size):
                for rows in product(*(hers.every(self.ties) for hers in group)):
                    yield _lie(group, rows)

    def sample(self, random: Random) -> Iterator[Lie]:
        n = len(self.trial.market.students)
        liars = list(islice(self._liars(random.sample(range(n), n)), self.limit))
        while liars:
            group = random.sample(liars, random.randint(1, min(self.most, len(liars))))
            tie = self.ties and random.random() < 0.5
            yield _lie(group, [hers.random(random, tie) for hers in group])

    def probes(self, random: Random) -> Iterator[Lie]:
        """Put each further entry at the top of her true list, and then sample."""
        if self.more_entries is not None:
            for hers in self._liars():
                for x in self.more_entries.of(hers.student):
                    if x not in hers.entries:
                        yield _lie([hers], [(x, *(y for y in hers.student.truth if y != x))])
        yield from super().probes(random)


def _lie(group: Iterable[Lists], rows: Iterable[StudentList]) -> Lie:
    students = tuple(hers.student for hers in group)
    return Lie(students, {s.name: row for s, row in zip(students, rows, strict=True)})
