"""A proof that no mechanism has some properties on a frame."""

from collections.abc import Hashable
from functools import partial
from typing import Any

from attrs import evolve, frozen

from choice_functions.support.arguments import as_list
from choice_functions.support.wording import plural
from contracts_engine.support.display import Displayed, View
from verifiers.deadline import Deadline
from verifiers.impossibility.argument import refutation
from verifiers.impossibility.cases import ProfileCase
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.frame import Candidate, Frame, Profile
from verifiers.impossibility.own_links import OwnLinks, broken
from verifiers.matchings.true_lists import placed
from verifiers.mechanisms.runners import Runner

NO_PROOF = "These profiles prove nothing: a mechanism can pick an allowed matching at each."


@frozen(repr=False)
class Proof(Displayed):
    """A few profiles at which no choice of matchings has all the properties.

    A proof holds only its profiles. What each allows, and the argument, are worked out from the
    definitions whenever it is checked or shown.

    Attributes
    ----------
    profiles : list of {student: [school, ...]}
        Each can be given to `Market.with_preferences`.

    Examples
    --------
    >>> from contracts_engine import example
    >>> from verifiers.impossibility.existence import find_mechanism
    >>> proof = find_mechanism(example("resources-theorem-3-1"), ["fair", "nonwasteful"]).proof
    >>> proof.profiles
    [{'s1': ['p1', 'p2'], 's2': ['p2', 'p1']}]
    >>> proof.check(), proof.with_profiles([]).check()
    (True, False)
    """

    frame: Frame
    demands: Demands
    profiles: list[dict[Hashable, list[Any]]]
    rival: Runner | None = None  # one from which the mechanism differs at the first profile

    def with_profiles(self, profiles: Any) -> "Proof":
        """Return the same claim with other profiles, such as a paper's, to be checked or shown."""
        read = map(self.frame.read, as_list(profiles, "profiles"))
        return evolve(self, profiles=list(map(self.frame.written, read)))

    def check(self) -> bool:
        """Tell whether the profiles prove the claim, using `audit` and backtracking alone."""
        return self.reasoning(Deadline())[1] is not None

    def reasoning(self, deadline: Deadline) -> tuple[list[ProfileCase], list[str] | None]:
        """Return what each profile allows, and the argument if there is one."""
        cases = [
            ProfileCase.audited(number, self.frame.read(lists), self.frame, self.demands, deadline)
            for number, lists in enumerate(self.profiles, 1)
        ]
        own = OwnLinks(self.frame, self.demands.own_links)
        cases = [case.without(partial(_against_itself, own, case.profile)) for case in cases]
        if self.rival is not None and cases:
            theirs = seats_under(self.rival, self.frame, cases[0].profile)
            said = f"It is the matching of {self.rival.name}."
            cases[0] = cases[0].without(lambda pick: said if pick.seats == theirs else None)
        return cases, refutation(cases, self.demands.links, own, deadline)

    def view(self, whole: bool = False) -> View:
        """Show each profile's rulings and the argument; `whole` gives every matching a row."""
        cases, argument = self.reasoning(Deadline())
        tables = (part for case in cases for part in case.view(whole))
        return [*tables, *(argument or [NO_PROOF])]

    def to_dict(self) -> dict[str, Any]:
        cases, argument = self.reasoning(Deadline())
        return {
            "profiles": self.profiles,
            "rulings": [case.to_dict() for case in cases],
            "argument": argument,
        }

    def __repr__(self) -> str:
        return f"<Proof with {plural(len(self.profiles), 'profile')}>"


def seats_under(rival: Runner, frame: Frame, profile: Profile) -> tuple[object, ...]:
    """Return what each student gets from a mechanism at a profile."""
    market = frame.market_at(profile)
    return tuple(map(placed(market, rival(market)).get, market.students))


def _against_itself(own: OwnLinks, profile: Profile, pick: Candidate) -> str | None:
    why = own.objection(profile, pick, profile, pick)
    return why and f"{broken(*why, 'where the change leaves the profile as it is')}."
