"""A family's counterexample: found again in its member, and then given simpler parameters."""

from typing import Any

from attrs import evolve

from choice_functions.errors import InconsistentChoiceError
from verifiers.choice.check import verdict_of, with_declarations
from verifiers.choice.members import Member, RuleFamily, naming
from verifiers.choice.tables import CAUSES
from verifiers.choice.witnesses import with_parameters
from verifiers.verdicts import Verdict

ATTEMPTS = 2_000
FEW = 10  # with more contracts than this, a simpler member is tried only on the witness's


def _failure(family: RuleFamily, name: str, member: Member) -> Verdict[Any] | None:
    (exam,) = family.examine([member])
    with naming(member.parameters):
        for axiom in with_declarations(family.axioms, member.rule):
            if axiom.name == name and (verdict := verdict_of(exam, axiom)).witness is not None:
                witness = evolve(verdict.witness, parameters=member.parameters)
                return evolve(verdict, witness=witness)
    return None


def failure(family: RuleFamily, name: str, number: int) -> Verdict[Any]:
    """Return the verdict of a member that was seen to fail an axiom, with its parameters."""
    if (verdict := _failure(family, name, family.member(number))) is None:
        parameters = with_parameters(family.parameters.at(number))
        raise InconsistentChoiceError(f"{parameters}: {name} failed once and not again. {CAUSES}")
    return verdict


def _no_larger(family: RuleFamily, found: Verdict[Any], number: int) -> Verdict[Any] | None:
    """Return this member's failure, if it has one that involves no more contracts."""
    if not family.admits(number) or found.witness is None:
        return None
    member = family.member(number)
    if len(member.contracts) > FEW:
        involved = found.witness.contracts
        member = member._replace(contracts=tuple(x for x in member.contracts if x in involved))
    other = _failure(family, found.name, member)
    return other if other is not None and len(other.witness or ()) <= len(found.witness) else None


def simplified(family: RuleFamily, found: Verdict[Any], number: int) -> Verdict[Any]:
    """Move to simpler parameters for as long as the axiom still fails."""
    family = evolve(family, most_exhausted=FEW, sample=500, rounds=1)
    candidates = family.parameters.simpler(number)
    for _ in range(ATTEMPTS):
        if (simpler := next(candidates, None)) is None:
            break
        if (other := _no_larger(family, found, simpler)) is not None:
            found = other
            candidates = family.parameters.simpler(simpler)
    return found
