"""Is a matching stable under given choice functions?

A matching is stable if each rule keeps all it holds and no set blocks. A set of new
contracts blocks if each student prefers hers in it, and a rule that is offered it beside
what it holds keeps all of it.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, combinations, islice, product
from math import prod
from random import Random
from typing import Any

from attrs import evolve, frozen

from choice_functions import Contract
from choice_functions.arguments import whole_number
from choice_functions.contract import Offers, show
from choice_functions.errors import MarketError
from choice_functions.wording import plural
from contracts_engine import Market, Outcome
from contracts_engine.core.settings import Settings
from contracts_engine.market.choices import Choice
from contracts_engine.market.typed_seats import has_soft_seats, needs_typed_seats
from contracts_engine.support.display import MOST_ROWS, View
from verifiers.matchings import claims, couples, envy, indifference, scopes
from verifiers.matchings.blocks import Block, Chooser, choosers, dropped_block
from verifiers.matchings.bounds.fixed import FixedBound
from verifiers.matchings.bounds.students import StudentCapacityBound
from verifiers.matchings.case import PLAIN, Case
from verifiers.matchings.findings import Finding, Found, joined, listed, once
from verifiers.matchings.two_sided import two_sided_blocks
from verifiers.verdicts import Sampled, Scope, Status, Undecided, Verdict

BUDGET = 20_000_000
# Which sets a rule was asked about, as a verdict says it.
ONLY_HELD = "only what it holds"
SINGLES = "single contracts, which decide under substitutes and IRC"
EVERY_SET = "every set of contracts"
SAMPLED = "single contracts and sets, sampled"


@frozen(repr=False)
class Stability(Verdict[Block]):
    """A verdict with the first blocks of each rule, up to 30."""

    blocks: tuple[Block, ...] = ()

    def view(self) -> View:
        *lines, scope = Verdict.view(self)
        return [*lines, *(f"  {block}" for block in self.blocks[1:10]), scope]

    def to_dict(self) -> dict[str, Any]:
        return {**Verdict.to_dict(self), "blocks": [block.to_dict() for block in self.blocks]}


def by_student(contracts: Iterable[Contract]) -> list[list[Contract]]:
    groups: dict[Hashable, list[Contract]] = {}
    for x in contracts:
        groups.setdefault(x.student, []).append(x)
    return list(groups.values())


def candidate_sets(groups: Sequence[Sequence[Contract]], most: int) -> Iterator[Offers]:
    """Yield the sets of up to `most` contracts, one a student at most, smallest first."""
    for size in range(1, most + 1):
        for students in combinations(groups, size):
            yield from map(frozenset, product(*students))


def _random_sets(groups: Sequence[Sequence[Contract]], random: Random) -> Iterator[Offers]:
    while True:
        size = min(len(groups), random.choice((2, 2, 3, 4, random.randint(1, len(groups)))))
        yield frozenset(map(random.choice, random.sample(groups, size)))


def _search(
    choose: Chooser, held: Offers, desired: list[Contract], budget: int, random: Random
) -> tuple[list[Block], str]:
    """Return the blocks of one rule, and which sets were tried."""
    groups = by_student(desired)
    calls = max(8, budget // (len(held) + 16))
    if dropped := dropped_block(choose, held):
        return [dropped], ONLY_HELD
    if not desired:
        return [], SINGLES if choose.path_independent else EVERY_SET
    # Under IRC, whatever is taken from all the desired contracts blocks, and nothing else can.
    taken = choose(held.union(desired)) - held
    likely = by_student(x for x in desired if x in taken)
    sets: Iterable[Offers]
    if choose.path_independent:
        others = islice(candidate_sets(groups, 1), calls if taken else 0)
        sets, how = chain(candidate_sets(likely, 1), others), SINGLES
    elif len(groups) < 64 and prod(len(group) + 1 for group in groups) <= calls:
        sets, how = candidate_sets(groups, len(groups)), EVERY_SET
    else:
        first = [frozenset(group[0] for group in likely)] if likely else []
        singles = islice(candidate_sets(random.sample(groups, len(groups)), 1), calls // 2)
        extra = min(calls // 2, 2_000, 8 + budget // (len(held) + len(groups) + 16) // 2)
        sets, how = chain(singles, first, islice(_random_sets(groups, random), extra)), SAMPLED
    blocks: list[Block] = []
    for new in sets:
        if not any(block.contracts <= new for block in blocks) and new <= (
            kept := choose(held | new)
        ):
            instead = f" in place of {show(held - kept)}" if held - kept else ""
            prefer = "the student prefers it" if len(new) == 1 else "the students prefer it"
            blocks.append(
                Block(new, f"{show(new)} blocks: {prefer}, and {choose.label} takes it{instead}.")
            )
            if len(blocks) == MOST_ROWS:
                break
    return blocks, how


def check_stability(
    market: Market,
    matching: Any,
    choice: Choice | None = None,
    *,
    student_choice: Choice | None = None,
    budget: int = BUDGET,
    seed: int = 0,
) -> Stability:
    """Check a matching or an outcome under `choice`, or under the market's own rules.

    A matching is stable if each rule keeps all it holds and no set of contracts blocks. Single
    contracts are tried where a rule is known to have substitutes and IRC, and other rules get
    every set. Under ties this is weak stability, as in `audit`: only a strict preference and a
    strict priority make a block.

    Parameters
    ----------
    market : Market
        Its lists say which contracts each student would rather have.
    matching : {student: contract or school}, or an outcome
        A student who is left out is unmatched.
    choice : choice function, {school: choice function} or rules(market), optional
        A school that is left out uses its own rule.
    student_choice : choice function, {student: choice function} or rules(market), optional
        Students' rules, in place of their lists; by default, those of an outcome's run. Where a
        student may hold several contracts, a block is a set whose part each side keeps whole.
    budget : int
        The most contracts to hand to rules in all. Beyond it, sets are sampled.
    seed : int
        The seed of that sample.

    Returns
    -------
    verdict
        With `blocks`, each with its `contracts`. A sample can give only "not-refuted".

    Examples
    --------
    >>> market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]}, {"x": 1})
    >>> check_stability(market, {"a": "x"}).status, check_stability(market, {"b": "x"}).status
    ('holds', 'fails')

    References
    ----------
    Hatfield and Milgrom, "Matching with contracts", 2005.
    """
    ran = matching.settings if isinstance(matching, Outcome) else PLAIN
    asked = Settings(choice=choice, student_choice=student_choice)
    case = Case.of(market, matching, evolve(asked.after(ran), feasible=None))
    if choice is None and needs_typed_seats(case.market):
        raise MarketError("under soft bounds, the matching must give each student's type of seat")
    verdict = stability_of(case, budget, seed)
    if choice is None and ran.choice is not None:
        unused = Scope(aside="the choice functions of the run, which choice= would bring")
        return evolve(verdict, scope=verdict.scope | unused)
    return verdict


def stability_of(case: Case, budget: int = BUDGET, seed: int = 0) -> Stability:
    """Ask the rules themselves whether the matching is stable."""
    random = Random(whole_number(seed, "seed"))
    budget = whole_number(budget, "budget")
    if case.market.several_seats:
        found, method, decided = two_sided_blocks(case, budget)
    else:
        found, method, decided = _one_seat_blocks(case, budget, random)
    blocks = [
        Block(frozenset([x]), f"{x} is not acceptable to both sides.") for x in case.strangers
    ]
    blocks += (
        Block(frozenset([Contract(finding.students[0], finding.school)]), finding.reason)
        for finding in FixedBound(case).violations()
    )
    blocks += found
    status: Status = "fails" if blocks else "holds" if decided else "not-refuted"
    scope = scopes.scope_of(scopes.blocks, scopes.Basis.of(case))
    witness = blocks[0] if blocks else None
    return Stability("stable", status, witness, method, tuple(blocks), scope=scope)


def _one_seat_blocks(case: Case, budget: int, random: Random) -> tuple[list[Block], str, bool]:
    """Where each student has one seat, every block has a part at one rule that blocks too."""
    rule_of = choosers(case.favoured, case.choice)
    blocks: list[Block] = []
    held: dict[Chooser, list[Contract]] = {choose: [] for choose in rule_of.values()}
    desired: dict[Chooser, list[Contract]] = {choose: [] for choose in held}
    for lists, numbers in ((held, case.held), (desired, case.desired)):
        for x in case.market.named(numbers):
            lists[rule_of[x.school]].append(x)
    share = budget // max(1, sum(not c.path_independent for c in held))
    methods: dict[str, int] = {}
    for choose in held:
        found, how = _search(choose, frozenset(held[choose]), desired[choose], share, random)
        blocks += found
        methods[how] = methods.get(how, 0) + 1
    method = "; ".join(f"for {plural(count, 'rule')}, {how}" for how, count in methods.items())
    return blocks, method, SAMPLED not in methods


def stable(case: Case) -> Found:
    """Find the blocks. Rules are asked only where envy and claims do not settle it."""
    market = case.market
    if case.choice is None and needs_typed_seats(market):
        raise Undecided("under soft bounds, the matching must give each type of seat")
    plain_lists = not market.student_rules and market.table.term is None
    if case.choice is not None or market.rules or (market.several_seats and not plain_lists):
        verdict = stability_of(case)
        if verdict.status == "not-refuted":
            raise Sampled(verdict.method)
        blocks = ((sorted(block.contracts, key=str), block.reason) for block in verdict.blocks)
        findings = [Finding(tuple(x.student for x in xs), xs[0].school, why) for xs, why in blocks]
        return listed(findings, market, verdict.method)
    if case.bounds.couples:
        return joined([_over_capacity(case), couples.blocks(case)])
    # Under the built-in rules a block is envy or a claim (Kurata's Lemmas 1 and 3).
    if has_soft_seats(market):
        checks = envy.with_ceilings, claims.typed_seat, claims.by_type
        parts = [once(check, case) for check in checks]
    else:
        parts = [once(envy.plain, case), claims.free_seat(case)]
    if market.several_seats:
        parts.insert(0, listed(list(StudentCapacityBound(case).violations()), market))
    if case.bounds.fixed:
        parts.insert(0, listed(list(FixedBound(case).violations()), market))
    return joined([_over_capacity(case), *parts])


def stable_under_ties(case: Case, *, needs_a_gain: bool) -> Found:
    return joined([_over_capacity(case), indifference.blocks(case, needs_a_gain=needs_a_gain)])


def _over_capacity(case: Case) -> Found:
    findings = [
        Finding((), c, f"{c} holds {case.head_counts[c]} students and would keep {capacity}.")
        for c, capacity in case.bounds.capacities.items()
        if case.head_counts[c] > capacity
    ]
    return listed(findings, case.market)
