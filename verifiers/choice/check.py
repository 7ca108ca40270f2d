"""`check_choice`: is a choice function safe, and if not, why not."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from attrs import asdict, evolve

from choice_functions import ChoiceFunction, Contract
from choice_functions.errors import MarketError, TooLargeError
from choice_functions.priority import PriorityLike
from choice_functions.rule import has_own_holder
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import brief
from contracts_engine.support.progress import Progress, Tick, reporting
from verifiers.choice.axioms import ChoiceWitness, StepAxiom, smallest_faults
from verifiers.choice.completion import COMPLETABLE
from verifiers.choice.declared import declarations
from verifiers.choice.examination import Examination, RuleAxiom
from verifiers.choice.guarantees import RuleFacts, Side, apparent_side, check_side, guarantees_alone
from verifiers.choice.registry import (
    AXIOMS,
    DEFAULT_AXIOMS,
    Axiom,
    Axioms,
    as_axioms,
    distinct,
    on_steps,
)
from verifiers.choice.report import ChoiceReport
from verifiers.choice.runs import Lineup, Types, lineup_of
from verifiers.choice.sampling import Sampler
from verifiers.choice.subsets import Subsets
from verifiers.choice.tables import Tabulator, at_one_school_each, replay
from verifiers.choice.terms import NON_MANIPULABLE
from verifiers.proofs.of_a_rule import proved
from verifiers.proofs.proof import Proved
from verifiers.verdicts import Scope, Status, Verdict

EXHAUSTIVE = 20
MOST_EXHAUSTIVE = 25
CHEAPER_THAN_A_PROOF = 16  # contracts, up to which trying every subset is
FEWEST_CALLS = 60


def default_budget(contracts: int) -> int:
    """Return how many calls a sample makes: fewer where each has more offers to go through."""
    return max(FEWEST_CALLS, min(120_000, 8_000_000 // max(contracts, 1)))


def replays(calls: int) -> int:
    """Return how often to repeat so many calls. A few must be repeated often to catch a coin."""
    return max(1, min(16, 512 // calls))


def ground_set(contracts: Any) -> tuple[Contract, ...]:
    """Return distinct contracts in an order that does not depend on hashing."""
    if not isinstance(contracts, Iterable):
        raise MarketError(f"contracts: expected a collection of Contract, not {brief(contracts)}")
    listed = (
        sorted(contracts, key=repr) if isinstance(contracts, set | frozenset) else list(contracts)
    )
    for x in listed:
        if not isinstance(x, Contract):
            raise MarketError(f"contracts: {brief(x)} is not a Contract")
    if len(set(listed)) < len(listed):
        raise MarketError(f"contracts: {Counter(listed).most_common(1)[0][0]} is listed twice")
    return tuple(listed)


def refuse_exhausting(contracts: int) -> None:
    if contracts > MOST_EXHAUSTIVE:
        size = f"2^{contracts}" + (f" = {2**contracts:,}" if contracts <= 64 else "")
        raise TooLargeError(
            f"{contracts} contracts have {size} subsets, above the limit of 2^{MOST_EXHAUSTIVE}; "
            "use fewer contracts, or let the check sample"
        )


def compare_steps(exams: Sequence[Examination], axioms: Sequence[Axiom]) -> None:
    """Find the faults in the tables of rules that have the same contracts, all at once."""
    subsets = Subsets(exams[0].contracts, [exam.table for exam in exams if exam.table is not None])
    faults = smallest_faults(subsets, on_steps(axioms))
    for exam, found, two in zip(exams, faults, subsets.keeps_two(), strict=True):
        exam.faults, exam.keeps_two = found, two


def exhausted(
    rule: ChoiceFunction, ground: Sequence[Contract], axioms: Sequence[Axiom], seed: int, tick: Tick
) -> Examination:
    """Call the rule on every subset."""
    tabulator = Tabulator(ground, seed)
    table, search = tabulator.tabulate(rule, tick)
    tabulator.replay(rule, table, max(2, replays(len(table))))
    exam = Examination(rule, ground, table, search, len(table), seed)
    compare_steps([exam], axioms)
    return exam


def sampled(
    rule: ChoiceFunction,
    ground: Sequence[Contract],
    axioms: Sequence[Axiom],
    seed: int,
    tick: Tick,
    budget: int,
    lineup: Lineup | None = None,
) -> Examination:
    """Call the rule on about `budget` subsets."""
    sampler = Sampler(rule, ground, budget, seed, lineup or lineup_of(rule, ground))
    faults = sampler.run(on_steps(axioms), tick)
    return Examination(rule, ground, None, sampler.search, budget, seed, faults, sampler.keeps_two)


def with_declarations(axioms: Sequence[Axiom], rule: ChoiceFunction) -> list[Axiom]:
    declared = list(declarations(rule))
    return distinct([*axioms, *declared]) if declared else list(axioms)


def status_on_steps(exam: Examination, axiom: StepAxiom) -> Status:
    return "fails" if axiom.name in exam.faults else exam.search.status


def verdict_of(exam: Examination, axiom: Axiom) -> Verdict[Any]:
    if axiom.name in exam.proofs and axiom.name not in exam.faults and axiom in AXIOMS.values():
        return exam.proofs[axiom.name]
    if isinstance(axiom, RuleAxiom):
        verdict = exam.decide(axiom)
        return evolve(verdict, scope=axiom.scope | verdict.scope)
    if (step := exam.faults.get(axiom.name)) is None:
        return Verdict(axiom.name, status_on_steps(exam, axiom))
    replay(exam.rule, step.offers, step.before)
    replay(exam.rule, step.contracts, step.after)
    reason = axiom.fault(step)
    assert reason, "the two forms of an axiom disagree"
    witness = ChoiceWitness(**asdict(step, recurse=False), reason=reason)
    return Verdict(axiom.name, "fails", witness)


def facts_of(
    statuses: Mapping[str, Status], axioms: Sequence[Axiom], keeps_one: Status, own_holder: bool
) -> RuleFacts:
    """`statuses` are of these axioms and of the rule's declarations. A user's prove nothing."""
    asked = {axiom.name for axiom in axioms}
    ours = {axiom.name: statuses[axiom.name] for axiom in axioms if axiom in AXIOMS.values()}
    wrong = [name for name, status in statuses.items() if status == "fails" and name not in asked]
    return RuleFacts(ours, keeps_one, wrong, "not-checked" if own_holder else None)


def _proofs(
    rule: ChoiceFunction, ground: Sequence[Contract], axioms: Sequence[Axiom]
) -> tuple[Mapping[str, Verdict[Any]], list[Axiom]]:
    """Return what is proved of a `Scan`, and the axioms that are left to a search."""
    # A completion also shows that nobody gains by her terms.
    ours = {a: COMPLETABLE if a is NON_MANIPULABLE else a for a in AXIOMS.values() if a in axioms}
    proofs = proved(rule, ground, dict.fromkeys(axiom.name for axiom in ours.values()))
    if proofs and not at_one_school_each(ground):  # only a search shows whether it keeps two
        return proofs, list(axioms)
    return proofs, [a for a in axioms if a not in ours or ours[a].name not in proofs]


def examine(
    choose: ChoiceFunction,
    contracts: Iterable[Contract],
    axioms: Sequence[Axiom],
    exhaustive: bool | None,
    budget: int | None,
    seed: int,
    progress: Progress,
    *,
    most_exhausted: int = EXHAUSTIVE,
    priority: PriorityLike | None = None,
    types: Types | None = None,
) -> Examination:
    """Prove the axioms, or call the rule on every subset or a sample, as `check_choice` says."""
    if not callable(choose):
        raise MarketError(f"expected a choice function, not {brief(choose)}")
    ground = ground_set(contracts)
    seed = whole_number(seed, "seed")
    named = priority is not None or types is not None
    lineup = lineup_of(choose, ground, priority, types) if named else None
    n = len(ground)
    if exhaustive:
        refuse_exhausting(n)
    may_prove = exhaustive is None and n > min(most_exhausted, CHEAPER_THAN_A_PROOF)
    proofs, left = _proofs(choose, ground, axioms) if may_prove else ({}, axioms)
    with reporting(progress, "Calling the rule") as tick:
        if left and (n <= most_exhausted if exhaustive is None else exhaustive):
            return exhausted(choose, ground, axioms, seed, tick)
        calls = whole_number(default_budget(n) if budget is None else budget, "budget")
        exam = sampled(choose, ground, left, seed, tick, calls, lineup)
    exam.proofs, exam.by_proof_alone = proofs, not left
    return exam


def report_on(
    exam: Examination, axioms: Sequence[Axiom], side: Side | None, holder: Status | None = None
) -> ChoiceReport:
    """`holder` is the verdict on the rule's holder, if that was checked."""
    apparent = apparent_side(exam.contracts)
    check_side(side, apparent)
    seeded = exam.search.sampled and not exam.by_proof_alone
    method = exam.method + (f", seed {exam.seed}" if seeded else "")
    bounds = exam.search.space.bounds | Scope(
        fixed="the rule's priorities, seats and other settings",
        aside=["the rule's holder"] if has_own_holder(exam.rule) else [],
    )
    scope = bounds | Scope(varied=f"the offers, over {method}")
    verdicts = {}
    for axiom in with_declarations(axioms, exam.rule):
        verdict = verdict_of(exam, axiom)
        if isinstance(verdict, Proved):  # it owes nothing to a sample
            whole = scope if exam.by_proof_alone else bounds | verdict.scope
        else:
            whole = scope | verdict.scope
        verdicts[axiom.name] = evolve(verdict, scope=whole)
    statuses = {name: verdict.status for name, verdict in verdicts.items()}
    facts = facts_of(statuses, axioms, exam.keeps_one, exam.has_users_holder)
    facts = evolve(facts, holder="fails") if holder == "fails" else facts
    found = guarantees_alone(facts, side, apparent)
    ground = tuple(exam.contracts)
    return ChoiceReport(
        verdicts, found, ground, method, scope, side or apparent, exam.keeps_two, facts
    )


def check_choice(
    choose: ChoiceFunction,
    contracts: Iterable[Contract],
    axioms: Axioms = DEFAULT_AXIOMS,
    *,
    exhaustive: bool | None = None,
    budget: int | None = None,
    seed: int = 0,
    progress: Progress = None,
    side: Side | None = None,
    priority: PriorityLike | None = None,
    types: Types | None = None,
) -> ChoiceReport:
    """Check a rule, for one school or for many, against `AXIOMS` or your own on these contracts.

    Up to 20 contracts the rule is called on every subset. Beyond that a seeded search steers
    toward the sets where its choice changes, and never says "holds". A `Scan` gets "holds" at
    any size for what can be proved of it. A rule that is declared `concave`, `matroid` or
    `hereditary` gets a verdict on that too.

    Parameters
    ----------
    choose : callable
        The rule: from a frozenset of contracts to those it keeps.
    contracts : iterable of Contract
        All that may be offered.
    axioms : name, function, or a list of them
        Names from `AXIOMS`, or "all". A function `axiom(choose, offers)` is asked at each set of
        offers, and `axiom(choose)` once. It returns `True`, or else `False` or a reason. It
        may also return one of our verdicts or reports.
    exhaustive : bool, optional
        `True` tries every subset of up to 25 contracts, and `False` always samples. Neither
        looks for a proof.
    budget : int, optional
        About how many calls a sample makes.
    seed : int
        The seed of a sample, and of the order in which questions are repeated.
    progress : bool or function, optional
        Whether to show a progress bar, or a function of (done, total).
    side : "school" or "student", optional
        Whose rule it is. By default it is a school's if the contracts have several students, and
        a student's if they are all hers, with several schools.
    priority : list, optional
        The order in which the rule goes through students or contracts. A sample then offers runs
        of one type in that order. By default it is a built-in rule's own, or that of `contracts`.
    types : dict or function, optional
        {student: her type}, or a function of a contract, for those runs. By default they are a
        built-in rule's own, or the terms. Both only guide the sample, and prove nothing.

    Returns
    -------
    report
        A verdict for each axiom by name, and the `guarantees` that follow, each with its
        `hypotheses`. What is assumed of the rest of the market is also in its `reason`.

    Raises
    ------
    ChoiceError
        If the rule raises, keeps what it was not offered, or answers differently when asked again.

    Examples
    --------
    >>> pair = [Contract("s1", "c"), Contract("s2", "c")]
    >>> report = check_choice(lambda offers: offers if len(offers) == 2 else (), pair)
    >>> report["lad"].status, report["substitutes"].status
    ('holds', 'fails')
    >>> print(report["substitutes"].witness)
    (s1, c) is rejected from {(s1, c)}, yet chosen once (s2, c) is added.

    References
    ----------
    Hatfield and Milgrom (2005), Matching with contracts.
    """
    wanted = as_axioms(axioms)
    exam = examine(
        choose,
        contracts,
        wanted,
        exhaustive,
        budget,
        seed,
        progress,
        priority=priority,
        types=types,
    )
    return report_on(exam, wanted, side)
