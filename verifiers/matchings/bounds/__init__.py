"""The audit of each kind of constraint, written apart from the mechanisms that keep to it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from choice_functions.errors import MarketError
from contracts_engine.market.constraints.couples import Couples
from contracts_engine.market.constraints.kind import Kind
from contracts_engine.market.constraints.own import Own
from contracts_engine.market.constraints.ratio import Ratio
from contracts_engine.market.constraints.resources import Resources
from contracts_engine.market.constraints.students import StudentCapacities
from contracts_engine.support.integer_program import IntegerProgram
from verifiers.matchings.bounds.bound import Bound, Seating
from verifiers.matchings.bounds.capacity import CapacityBound
from verifiers.matchings.bounds.couples import CoupleBound
from verifiers.matchings.bounds.limits import LimitBound
from verifiers.matchings.bounds.predicate import PredicateBound
from verifiers.matchings.bounds.ratio import RatioBound
from verifiers.matchings.bounds.resources import ResourceBound
from verifiers.matchings.bounds.students import StudentCapacityBound
from verifiers.matchings.case import Case
from verifiers.matchings.findings import Finding, Found, listed

# The kinds that are no limits.
AUDITS: Mapping[type[Kind[Any]], type[Bound]] = {
    Ratio: RatioBound,
    Resources: ResourceBound,
    Couples: CoupleBound,
    StudentCapacities: StudentCapacityBound,
}
# With only these, the capacities are all the limits that there are.
_NO_TABLE = frozenset(
    ["capacities", "soft floors", "soft ceilings"]
    + [name for kind in AUDITS for name in kind().declared]
)


def bounds_of(case: Case) -> list[Bound]:
    """Return the audits of all the constraints that the matching is judged by."""
    bounds: list[Bound] = []
    if not case.bounds.kinds <= _NO_TABLE:
        bounds.append(LimitBound(case))
    elif case.bounds.capacities:
        bounds.append(CapacityBound(case))
    for kind, _ in case.bounds.beyond_limits:
        if type(kind) in AUDITS:
            bounds.append(AUDITS[type(kind)](case))
        elif not isinstance(kind, Own):
            raise MarketError(f"the market has {kind.field}, a kind of constraint with no audit")
    if case.market.student_rules and not case.bounds.student_capacities:
        bounds.append(StudentCapacityBound(case))  # the others still have one seat each
    if case.bounds.own or case.predicate is not None:
        bounds += [PredicateBound(case, predicate) for predicate in case.predicates]
    return bounds


def feasible_seating(case: Case, options: Sequence[Sequence[int]]) -> Seating:
    """State the feasible matchings in which each student has one of her options; -1 is none."""
    program = IntegerProgram()
    seating = Seating(program, {}, [{} for _ in range(case.m)])
    for row in options:
        hers = {x: program.variable() for x in row if x >= 0}
        program.require(dict.fromkeys(hers.values(), 1), case.everyone or -1 not in row, 1)
        seating.take.update(hers)
    for x, variable in seating.take.items():
        seating.at[case.table.school[x]][variable] = 1
    for bound in bounds_of(case):
        bound.require(seating)
    return seating


def violations(case: Case) -> Found:
    """Find every way in which the matching is infeasible."""
    findings = [
        Finding((x.student,), x.school, f"{x} is not a contract that both sides list.")
        for x in case.strangers
    ]
    if case.everyone:
        strays = {x.student for x in case.strangers}
        for s in np.flatnonzero(case.match < 0).tolist():
            if (name := case.market.students[s]) not in strays:
                reason = f"{name} is unmatched, and everyone must be placed."
                findings.append(Finding((name,), None, reason))
    for bound in bounds_of(case):
        findings += bound.violations()
    return listed(findings, case.market)
