"""`check_family`: a rule with parameters, checked over all of them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from operator import itemgetter
from typing import Any

from attrs import evolve, field, frozen

from choice_functions import ChoiceFunction, Contract
from choice_functions.errors import MarketError
from choice_functions.support.arguments import as_mapping, whole_number
from choice_functions.support.wording import brief, plural
from contracts_engine.support.progress import Progress, reporting
from verifiers.choice.check import facts_of, ground_set
from verifiers.choice.examination import RuleAxiom
from verifiers.choice.guarantees import SIDES, Side, check_side, guarantees_alone
from verifiers.choice.members import Record, RuleFamily, Tally, count_in
from verifiers.choice.planning import Members, plan
from verifiers.choice.ranges import Range, as_range, by_key, counted
from verifiers.choice.registry import DEFAULT_AXIOMS, Axioms, as_axioms
from verifiers.choice.report import ChoiceReport
from verifiers.choice.simplifying import failure, simplified
from verifiers.choice.witnesses import with_parameters
from verifiers.spaces import Search
from verifiers.theorems import Guarantee
from verifiers.verdicts import Scope, Status, Verdict
from verifiers.workers import run_tasks

BATCH = 2**14  # calls of a worker's task


@frozen(repr=False)
class FamilyVerdict(Verdict[Any]):
    """A verdict on a family, with the `count` of the rules tried that were seen to fail."""

    count: int = field(kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "count": self.count}


def check_family(
    make_rule: Callable[..., ChoiceFunction],
    contracts: Iterable[Contract] | Callable[..., Iterable[Contract]],
    axioms: Axioms = DEFAULT_AXIOMS,
    *,
    over: Mapping[str, Iterable[Any]],
    where: Callable[..., bool] | None = None,
    exhaustive: bool | None = None,
    budget: int | None = None,
    seed: int = 0,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Progress = None,
    side: Side | None = None,
) -> ChoiceReport:
    """Check a rule against axioms for every value of its parameters.

    Every rule is called on every subset if that takes up to about two million calls. Otherwise
    a seeded sample of the rules is checked, and nothing is said to hold. A counterexample has the
    fewest contracts that were found, and then the simplest parameters.

    Parameters
    ----------
    make_rule : callable
        Takes the parameters by name, and returns a choice function. It may be called with the
        same values more than once.
    contracts : iterable of Contract, or a function that returns them
        A function is given those of the parameters that it names.
    axioms : name, function, or a list of them
        As for `check_choice`. A function is also given the parameters that it names.
    over : dict
        Each parameter's values, the simplest first: a list, or a range such as `every_order`.
    where : callable, optional
        Takes the parameters that it names, and says whether the claim covers them.
    exhaustive : bool, optional
        `True` tries everything, up to 2^32 calls, and `False` always samples.
    budget : int, optional
        About how many calls to make in all. A family that fits in it is exhausted.
    seed : int
        The seed of a sample, both of rules and of offers.
    workers : int or None
        Local processes; `None` is one a core. The report does not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    progress : bool or function, optional
        Whether to show a progress bar, or a function of (done, total).
    side : "school" or "student", optional
        As for `check_choice`.

    Returns
    -------
    report
        As from `check_choice`. A witness also has `parameters`, and a verdict the `count` of
        rules that fail. A guarantee is given if each rule has it, by whichever theorem.

    Examples
    --------
    A reserve for local students is safe for every priority and every assignment of types:

    >>> from choice_functions import Reserves
    >>> from verifiers import every_assignment, every_order
    >>> students = ["s1", "s2", "s3"]
    >>> def reserve(priority, types):
    ...     return Reserves(priority, [("local", 1), (None, 1)], types)
    >>> over = {
    ...     "priority": every_order(students),
    ...     "types": every_assignment(students, ["other", "local"]),
    ... }
    >>> report = check_family(reserve, [Contract(s, "c") for s in students], over=over)
    >>> report.proved, report.method
    (True, 'all 48 rules, each on all 8 subsets of 3 contracts')
    """
    for name, function in {"make_rule": make_rule, "where": where or bool}.items():
        if not callable(function):
            raise MarketError(f"{name}: expected a function, not {brief(function)}")
    ranges = _ranges(over)
    given = contracts if callable(contracts) else ground_set(contracts)
    seed = whole_number(seed, "seed")
    family = RuleFamily(make_rule, given, by_key(ranges), where, as_axioms(axioms), seed)
    budget = None if budget is None else whole_number(budget, "budget")
    family, search, rules, cost = plan(Members(family, ranges), exhaustive, budget)
    size = max(1, BATCH // cost)
    batches = _batches(search, size)
    tally: Tally = {}
    done = 0
    with reporting(progress, "Checking rules") as tick:
        for part in run_tasks(family.batch, batches, workers, scheduler, -(-rules // size)):
            for record, (members, first) in part.items():
                count_in(tally, record, members, first)
                done += members
            tick(done, rules)
    if not tally:
        raise MarketError("where: it rules out all of the values that were tried")
    method = _method(family, search, tally)
    scope = search.scope | Scope(varied=f"the offers, over {method}")
    verdicts = _verdicts(family, search, tally, scope)
    common = () if callable(given) else given
    found = _guarantees(family, tally, search.exhausted, side)
    return ChoiceReport(verdicts, found, common, method, scope, side or _apparent_side(tally))


def _ranges(over: Any) -> dict[str, Range]:
    ranges = {}
    for name, values in as_mapping(over, "over").items():
        place = f"over, {brief(name)}"
        if not isinstance(name, str):
            raise MarketError(f"{place}: expected the name of a parameter")
        if isinstance(values, str | bytes | Mapping):
            raise MarketError(f"{place}: expected a list of values, not {brief(values)}")
        ranges[name] = as_range(values, place)
        if not ranges[name]:
            raise MarketError(f"{place}: there is no value to try")
    if not ranges:
        raise MarketError("over: name at least one parameter")
    return ranges


def _batches(members: Iterable[int], size: int) -> Iterator[list[int]]:
    numbers = iter(members)
    while batch := list(islice(numbers, size)):
        yield batch


def _method(family: RuleFamily, search: Search[int], tally: Tally) -> str:
    rules = search.method
    if search.sampled:
        rules += f" among {counted(search.space.size or 0)}"
    ways = {record.offers for record in tally}
    exhausted = sum(count for record, (count, _) in tally.items() if record.exhausted)
    if len(ways) == 1:
        offers = f"each on {min(ways)}"
    elif exhausted == search.tried:
        offers = "each on all subsets of its contracts"
    elif exhausted:
        offers = f"{exhausted:,} on all subsets of their contracts and the others on a sample"
    else:
        offers = "each on a sample of the subsets of its contracts"
    drawn = f", seed {family.seed}" if search.sampled or exhausted < search.tried else ""
    return f"{rules}, {offers}{drawn}"


def _verdicts(
    family: RuleFamily, search: Search[int], tally: Tally, scope: Scope
) -> dict[str, FamilyVerdict]:
    added = {axiom.name: axiom.scope for axiom in family.axioms if isinstance(axiom, RuleAxiom)}
    statuses: dict[str, Counter[Status]] = {}
    failures: dict[str, list[tuple[int, int]]] = {}
    for record, (count, first) in sorted(tally.items(), key=lambda item: item[0].marks):
        for name, status, size in record.marks:
            statuses.setdefault(name, Counter())[status] += count
            if status == "fails":
                failures.setdefault(name, []).append((size, first))
    verdicts = {}
    for name, counts in statuses.items():
        if name in failures:
            number = min(failures[name])[1]
            found = failure(family, name, number)
            found = found if search.exhausted else simplified(family, found, number)
            how = f"in {counts['fails']:,} of {plural(search.tried, 'rule')}"
            verdicts[name] = FamilyVerdict(
                name, "fails", found.witness, how, scope=scope | found.scope, count=counts["fails"]
            )
            continue
        undecided = counts.total() - counts["holds"]
        how = f"undecided for {plural(undecided, 'rule')}" if 0 < undecided < counts.total() else ""
        status = "not-refuted" if undecided else search.status
        own = scope | added.get(name, Scope())
        verdicts[name] = FamilyVerdict(name, status, method=how, scope=own, count=0)
    return verdicts


def _apparent_side(tally: Tally) -> Side | None:
    """A family's rules are all on one side, so one member with several students shows which."""
    shown = {record.side for record in tally}
    return next((side for side in SIDES if side in shown), None)


def _guarantees(
    family: RuleFamily, tally: Tally, whole: bool, side: Side | None
) -> dict[str, Guarantee]:
    """Give each guarantee the status of the member that fares worst."""
    apparent = _apparent_side(tally)
    check_side(side, apparent)
    given: dict[str, dict[Guarantee, int]] = {}  # each with the first member that has it
    for record, first in _first_members(tally):
        statuses = {mark.axiom: mark.status for mark in record.marks}
        facts = facts_of(statuses, family.axioms, record.keeps_one, record.own_holder)
        for name, guarantee in guarantees_alone(facts, side, apparent).items():
            given.setdefault(name, {}).setdefault(guarantee, first)
    together = {}
    for name, firsts in given.items():
        if lacking := next((g for g in firsts if g.status == "no-guarantee"), None):
            parameters = with_parameters(family.parameters.at(firsts[lacking]))
            together[name] = evolve(lacking, finding=f"{parameters}, {lacking.finding}")
        else:
            together[name] = _of_all_members(list(firsts), whole)
    return together


def _first_members(tally: Tally) -> list[tuple[Record, int]]:
    return sorted(((record, first) for record, (_, first) in tally.items()), key=itemgetter(1))


def _of_all_members(each: list[Guarantee], whole: bool) -> Guarantee:
    """Join guarantees that may come from different theorems. It assumes what any of them does."""
    finding = "; or else ".join(dict.fromkeys(g.finding for g in each))
    hypotheses = dict.fromkeys(
        evolve(h, status="sampled") if h.status == "met" and h.name != "side" and not whole else h
        for g in each
        for h in g.hypotheses
        if h.status != "met" or all(h in other.hypotheses for other in each)
    )
    if whole and all(g.status == "guaranteed" for g in each):
        return Guarantee("guaranteed", finding, tuple(hypotheses))
    return Guarantee("not-refuted", f"for the rules that were tried, {finding}", tuple(hypotheses))
