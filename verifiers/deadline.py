"""A time limit, and the way a search says that it cannot decide."""

from numbers import Real
from time import monotonic
from typing import Any, Self

from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief


class Unsettled(MarketError):
    """The question could not be decided; the message says why."""


class OutOfTime(Unsettled):
    """The time limit has passed."""


@frozen
class Deadline:
    """The moment at which a search stops. By default it never does."""

    end: float = float("inf")

    @classmethod
    def after(cls, seconds: Any) -> Self:
        """Read a user's time limit, where `None` is no limit."""
        if seconds is None:
            return cls()
        if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) >= 0:
            raise MarketError(f"seconds: expected a number from 0 up, not {brief(seconds)}")
        return cls(monotonic() + float(seconds))

    @property
    def passed(self) -> bool:
        return monotonic() >= self.end

    @property
    def left(self) -> float:
        return self.end - monotonic()

    def check(self) -> None:
        if self.passed:
            raise OutOfTime("the time ran out")

    def share(self, fraction: float) -> Self:
        """Return an earlier deadline, after this fraction of the time that is left."""
        now = monotonic()
        return type(self)(now + fraction * (self.end - now))
