"""Is a matching stable under given choice functions?

A matching is stable if each rule keeps all it holds and no set blocks. A set of new
contracts blocks if each student prefers hers in it, and a rule that is offered it beside
what it holds keeps all of it.

Under IRC one call settles a rule: offered what it holds, and all that students prefer to their
own, it must keep just what it holds. Blocks are looked for only where it does not.
"""

from collections import Counter
from typing import Any

from attrs import evolve, frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.errors import MarketError
from choice_functions.rule import Known
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import plural, show
from contracts_engine import Market, Outcome
from contracts_engine.core.settings import Settings
from contracts_engine.market.choices import Choice
from contracts_engine.market.typed_seats import has_soft_seats
from contracts_engine.support.display import View
from verifiers.matchings import claims, couples, envy, indifference, scopes
from verifiers.matchings.blocking_sets import (
    NewSingles,
    SmallSets,
    has_one_each,
    is_quick_to_try,
    sets_for,
)
from verifiers.matchings.blocks import (
    Block,
    Chooser,
    Searched,
    choosers,
    dropped_block,
    most_listed,
)
from verifiers.matchings.bounds.limits import not_at_their_fixed_seats
from verifiers.matchings.bounds.students import StudentCapacityBound
from verifiers.matchings.case import PLAIN, Case
from verifiers.matchings.findings import Finding, Found, joined, listed, once
from verifiers.matchings.seating import uncounted
from verifiers.matchings.two_sided import two_sided_blocks
from verifiers.spaces import Search
from verifiers.verdicts import Sampled, Scope, Status, Undecided, Verdict

BUDGET = 20_000_000


@frozen(repr=False)
class Stability(Verdict[Block]):
    """A verdict with the first blocks of each rule, up to 30."""

    blocks: tuple[Block, ...] = ()

    def view(self) -> View:
        *lines, scope = Verdict.view(self)
        return [*lines, *(f"  {block}" for block in self.blocks[1:10]), scope]

    def to_dict(self) -> dict[str, Any]:
        return {**Verdict.to_dict(self), "blocks": [block.to_dict() for block in self.blocks]}


def _blocks_at(choose: Chooser, held: Offers, search: Search[Offers], most: int) -> list[Block]:
    """Return the first blocks at one rule that have no smaller block inside."""
    blocks: list[Block] = []
    for new in search:
        if any(block.contracts <= new for block in blocks):
            continue
        if new <= (kept := choose(held | new)) and has_one_each(new):
            instead = f" in place of {show(held - kept)}" if held - kept else ""
            prefer = "the student prefers it" if len(new) == 1 else "the students prefer it"
            blocks.append(
                Block(new, f"{show(new)} blocks: {prefer}, and {choose.label} takes it{instead}.")
            )
            if len(blocks) == most:
                break
    return sorted(blocks, key=lambda block: len(block.contracts))


def _tried(search: Search[Offers]) -> str:
    """Say which sets a rule was asked about."""
    if isinstance(search.space, NewSingles):
        return "single contracts, which decide for a rule of its kind"
    if search.exhausted:
        return f"every {search.space.covers}"
    return "single contracts and sets, sampled" if search.sampled else "the smallest sets"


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

    A matching is stable if each rule keeps all it holds and no set of contracts blocks. Built-in
    rules are decided at any size, most of them by one call, and so is a `Scan` whose IRC can be
    proved. Any other rule gets every set, or a sample. Under ties this is weak stability, as in
    `audit`: only a strict preference and a strict priority make a block.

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
    if why := _unseated(case):
        raise MarketError(why)
    verdict = stability_of(case, budget, seed)
    if choice is None and ran.choice is not None:
        unused = Scope(aside="the choice functions of the run, which choice= would bring")
        return evolve(verdict, scope=verdict.scope | unused)
    return verdict


def _unseated(case: Case) -> str | None:
    """Say why soft bounds cannot be judged. A run that read them on written terms keeps those."""
    ran_them = isinstance(case.result, Outcome) and case.result.honoured & scopes.SOFT
    if ran_them and has_soft_seats(case.market) and not case.market.student_rules:
        return None
    return uncounted(case.market, case.choice)


def stability_of(case: Case, budget: int = BUDGET, seed: int = 0) -> Stability:
    """Ask the rules themselves whether the matching is stable."""
    seed = whole_number(seed, "seed")
    budget = whole_number(budget, "budget")
    several = case.market.several_seats
    searched = two_sided_blocks(case, budget) if several else _one_seat_blocks(case, budget, seed)
    blocks = [
        Block(frozenset([x]), f"{x} is not acceptable to both sides.") for x in case.strangers
    ]
    blocks += (
        Block(frozenset([Contract(finding.students[0], finding.school)]), finding.reason)
        for finding in not_at_their_fixed_seats(case)
    )
    blocks += searched.blocks
    method = searched.method
    scope = scopes.scope_of(scopes.blocks, scopes.Basis.of(case))
    if searched.by_proof:
        method += "; the axioms that this needs of a Scan were proved"
        scope |= Scope(varied="every set of offers to a Scan, by a proof of its axioms")
    status: Status = "fails" if blocks else "holds"
    if not blocks and (unfinished := [s for s in searched.searches if not s.exhausted]):
        status = unfinished[0].status
        scope |= Scope(aside="the sets of contracts beyond the budget")
        method += "; the matching is stable if the rules have IRC" * searched.stable_under_irc
    witness = blocks[0] if blocks else None
    return Stability("stable", status, witness, method, tuple(blocks), scope=scope)


def _one_seat_blocks(case: Case, budget: int, seed: int) -> Searched:
    """Where each student has one seat, every block has a part at one rule that blocks too."""
    rule_of = choosers(case.favoured, case.choice)
    held: dict[Chooser, list[Contract]] = {choose: [] for choose in rule_of.values()}
    desired: dict[Chooser, list[Contract]] = {choose: [] for choose in held}
    for lists, numbers in ((held, case.held), (desired, case.desired)):
        for x in case.market.named(numbers):
            lists[rule_of[x.school]].append(x)
    share = budget // max(1, sum(Known.ONE_BY_ONE not in choose.known for choose in held))
    blocks: list[Block] = []
    methods: Counter[str] = Counter()
    searches, under_irc = [], True
    for number, (choose, offers) in enumerate(desired.items()):
        holds = frozenset(held[choose])
        if not choose.known and not is_quick_to_try(holds, offers, share):
            choose.prove([*holds, *offers])
        has_irc = Known.IRC in choose.known
        from_all = choose.unless_too_many(holds.union(offers)) if has_irc else None
        if from_all == holds:
            methods["all the contracts at once, which decide under IRC"] += 1
            continue
        if dropped := dropped_block(choose, holds):
            blocks.append(dropped)
            methods["only what it holds"] += 1
            continue
        kind = SmallSets if has_irc and from_all is None else sets_for(choose, offers)
        sets = kind(choose, holds, offers, share)
        searches.append(search := Search(sets, sets.calls, seed + number))
        blocks += _blocks_at(choose, holds, search, most_listed(len(holds) + len(offers)))
        methods[_tried(search)] += 1
        if under_irc and not blocks and not search.exhausted:
            under_irc = choose.unless_too_many(holds.union(offers)) == holds
    method = "; ".join(f"for {plural(count, 'rule')}, {how}" for how, count in methods.items())
    return Searched(blocks, method, searches, under_irc, any(choose.by_proof for choose in held))


def stable(case: Case) -> Found:
    """Find the blocks. Rules are asked only where envy and claims do not settle it."""
    market = case.market
    if why := _unseated(case):
        raise Undecided(why)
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
        parts.insert(0, listed(not_at_their_fixed_seats(case), market))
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
