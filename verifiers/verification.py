"""Checking several rules at once, with their holders and any harm, as `verify` does."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

from attrs import evolve, frozen

from choice_functions import ChoiceFunction, Contract
from choice_functions.rule import has_own_holder
from contracts_engine import Market
from contracts_engine.support.display import Displayed, View
from contracts_engine.support.progress import Progress
from verifiers.choice.check import EXHAUSTIVE, FEWEST_CALLS, default_budget, examine, report_on
from verifiers.choice.examination import Examination
from verifiers.choice.guarantees import RuleFacts, Side, consequences
from verifiers.choice.holders import Disagreement, check_holder
from verifiers.choice.in_force import RuleOn, RulesInForce
from verifiers.choice.registry import AXIOMS, DEFAULT_AXIOMS, Axioms, as_axioms
from verifiers.choice.report import ChoiceReport
from verifiers.harm import Harm, find_harm
from verifiers.theorems import Guarantee
from verifiers.verdicts import Verdict

MANY = 20  # with more rules than this, only the smallest are exhausted, and each gets one line
SMALLEST = 12  # contracts
MOST_RUNS = 200  # of a holder


@frozen
class Checks:
    """What is checked of each rule, and how hard."""

    axioms: Axioms
    exhaustive: bool = False
    budget: int | None = None  # for each rule; by default they share the calls of one sample
    harm: bool = False
    seed: int = 0
    progress: Progress = None


@frozen(repr=False)
class RuleReport(Displayed):
    """One rule's axioms, with its holder and the harm of a failure where those were looked at."""

    axioms: ChoiceReport
    holder: Verdict[Disagreement] | None
    harm: Harm | None

    @property
    def ok(self) -> bool:
        return self.axioms.ok and (self.holder is None or self.holder.status != "fails")

    def facts(self, owner: str) -> RuleFacts:
        assert self.axioms.facts is not None, "only a family has none"
        return evolve(self.axioms.facts, owner=owner)

    def besides(self) -> View:
        return [
            line for part in (self.holder, self.harm) if part is not None for line in part.view()
        ]

    def view(self) -> View:
        return [*self.axioms.view(), *self.besides()]

    def to_dict(self) -> dict[str, Any]:
        parts = {"holder": self.holder, "harm": self.harm}
        found = {name: part.to_dict() for name, part in parts.items() if part is not None}
        return {**self.axioms.to_dict(), "ok": self.ok, **found}


@frozen(repr=False)
class MarketReport(Displayed):
    """The rules of a market, and the guarantees that follow for the market as a whole."""

    rules: Mapping[str, RuleReport]
    guarantees: Mapping[str, Guarantee]
    heading: str
    brief: bool  # whether a rule that passes gets one line only

    @property
    def ok(self) -> bool:
        return all(rule.ok for rule in self.rules.values())

    def view(self) -> View:
        view: View = []
        for label, rule in self.rules.items():
            report = rule.axioms
            if self.brief and rule.ok:
                view.append(
                    f"{label}: {'holds' if report.proved else 'not-refuted'} ({report.method})"
                )
            else:
                view += [*([""] if view else []), f"The rule of {label}", *report.findings()]
                view += rule.besides()
        if any(rule.axioms.keys() & AXIOMS for rule in self.rules.values()):
            view += ["", *consequences(self.heading, self.guarantees)]
            view += dict.fromkeys(h for rule in self.rules.values() for h in rule.axioms.hints())
        return view

    def to_dict(self) -> dict[str, Any]:
        found = {name: guarantee.to_dict() for name, guarantee in self.guarantees.items()}
        rules = {label: rule.to_dict() for label, rule in self.rules.items()}
        return {"ok": self.ok, "rules": rules, "guarantees": found}


def _is_many(rules: int, checks: Checks) -> bool:
    return rules > MANY and not checks.exhaustive


def _verified(
    on: RuleOn, checks: Checks, rules: int, side: Side | None, with_holder: bool
) -> tuple[RuleReport, Examination]:
    """Check one of so many rules."""
    rule, contracts = on
    n = len(contracts)
    share = max(FEWEST_CALLS, default_budget(n) // rules)
    most = SMALLEST if _is_many(rules, checks) else EXHAUSTIVE
    budget = share if checks.budget is None else checks.budget
    axioms = as_axioms(checks.axioms)
    exam = examine(
        rule,
        contracts,
        axioms,
        checks.exhaustive or None,
        budget,
        checks.seed,
        checks.progress,
        most_exhausted=most,
    )
    holder = harm = None
    if with_holder and has_own_holder(rule):
        runs = max(2, min(MOST_RUNS, share // max(1, n)))
        holder = check_holder(rule, contracts, runs=runs, seed=checks.seed)
    report = report_on(exam, axioms, side, None if holder is None else holder.status)
    if checks.harm and not report.ok:
        harm = find_harm(rule, contracts, seed=checks.seed, progress=checks.progress)
    return RuleReport(report, holder, harm), exam


def verify_rule(rule: ChoiceFunction, contracts: Sequence[Contract], checks: Checks) -> RuleReport:
    """Check a user's rule, whose market is not known."""
    return _verified(RuleOn(rule, contracts), checks, 1, None, with_holder=True)[0]


def family_in(market: Market, family: ChoiceReport) -> ChoiceReport:
    """Withdraw those guarantees of a family of joint rules whose hypotheses this market lacks."""
    known = RulesInForce.of_choice(market, frozenset, None, each_school=False).hypotheses()
    narrowed = copy(family)
    narrowed.guarantees = {name: g.despite(known) for name, g in family.guarantees.items()}
    return narrowed


def verify_market(in_force: RulesInForce, checks: Checks) -> MarketReport:
    """Check the rules of a market, and the theorems' other hypotheses against that market."""
    count = len(in_force.to_check)
    reports, facts, overfilled = {}, [], None
    for label, on in in_force.to_check.items():
        report, exam = _verified(on, checks, count, "school", in_force.mechanism is None)
        reports[label] = report
        facts.append(report.facts(label))
        overfilled = overfilled or in_force.overfills(exam)
    # The students' rules are only hypotheses here: they are not what was asked about.
    usual, students = Checks(DEFAULT_AXIOMS, seed=checks.seed), in_force.of_students
    for label, on in students.items():
        report, _ = _verified(on, usual, len(students), "student", with_holder=True)
        facts.append(report.facts(label))
    found = in_force.guarantees(facts, overfilled)
    for report in reports.values():
        report.axioms.guarantees = found
    return MarketReport(reports, found, in_force.heading, _is_many(count, checks))
