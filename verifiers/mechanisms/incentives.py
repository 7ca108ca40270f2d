"""What a student can do by misreporting her list: gain, or move others."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import chain, combinations, islice, product
from math import prod
from random import Random
from typing import Any, NamedTuple, TypeAlias

from attrs import frozen

from choice_functions.arguments import whole_number
from choice_functions.errors import ChoiceError, InfeasibleError, MarketError, TooLargeError
from choice_functions.wording import plural
from contracts_engine import Market
from contracts_engine.market.model import check_market
from contracts_engine.support.display import Typeset
from contracts_engine.support.progress import Progress, reporting
from verifiers.matchings.true_lists import UNRANKED, Placed, describe_lot
from verifiers.mechanisms.contrast import Contrast, describe_change, lot_entries
from verifiers.mechanisms.runners import MechanismLike, Runner, Trial
from verifiers.mechanisms.student_lists import Student, StudentList, has_tie
from verifiers.verdicts import Scope, Verdict
from verifiers.written import entries

Lie: TypeAlias = Mapping[Hashable, StudentList]
Group: TypeAlias = Sequence[Student]
MOST_EXHAUSTIVE = 10**7
TIED_SAMPLE = 200  # reports with ties, where only the strict ones can all be tried


def _told(report: StudentList) -> str:
    tiers = (
        " = ".join(map(describe_lot, x)) if isinstance(x, list) else describe_lot(x) for x in report
    )
    return f"[{', '.join(tiers)}]"


@frozen
class Manipulation(Typeset):
    """The `lie` of each student who gains, and the outcome with and without it."""

    lie: Lie
    truthful: Any
    manipulated: Any
    _before: Placed
    _after: Placed

    @property
    def students(self) -> tuple[Hashable, ...]:
        return tuple(self.lie)

    def __str__(self) -> str:
        return " ".join(
            f"By reporting {_told(report)}, {describe_change(s, self._before, self._after)}."
            for s, report in self.lie.items()
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "lie": {
                s: [entries(x) if isinstance(x, list) else entries([x])[0] for x in report]
                for s, report in self.lie.items()
            },
            "truthful": lot_entries(self._before),
            "manipulated": lot_entries(self._after),
            "reason": str(self),
        }


class Misreport(NamedTuple):
    """A lie, and what came of it."""

    group: Group
    lie: Lie
    market: Market
    result: Any
    placed: Placed


class Plan(NamedTuple):
    """The lies to try."""

    lies: Iterator[tuple[Group, Lie]]
    total: int
    every_strict: bool
    every_tied: bool


def _every_lie(groups: Sequence[Group], ties: bool) -> Iterator[tuple[Group, Lie]]:
    for group in groups:
        for reports in product(*(student.reports(ties) for student in group)):
            yield group, dict(zip((student.name for student in group), reports, strict=True))


def _plan(trial: Trial, students: Sequence[Student], most: int, exhaustive: bool | None) -> Plan:
    """Plan every report of groups of up to `most`, or every strict one, or else a sample."""
    random = Random(trial.seed)
    ties = trial.run.reads_ties
    sizes = range(1, min(most, len(students)) + 1)
    limit = MOST_EXHAUSTIVE if exhaustive else trial.runs
    groups = list(islice(chain.from_iterable(combinations(students, k) for k in sizes), limit + 1))

    def total(tied: bool) -> int:
        counts = {student: student.count(tied) for student in students}
        return sum(prod(map(counts.__getitem__, group)) for group in groups)

    def sample(size: int, share_tied: float) -> Iterator[tuple[Group, Lie]]:
        for _ in range(size if students else 0):
            group = random.sample(students, random.choice(sizes))
            tied = bool(share_tied) and random.random() < share_tied
            yield group, {student.name: student.random_report(random, tied) for student in group}

    strict = total(False)
    if exhaustive and strict > limit:
        raise TooLargeError(
            f"there are at least {strict:,} misreports, above the limit of {limit:,}"
        )
    if exhaustive is False or strict > limit:
        return Plan(sample(trial.runs, 0.2 if ties else 0), trial.runs, False, False)
    if ties and (both := total(True)) <= limit:
        return Plan(_every_lie(groups, True), both, True, True)
    extra = min(TIED_SAMPLE, limit - strict) if ties else 0
    return Plan(chain(_every_lie(groups, False), sample(extra, 1)), strict + extra, True, False)


def _is_refusal(trial: Trial, group: Group, lie: Lie, error: MarketError) -> bool:
    """Tell whether the mechanism has only turned a report down, and is not at fault."""
    if any(map(has_tie, lie.values())):
        # A plain function may never have been meant to read a tie.
        return trial.run.declared is None or isinstance(error, InfeasibleError)
    if isinstance(error, ChoiceError) or error.__cause__ is not None:
        return False
    if trial.run.declared and isinstance(error, InfeasibleError):
        # A shorter list can leave a minimum that no matching meets.
        shorter = any(set(s.truth) - set(lie[s.name]) for s in group)
        return shorter or (trial.run.reads_ties and trial.market.has_ties)
    return any(set(lie[s.name]) != set(s.options) for s in group)


def _search(
    trial: Trial,
    name: str,
    concerned: Callable[[Student], bool],
    witness_in: Callable[[Misreport], Any],
    group_size: int = 1,
    exhaustive: bool | None = None,
    progress: Progress = None,
) -> Verdict[Any]:
    """Try the reports of the students who are `concerned`, until one gives a witness."""
    n = len(trial.market.students)
    everyone = n <= trial.runs or exhaustive
    pool = range(n) if everyone else sorted(Random(trial.seed).sample(range(n), trial.runs))
    students = list(filter(concerned, (Student(trial, s) for s in pool)))
    plan = _plan(trial, students, group_size, exhaustive)
    # A student with a rule could report another rule, and only her lists are tried.
    complete = bool(everyone) and plan.every_strict and not trial.truth.student_rules
    scope = _scope(trial, group_size, complete, plan.every_tied)
    tried = refused = 0
    with reporting(progress, "Trying misreports") as tick:
        for tried, (group, lie) in enumerate(plan.lies, 1):
            tick(tried, plan.total)
            told = trial.misreported(lie)
            try:
                result = trial.run(told)
            except MarketError as error:
                if not _is_refusal(trial, group, lie, error):
                    raise
                refused += 1
                continue
            misreport = Misreport(group, lie, told, result, trial.read(told, result))
            if (witness := witness_in(misreport)) is not None:
                trial.confirm(told, misreport.placed)
                return Verdict(name, "fails", witness, scope=scope)
    if not complete:
        method = f"a sample of {plural(tried, 'report')} in this market"
    elif plan.every_tied or not trial.run.reads_ties:
        method = f"all {plural(tried, 'report')} in this market"
    else:
        method = f"{plural(tried, 'report')} in this market, with all the strict ones"
    method += f", by groups of up to {group_size}" if group_size > 1 else ""
    method += f"; the mechanism refused {refused:,} of them" if refused else ""
    return Verdict(name, "holds" if complete else "not-refuted", None, method, scope=scope)


def _scope(trial: Trial, group_size: int, complete: bool, every_tied: bool) -> Scope:
    lists = "complete list" if trial.run.needs_complete_lists else "list"
    lists = f"{lists}, with or without ties," if every_tied else f"strict {lists}"
    who = "one student" if group_size == 1 else f"up to {group_size} students"
    varied = f"{'every' if complete else 'a sample of each'} {lists} that {who} could report"
    aside = []
    if not trial.run.reads_ties:
        aside.append("reports with ties, which are broken before the mechanism runs")
    elif not every_tied:
        aside.append("reports with ties, but for a sample")
    if len(trial.market.terms) > 1:
        aside.append("terms that the market does not name")
    if trial.truth.several_seats:
        aside.append("reports of another capacity or rule")
        aside.append(UNRANKED)
    fixed = "the others' lists, and the priorities, types and constraints of this market"
    return Scope(varied=varied, fixed=fixed, aside=aside) | trial.scope


def strategyproof(
    trial: Trial, group_size: int = 1, exhaustive: bool | None = None, progress: Progress = None
) -> Verdict[Manipulation]:
    honest = trial.placed

    def can_gain(student: Student) -> bool:
        lot = honest.get(student.name)
        return (
            isinstance(lot, frozenset) or student.rule is not None or student.regret(lot) > (0, 0)
        )

    def gain(told: Misreport) -> Manipulation | None:
        got = told.placed
        if all(
            s.prefers(got.get(s.name), honest.get(s.name), by_seat_type=True) for s in told.group
        ):
            return Manipulation(told.lie, trial.result, told.result, honest, got)
        return None

    name = "strategyproof" if group_size == 1 else "group-strategyproof"
    return _search(trial, name, can_gain, gain, group_size, exhaustive, progress)


def non_bossy(trial: Trial) -> Verdict[Contrast]:
    honest = trial.placed

    def bossing(told: Misreport) -> Contrast | None:
        ((boss, report),) = told.lie.items()
        got = told.placed
        if got.get(boss) != honest.get(boss) or got == honest:
            return None
        moved = [s for s in trial.market.students if got.get(s) != honest.get(s)]
        reason = (
            f"By reporting {_told(report)}, {boss} still gets {describe_lot(got.get(boss))}, and "
            f"{describe_change(moved[0], honest, got)}."
        )
        markets = trial.market, told.market
        return Contrast(reason, (boss, *moved), markets, (trial.result, told.result), (honest, got))

    return _search(trial, "non-bossy", lambda student: True, bossing)


def check_strategyproof(
    mechanism: MechanismLike,
    market: Market,
    *,
    group_size: int = 1,
    exhaustive: bool | None = None,
    budget: int | None = None,
    seed: int = 0,
    progress: Progress = None,
    **options: Any,
) -> Verdict[Manipulation]:
    """Look for up to `group_size` students who all gain strictly by misreporting.

    A report is any list of contracts that the schools would accept, on any term that the
    market names. Short lists count where the mechanism takes them, and lists with ties where
    it may read them. The verdict is about this market only; `refute` searches over markets.

    Parameters
    ----------
    mechanism : name, Mechanism, or function from a market to a matching
        What to run, once on the true lists and once for each misreport.
    market : Market
        Its lists are the true ones.
    group_size : int
        The most students who lie together.
    exhaustive : bool, optional
        `True` tries every report, and `False` a sample. By default, every report is tried if
        that takes at most `budget` runs.
    budget : int, optional
        The most runs: by default 50,000, or fewer in a large market.
    seed : int
        The seed of the sample, and of the mechanism's own lottery.
    progress : bool or function, optional
        Whether to show a progress bar, or a function of (done, total).
    **options
        Passed to the mechanism.

    Returns
    -------
    verdict
        Its witness has the `lie`, the `students`, and the `truthful` and `manipulated` results.

    Examples
    --------
    >>> from contracts_engine import example
    >>> market = example("three-stable-matchings")
    >>> [check_strategyproof(name, market).status for name in ("da", "school-da")]
    ['holds', 'fails']
    """
    check_market(market)
    if whole_number(group_size, "group_size") == 0:
        raise MarketError("group_size: expected at least 1")
    runs = None if budget is None else whole_number(budget, "budget")
    trial = Trial(Runner(mechanism, options).seeded(seed), market, runs, whole_number(seed, "seed"))
    return strategyproof(trial, group_size, exhaustive, progress)
