"""`find_mechanism`: does any mechanism have these properties on this frame?"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from attrs import evolve, frozen

from choice_functions.errors import InconsistentChoiceError, MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import plural
from contracts_engine import Market, Mechanism
from contracts_engine.market.typed_seats import needs_typed_seats, typed_seats
from contracts_engine.support.display import Displayed, View
from contracts_engine.support.progress import Progress, reporting
from verifiers.deadline import Deadline, Unsettled
from verifiers.impossibility.allowed import Allowed, FeasibilityVaries, NumberedFrame, Numbers
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.frame import OTHER_TERMS, Frame
from verifiers.impossibility.lookup import Lookup
from verifiers.impossibility.proof import Proof
from verifiers.impossibility.search import Conflict, Profiles, search, through_profiles
from verifiers.impossibility.shrinking import shrink
from verifiers.impossibility.solver import solver_class
from verifiers.impossibility.uniqueness import Uniqueness, another_mechanism
from verifiers.matchings.properties import as_property
from verifiers.mechanisms.runners import MechanismLike, Runner
from verifiers.verdicts import Scope

SPOT_CHECKS = 32  # profiles at which the picks of a mechanism are audited afresh
UNREPEATABLE = (
    "a property or predicate gave two answers about one matching; does it keep state or draw lots?"
)


@frozen(eq=False, repr=False)
class Existence(Displayed):
    """Whether any mechanism has some properties on one frame. It is true only if "possible".

    Attributes
    ----------
    status : "possible", "impossible" or "undecided"
    proof : Proof or None
        Where impossible. It has been checked, and no profile can be dropped from it.
    mechanism : Mechanism or None
        Where possible. It runs on markets that differ from the frame only in students' lists.
    remark : str
        Why the question is undecided, or that the mechanism places nobody.
    """

    status: Literal["possible", "impossible", "undecided"]
    frame: Frame
    demands: Demands
    proof: Proof | Uniqueness | None = None
    mechanism: Mechanism | None = None
    remark: str = ""
    other_than: str | None = None  # the name of the mechanism that is left out
    unasked: tuple[str, ...] = ()  # what a user's properties of two runs could not be asked here

    def __bool__(self) -> bool:
        return self.status == "possible"

    @property
    def market(self) -> Market:
        """The market that gave the frame."""
        return self.frame.market

    @property
    def scope(self) -> Scope:
        """What the answer covers. With other sizes, priorities or bounds it may differ."""
        profiles = Profiles(self.frame, 0)
        if self.status == "undecided":
            return profiles.bounds
        # A mechanism has a pick at every profile, and a proof rules out every mechanism.
        varied = f"every deterministic mechanism, on every {profiles.covers}"
        return Scope(varied, aside=self.unasked) | profiles.bounds

    def view(self, whole: bool = False) -> View:
        """Show the answer, the frame and any proof; `whole` gives every matching a row."""
        subject = {"possible": "a", "impossible": "no", "undecided": "whether a"}[self.status]
        but = "" if self.other_than is None else f" other than {self.other_than}"
        claim = f"{subject} mechanism{but} on this frame is {self.demands}"
        profiles = plural(self.frame.profile_count, "profile")
        aside = [*self.unasked, *[OTHER_TERMS] * (OTHER_TERMS in self.scope.aside)]
        return [
            f"{self.status.capitalize()}: {claim}.",
            *([self.remark] if self.remark else []),
            f"The frame: {self.frame.size} ({profiles}).",
            *([str(Scope(aside=aside))] if aside else []),
            *self.frame.view(),
            *(["", *self.proof.view(whole)] if self.proof else []),
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "properties": self.demands.names,
            **({} if self.other_than is None else {"other_than": self.other_than}),
            "lists": self.frame.lists,
            "market": self.frame.to_dict(),
            "scope": self.scope.to_dict(),
            "remark": self.remark,
            "proof": self.proof.to_dict() if self.proof else None,
        }

    def __repr__(self) -> str:
        return f"<{self.status}: {self.demands}>"


def find_mechanism(
    market: Market,
    properties: Any,
    *,
    lists: str = "complete",
    other_than: MechanismLike | None = None,
    feasible: Callable[[Any], bool] | None = None,
    on: str = "counts",
    seconds: float | None = 60,
    seed: int = 0,
    progress: Progress = None,
) -> Existence:
    """Decide whether any mechanism has these properties on the market's frame.

    A frame is a market without the students' lists. A mechanism on it picks one feasible matching,
    with an allocation of any resources, for each profile of lists. The answer is about this frame
    alone: with one more student it may differ.

    Parameters
    ----------
    market : Market
        The frame. Its students' lists are replaced by every profile in turn. It may carry
        constraints of your own. A tenant's lists all have her endowment.
    properties : list
        Names from `PROPERTIES`, your own functions of a market and an outcome, "strategyproof",
        "non-bossy", a property from `between` that changes only the students' lists, and entries
        such as "when-possible:fair+nonwasteful". "feasible" is added.
    lists : "complete" or "any"
        Whether each student ranks every school, or may list any of them. Where a school lists
        her with no term, "any" lets her name each term of the market, if the frame stays small.
        Otherwise she has the terms of her own list there, and the `scope` says so.
    other_than : name, Mechanism, or function from a market to a matching, optional
        Ask for a mechanism whose matching differs from this one's at some profile. "Impossible"
        then means that this one has the properties and no other does, unless a `remark` says that
        it lacks them too.
    feasible : function, optional
        A further constraint: a predicate, as `audit` takes it.
    on : "counts" or "contracts"
        Whether the predicate is given a tuple of head counts or a set of contracts.
    seconds : number or None
        After this time the answer is "undecided".
    seed : int
        Another seed may give another proof or mechanism, but never the opposite answer.
    progress : bool or function of (done, total), optional
        Shows how many profiles the solver has been given.

    Returns
    -------
    Existence
        Its `status` is "possible", with a `mechanism`; "impossible", with a `proof`; or
        "undecided", with a `remark` that says why.

    Examples
    --------
    >>> from contracts_engine import example, solve
    >>> market = example("resources-theorem-3-1")
    >>> find_mechanism(market, ["fair", "nonwasteful"]).status
    'impossible'
    >>> found = find_mechanism(market, ["nonwasteful", "strategyproof"])
    >>> solve(market, found.mechanism)
    <Outcome of found: 1 of 2 students placed>

    References
    ----------
    Endriss, U. (2020). Analysis of one-to-one matching mechanisms via SAT solving:
    impossibilities for universal axioms. AAAI 34(2), 1918-1925.
    """
    deadline, demands = Deadline.after(seconds), Demands.of(properties)
    frame = Frame(market, lists, feasible, on)
    rival = None if other_than is None else _rival(other_than, frame)
    found = decide(frame, demands, deadline, whole_number(seed, "seed"), progress, rival=rival)
    return evolve(found, other_than=None if rival is None else rival.name)


def _rival(mechanism: MechanismLike, frame: Frame) -> Runner:
    """A mechanism that takes a predicate is given the frame's."""
    rival = Runner(mechanism, {})
    if frame.feasible is not None and rival.declared and "feasible" in rival.declared.options:
        rival = Runner(mechanism, {"feasible": frame.feasible, "on": frame.on})
    return rival if rival.declared else rival.seeded(0)


def decide(
    frame: Frame,
    demands: Demands,
    deadline: Deadline,
    seed: int,
    progress: Progress = None,
    *,
    glance: bool = False,
    rival: Runner | None = None,
) -> Existence:
    """Answer for one frame. A `glance` is quick, and leaves it undecided if it sees no proof."""
    if demands.is_linked:
        solver_class()
    _refuse_untyped_seats(frame, demands)

    def answer(*, by_profile: bool) -> Existence:
        allowed = Allowed(NumberedFrame(frame, deadline, by_profile=by_profile), demands)
        with reporting(progress, "Solving profiles") as tick:
            found = search(allowed, demands, through_profiles(frame, seed, glance=glance), tick)
        if isinstance(found, Conflict):
            proof = _proof(allowed, demands, shrink(allowed, demands, found.profiles, seed))
            remark = "" if rival is None else f"Nor is {rival.name}: no mechanism at all is."
            return Existence("impossible", frame, demands, proof, remark=remark)
        unasked = tuple(allowed.own_links.left_out)
        if rival is not None:
            if isinstance(other := another_mechanism(allowed, demands, rival, found), list):
                parts = tuple(_proof(allowed, demands, conflict, rival) for conflict in other)
                unique = Uniqueness(frame, demands, rival, parts)
                return Existence("impossible", frame, demands, unique, unasked=unasked)
            found = other
        return evolve(_possible(allowed.numbered, demands, found, seed), unasked=unasked)

    try:
        with suppress(FeasibilityVaries):
            return answer(by_profile=False)
        return answer(by_profile=True)
    except Unsettled as why:
        return Existence("undecided", frame, demands, remark=f"No answer, as {why}.")


def _refuse_untyped_seats(frame: Frame, demands: Demands) -> None:
    market = frame.market_at(frame.options)
    if needs_typed_seats(market):
        for known in map(as_property, demands.of_matchings):
            if not known.suits(market) and known.suits(typed_seats(market)):
                raise MarketError(
                    f"{known.name} is about types of seat, so the frame must name them: give "
                    "each entry of the schools' priorities a type as its term"
                )


def _proof(
    allowed: Allowed, demands: Demands, profiles: list[Numbers], rival: Runner | None = None
) -> Proof:
    frame = allowed.numbered.frame
    proof = Proof(frame, demands, [frame.written(frame.profile(p)) for p in profiles], rival)
    _, argument = proof.reasoning(allowed.numbered.deadline)
    if argument is None:
        raise InconsistentChoiceError(UNREPEATABLE)
    return proof


def _possible(numbered: NumberedFrame, demands: Demands, picks: Ints, seed: int) -> Existence:
    frame = numbered.frame
    random = np.random.default_rng(seed)
    for flat in random.choice(picks.size, min(picks.size, SPOT_CHECKS), replace=False):
        profile = tuple(map(int, np.unravel_index(flat, picks.shape)))
        if frame.audit(
            numbered.market_at(profile), numbered.candidates[picks[profile]], demands.always
        ):
            raise InconsistentChoiceError(UNREPEATABLE)
    idle = not any(numbered.candidates[k].matching for k in np.unique(picks))
    remark = "Placing nobody is enough for that. Add a property against waste to ask for more."
    found = Lookup(frame, tuple(numbered.candidates), picks).declared(demands)
    return Existence("possible", frame, demands, mechanism=found, remark=remark if idle else "")
