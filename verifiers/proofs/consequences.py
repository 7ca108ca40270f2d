"""Which axioms follow from which claims, with one contract a student at a school or several."""

from collections.abc import Mapping

from verifiers.proofs.invariant_proof import SKIPPING
from verifiers.proofs.proof import Proof, deduced
from verifiers.proofs.reach import completion, irc_with_terms

WITH_ONE_CONTRACT = {
    "substitutes": ("substitutes",),
    "lad": ("lad",),
    "irc": ("irc",),
    "path-independence": ("substitutes", "irc"),
    "unilateral-substitutes": ("substitutes",),
    "bilateral-substitutes": ("substitutes",),
    "weak-substitutes": ("substitutes",),
    "observable-substitutes": ("substitutes",),
    "observable-size-monotonicity": ("lad",),
    "completable": ("substitutes", "lad"),
}
# Substitutes and LAD themselves may fail once a seated student's other offers are skipped.
WITH_TERMS = {
    "irc": (SKIPPING,),
    "weak-substitutes": ("substitutes",),
    "completable": ("substitutes", "lad", SKIPPING),
}


def irc_from(substitutes: Proof, lad: Proof) -> Proof:
    return deduced(
        "If the new offer is rejected, then by substitutes all that is kept was kept before, and "
        "by LAD it is no less. So the choice is the same, which is IRC.",
        substitutes,
        lad,
    )


def needs(axiom: str, terms: bool) -> tuple[str, ...]:
    """Return the claims about a table from which an axiom follows, or none if none would do."""
    return (WITH_TERMS if terms else WITH_ONE_CONTRACT).get(axiom, ())


def proof_of(axiom: str, proofs: Mapping[str, Proof], terms: bool) -> Proof | None:
    claims = needs(axiom, terms)
    if not claims or not all(claim in proofs for claim in claims):
        return None
    parts = [proofs[claim] for claim in claims]
    if claims == (axiom,):
        return parts[0]
    if SKIPPING in claims:
        return completion(*parts) if axiom == "completable" else irc_with_terms(*parts)
    return deduced(f"{axiom} follows from {' and '.join(claims)}.", *parts)
