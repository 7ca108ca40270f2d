"""The axioms by name, and the reading of which ones are asked for."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from verifiers.choice.axioms import STEP_AXIOMS, StepAxiom
from verifiers.choice.completion import COMPLETABLE
from verifiers.choice.examination import RuleAxiom
from verifiers.choice.own_axioms import own_axiom
from verifiers.choice.terms import NON_MANIPULABLE

Axiom: TypeAlias = StepAxiom | RuleAxiom
AxiomLike: TypeAlias = str | Callable[..., Any]
Axioms: TypeAlias = AxiomLike | Iterable[AxiomLike]

AXIOMS: dict[str, Axiom] = {
    **STEP_AXIOMS,
    **{axiom.name: axiom for axiom in (COMPLETABLE, NON_MANIPULABLE)},
}
DEFAULT_AXIOMS = ("substitutes", "lad", "irc")


def as_axioms(given: Axioms) -> list[Axiom]:
    """Read one axiom or several: names, "all", or functions."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not listed:
        raise MarketError("axioms: name at least one")
    axioms: list[Axiom] = []
    for item in listed:
        if callable(item):
            axioms.append(own_axiom(item))
        elif isinstance(item, str) and item in ("all", *AXIOMS):
            named = AXIOMS.values() if item == "all" else [AXIOMS[item]]
            axioms += [axiom for axiom in named if axiom not in axioms]
        else:
            raise unknown("axiom", item, AXIOMS)
    return distinct(axioms)


def distinct(axioms: list[Axiom]) -> list[Axiom]:
    names = [axiom.name for axiom in axioms]
    for name in names:
        if names.count(name) > 1:
            raise MarketError(f"axioms: two are named {name}; give your function another name")
    return axioms


def on_steps(axioms: Sequence[Axiom]) -> list[StepAxiom]:
    """Return the axioms on steps that these are, or need."""
    names = (
        name
        for axiom in axioms
        for name in (axiom.needs if isinstance(axiom, RuleAxiom) else [axiom.name])
    )
    return [STEP_AXIOMS[name] for name in dict.fromkeys(names)]
