"""Verdicts, and reports that hold several."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Generic, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
from attrs import field, frozen

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine.support.display import Displayed, View

Status: TypeAlias = Literal["holds", "fails", "not-refuted", "not-checked"]


class Witness(Protocol):
    def to_latex(self) -> str: ...
    def to_dict(self) -> dict[str, Any]: ...


W = TypeVar("W", bound=Witness)


def _phrases(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


@frozen
class Scope:
    """What a verdict covers: its "holds", "all" and "every" mean exactly this.

    Parameters
    ----------
    varied : phrases
        What the check ranged over.
    fixed : phrases
        What it took as given. With other values the verdict may differ.
    aside : phrases
        What is in the input, or could be, and played no part.

    Examples
    --------
    >>> print(Scope(varied=["each student's list"], fixed=["the priorities", "the capacities"]))
    Varied: each student's list. Held fixed: the priorities; the capacities.
    """

    varied: tuple[str, ...] = field(default=(), converter=_phrases)
    fixed: tuple[str, ...] = field(default=(), converter=_phrases)
    aside: tuple[str, ...] = field(default=(), converter=_phrases)

    def __bool__(self) -> bool:
        return bool(self.varied or self.fixed or self.aside)

    def __or__(self, other: "Scope") -> "Scope":
        """Return a scope with the phrases of both, each once."""
        return Scope(
            dict.fromkeys(self.varied + other.varied),
            dict.fromkeys(self.fixed + other.fixed),
            dict.fromkeys(self.aside + other.aside),
        )

    def __str__(self) -> str:
        parts = {"Varied": self.varied, "Held fixed": self.fixed, "Left aside": self.aside}
        return " ".join(f"{head}: {'; '.join(said)}." for head, said in parts.items() if said)

    def to_dict(self) -> dict[str, list[str]]:
        return {"varied": list(self.varied), "fixed": list(self.fixed), "aside": list(self.aside)}


@frozen(repr=False)
class Verdict(Displayed, Generic[W]):
    """Whether a property "holds" (every case tried), "fails" or is "not-refuted" (sampled).

    Parameters
    ----------
    name : str
        The property.
    status : "holds", "fails", "not-refuted" or "not-checked"
    witness : optional
        Where it fails, the case that shows it.
    method : str
        How it was decided, or why it was not.
    scope : Scope
        What was varied, held fixed and left aside.

    Examples
    --------
    >>> print(Verdict("fair", "holds", scope=Scope(aside=["the minimums"])))
    fair: holds
      Left aside: the minimums.
    """

    name: str
    status: Status
    witness: W | None = None
    method: str = ""
    scope: Scope = field(factory=Scope, kw_only=True)

    def __bool__(self) -> bool:
        """Only a property that holds is true; one that is merely not refuted is not."""
        return self.status == "holds"

    def view(self) -> View:
        line = f"{self.name}: {self.status}" + (f" ({self.method})" if self.method else "")
        witness: View = [] if self.witness is None else [f"  {self.witness}"]
        if isinstance(self.witness, Displayed):
            witness = self.witness.view()
        return [line, *witness, *([f"  {self.scope}"] if self.scope else [])]

    def to_dict(self) -> dict[str, Any]:
        witness = None if self.witness is None else self.witness.to_dict()
        return {
            "status": self.status,
            "method": self.method,
            "witness": witness,
            "scope": self.scope.to_dict(),
        }

    def __repr__(self) -> str:
        return f"<{self.name}: {self.status}>"


class HasStatus(Protocol):
    @property
    def status(self) -> Status: ...


V = TypeVar("V", bound=HasStatus)


class Report(Displayed, Mapping[str, V]):
    """Verdicts by the name of their property."""

    def __init__(self, verdicts: Mapping[str, V]) -> None:
        self._verdicts = verdicts

    def __getitem__(self, name: str) -> V:
        return self._verdicts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    @property
    def ok(self) -> bool:
        """Whether nothing fails. Some properties may be undecided: see `proved`."""
        return all(verdict.status != "fails" for verdict in self._verdicts.values())

    @property
    def proved(self) -> bool:
        """Whether every property holds."""
        return all(verdict.status == "holds" for verdict in self._verdicts.values())

    def __bool__(self) -> bool:
        return self.proved

    def __repr__(self) -> str:
        verdicts = ", ".join(f"{name}: {verdict.status}" for name, verdict in self.items())
        return f"<{type(self).__name__} {verdicts}>"


class Undecided(Exception):
    """A property could not be decided; the message says why."""

    status: Status = "not-checked"


class Sampled(Undecided):
    """A property survived a sample, which the message describes."""

    status: Status = "not-refuted"


def reason_against(answer: object, name: str) -> str | None:
    """Read what a user's property or axiom returned: `None` if it holds, and else why not.

    It may return `True`, `False`, a reason, or a verdict or report of ours. Anything else is an
    error, so a forgotten `return` cannot pass. A verdict that is open raises `Undecided`.
    """
    if isinstance(answer, Verdict | Report):
        return _reason_in(list(answer.values()) if isinstance(answer, Report) else [answer])
    if isinstance(answer, bool | np.bool_):
        return None if answer else f"{name} returned False."
    if isinstance(answer, str) and answer:
        return answer
    raise MarketError(
        f"{name} returned {brief(answer)}; expected True where it holds, "
        "and False or a reason where it fails"
    )


def _reason_in(verdicts: list[Verdict[Any]]) -> str | None:
    for verdict in verdicts:
        if verdict.status == "fails":
            return f"{verdict.name} fails: {verdict.witness}"
    for verdict in verdicts:
        if not verdict:
            undecided = Sampled if verdict.status == "not-refuted" else Undecided
            raise undecided(f"{verdict.name}: {verdict.method}")
    return None
