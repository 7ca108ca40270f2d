"""Theorems with all their hypotheses, and the guarantee that one gives where they are met."""

from collections.abc import Collection, Iterable
from typing import Any, Literal, Self

from attrs import asdict, evolve, frozen


@frozen
class Hypothesis:
    """One thing that a theorem needs, and how it stands.

    It is "assumed" if it is about something that the check was not given, such as the rest of the
    market, and "sampled" if it survived a sample. If it is "unmet" or "unknown", `why` says so.
    """

    name: str
    statement: str  # words that can follow "given"
    status: Literal["met", "sampled", "assumed", "unknown", "unmet"] = "assumed"
    why: str = ""

    def unless(self, why: str | None) -> Self:
        """Return it as met, or as unmet if there is a reason against it."""
        return evolve(self, status="unmet", why=why) if why else evolve(self, status="met")

    def unknown(self, why: str) -> Self:
        return evolve(self, status="unknown", why=why)

    @property
    def is_lacking(self) -> bool:
        return self.status in ("unmet", "unknown")


@frozen
class Guarantee:
    """What follows from a theorem; "not-refuted" where a hypothesis was only sampled."""

    status: Literal["guaranteed", "not-refuted", "no-guarantee"]
    finding: str  # what follows, or else which hypotheses are lacking
    hypotheses: tuple[Hypothesis, ...] = ()

    @property
    def assumptions(self) -> list[str]:
        """What it rests on that was not checked."""
        if self.status == "no-guarantee":
            return []
        return [h.statement for h in self.hypotheses if h.status == "assumed"]

    @property
    def reason(self) -> str:
        return self.finding + given(self.assumptions)

    def to_dict(self) -> dict[str, Any]:
        hypotheses = list(map(asdict, self.hypotheses))
        return {"status": self.status, "reason": self.reason, "hypotheses": hypotheses}


@frozen
class Theorem:
    """If a rule or a constraint has these `properties`, and the `conditions` are met, `claim`."""

    properties: tuple[str, ...]
    conditions: tuple[Hypothesis, ...]
    claim: str
    source: str

    def apply(self, hypotheses: Iterable[Hypothesis]) -> Guarantee:
        """Draw the conclusion. A condition that is not among the `hypotheses` is assumed."""
        found = {h.name: h for h in hypotheses}
        if missing := [name for name in self.properties if name not in found]:
            raise ValueError(f"a theorem was applied without a verdict on {missing[0]}")
        every = tuple((found | {h.name: found.get(h.name, h) for h in self.conditions}).values())
        if lacking := [h.why for h in every if h.is_lacking]:
            return Guarantee("no-guarantee", ", ".join(dict.fromkeys(lacking)), every)
        properties, conclusion = " + ".join(self.properties), f"{self.claim} ({self.source})"
        if any(h.status == "sampled" for h in every):
            finding = f"if {properties} hold beyond the sample, {conclusion}"
            return Guarantee("not-refuted", finding, every)
        return Guarantee("guaranteed", f"by {properties}, {conclusion}", every)


def given(assumptions: Collection[str]) -> str:
    """Return the words that add these assumptions to a sentence."""
    return f", given {'; '.join(assumptions)}" if assumptions else ""


def shared_assumptions(guarantees: Iterable[Guarantee]) -> list[str]:
    """Return what all the guarantees that are given assume, so that it can be said once."""
    each = [g.assumptions for g in guarantees if g.status != "no-guarantee"]
    return [said for said in each[0] if all(said in own for own in each)] if each else []
