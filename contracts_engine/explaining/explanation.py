"""`explain`: why a student is not at each school that she preferred."""

from collections.abc import Hashable, Sequence
from typing import Any, overload

from attrs import asdict, evolve, frozen

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.support.arguments import number_of
from contracts_engine.core.declaration import Mechanism
from contracts_engine.core.outcome import Outcome, entry
from contracts_engine.core.trace import Stage
from contracts_engine.explaining.rejections import Reason, rejections
from contracts_engine.explaining.schools import SchoolExplanation, explain_school
from contracts_engine.explaining.wishes import wishes
from contracts_engine.market.model import Market
from contracts_engine.solving.solve import solve
from contracts_engine.support.display import Displayed, View, place


@frozen(repr=False)
class Explanation(Displayed):
    student: Hashable
    contracts: tuple[Contract, ...]  # hers, best first
    mechanism: str
    reasons: tuple[Reason, ...]
    _stages: Sequence[Stage]
    filled: bool = False  # whether she was left over, and then given a free seat

    @property
    def contract(self) -> Contract | None:
        """Her contract, or the best of them."""
        return self.contracts[0] if self.contracts else None

    def view(self) -> View:
        places = ", ".join(map(place, self.contracts))
        got = f"is placed at {places}" if places else "is unmatched"
        view: View = [f"Under {self.mechanism}, {self.student} {got}."]
        if self.filled:
            view.append("  She was left over, and was given that free seat after the run.")
        for reason in self.reasons:
            when = "" if reason.round is None else f"rejected in round {reason.round}"
            if reason.stage is not None and len(self._stages) > 1:
                when += f" of stage {reason.stage} ({self._stages[reason.stage - 1].title})"
            view.append(f"  {place(reason)}{', ' * bool(when)}{when}: {reason.text}")
        if not self.reasons and not self.filled:
            view.append("  She lists no school above that." if places else "  She lists no school.")
        return view

    def to_dict(self) -> dict[str, Any]:
        x = self.contract
        return {
            "student": self.student,
            "mechanism": self.mechanism,
            "contract": None if x is None else entry(x.student, x.school, x.term),
            "contracts": [entry(y.student, y.school, y.term) for y in self.contracts],
            "reasons": [asdict(reason, recurse=False) for reason in self.reasons],
            **({"filled": True} if self.filled else {}),
        }

    def __repr__(self) -> str:
        return f"<Explanation for {self.student!r}>"


def _no_contract(market: Market, s: int, entry: int, home: Hashable) -> Reason:
    """Say why an entry in her list makes no contract. `home` is where she is fixed, if she is."""
    lists, theirs = market.student_lists, market.school_lists
    c = int(lists.other[entry])
    term = None if lists.term is None else market.terms[lists.term[entry]]
    if home is not None and home != market.schools[c]:
        return Reason(market.schools[c], term, f"She is fixed at {home}.", constraint="fixed")
    if (
        c not in market.by_master_list
        and s not in theirs.other[theirs.start[c] : theirs.start[c + 1]]
    ):
        text = "It does not list her, so there is no contract."
    elif term is None:
        text = "It lists her only on terms that she names elsewhere in her list."
    else:
        text = "It lists her, but not on this term, so there is no such contract."
    return Reason(market.schools[c], term, text, constraint="its list")


@overload
def explain(
    market: Market | Outcome,
    student: Hashable,
    mechanism: str | Mechanism | None = None,
    **options: Any,
) -> Explanation: ...
@overload
def explain(
    market: Market | Outcome,
    *,
    school: Hashable,
    mechanism: str | Mechanism | None = None,
    **options: Any,
) -> SchoolExplanation: ...
def explain(
    market: Market | Outcome,
    student: Hashable = None,
    mechanism: str | Mechanism | None = None,
    *,
    school: Hashable = None,
    **options: Any,
) -> Explanation | SchoolExplanation:
    """Say why a student is not at each school that she prefers, or how a school was filled.

    Each reason names the constraint that turned her down, at the moment when it did. If that
    constraint still binds at the end of the stage, the reason gives the final cut-off.

    Parameters
    ----------
    market : Market or Outcome
        A market to solve, or an outcome that was made with `trace=True`.
    student : hashable
        Her name.
    mechanism : str or Mechanism, optional
        As for `solve`.
    school : hashable, optional
        In place of a student: the school whose cut-off and waiting list are wanted.
    **options
        The other arguments of `solve`.

    Returns
    -------
    Explanation
        For a student, it has her `contract`, and `reasons`, each with a `school`, `term`, `text`,
        `constraint`, `stage` and `round`. For a school, it has its `students`, the student who is
        its `cut_off`, those `waiting` in its order of priority, and `notes`, which say why it is
        empty if it is.

    Examples
    --------
    >>> market = Market.from_lists({"ann": ["x"], "bo": ["x"]}, {"x": ["bo", "ann"]}, {"x": 1})
    >>> print(explain(market, "ann"))
    Under da, ann is unmatched.
      x, rejected in round 1: It is full, with 1 student. The cut-off is bo, number 1 in its
      priority; she is number 2.
    >>> explain(market, school="x").waiting
    ('ann',)
    """
    if (student is None) == (school is None):
        raise MarketError("explain takes a student or a school (--school), and not both")
    if not isinstance(market, Outcome):
        outcome = solve(market, mechanism, **{**options, "trace": True})
    elif market.trace is None or mechanism or options:
        raise MarketError(
            "an outcome must have been solved with trace=True, and takes no further options"
        )
    else:
        outcome = market
    if school is not None:
        return explain_school(outcome, school)
    told = _explain_student(outcome.before_fill or outcome, student)
    if told.student in outcome.filled:
        return evolve(told, contracts=(outcome.matching[told.student],), filled=True)
    return told


def _explain_student(outcome: Outcome, student: Hashable) -> Explanation:
    solved = outcome.market
    table, lists = solved.table, solved.student_lists
    s = number_of(student, solved.student_number, "student", "")
    better, listed_above = wishes(outcome, s)
    home = solved.constraints.only(outcome.honoured).fixed.get(student)
    told = rejections(outcome, set(better))

    reasons = [(table.entry_of(x), told[x]) for x in better]
    with_contracts = set(map(table.entry_of, range(table.start[s], table.start[s + 1])))
    for i in range(lists.start[s], listed_above):
        if i not in with_contracts:
            reasons.append((i, _no_contract(solved, s, i, home)))
    ordered = tuple(reason for _, reason in sorted(reasons, key=lambda pair: pair[0]))
    hers = outcome.matching.of(student)
    contracts = tuple(x for x in solved.named(range(*table.start[s : s + 2])) if x in hers)
    return Explanation(
        solved.students[s], contracts, outcome.mechanism, ordered, outcome.trace or ()
    )
