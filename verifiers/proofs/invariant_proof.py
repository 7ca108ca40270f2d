"""A proof by an invariant: a list of cases, one of which describes the two runs at every moment.

The runs go through each pass together. An offer that waits in both is shown to both at once, and a
*stray*, which waits in one run only, is shown to that run alone. Any offer may come next, so
nothing is assumed about the order of a pass.
"""

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Literal, NamedTuple

from attrs import frozen

from choice_functions.scans.linear import Form, variable
from choice_functions.scans.numbers import key_text
from choice_functions.support.wording import plural, series
from contracts_engine.support.display import Grid, View
from verifiers.proofs.proof import (
    Definitions,
    Proof,
    Query,
    Script,
    assumptions,
    defined,
    in_words,
)
from verifiers.proofs.smtlib import (
    all_of,
    any_of,
    applied,
    comment,
    declared,
    number,
    passing,
    term,
)

# For two claims there is no one new offer. The larger run is shown any offers at any moments.
SKIPPING = "skipping"  # if it refuses them all, it keeps what the smaller run does
CROWDING = "crowding"  # it keeps nothing that the smaller run rejects: this is substitutes
REJECTED = -1  # in place of the type of a stray that the last pass has refused


class Stray(NamedTuple):
    """The new offer, or one that waits only in the run named, because the other has kept it."""

    side: Literal["new", "smaller", "larger"]
    kind: int  # the place of its type among the table's


class Situation(NamedTuple):
    """A pass, with the strays that it has yet to see and those that it has refused.

    Both are sorted. Of those that the last pass has refused, only the sides are remembered.
    """

    at: int
    ahead: tuple[Stray, ...]
    behind: tuple[Stray, ...]


class Case(NamedTuple):
    situation: Situation
    gap: tuple[Form | None, ...]  # the larger run's counters less the smaller's, where known
    lead: int | None  # the larger run has kept at least so many more offers
    facts: tuple[Form, ...]  # tests that pass; a `primed` counter is the larger run's


def primed(counter: str) -> str:
    return f"{counter}'"


@frozen(repr=False, slots=False)
class InvariantProof(Proof):
    """The runs start in one of the `cases`, never leave them, and break no claim in any."""

    claims: tuple[str, ...]
    cases: tuple[Case, ...]

    any_orders: ClassVar[bool] = True

    @property
    def method(self) -> str:
        return f"by an invariant of {plural(len(self.cases), 'case')}"

    def scripts(self) -> Iterator[Script]:
        yield _Queries(self).script()

    def view(self) -> View:
        if SKIPPING in self.claims:
            claim = "that refused offers may be skipped"
            runs = "The larger run is also shown offers that it refuses, at any moments."
        elif CROWDING in self.claims:
            claim = "of substitutes"
            runs = "The larger run is also shown any further offers, at any moments."
        else:
            claim = f"of {series(self.claims)}"
            runs = "The larger run has the offers of the smaller, and a new one."
        view: View = [
            f"A proof {claim}, {self.method}.",
            *assumptions(self.table),
            f"{runs} At every moment the two are in one of the cases below, and no case in which "
            "they can end breaks the claim.",
            "A counter is the smaller run's, and with a prime the larger run's. The two are equal "
            "unless the case has the prime. A stray is an offer that waits in one run only.",
        ]
        for at, one in enumerate(self.table.passes):
            cases = [case for case in self.cases if case.situation.at == at]
            shared = _common_facts(cases)
            counts = at == 0 and self.table.counts_offers
            title = f"Pass {at + 1} ({'counting the offers' if counts else f'line {one.line}'})"
            always = f", in which always {in_words(shared)}" * bool(shared)
            rows = [list(self._described(case, shared).values()) for case in cases]
            header = ["Strays to come", "Strays refused", "The larger run", "Also"]
            view += [f"{title}{always}:", Grid(header, rows)]
        return view

    def to_dict(self) -> dict[str, Any]:
        cases = [{"pass": case.situation.at + 1, **self._described(case)} for case in self.cases]
        return {"method": self.method, "claims": list(self.claims), "cases": cases}

    def _described(self, case: Case, known: Iterable[Form] = ()) -> dict[str, str]:
        at, ahead, behind = case.situation
        larger = [
            f"{primed(name)} = {variable(name) + gap}"
            for name, gap in zip(self.table.passes[at].counters, case.gap, strict=True)
            if gap is not None and gap != Form()
        ]
        if case.lead:
            more = f"at least {case.lead} more" if case.lead > 0 else f"at most {-case.lead} fewer"
            larger.append(f"has kept {more}")
        return {
            "to_come": ", ".join(map(self._named, ahead)),
            "refused": ", ".join(map(self._named, behind)),
            "larger_run": ", ".join(larger),
            "facts": in_words([fact for fact in case.facts if fact not in known]),
        }

    def _named(self, stray: Stray) -> str:
        whose = "the new offer" if stray.side == "new" else f"the {stray.side} run's"
        if stray.kind == REJECTED or len(self.table.types) == 1:
            return whose
        return f"{whose} ({key_text(self.table.types[stray.kind])})"


def _common_facts(cases: list[Case]) -> list[Form]:
    """Return the weakest form of each bound that all these cases have."""
    bounds = [{fact.terms: fact.constant for fact in case.facts} for case in cases]
    common = [terms for first in bounds[:1] for terms in first if all(terms in b for b in bounds)]
    return [Form(min(bound[terms] for bound in bounds), terms) for terms in common]


class _Queries:
    """Asks whether the runs can start outside the cases, leave them, or end badly in one.

    The counters of the smaller and the larger run are `a` and `b` before an event, and `a2` and
    `b2` after it. `lead` is how many more offers the larger run has kept.
    """

    def __init__(self, proof: InvariantProof) -> None:
        self.claims = set(proof.claims)
        self.has_extras = self.claims in ({SKIPPING}, {CROWDING})
        self.table = Definitions(proof.table)
        self.kinds = range(len(proof.table.types))
        self.last = len(proof.table.passes) - 1
        self.cases: dict[Situation, list[Case]] = {}
        for case in proof.cases:
            self.cases.setdefault(case.situation, []).append(case)
        self.names = {situation: f"cases.{k}" for k, situation in enumerate(self.cases)}

    def script(self) -> Script:
        commands = [
            *self.table.commands(),
            *self.table.declare("a", "b", "a2", "b2"),
            *declared(["lead"]),
            *declared(["a.keeps", "b.keeps"], "Bool"),
        ]
        queries = [self.table.one_path_applies("a"), self.start()]
        for situation, name in self.names.items():
            commands += [comment(str(situation)), self.definition(situation)]
            inside = self.inside(situation, "a", "b", "lead")
            meaning = f"The runs leave the invariant from {name}, or end badly there."
            queries.append(Query(meaning, all_of([inside, any_of(self.escapes(situation))])))
        return Script(commands, queries)

    def definition(self, situation: Situation) -> str:
        a, b = self.table.counters(situation.at, "x"), self.table.counters(situation.at, "y")
        values = {primed(name): b[name] for name in b} | a | self.table.given
        options = []
        for case in self.cases[situation]:
            gaps = [
                f"(= {b[name]} (+ {a[name]} {term(gap, values)}))"
                for name, gap in zip(a, case.gap, strict=True)
                if gap is not None
            ]
            lead = "true" if case.lead is None else f"(>= more {number(case.lead)})"
            options.append(all_of([*gaps, lead, passing(case.facts, values)]))
        return defined(self.names[situation], [*a.values(), *b.values(), "more"], any_of(options))

    def inside(self, situation: Situation, a: str, b: str, lead: str) -> str:
        """Say that the runs are in one of the cases of this situation."""
        if situation not in self.names:
            return "false"
        counters = [self.table.counters(situation.at, run).values() for run in (a, b)]
        return applied(self.names[situation], *counters[0], *counters[1], lead)

    def outside(self, situation: Situation, a: str, b: str, lead: str) -> str:
        return f"(not {self.inside(situation, a, b, lead)})"

    def start(self) -> Query:
        """With no pass at all, nothing is ever kept, and every claim is true."""
        new = [()] if self.has_extras else [(Stray("new", k),) for k in self.kinds]
        escapes = [self.next_pass(-1, strays, "0") for strays in new if self.last >= 0]
        return Query("The runs start outside the invariant.", any_of(escapes))

    def escapes(self, situation: Situation) -> Iterator[str]:
        at, ahead, behind = situation
        if SKIPPING in self.claims and (ahead or behind):
            yield "true"
        if self.has_extras:
            yield from (self.extra_offer(situation, kind) for kind in self.kinds)
        yield from (self.shared_offer(situation, kind) for kind in self.kinds)
        yield from (self.stray_offer(situation, place) for place in range(len(ahead)))
        if not ahead:
            yield self.bad_end(behind) if at == self.last else self.next_pass(at, behind, "lead")

    def step(self, at: int, kind: int, run: str) -> str:
        before, after = self.table.counters(at, run), self.table.counters(at, f"{run}2")
        return self.table.steps(at, kind, before, after, f"{run}.keeps")

    def refusing(self, situation: Situation, stray: Stray) -> Situation:
        """Return the situation once this stray is left behind."""
        if stray.side == "larger" and self.claims == {CROWDING}:
            return situation  # it is one of the extra offers from now on
        if situation.at == self.last:
            behind = sorted({*situation.behind, Stray(stray.side, REJECTED)})
        else:
            behind = sorted([*situation.behind, stray])
        return situation._replace(behind=tuple(behind))

    def shared_offer(self, situation: Situation, kind: int) -> str:
        only_a = self.refusing(situation, Stray("larger", kind))
        only_b = self.refusing(situation, Stray("smaller", kind))
        outcomes = {
            "(= a.keeps b.keeps)": self.outside(situation, "a2", "b2", "lead"),
            "(and a.keeps (not b.keeps))": self.outside(only_a, "a2", "b2", "(- lead 1)"),
            "(and b.keeps (not a.keeps))": self.outside(only_b, "a2", "b2", "(+ lead 1)"),
        }
        steps = [self.step(situation.at, kind, run) for run in "ab"]
        return all_of([*steps, any_of(map(all_of, outcomes.items()))])

    def stray_offer(self, situation: Situation, place: int) -> str:
        stray = situation.ahead[place]
        seen = situation._replace(ahead=situation.ahead[:place] + situation.ahead[place + 1 :])
        if stray.side == "smaller":
            run, after, lead = "a", ("a2", "b"), "(- lead 1)"
        else:
            run, after, lead = "b", ("a", "b2"), "(+ lead 1)"
        if_kept = self.outside(seen, *after, lead)
        if stray.side == "new" and self.claims == {"irc"}:
            if_kept = "false"  # IRC speaks only of a new offer that is rejected
        if_refused = self.outside(self.refusing(seen, stray), *after, "lead")
        step = self.step(situation.at, stray.kind, run)
        return all_of([step, f"(ite {run}.keeps {if_kept} {if_refused})"])

    def extra_offer(self, situation: Situation, kind: int) -> str:
        step = self.step(situation.at, kind, "b")
        counted = "(not b.keeps)" if SKIPPING in self.claims else "true"
        return all_of([step, counted, self.outside(situation, "a", "b2", "lead")])

    def next_pass(self, at: int, strays: tuple[Stray, ...], lead: str) -> str:
        counters = self.table.counters
        enter = [
            self.table.enters(at + 1, counters(at, run), counters(at + 1, f"{run}2"))
            for run in "ab"
        ]
        return all_of([*enter, self.outside(Situation(at + 1, strays, ()), "a2", "b2", lead)])

    def bad_end(self, rejected: tuple[Stray, ...]) -> str:
        """Say that the runs break a claim if they end with these offers rejected in one only."""
        sides = {stray.side for stray in rejected}
        broken = {
            "substitutes": "true" if "smaller" in sides else "false",
            "lad": "(< lead 0)",
            "irc": "true" if "new" in sides and sides != {"new"} else "false",
            SKIPPING: "false" if self.has_extras and not sides else "true",
            CROWDING: "false" if self.has_extras and "smaller" not in sides else "true",
        }
        return any_of(broken[claim] for claim in sorted(self.claims))
