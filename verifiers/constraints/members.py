"""The members of a class of constraints, as the cases of a search."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from random import Random
from typing import Any

from attrs import frozen

from choice_functions import Contract
from choice_functions.errors import InfeasibleError, TooLargeError
from choice_functions.support.wording import listing
from contracts_engine import Market
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass
from contracts_engine.market.constraints.ranges import Numbered
from verifiers.constraints.shapes import ConstraintWitness
from verifiers.spaces import Space
from verifiers.verdicts import Scope
from verifiers.written import plain

Names = tuple[Hashable, ...]


@frozen(slots=False)
class Members(Space[Constraint]):
    """The members of a class in a market with these names."""

    of_class: ConstraintClass
    students: Names
    schools: Names

    noun = "member"

    @property
    def covers(self) -> str:
        return f"member of the class ({self.of_class.ranges_over})"

    @property
    def bounds(self) -> Scope:
        names = f"the students {listing(self.students)} and the schools {listing(self.schools)}"
        return Scope(fixed=names)

    @cached_property
    def _listed(self) -> Numbered[Constraint] | None:
        try:
            return self.of_class.members(self.students, self.schools)
        except TooLargeError:
            return None

    @property
    def size(self) -> int | None:
        return None if self._listed is None else self._listed.size

    def __iter__(self) -> Iterator[Constraint]:
        listed = self._listed
        return iter(
            self.of_class.members(self.students, self.schools) if listed is None else listed
        )

    def sample(self, random: Random) -> Iterator[Constraint]:
        with suppress(InfeasibleError):  # it has no member to draw
            while True:
                yield self.of_class.draw(random.randrange, self.students, self.schools)

    def simplest(self, member: Constraint, still: Callable[[Constraint], object]) -> Constraint:
        """Take steps to simpler members for as long as one is `still` what is looked for."""
        while True:
            steps = self.of_class.simpler(member, self.students, self.schools)
            if (simpler := next(filter(still, steps), None)) is None:
                return member
            member = simpler


@frozen
class MemberWitness(ConstraintWitness):
    """A witness against one `constraint`, whose `parameters` are the simplest that were found."""

    constraint: Constraint

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.constraint.parameters)

    def __str__(self) -> str:
        return f"Under {self.constraint}, {self.reason}"

    def to_dict(self) -> dict[str, Any]:
        return {**ConstraintWitness.to_dict(self), "parameters": plain(self.parameters)}


def as_predicate(member: Constraint, contracts: Sequence[Contract]) -> Callable[[Any], bool]:
    """Return a member's test. Limits are made for the market that has just these contracts."""
    if member.on != "limits":
        return member.passes
    hers: dict[Hashable, list[Contract]] = {}
    theirs: dict[Hashable, list[Contract]] = {}
    for x in contracts:
        hers.setdefault(x.student, []).append(x)
        theirs.setdefault(x.school, []).append(x)
    return Market.from_lists(hers, theirs).with_constraints(member).allows
