"""The report on a rule, or on a family of rules."""

from collections.abc import Iterable, Mapping
from typing import Any

from attrs import evolve

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.support.wording import show
from contracts_engine.support.display import View
from verifiers.choice.guarantees import RuleFacts, Side, consequences
from verifiers.choice.registry import AXIOMS
from verifiers.choice.tables import repeats_a_student
from verifiers.theorems import Guarantee
from verifiers.verdicts import Report, Scope, Verdict
from verifiers.written import entries


def under_one_scope(verdicts: Iterable[Verdict[Any]], shared: Scope) -> View:
    """Show each verdict with only what it adds to the `shared` scope, and then that, once."""
    view: View = []
    for verdict in verdicts:
        own = {
            part: [phrase for phrase in phrases if phrase not in shared.to_dict()[part]]
            for part, phrases in verdict.scope.to_dict().items()
        }
        view += evolve(verdict, scope=Scope(**own)).view()
    return [*view, str(shared)]


class ChoiceReport(Report[Verdict[Any]]):
    """A verdict for each axiom, and the guarantees that follow on these contracts."""

    def __init__(
        self,
        verdicts: Mapping[str, Verdict[Any]],
        guarantees: Mapping[str, Guarantee],
        contracts: tuple[Contract, ...],
        method: str,
        scope: Scope,
        side: Side | None,
        keeps_two: Offers | None = None,
        facts: RuleFacts | None = None,
    ) -> None:
        super().__init__(verdicts)
        self.guarantees = guarantees
        self.contracts = contracts  # none where each rule of a family has its own
        self.method = method
        self.scope = scope
        self.keeps_two = keeps_two  # offers from which two contracts of one student are kept
        self.side = side  # none where neither the user nor the contracts say
        self.facts = facts  # for the theorems about a whole market; none for a family

    def view(self) -> View:
        if not self.keys() & AXIOMS:
            return self.findings()
        which = show(self.contracts, 4) if self.contracts else "that were checked"
        follows = consequences(f"on the contracts {which} only", self.guarantees)
        return [*self.findings(), *follows, *self.hints()]

    def findings(self) -> View:
        view: View = [f"Checked {self.method}.", *under_one_scope(self.values(), self.scope)]
        if self.keeps_two is not None and self.side != "student" and self.keys() & AXIOMS:
            view.append(
                f"Offered {show(self.keeps_two)}, the rule keeps two contracts of one student, "
                "so only theorems that allow this are used."
            )
        return view

    def hints(self) -> list[str]:
        """Help the reader with a guarantee that a failed axiom has cost."""
        if self.ok or all(g.status != "no-guarantee" for g in self.guarantees.values()):
            return []
        hints = ['"no-guarantee" does not mean unstable: a given market may be fine.']
        termed = repeats_a_student(self.contracts) and self.side != "student"
        if termed and not self.keys() >= AXIOMS.keys():
            hints.append('With several contracts a student, a weaker axiom may do: check "all".')
        return hints

    def to_dict(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "method": self.method,
            "axioms": {name: verdict.to_dict() for name, verdict in self.items()},
            "guarantees": {name: g.to_dict() for name, g in self.guarantees.items()},
            "contracts": entries(self.contracts),
        }
