"""`find_choice`: is there a rule that has some axioms and lacks others?"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from attrs import evolve, frozen

from choice_functions import Contract, SetRanking
from choice_functions.errors import InconsistentChoiceError
from choice_functions.support.wording import plural, series, show
from choice_functions.written_out import WrittenOut
from contracts_engine.support.display import Displayed, View, shortened
from verifiers.choice.check import examine, verdict_of
from verifiers.choice.registry import Axiom, Axioms
from verifiers.deadline import Deadline
from verifiers.every_rule.conditions import Ground, axioms_in
from verifiers.every_rule.rankings import written_out
from verifiers.every_rule.searching import TableSearch
from verifiers.proofs.solver import Budget, OutOfTime
from verifiers.verdicts import Scope, Undecided, Verdict
from verifiers.written import entries


@frozen(eq=False, repr=False)
class ChoiceExistence(Displayed):
    """Whether any rule has some axioms and lacks others. It is true only if "possible".

    Attributes
    ----------
    status : "possible", "impossible" or "undecided"
    rule : SetRanking, ChoiceTable or None
        Where possible. Contracts that it does not name are unacceptable.
    verdicts : tuple
        What `check_choice` says of that rule, with a witness against each axiom that it lacks.
    remark : str
        Why the question is undecided, or that a simpler rule may exist.
    """

    status: Literal["possible", "impossible", "undecided"]
    contracts: tuple[Contract, ...]
    has: tuple[str, ...]
    lacks: tuple[str, ...]
    keeps_one: bool
    rule: WrittenOut | None = None
    verdicts: tuple[Verdict[Any], ...] = ()
    remark: str = ""

    def __bool__(self) -> bool:
        return self.status == "possible"

    @property
    def scope(self) -> Scope:
        """What the answer covers. With more contracts, or other owners of them, it may differ."""
        rules = f"every rule{' that keeps one contract a student' * self.keeps_one}"
        return Scope(
            varied=() if self.status == "undecided" else rules,
            fixed=f"the contracts {show(self.contracts)}",
            aside="any other contract",
        )

    @property
    def claim(self) -> str:
        parts = {"has": self.has, "lacks": self.lacks}
        said = [f"{verb} {series(names)}" for verb, names in parts.items() if names]
        return ", and ".join(["keeps one contract a student"] * self.keeps_one + said) or "exists"

    def view(self) -> View:
        subject = {"possible": "a", "impossible": "no", "undecided": "whether a"}[self.status]
        size = plural(len(self.contracts), "contract")
        view: View = [f"{self.status.capitalize()}: {subject} rule on {size} {self.claim}."]
        view += [self.remark] if self.remark else []
        if self.rule is None:
            return [*view, str(self.scope)]
        failures = (line for one in self.verdicts if not one for line in one.view())
        return [*view, *_described(self.rule), *failures]

    def to_dict(self) -> dict[str, Any]:
        rule: dict[str, Any] | None = None
        if isinstance(self.rule, SetRanking):
            rule = {"sets": list(map(entries, self.rule.sets))}
        elif self.rule is not None:
            rule = {"rows": [list(map(entries, row)) for row in self.rule.rows.items()]}
        return {
            "status": self.status,
            "has": list(self.has),
            "lacks": list(self.lacks),
            "scope": self.scope.to_dict(),
            "remark": self.remark,
            "rule": rule,
            "witnesses": {one.name: one.to_dict()["witness"] for one in self.verdicts if not one},
        }

    def __repr__(self) -> str:
        return f"<{self.status}: a rule that {self.claim}>"


def _described(rule: WrittenOut) -> View:
    if not isinstance(rule, SetRanking):
        rows = [[show(offers), show(chosen)] for offers, chosen in rule.rows.items()]
        return shortened(["Offered", "It keeps"], rows, len(rows))
    if not rule.sets:
        return ["It keeps nothing."]
    return [f"It keeps the first that is on offer of: {' > '.join(map(show, rule.sets))}."]


def find_choice(
    contracts: Iterable[Contract],
    has: Axioms = (),
    lacks: Axioms = (),
    *,
    keeps_one: bool = False,
    seconds: float | None = 60,
) -> ChoiceExistence:
    """Decide whether any rule on these contracts has some axioms and lacks each of some others.

    "Impossible" proves an implication, for these contracts and so for any that are named otherwise.
    It says nothing of more contracts.

    Parameters
    ----------
    contracts : iterable of Contract
        At most 10. The weaker axioms differ from substitutes only if a student has several.
    has, lacks : name, function, or a list of them
        As for `check_choice`. Your function must depend on nothing but the answers of `choose`
        and its own arguments. The fewer answers it asks for at a time, the quicker the search.
    keeps_one : bool
        Whether to consider only rules that never keep two contracts of one student.
    seconds : number or None
        After this time the answer is "undecided".

    Returns
    -------
    ChoiceExistence
        Its `status` is "possible", with a `rule`; "impossible"; or "undecided", with a `remark`.
        The rule is a `SetRanking` if any such rule is one, and otherwise a `ChoiceTable`. Of
        that kind, it has the fewest contracts. `check_choice` has confirmed it.

    Examples
    --------
    >>> contracts = [Contract(s, "c") for s in "abc"]
    >>> find_choice(contracts, has=["substitutes", "lad"], lacks="irc").status
    'impossible'
    >>> found = find_choice(contracts, has=["substitutes", "irc"], lacks="lad")
    >>> found.status, len(found.rule.sets)
    ('possible', 4)
    """
    ground, budget = Ground(contracts), Budget(Deadline.after(seconds).left)
    wanted, unwanted = axioms_in(has), axioms_in(lacks)
    names = [tuple(axiom.name for axiom in axioms) for axioms in (wanted, unwanted)]
    answer = ChoiceExistence("undecided", ground.contracts, names[0], names[1], bool(keeps_one))
    search = TableSearch(ground, wanted, unwanted, answer.keeps_one, budget)
    try:
        if (table := search.any_table()) is None:
            return evolve(answer, status="impossible")
    except (OutOfTime, Undecided) as why:
        return evolve(answer, remark=f"No answer, as {str(why) or 'the time ran out'}.")
    table, is_simplest = search.simplest(table)
    rule = written_out(ground, table)
    if (verdicts := _confirmed(rule, ground, wanted, unwanted)) is None:
        raise InconsistentChoiceError(
            "an axiom gave two answers about one rule; does it keep state or draw lots?"
        )
    for spare in reversed(rule.sets if isinstance(rule, SetRanking) else ()):
        assert isinstance(rule, SetRanking)
        shorter = SetRanking([kept for kept in rule.sets if kept != spare])
        if (same := _confirmed(shorter, ground, wanted, unwanted)) is not None:
            rule, verdicts = shorter, same
    remark = "" if is_simplest else "A simpler rule was not ruled out."
    return evolve(answer, status="possible", rule=rule, verdicts=verdicts, remark=remark)


def _confirmed(
    rule: WrittenOut, ground: Ground, has: Sequence[Axiom], lacks: Sequence[Axiom]
) -> tuple[Verdict[Any], ...] | None:
    """Check a rule as `check_choice` does, and return the verdicts if they are those asked for."""
    exam = examine(rule, ground.contracts, [*has, *lacks], True, None, 0, None)
    verdicts = tuple(verdict_of(exam, axiom) for axiom in (*has, *lacks))
    wanted = ["holds"] * len(has) + ["fails"] * len(lacks)
    return verdicts if [verdict.status for verdict in verdicts] == wanted else None
