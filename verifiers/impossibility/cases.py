"""What one profile allows and why, found by auditing each of its matchings."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self

from attrs import evolve, frozen

from choice_functions.support.wording import plural
from contracts_engine.support.display import MOST_ROWS, Grid, View, place, shortened
from verifiers.deadline import Deadline
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.frame import Candidate, Frame, Profile

LETTERS = "abcdefghijklmnopqrstuvwxyz"


@frozen
class ProfileCase:
    """A numbered profile of a proof, with a ruling on each of its feasible matchings."""

    number: int
    profile: Profile
    students: tuple[Hashable, ...]
    allowed: tuple[Candidate, ...]
    excluded: dict[Candidate, str]  # with the reason

    @classmethod
    def audited(
        cls, number: int, profile: Profile, frame: Frame, demands: Demands, deadline: Deadline
    ) -> Self:
        market = frame.market_at(profile)

        def fault(candidate: Candidate, properties: Sequence[Any]) -> str | None:
            deadline.check()
            for given in properties:
                for verdict in frame.audit(market, candidate, [given]):
                    return f"{verdict.name} fails: {verdict.witness}"
            return None

        feasible = [c for c in frame.candidates(market) if not fault(c, ["feasible"])]
        excluded = {c: why for c in feasible if (why := fault(c, demands.always[1:]))}
        otherwise = [c for c in feasible if c not in excluded]
        for group in demands.conditional:
            faults = {c: why for c in otherwise if (why := fault(c, group.properties))}
            if len(faults) < len(otherwise):
                excluded |= {c: f"{why} Another matching passes." for c, why in faults.items()}
        allowed = tuple(c for c in feasible if c not in excluded)
        return cls(number, profile, market.students, allowed, excluded)

    def without(self, objection: Callable[[Candidate], str | None]) -> Self:
        """Exclude the allowed candidates to which there is a further objection."""
        more = {c: why for c in self.allowed if (why := objection(c))}
        allowed = tuple(c for c in self.allowed if c not in more)
        return evolve(self, allowed=allowed, excluded=self.excluded | more)

    @property
    def title(self) -> str:
        return f"profile {self.number}"

    def label(self, k: int) -> str:
        """Name allowed candidate k: 2a is the first of profile 2."""
        return f"{self.number}{LETTERS[k]}" if k < len(LETTERS) else f"{self.number}.{k + 1}"

    def view(self, whole: bool = False) -> View:
        """Show the lists and the rulings. Unless `whole`, a long table has a row a reason."""
        lists = (
            f"{student} lists [{', '.join(map(place, ranking))}]"
            for student, ranking in zip(self.students, self.profile, strict=True)
        )
        heading = f"Profile {self.number}: {'; '.join(lists)}."
        header = ["", "Feasible matching", "Ruling"]
        rows = [[self.label(k), str(c), "allowed"] for k, c in enumerate(self.allowed)]
        if whole or len(rows) + len(self.excluded) <= MOST_ROWS // 2:
            rows += [["", str(c), why] for c, why in self.excluded.items()]
            return [heading, Grid(header, rows)]
        alike: dict[str, list[Candidate]] = {}
        for candidate, why in self.excluded.items():
            alike.setdefault(why, []).append(candidate)
        for why, (first, *others) in alike.items():
            more = f" (and {plural(len(others), 'other')})" if others else ""
            rows.append(["", f"{first}{more}", why])
        return [heading, *shortened(header, rows, len(rows))]

    def to_dict(self) -> dict[str, Any]:
        return {
            "allowed": {self.label(k): c.to_dict() for k, c in enumerate(self.allowed)},
            "excluded": [{**c.to_dict(), "reason": why} for c, why in self.excluded.items()],
        }
