"""The report of `prove`: its counterexamples, how far its proofs reach, and what follows."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from attrs import asdict, evolve, field, frozen

from choice_functions import Contract, Scan
from choice_functions.scans.numbers import key_text, name_of
from choice_functions.support.wording import listing, plural, series
from contracts_engine.support.display import View
from verifiers.choice.axioms import STEP_AXIOMS, ChoiceWitness, Step
from verifiers.choice.guarantees import RuleFacts, consequences, guarantees_alone
from verifiers.choice.report import ChoiceReport, under_one_scope
from verifiers.choice.theorems import CONTRACTS, LIES
from verifiers.proofs.consequences import needs, proof_of
from verifiers.proofs.deciding import FINAL_REFUSALS, Inquiry
from verifiers.proofs.flaws import Flaw, Subject
from verifiers.proofs.proof import Proof, Proved, conditions, deduced
from verifiers.proofs.reach import round_robin
from verifiers.theorems import Guarantee
from verifiers.verdicts import Scope, Status, Verdict
from verifiers.written import written

LONGEST_REPLAYED = 200_000  # offers
ONE_CONTRACT = "students who have several contracts at the school"


@frozen(slots=False, getstate_setstate=True)
class ScanWitness(ChoiceWitness):
    """A step that breaks an axiom, on the students s1, s2, ... in order of priority.

    `types` are theirs, `parameters` are all the numbers, and `rule` is the `Scan` that fails.
    """

    types: tuple[Hashable, ...] = field(kw_only=True)
    rule: Scan = field(kw_only=True, eq=False, repr=False)
    shortest: bool = field(kw_only=True)  # whether it is known that no fewer offers would do

    def __str__(self) -> str:
        return self.reason

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "rule": name_of(self.rule.rule)}


class ProofReport(ChoiceReport):
    """A verdict for each axiom at every size. `reach` has the proofs that go further."""

    def __init__(
        self,
        verdicts: Mapping[str, Verdict[Any]],
        guarantees: Mapping[str, Guarantee],
        method: str,
        scope: Scope,
        reach: Mapping[str, Proof],
    ) -> None:
        super().__init__(verdicts, guarantees, (), method, scope, "school")
        self.reach = reach

    @property
    def proof(self) -> Proof | None:
        """One proof of all that holds and of its reach, or `None` if nothing holds."""
        held = {name: v.proof for name, v in self.items() if isinstance(v, Proved)}
        if not held:
            return None
        return deduced(f"The rule has {series(held)}.", *held.values(), *self.reach.values())

    def view(self) -> View:
        return [*self.findings(), *consequences("at every size", self.guarantees), *self.hints()]

    def findings(self) -> View:
        further = [REACHES[name] for name in self.reach]
        return [f"Checked {self.method}.", *under_one_scope(self.values(), self.scope), *further]

    def to_dict(self) -> dict[str, Any]:
        reach = {name: REACHES[name] for name in self.reach}
        return {**super().to_dict(), "scope": self.scope.to_dict(), "reach": reach}


REACHES = {
    "terms": "With several contracts a student, a Scan of it is completable and has IRC. "
    "Substitutes and LAD themselves may then fail.",
    "round-robin": "If the types are schools that take turns in a fixed order, each with its own "
    "priority, their joint rule has substitutes, LAD and IRC.",
}


def witness_of(subject: Subject, axiom: str, flaw: Flaw, shortest: bool) -> ScanWitness:
    """Replay a flaw on a `Scan` of the user's function."""
    types = tuple(subject.table.types[kind] for kind in flaw.kinds)
    contracts = [Contract(f"s{place + 1}", "c") for place in range(len(types))]
    students = [x.student for x in contracts]
    numbers = subject.numbers_at(flaw.given)
    rule = Scan(subject.rule, students, dict(zip(students, types, strict=True)), numbers)
    new = contracts[flaw.new]
    offers = frozenset(contracts) - {new}
    step = Step(offers, new, rule(offers), rule(frozenset(contracts)))
    if STEP_AXIOMS[axiom].fault(step) is None:
        raise subject.misread(flaw.kinds, flaw.given, f"its table breaks {axiom}, and it does not")
    offered = (
        subject.describe(flaw.runs)
        if len(subject.table.types) > 1
        else plural(len(types), "contract")
    )
    opening = f"With {_written(numbers)}, offer" if numbers else "Offer"
    setting = f"{opening} {offered}, from {_students(contracts)} in order of priority."
    return ScanWitness(
        **asdict(step, recurse=False),
        reason=f"{setting} {_effect(axiom, step)}",
        parameters=numbers,
        types=types,
        rule=rule,
        shortest=shortest,
    )


def _written(numbers: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={written(value)}" for name, value in numbers.items())


def _students(contracts: Sequence[Contract] | frozenset[Contract]) -> str:
    """Name these students, with a range for three or more in a row."""
    spans: list[list[int]] = []
    for place in sorted(int(str(x.student)[1:]) for x in contracts):
        if spans and spans[-1][-1] == place - 1:
            spans[-1].append(place)
        else:
            spans.append([place])
    parts = [
        f"s{span[0]} to s{span[-1]}" if len(span) > 2 else ", ".join(f"s{k}" for k in span)
        for span in spans
    ]
    return listing(parts) or "nobody"


def _effect(axiom: str, step: Step) -> str:
    new = step.added.student
    choices = (
        f"Without {new} the rule keeps {_students(step.before)}, and with her "
        f"{_students(step.after)}"
    )
    if axiom == "substitutes":
        return f"{choices}: adding her brings back {_students(step.revived)}."
    if axiom == "lad":
        return f"{choices}: {len(step.after):,} in place of {len(step.before):,}."
    return f"{choices}: she is rejected, yet changes the choice."


def _searched(inquiry: Inquiry, claim: str) -> str:
    """Say what was done about a claim that is neither proved nor refuted."""
    ended = "the time ran out" if inquiry.out_of_time else "no proof was found"
    if not inquiry.compared:
        return f"{ended} before the search began"
    if claim not in inquiry.searches:
        return "skipping a seated student's other offers was not shown to change nothing"
    search = inquiry.searches[claim]
    if search.flaw is not None:
        return f"a counterexample of {search.flaw.length:,} contracts is too long to replay"
    lists = ["some random lists"]
    lists += [f"every list of up to {plural(search.length, 'offer')}"] * (search.length > 0)
    lists += [f"longer ones of up to {search.singles + 1} stretches"] * (search.singles > 0)
    among = "any list" if search.exhausted else series(lists)
    order = ", with one order for all passes" * (len(inquiry.subject.table.passes) > 1)
    return f"{ended}; no counterexample in {among}{order}"


def _verdict(inquiry: Inquiry, axiom: str) -> Verdict[Any]:
    terms = axiom == "completable"
    table = inquiry.subject.table
    if (proof := proof_of(axiom, inquiry.proofs, terms)) is not None:
        several = len(table.passes) - table.counts_offers > 1
        own = several and proof.any_orders and table.fixed_passes
        orders = "a priority of its own for each pass"
        scope = Scope(varied=[orders] * own, aside=[orders] * (several and not own))
        return Proved(axiom, "holds", method=f"proved {proof.method}", scope=scope, proof=proof)
    claims = needs(axiom, terms)
    flaws = {
        c: flaw for c in claims if (flaw := inquiry.flaw(c)) and flaw.length <= LONGEST_REPLAYED
    }
    if not flaws:
        unproved = next(claim for claim in claims if claim not in inquiry.proofs)
        return Verdict(axiom, "not-refuted", method=_searched(inquiry, unproved))
    claim = min(flaws, key=lambda claim: flaws[claim].size)
    length = flaws[claim].length
    shortest = all(
        c in inquiry.proofs or search.is_shortest or search.length + 1 >= length
        for c, search in inquiry.searches.items()
        if c in claims
    )
    method = f"{plural(length, 'contract')}, {'' if shortest else 'which may not be '}the fewest"
    method += f"; it breaks {claim}" * (claim != axiom)
    return Verdict(
        axiom, "fails", witness_of(inquiry.subject, claim, flaws[claim], shortest), method
    )


def _scope(subject: Subject) -> Scope:
    table = subject.table
    varied = ["the offers, however many", "the priority"]
    if len(table.types) > 1:
        varied.append(f"each offer's type, among {listing(map(key_text, table.types))}")
    fixed = ["one type for all offers"] * (len(table.types) == 1)
    numbers = _written(subject.numbers)
    if table.given:
        assumed = conditions(table)
        where = f", where {assumed}" if assumed else ""
        varied.append(f"every whole number from 0 for each ANY in {numbers}{where}")
    elif numbers:
        fixed.append(numbers)
    return Scope(varied, fixed)


def _reach(inquiry: Inquiry) -> dict[str, Proof]:
    proofs, reach = inquiry.proofs, {}
    if (completion := proof_of("completable", proofs, terms=True)) is not None:
        reach["terms"] = completion
    steps = ("substitutes", "lad", FINAL_REFUSALS)
    if len(inquiry.subject.table.types) > 1 and all(step in proofs for step in steps):
        reach["round-robin"] = round_robin(*(proofs[step] for step in steps))
    return reach


def _guarantees(verdicts: Mapping[str, Verdict[Any]], completable: bool) -> dict[str, Guarantee]:
    """Draw the conclusions, with what they assume of the contracts in place of a list of them."""

    def drawn(statuses: Mapping[str, Status], contracts: str) -> dict[str, Guarantee]:
        found = guarantees_alone(RuleFacts(statuses, "holds"), "school", "school")
        reworded = {CONTRACTS: evolve(CONTRACTS, statement=contracts)}
        return {
            name: evolve(g, hypotheses=tuple(reworded.get(h, h) for h in g.hypotheses if h != LIES))
            for name, g in found.items()
        }

    covered = "priorities, types and numbers that the proof covers"
    statuses = {name: verdict.status for name, verdict in verdicts.items()}
    found = drawn(statuses, f"{covered}, and one contract a student at the school")
    if completable:
        with_terms = drawn({"completable": "holds"}, covered)
        found |= {name: g for name, g in with_terms.items() if g.status == "guaranteed"}
    return found


def report_unread(rule: object, axioms: Sequence[str]) -> ProofReport:
    why = "the time ran out while the rule was being read, so nothing was searched"
    verdicts = {axiom: Verdict[Any](axiom, "not-refuted", method=why) for axiom in axioms}
    return ProofReport(verdicts, _guarantees({}, False), f"nothing of {name_of(rule)}", Scope(), {})


def report_on(inquiry: Inquiry, axioms: Sequence[str]) -> ProofReport:
    scope = _scope(inquiry.subject)
    verdicts = {}
    for axiom in axioms:
        verdict = _verdict(inquiry, axiom)
        if axiom == "completable":
            terms = Scope(varied="how many contracts each student has")
        else:
            terms = Scope(aside=ONE_CONTRACT)
        verdicts[axiom] = evolve(verdict, scope=scope | terms | verdict.scope)
    shared = {
        part: [p for p in phrases if all(p in v.scope.to_dict()[part] for v in verdicts.values())]
        for part, phrases in verdicts[axioms[0]].scope.to_dict().items()
    }
    reach = _reach(inquiry)
    method = f"{name_of(inquiry.subject.rule)} for every number of contracts"
    return ProofReport(
        verdicts, _guarantees(verdicts, "terms" in reach), method, Scope(**shared), reach
    )
