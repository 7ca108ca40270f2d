"""Which theorems the verdicts on some rules let one use."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Literal, TypeAlias

from attrs import evolve, frozen

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from contracts_engine.support.display import View
from verifiers.choice.theorems import (
    IMPLIES,
    KEEPS_ONE,
    ONE_SEAT,
    SCHOOLS,
    STUDENTS_AND_SCHOOLS,
    Theorems,
)
from verifiers.theorems import Guarantee, Hypothesis, Theorem, best, listed
from verifiers.verdicts import Status

Side: TypeAlias = Literal["school", "student"]
SIDES: tuple[Side, ...] = ("school", "student")
WORST_FIRST: tuple[Status, ...] = ("fails", "not-checked", "not-refuted", "holds")
AS_DECLARED = Hypothesis("declarations", "rules that are what they are declared to be")
HOLDER = Hypothesis("holder", "a holder that agrees with its rule")
MAY_LIE = "a student who may hold several contracts may gain by lying"


@frozen
class RuleFacts:
    """What is known of one rule, however it was found out."""

    axioms: Mapping[str, Status]  # only ours: a user's prove nothing, whatever their names
    keeps_one: Status  # whether it never keeps two contracts of one student
    misdeclared: Collection[str] = ()
    holder: Status | None = None  # of a holder that a user wrote
    owner: str = ""  # whose rule it is, where there are several

    @property
    def whose(self) -> str:
        return f" for {self.owner}" if self.owner else ""

    def status_of(self, axiom: str) -> Status:
        """Return the verdict on an axiom, or else what the other verdicts imply of it."""
        if axiom in self.axioms:
            return self.axioms[axiom]
        implied = [
            {self.axioms.get(name, "not-checked") for name in premises}
            for premises, result in IMPLIES
            if result == axiom
        ]
        if {"holds"} in implied:
            return "holds"
        passed = any(statuses <= {"holds", "not-refuted"} for statuses in implied)
        return "not-refuted" if passed else "not-checked"


def apparent_side(contracts: Collection[Contract]) -> Side | None:
    """Tell whose rule chooses among these. One student's with one school could be either's."""
    if len({x.student for x in contracts}) > 1:
        return "school"
    return "student" if len({x.school for x in contracts}) > 1 else None


def check_side(side: str | None, apparent: Side | None) -> None:
    if side is not None and side not in SIDES:
        raise unknown("side", side, SIDES)
    if side == "student" and apparent == "school":
        raise MarketError("side: a student's rule gets her own contracts, and these are of several")


def _worst(
    rules: Sequence[RuleFacts], status_of: Callable[[RuleFacts], Status]
) -> tuple[Status, str]:
    """Return the status of the first rule that fares worst, and the words that name it."""
    each = ((status_of(rule), rule.whose) for rule in rules)
    return min(each, key=lambda found: WORST_FIRST.index(found[0]), default=("holds", ""))


def _about_rules(theorem: Theorem, rules: Sequence[RuleFacts]) -> Iterator[Hypothesis]:
    for name in theorem.properties:
        status_of = partial(RuleFacts.status_of, axiom=name)
        yield Hypothesis(name, name).by_verdict(*_worst(rules, status_of))
    if KEEPS_ONE in theorem.conditions:
        status, whose = _worst(rules, lambda rule: rule.keeps_one)
        two = f"the theorem is for rules that keep one contract a student, and this fails{whose}"
        yield KEEPS_ONE.unless(two) if status == "fails" else KEEPS_ONE.by_verdict(status, whose)
    if wrong := next((rule for rule in rules if rule.misdeclared), None):
        declared = min(wrong.misdeclared)
        yield AS_DECLARED.unless(f"the rule{wrong.whose} is wrongly declared {declared}=True")
    if wrong := next((rule for rule in rules if rule.holder == "fails"), None):
        yield HOLDER.unless(f"the holder{wrong.whose} disagrees with its rule")
    elif any(rule.holder for rule in rules):
        yield HOLDER


def guarantees(
    table: Theorems,
    rules: Sequence[RuleFacts],
    market: Sequence[Hypothesis],
    besides: Callable[[Theorem], Sequence[Hypothesis]] = lambda theorem: (),
) -> dict[str, Guarantee]:
    """Give each conclusion if one theorem covers all the rules, in a market of which this is known.

    `besides` gives what a theorem needs of the rules that are not among these.
    """

    def applied(theorem: Theorem) -> Guarantee:
        return theorem.apply([*_about_rules(theorem, rules), *besides(theorem)], market)

    return {name: best(map(applied, row)) for name, row in table.items()}


def _as_a_schools(rule: RuleFacts, told: bool) -> dict[str, Guarantee]:
    side = Hypothesis("side", "a rule on the schools' side", "met" if told else "assumed")

    def besides(theorem: Theorem) -> list[Hypothesis]:
        one = ", keeping one contract a student," if KEEPS_ONE in theorem.conditions else ""
        others = f"{' + '.join(theorem.properties)}{one} at every other school"
        return [side, Hypothesis("other-rules", others)]

    return guarantees(SCHOOLS, [rule], [], besides)


def _as_a_students(rule: RuleFacts, told: bool) -> dict[str, Guarantee]:
    side = Hypothesis("side", "a rule on the students' side", "met" if told else "assumed")
    seats = evolve(ONE_SEAT, statement="a list and one seat for each other student")

    def besides(theorem: Theorem) -> list[Hypothesis]:
        others = f"{' + '.join(theorem.properties)} in every other rule, on both sides"
        return [side, Hypothesis("other-rules", others)]

    seats = seats.unless(MAY_LIE) if rule.keeps_one == "fails" else seats
    return guarantees(STUDENTS_AND_SCHOOLS, [rule], [seats], besides)


def guarantees_alone(
    rule: RuleFacts, side: Side | None, apparent: Side | None
) -> dict[str, Guarantee]:
    """Give the guarantees of a rule whose market is not known, with what they assume of it.

    Where nothing shows whose rule it is, a guarantee must hold on both sides.
    """
    if (side or apparent) == "student":
        return _as_a_students(rule, side is not None)
    found = _as_a_schools(rule, side is not None)
    if side or apparent:
        return found
    for name, hers in _as_a_students(rule, told=False).items():
        if hers.status == "no-guarantee" != found[name].status:
            why = "the contracts do not show that the rule is a school's (say side='school')"
            doubted = [h.unknown(why) if h.name == "side" else h for h in found[name].hypotheses]
            finding = f"{why}; if it is the student's: {hers.finding}"
            found[name] = Guarantee("no-guarantee", finding, tuple(doubted), found[name].theorem)
    return found


def consequences(where: str, found: Mapping[str, Guarantee]) -> View:
    rows = [(f"{name}: {g.status}: {g.finding}", g) for name, g in found.items()]
    return listed(f"What follows, {where}", rows)
