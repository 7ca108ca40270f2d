"""What a student can do by misreporting her list: gain, or move others."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

from attrs import frozen

from choice_functions.errors import InfeasibleError, MarketError, TooLargeError
from choice_functions.support.arguments import whole_number
from contracts_engine import Market
from contracts_engine.market.model import check_market
from contracts_engine.support.display import Typeset
from contracts_engine.support.progress import Progress, reporting
from verifiers.matchings.true_lists import Placed, TrueList, describe_lot
from verifiers.mechanisms.contrast import Contrast, describe_change, lot_entries
from verifiers.mechanisms.lies import Lie, Lies
from verifiers.mechanisms.reruns import Reruns, is_crash
from verifiers.mechanisms.runners import MechanismLike, Runner, Trial
from verifiers.mechanisms.student_lists import StudentList, entries_in, has_tie
from verifiers.verdicts import Verdict
from verifiers.written import entries

MOST_EXHAUSTIVE = 10**7


def _told(report: StudentList) -> str:
    tiers = (
        " = ".join(map(describe_lot, x)) if isinstance(x, list) else describe_lot(x) for x in report
    )
    return f"[{', '.join(tiers)}]"


@frozen
class Manipulation(Typeset):
    """The `lie` of each student who gains, and the outcome with and without it."""

    lie: Mapping[Hashable, StudentList]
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

    lie: Lie
    market: Market
    result: Any
    placed: Placed


def _may_refuse(lies: Lies, lie: Lie, error: MarketError) -> bool:
    """Tell whether the mechanism has only turned a report down, and is not at fault."""
    market = lies.trial.market
    told = [(s, entries_in(lie.lists[s.name])) for s in lie.group]
    tied = any(map(has_tie, lie.lists.values()))
    if is_crash(error):
        # Code that declares nothing about ties or types of seat may not be meant to read them.
        seats = any(x.term in set(s.types) - set(market.terms) for s, hers in told for x in hers)
        return (tied and lies.trial.run.declared is None) or (seats and not lies.entries.typed)
    if tied or (market.has_ties and isinstance(error, InfeasibleError)):
        return True  # what is sought under ties may not exist
    return any(hers != set(s.truth) for s, hers in told)


def _search(
    trial: Trial,
    name: str,
    witness_in: Callable[[Misreport], Any],
    can_gain: Callable[[TrueList], bool] | None = None,
    group_size: int = 1,
    exhaustive: bool | None = None,
    progress: Progress = None,
) -> Verdict[Any]:
    """Try lies until one gives a witness."""
    budget = MOST_EXHAUSTIVE if exhaustive else trial.runs
    lies = Lies.within(budget, trial, group_size, can_gain)
    if exhaustive and lies.size > budget:
        raise TooLargeError(f"there are more misreports than the limit of {budget:,}")
    if exhaustive and lies.wider is not None and lies.wider.size <= budget:
        lies = lies.wider
    search = Reruns(trial, lies, budget, sample=exhaustive is False)
    with reporting(progress, "Trying misreports") as tick:
        for done, lie in enumerate(search, 1):
            tick(done, search.most)
            if any(s.rule is not None for s in lie.group):
                search.leave_open("she could also have reported another rule")
            make = partial(trial.misreported, lie.lists)
            if (ran := search.run(make, partial(_may_refuse, lies, lie))) is None:
                continue
            told = Misreport(lie, *ran)
            if (witness := witness_in(told)) is not None:
                trial.confirm(told.market, told.placed)
                return search.verdict(name, witness)
    return search.verdict(name)


def strategyproof(
    trial: Trial, group_size: int = 1, exhaustive: bool | None = None, progress: Progress = None
) -> Verdict[Manipulation]:
    honest = trial.placed

    def can_gain(student: TrueList) -> bool:
        lot = honest.get(student.name)
        return (
            isinstance(lot, frozenset) or student.rule is not None or student.regret(lot) > (0, 0)
        )

    def gain(told: Misreport) -> Manipulation | None:
        got = told.placed
        if all(
            s.prefers(got.get(s.name), honest.get(s.name), by_seat_type=True)
            for s in told.lie.group
        ):
            return Manipulation(told.lie.lists, trial.result, told.result, honest, got)
        return None

    name = "strategyproof" if group_size == 1 else "group-strategyproof"
    return _search(trial, name, gain, can_gain, group_size, exhaustive, progress)


def non_bossy(trial: Trial) -> Verdict[Contrast]:
    honest = trial.placed

    def bossing(told: Misreport) -> Contrast | None:
        ((boss, report),) = told.lie.lists.items()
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

    return _search(trial, "non-bossy", bossing)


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
    market names. Short lists count where the mechanism takes them. Lists with ties, or with
    other entries, count where it may read them. The verdict's `scope` says which lists were
    tried. It is about this market only; `refute` searches over markets.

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
        that takes at most `budget` runs, though unusual entries may only be sampled.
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
