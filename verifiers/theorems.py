"""Theorems with all their hypotheses, and the guarantee that one gives where they are met."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, Literal, Self

from attrs import asdict, evolve, frozen

from contracts_engine.support.display import View
from verifiers.verdicts import Status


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

    def by_verdict(self, status: Status, whose: str = "") -> Self:
        """Return it as a check with this status leaves it."""
        if status == "fails":
            return self.unless(f"{self.name} fails{whose}")
        if status == "not-checked":
            return self.unknown(f"{self.name} was not checked{whose}")
        return evolve(self, status="met" if status == "holds" else "sampled")

    @property
    def is_lacking(self) -> bool:
        return self.status in ("unmet", "unknown")


@frozen
class Guarantee:
    """What follows from a theorem; "not-refuted" where a hypothesis was only sampled."""

    status: Literal["guaranteed", "not-refuted", "no-guarantee"]
    finding: str  # what follows, or else which hypotheses are lacking
    hypotheses: tuple[Hypothesis, ...] = ()
    theorem: "Theorem | None" = None  # none where it takes several

    @property
    def assumptions(self) -> list[str]:
        """What it rests on that was not checked."""
        if self.status == "no-guarantee":
            return []
        return [h.statement for h in self.hypotheses if h.status == "assumed"]

    @property
    def lacking(self) -> set[str]:
        """The names of the hypotheses that are unmet or unknown."""
        return {h.name for h in self.hypotheses if h.is_lacking}

    @property
    def reason(self) -> str:
        return self.finding + given(self.assumptions)

    def despite(self, known: Iterable[Hypothesis]) -> "Guarantee":
        """Withdraw it if something that it assumes is known to be lacking."""
        lacking = {h.name: h for h in known if h.is_lacking}
        hypotheses = tuple(lacking.get(h.name, h) for h in self.hypotheses)
        if self.status == "no-guarantee" or hypotheses == self.hypotheses:
            return self
        return Guarantee("no-guarantee", _why_not(hypotheses), hypotheses, self.theorem)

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

    def apply(self, found: Iterable[Hypothesis], known: Iterable[Hypothesis] = ()) -> Guarantee:
        """Draw the conclusion from what was `found` of the rule or constraint.

        A property that is not among that is unknown. A condition is as it is `known` to be, and
        otherwise assumed.
        """
        every = {name: Hypothesis(name, name).by_verdict("not-checked") for name in self.properties}
        every |= {h.name: h for h in found}
        standing = {h.name: h for h in known}
        every |= {h.name: standing.get(h.name, h) for h in self.conditions if h.name not in every}
        hypotheses = tuple(every.values())
        if any(h.is_lacking for h in hypotheses):
            return Guarantee("no-guarantee", _why_not(hypotheses), hypotheses, self)
        properties, conclusion = " + ".join(self.properties), f"{self.claim} ({self.source})"
        if any(h.status == "sampled" for h in hypotheses):
            finding = f"if {properties} hold beyond the sample, {conclusion}"
            return Guarantee("not-refuted", finding, hypotheses, self)
        return Guarantee("guaranteed", f"by {properties}, {conclusion}", hypotheses, self)


def _why_not(hypotheses: Iterable[Hypothesis]) -> str:
    return ", ".join(dict.fromkeys(h.why for h in hypotheses if h.is_lacking))


def best(guarantees: Iterable[Guarantee]) -> Guarantee:
    """Of what several theorems give, pick the first that is strongest.

    If none applies, pick the nearest miss among those whose properties are there, or the first.
    """
    found = list(guarantees)
    for status in ("guaranteed", "not-refuted"):
        if strongest := [g for g in found if g.status == status]:
            return strongest[0]
    near = [g for g in found if g.theorem and not g.lacking.intersection(g.theorem.properties)]
    return min(near, key=lambda g: len(g.lacking), default=found[0])


def given(assumptions: Collection[str]) -> str:
    """Return the words that add these assumptions to a sentence."""
    return f", given {'; '.join(assumptions)}" if assumptions else ""


def listed(heading: str, rows: Sequence[tuple[str, Guarantee]]) -> View:
    """Show each guarantee by its own words, with what they all assume said once in the heading."""
    each = [g.assumptions for _, g in rows if g.status != "no-guarantee"]
    shared = [said for said in each[0] if all(said in own for own in each)] if each else []
    view: View = [f"{heading}{given(shared)}:"]
    for words, guarantee in rows:
        own = [said for said in guarantee.assumptions if said not in shared]
        view.append(f"  {words}{given(own)}.")
    return view
