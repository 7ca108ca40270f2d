"""What a mechanism returns."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from attrs import frozen

from choice_functions.holders.arrays import Ints
from contracts_engine.core.declaration import Mechanism
from contracts_engine.core.quotas_in_force import apart
from contracts_engine.core.settings import Settings
from contracts_engine.core.summary import summarise
from contracts_engine.core.trace import Trace
from contracts_engine.market.choices import Rules
from contracts_engine.market.completion import unlisted
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.market.document import FORMAT
from contracts_engine.market.matching import Matching
from contracts_engine.market.model import Market
from contracts_engine.support.cached import cached_property
from contracts_engine.support.display import Displayed, View


@frozen(eq=False, repr=False, slots=False)
class Outcome(Displayed):
    """A matching, with what is needed to read it and to repeat the run.

    Attributes
    ----------
    matching : mapping
        {student: her contract}. With several seats, use its `contracts` or `of(student)`.
    unmatched : tuple
        The students who have no contract.
    ranks, rank_profile, head_counts : dict
        Each student's rank in her own list, how many have each rank, and each school's count.
    mechanism : str
        The mechanism's name.
    options : mapping
        What the run was given, with the seed of any lottery.
    market : Market
        The market as it was solved, with its ties broken.
    notices : tuple of str
        What was assumed or ignored.
    trace : tuple or None
        The stages and their rounds, if `solve` was asked to keep them.

    Examples
    --------
    >>> from contracts_engine import solve
    >>> market = Market.from_lists({"ann": ["x"], "bo": ["x"]}, {"x": ["bo", "ann"]}, {"x": 1})
    >>> outcome = solve(market)
    >>> outcome.matching["bo"].school, outcome.unmatched, outcome.ranks
    ('x', ('ann',), {'bo': 1})
    """

    market: Market  # as solved: ties broken, lists completed, seats typed
    given: Market  # as the user gave it
    held: Ints  # the numbers of the matching's contracts, ascending
    declaration: Mechanism  # as it stood in this run, with what it then promised
    options: Mapping[str, Any]
    allocation: Mapping[Hashable, Hashable] | None = None
    sample: tuple[Hashable, ...] | None = None  # SVDA's sampled students
    _notices: Iterable[str] = ()
    trace: Trace | None = None
    solver_calls: int = 0
    rule: Rules | None = None  # as it was proposed, if the run was one deferred acceptance
    before_fill: "Outcome | None" = None  # the mechanism's own result, if free seats were filled

    @property
    def mechanism(self) -> str:
        """The mechanism's name."""
        return self.declaration.name

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What was assumed or ignored."""
        return tuple(self._notices)

    @cached_property
    def settings(self) -> Settings:
        return Settings.of(self.options)

    @property
    def honoured(self) -> frozenset[str]:
        """The kinds of constraint that the run kept to."""
        return self.declaration.honours

    @property
    def choice(self) -> Rules | None:
        """The choice functions of a run that was one deferred acceptance, or else `None`."""
        return None if self.rule is None else apart(self.rule, self.market)

    @cached_property
    def matching(self) -> Matching:
        """The contracts that are held, which read as {student: contract}."""
        return Matching(self.market, self.held)

    @cached_property
    def match(self) -> Ints:
        """By student: her contract's number, or -1. It is for markets of one seat a student."""
        return self.matching.match

    @property
    def unmatched(self) -> tuple[Hashable, ...]:
        seats = np.diff(self.held.searchsorted(self.market.table.start))
        return tuple(self.market.students[s] for s in np.flatnonzero(seats == 0).tolist())

    @cached_property
    def held_places(self) -> Ints:
        """For each held contract: its place in its student's list, from 1, or 0 if off it."""
        places = places_of(self.market, self.held)
        if off_list := [self.market.student_number[s] for s in self.off_list]:
            places[np.isin(self.market.table.student.take(self.held), off_list)] = 0
        return places

    @cached_property
    def filled(self) -> tuple[Hashable, ...]:
        """The students who were left over, and whom `fill` gave a free seat."""
        left = () if self.before_fill is None else self.before_fill.unmatched
        return tuple(s for s in left if s in self.matching)

    @property
    def off_list(self) -> tuple[Hashable, ...]:
        """The fixed and filled students who do not list their school, and so have no rank."""
        imposed = [s for s in (*self.given.constraints.fixed, *self.filled) if s in self.matching]
        if not imposed or self.settings.complete_lists:
            return ()
        seats = [(s, self.matching[s].school) for s in dict.fromkeys(imposed)]
        return tuple(student for student, _ in unlisted(self.given, seats))

    @cached_property
    def places(self) -> Ints:
        """By student: her best contract's place in her own list, from 1, or 0 if none is there."""
        places = np.zeros(len(self.market.students), np.int32)
        student = self.market.table.student.take(self.held)
        best = np.flatnonzero(np.diff(student, prepend=-1))
        places[student.take(best)] = self.held_places.take(best)
        return places

    @property
    def ranks(self) -> dict[Hashable, int]:
        """Each placed student's best rank in her own list, from 1. Tied choices share a rank."""
        return {s: k for s, k in zip(self.market.students, self.places.tolist(), strict=True) if k}

    @property
    def rank_profile(self) -> dict[int, int]:
        """How many of the held contracts have each rank."""
        return dict(sorted(Counter(filter(None, self.held_places.tolist())).items()))

    @property
    def head_counts(self) -> dict[Hashable, int]:
        schools = self.market.table.school.take(self.held)
        counts = np.bincount(schools, minlength=len(self.market.schools))
        return dict(zip(self.market.schools, counts.tolist(), strict=True))

    @property
    def assignments(self) -> list[tuple[Hashable, Hashable, Hashable]]:
        """(student, school, term) for each held contract, without making contracts."""
        market, x = self.market, self.held
        table = market.table
        terms = [0] * len(x) if table.term is None else table.term[x].tolist()
        rows = zip(table.student[x].tolist(), table.school[x].tolist(), terms, strict=True)
        return [(market.students[s], market.schools[c], market.terms[t]) for s, c, t in rows]

    def run_facts(self) -> dict[str, Any]:
        """Return the keys of the result format that are not the matching itself."""
        options = {name: _plain(value) for name, value in self.options.items()}
        data: dict[str, Any] = {"format": FORMAT, "mechanism": self.mechanism, "options": options}
        if self.allocation is not None:
            data["allocation"] = _plain(self.allocation)
        if self.sample is not None:
            data["sample"] = list(self.sample)
        if self.settings.fill:
            data["filled"] = list(self.filled)
        if own := self.given.constraints.own:
            data["own_constraints"] = list(map(as_recorded, own))
        return data

    def to_dict(self) -> dict[str, Any]:
        """Return the outcome in the result format."""
        matching = [entry(*row) for row in self.assignments]
        return {**self.run_facts(), "matching": matching, "unmatched": list(self.unmatched)}

    def view(self) -> View:
        return summarise(self.mechanism, self.market, self.held, self.held_places, self.allocation)

    def __repr__(self) -> str:
        placed, n = len(self.matching), len(self.market.students)
        return f"<Outcome of {self.mechanism}: {placed:,} of {n:,} students placed>"


def places_of(market: Market, contracts: Ints) -> Ints:
    """Return each contract's place in its student's list, from 1. Tied choices share a place."""
    table, lists = market.table, market.student_lists
    listed = table.entries_of(contracts)
    if lists.tied is not None:
        return 1 + lists.tier.take(listed)
    return 1 + listed - lists.start.take(table.student.take(contracts))


def entry(student: Hashable, school: Hashable, term: Hashable = None) -> dict[str, Hashable]:
    """Return a contract as result files write it."""
    if term is None:
        return {"student": student, "school": school}
    return {"student": student, "school": school, "term": term}


def as_recorded(constraint: Constraint) -> dict[str, Any]:
    """Return a user's constraint as result files write it: its name and its numbers."""
    return {"name": str(constraint.kind), "parameters": _numbers(constraint.parameters)}


def _numbers(value: Any) -> Any:
    """Return a parameter as JSON can hold it, and the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(_numbers(key)): _numbers(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        items = list(map(_numbers, value))
        return items if isinstance(value, list | tuple) else sorted(items, key=str)
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__qualname__", None) or re.sub(" at 0x[0-9a-fA-F]+", "", str(value))


def _plain(option: Any) -> Any:
    """Return an option as JSON can hold it; user code is recorded by its name."""
    if isinstance(option, Mapping):
        return {str(key): _plain(value) for key, value in option.items()}
    if isinstance(option, list | tuple | set | frozenset):
        plain = list(map(_plain, option))
        return plain if isinstance(option, list | tuple) else sorted(plain, key=str)
    if callable(option):
        return getattr(option, "__qualname__", type(option).__name__)
    return option.item() if isinstance(option, np.generic) else option
