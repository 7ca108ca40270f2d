"""What a student truly wants, and what she could report."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import chain, combinations, permutations
from math import comb, perm
from random import Random
from typing import TypeAlias

import numpy as np

from choice_functions import Contract
from choice_functions.written_out import WrittenOut
from contracts_engine import Market, Outcome
from verifiers.matchings.true_lists import TrueList
from verifiers.mechanisms.runners import Trial

StudentList: TypeAlias = tuple[Contract | list[Contract], ...]  # a list inside it is a tie
COUNTLESS = 10**18


class Student(TrueList):
    """A student who may report any list of contracts that the schools would accept."""

    def __init__(self, trial: Trial, s: int) -> None:
        super().__init__(trial.completed, s)
        self.options = self._options(trial, s)
        # Where lists must be complete, a report names each school, on any of its terms.
        whole = trial.run.needs_complete_lists
        self.required = len({x.school for x in self.options}) if whole else 0

    def _options(self, trial: Trial, s: int) -> list[Contract]:
        market = trial.market
        lists = market.school_lists
        declared = trial.run.declared
        mine = np.flatnonzero(lists.other == s)
        schools = (lists.start.searchsorted(mine, side="right") - 1).tolist()
        terms = [0] * len(mine) if lists.term is None else lists.term[mine].tolist()
        offered = [*zip(schools, terms, strict=True), *((c, 0) for c in market.by_master_list)]
        options = list(self.truth)
        for c, t in offered:
            school = market.schools[c]
            options.append(Contract(self.name, school, market.terms[t]))
            if t == 0 and not isinstance(market.rules.get(school), WrittenOut):
                # A school that lists her with no term accepts her on any.
                options += [Contract(self.name, school, term) for term in _terms_at(trial, school)]
        completes = trial.run.options.get("complete_lists")
        if declared is None or declared.needs == "resources" or completes:
            # Such a mechanism may read entries that no school returns.
            silent = sorted({*range(len(market.schools))} - {*schools})
            options += [Contract(self.name, market.schools[c]) for c in silent]
        if isinstance(trial.result, Outcome) and trial.result.declaration.typed:
            options = self._on_her_seats(market, options)
        return list(dict.fromkeys(options))

    def _on_her_seats(self, market: Market, options: list[Contract]) -> list[Contract]:
        foreign = {*market.all_types, *market.constraints.types_in("soft_floors")} - {*self.types}
        return [
            Contract(x.student, x.school, t)
            for x in options
            for t in (self.types if x.term is None and self.types else [x.term])
            if t not in foreign
        ]

    @cached_property
    def lengths(self) -> range:
        return range(self.required, len(self.options) + 1)

    def count(self, ties: bool) -> int:
        """Return the number of her reports, or a little more where they must be complete."""
        k = len(self.options)
        if k > 20:
            return COUNTLESS
        if ties:
            return sum(comb(k, length) * _weak_orders(length) for length in self.lengths)
        return sum(perm(k, length) for length in self.lengths)

    def _is_whole(self, report: Sequence[Contract | list[Contract]]) -> bool:
        if not self.required:
            return True
        tiers = (entry if isinstance(entry, list) else [entry] for entry in report)
        return len({x.school for tier in tiers for x in tier}) == self.required

    def reports(self, ties: bool) -> Iterator[StudentList]:
        """Yield every strict report and then, if `ties`, every other."""
        strict = chain.from_iterable(permutations(self.options, k) for k in self.lengths)
        yield from filter(self._is_whole, strict)
        if ties:
            tied = filter(has_tie, _with_ties(self.options))
            yield from filter(self._is_whole, tied)

    def random_report(self, random: Random, ties: bool) -> StudentList:
        """Shuffle her list or promote one choice, and perhaps cut it short or tie its top."""
        report = list(self.options)
        if random.random() < 0.5:
            random.shuffle(report)
        elif report:
            report.insert(0, report.pop(random.randrange(min(len(report), len(self.truth) + 1))))
        if random.random() < 0.5 and self._is_whole(cut := report[: random.choice(self.lengths)]):
            report = cut
        if ties and len(report) > 1:
            first = random.choice([0, random.randrange(len(report) - 1)])
            end = random.randint(first + 2, len(report))
            return (*report[:first], report[first:end], *report[end:])
        return tuple(report)


def has_tie(report: StudentList) -> bool:
    return any(isinstance(entry, list) for entry in report)


def _terms_at(trial: Trial, school: Hashable) -> list[Hashable]:
    """Return the terms that the market names, and those that a rule given for the school does."""
    choice = trial.run.options.get("choice")
    rule = choice.get(school) if isinstance(choice, Mapping) else choice
    named = [x.term for x in rule.contracts] if isinstance(rule, WrittenOut) else []
    return [*trial.market.terms[1:], *named]


@cache
def _weak_orders(size: int) -> int:
    return sum(comb(size, top) * _weak_orders(size - top) for top in range(1, size + 1)) or 1


def _with_ties(options: Sequence[Contract]) -> Iterator[StudentList]:
    """Yield every weak order of every subset."""
    yield ()
    for size in range(1, len(options) + 1):
        for top in combinations(options, size):
            for rest in _with_ties([x for x in options if x not in top]):
                yield (top[0] if size == 1 else list(top), *rest)
