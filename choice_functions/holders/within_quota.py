"""A user's rule in place of a school's priority, inside a stage that has quotas."""

from collections.abc import Hashable, Mapping
from functools import partial
from inspect import signature
from typing import Any, Self

from attrs import frozen

from choice_functions.contract import ChoiceFunction, Offers
from choice_functions.priority import Priority
from choice_functions.support.calling import ask


def takes_seats(rule: ChoiceFunction) -> bool:
    try:
        return "seats" in signature(rule).parameters
    except ValueError:  # a built-in with no signature
        return False


@frozen(eq=False)
class WithinQuota:
    """Let `rule` choose among the offers that the priority accepts.

    What it keeps beyond `capacity` is cut by the priority.
    """

    rule: Any
    priority: Priority
    capacity: int | None
    told: bool  # whether the rule has a parameter `seats`, for the capacity

    @classmethod
    def of(cls, choice: Any, school: Hashable, priority: Priority, capacity: int | None) -> Self:
        """Take the school's rule from `choice`. If it has none there, its priority decides."""
        rule = choice.get(school, frozenset) if isinstance(choice, Mapping) else choice
        return cls(rule, priority, capacity, takes_seats(rule))

    def __call__(self, offers: Offers) -> Offers:
        if not (ranked := self.priority.sort(offers)):
            return frozenset()
        seats = len(self.priority) if self.capacity is None else self.capacity
        rule = partial(self.rule, seats=seats) if self.told else self.rule
        chosen = ask(rule, frozenset(ranked))
        return frozenset([x for x in ranked if x in chosen][: self.capacity])
