"""Whether any mechanism but a given one has some properties, and the proof that none has."""

from collections.abc import Hashable, Iterator
from itertools import product
from typing import Any

import numpy as np
from attrs import evolve, frozen

from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import plural
from contracts_engine.support.display import Displayed, View
from verifiers.deadline import Deadline
from verifiers.impossibility.allowed import Allowed, Numbers, members
from verifiers.impossibility.cases import ProfileCase
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.formula import Formula
from verifiers.impossibility.frame import Frame
from verifiers.impossibility.proof import Proof, seats_under
from verifiers.impossibility.shrinking import needed_among
from verifiers.impossibility.solver import Solver
from verifiers.mechanisms.runners import Runner

SHOWN = 2  # parts of a proof, unless all are asked for


@frozen(repr=False)
class Uniqueness(Displayed):
    """A proof that a mechanism with the properties agrees with the `rival` at every profile.

    Most profiles allow no other matching. Each of the others is the first profile of one of the
    `parts`, which supposes that the mechanism differs there.
    """

    frame: Frame
    demands: Demands
    rival: Runner
    parts: tuple[Proof, ...]

    @property
    def profiles(self) -> list[dict[Hashable, list[Any]]]:
        """The profiles that need an argument."""
        return [part.profiles[0] for part in self.parts]

    def with_profiles(self, profiles: Any) -> "Uniqueness":
        """Return the proof with only the parts that are about these profiles."""
        wanted = list(map(self.frame.read, profiles))
        parts = (part for part in self.parts if self.frame.read(part.profiles[0]) in wanted)
        return evolve(self, parts=tuple(parts))

    def check(self) -> bool:
        """Audit every profile of the frame, and check the part of each that needs one."""
        frame = self.frame
        parts = {frame.read(part.profiles[0]): part for part in self.parts}
        for profile in product(*frame.rankings):
            case = ProfileCase.audited(1, profile, frame, self.demands, Deadline())
            theirs = seats_under(self.rival, frame, profile)
            is_open = any(pick.seats != theirs for pick in case.allowed)
            if is_open and not (profile in parts and parts[profile].check()):
                return False
        return True

    def view(self, whole: bool = False) -> View:
        name, argued = self.rival.name, plural(len(self.parts), "profile")
        if not self.parts:
            return [f"Each profile allows only the matching of {name}."]
        view: View = [f"At all but {argued}, only the matching of {name} is allowed."]
        for k, part in enumerate(self.parts if whole else self.parts[:SHOWN], 1):
            view += ["", f"Case {k}. Suppose that a mechanism differs from {name} at profile 1."]
            view += part.view(whole)
        left = 0 if whole else len(self.parts[SHOWN:])
        return [*view, *([f"... and {plural(left, 'more case')}."] if left else [])]

    def to_dict(self) -> dict[str, Any]:
        return {"profiles": self.profiles, "parts": [part.to_dict() for part in self.parts]}

    def __repr__(self) -> str:
        return f"<Proof with {plural(len(self.parts), 'case')}>"


def another_mechanism(
    allowed: Allowed, demands: Demands, rival: Runner, picks: Ints
) -> Ints | list[list[Numbers]]:
    """Given the picks of some mechanism, return those of one that is not the rival.

    If there is none, return a conflict for each profile that allows another matching, with that
    profile first.
    """
    numbered, frame = allowed.numbered, allowed.numbered.frame
    every = list(np.ndindex(picks.shape))
    for profile in every:
        numbered.deadline.check()
        theirs = seats_under(rival, frame, frame.profile(profile))
        if numbered.candidates[picks[profile]].seats != theirs:
            return picks

    def others(profile: Numbers) -> Iterator[int]:
        rivals = numbered.matchings[picks[profile]]
        return (k for k in members(allowed(profile)) if numbered.matchings[k] != rivals)

    doubtful = [profile for profile in every if any(True for _ in others(profile))]
    if not doubtful:
        return []
    if not demands.is_linked:
        picks[doubtful[0]] = next(others(doubtful[0]))
        return picks
    with Solver() as solver:
        formula = Formula(allowed, demands, solver)
        profile_of = {formula.offer(profile): profile for profile in every}
        conflicts = []
        for profile in doubtful:
            differs = formula.only(profile, set(others(profile)))
            if solver.satisfiable(numbered.deadline, [differs, *profile_of]):
                for numbers, k in formula.picks():
                    picks[numbers] = k
                return picks
            needed = needed_among(solver, numbered.deadline, supposed=differs)
            conflicts.append(list(dict.fromkeys([profile, *map(profile_of.__getitem__, needed)])))
        return conflicts
