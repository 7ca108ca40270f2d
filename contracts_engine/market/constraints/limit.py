"""A limit: the one form in which a kind of constraint says which matchings it allows."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from math import inf, isfinite
from numbers import Integral, Rational, Real
from typing import Any, NamedTuple, TypeAlias

from attrs import field, frozen

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.support.wording import brief, listing, plural

Amount: TypeAlias = int | Fraction

FINEST = 10**6  # the largest denominator by which a float is recognised, as in 1 / 3


def exact(value: Any, place: str) -> Amount:
    """Read a number exactly, so that three times 0.1 fits into 0.3."""
    if type(value) is int:
        return value
    if isinstance(value, Integral):
        return int(value)
    if not isinstance(value, Real | Decimal) or not isfinite(value):
        raise MarketError(f"{place}: expected a number, not {brief(value)}")
    if isinstance(value, Rational | Decimal):
        fraction = Fraction(value)
    elif float(fraction := Fraction(float(value)).limit_denominator(FINEST)) != float(value):
        fraction = Fraction(str(value))
    return fraction.numerator if fraction.denominator == 1 else fraction


def figure(amount: Amount) -> str:
    """Write an amount as a decimal if that is exact, and otherwise as a fraction."""
    if amount.denominator == 1:
        return str(amount)
    decimal = str(float(amount))
    return decimal if Fraction(decimal) == amount else str(amount)


def _as_weights(given: Any) -> Mapping[Hashable, Amount]:
    if isinstance(given, Mapping):
        if set(map(type, given.values())) <= {int}:
            return dict(given)
        return {key: exact(w, f"Limit, the weight of {key}") for key, w in given.items()}
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise MarketError(f"Limit: expected {{contract or school: weight}}, not {brief(given)}")
    return dict.fromkeys(given, 1)


def _as_low(given: Any) -> Amount | None:
    return None if given is None or given == -inf else exact(given, "Limit, low")


def _as_high(given: Any) -> Amount | None:
    return None if given is None or given == inf else exact(given, "Limit, high")


class Subject(NamedTuple):
    """What a limit is about, as messages put it."""

    owner: str = "constraint"  # or "school", "region" or "student"
    name: Hashable = None
    upper: str = "maximum"  # the word for its upper bound
    of_type: Hashable = None  # the type of the students whom it counts
    thing: Hashable = None  # what they use up, if it does not count them


@frozen(eq=False)
class Limit:
    """Bounds on the total weight of the contracts that a matching has.

    Parameters
    ----------
    weights : dict or collection
        {contract: weight}. A school stands for every contract with it, and a contract with no
        term for each of its terms. Whatever is left out weighs nothing. In a list or a set, each
        weighs 1. Weights may be fractions, or negative.
    low, high : number, optional
        The least total and the greatest.
    name : optional
        What messages call it.
    per_student : dict, optional
        {student: a factor on her weights}, which is 0 for those left out.
    unless_closed : school, optional
        While this school is empty, `low` does not apply.
    subject : optional
        The words of a built-in kind.

    Examples
    --------
    >>> room = Limit(["art", "law"], per_student={"ann": 2, "bo": 0.5}, high=3)
    >>> room.total([Contract("ann", "art"), Contract("bo", "law"), Contract("cy", "art")])
    Fraction(5, 2)
    """

    weights: Mapping[Hashable, Amount] = field(converter=_as_weights)
    low: Amount | None = field(default=None, converter=_as_low, kw_only=True)
    high: Amount | None = field(default=None, converter=_as_high, kw_only=True)
    name: Hashable = field(default=None, kw_only=True)
    per_student: Mapping[Hashable, Any] | None = field(default=None, kw_only=True)
    unless_closed: Hashable = field(default=None, kw_only=True)
    subject: Subject = field(default=Subject(), kw_only=True, repr=False)

    def weight(self, x: Contract) -> Amount:
        """Return a contract's weight, from the most exact entry that stands for it."""
        weights = self.weights
        if (weight := weights.get(x)) is None and x.term is not None:
            weight = weights.get(Contract(x.student, x.school))
        if weight is None:
            weight = weights.get(x.school, 0)
        if self.per_student is None or not weight:
            return weight
        return weight * exact(self.per_student.get(x.student, 0), "Limit, per_student")

    def total(self, contracts: Iterable[Contract]) -> Amount:
        return sum(map(self.weight, contracts))

    def is_met_by(self, total: Amount, *, closed: bool = False) -> bool:
        enough = self.low is None or total >= self.low or closed
        return enough and (self.high is None or total <= self.high)

    # Its words.

    @property
    def school(self) -> Hashable:
        """The one school that it is about, or else `None`."""
        return next(iter(self.weights)) if self.subject.owner in ("school", "student") else None

    def title(self, show: Callable[[Any], str] = str) -> str:
        owner, name = self.subject[:2]
        return f"{owner} {name if owner == 'constraint' else show(name)}"

    def amount(self, total: Amount, show: Callable[[Any], str] = str) -> str:
        """Put a total into words, as in "2 students of type local"."""
        subject = self.subject
        if subject.thing is not None:
            return f"{figure(total)} of {show(subject.thing)}"
        if subject.owner == "constraint":
            return f"a weight of {figure(total)}"
        kind = "" if subject.of_type is None else f" of type {show(subject.of_type)}"
        return plural(int(total), "student") + kind

    def breach(self, total: Amount, school_of: Callable[[Hashable], Hashable]) -> str:
        """Say how a total fails it, in a matching where students are at these schools."""
        subject = self.subject
        who = (
            subject.name if subject.owner == "school" else f"{subject.owner.title()} {subject.name}"
        )
        if self.high is not None and total > self.high:
            beyond = f"{figure(total - self.high)} above its {subject.upper} of {figure(self.high)}"
        else:
            low = self.low or 0
            beyond = f"{figure(low - total)} below its minimum of {figure(low)}"
        return f"{who} has {self.amount(total)}, {beyond}."

    def at_least(self, applicants: int, proviso: str = "") -> str:
        """Word its lower bound, for a list of constraints that conflict."""
        needs = f"{self.title(brief)} needs {self.amount(self.low or 0, brief)}"
        return f"{needs}{proviso} ({applicants:,} can go there)"

    def at_most(self) -> str:
        return f"{self.title(brief)} holds at most {self.amount(self.high or 0, brief)}"

    def obstacle(self, total: Amount, x: Contract) -> tuple[str, str]:
        """Name it, and say why it has no room for a contract beside this total."""
        subject, weight = self.subject, self.weight(x)
        if self.high is None or weight <= 0:
            name, said = (
                self.title(),
                f"would have fallen below its minimum of {figure(self.low or 0)}",
            )
            return name, f"{name} {said}"
        if subject.thing is None and subject.owner != "constraint":
            kind = "" if subject.of_type is None else f" for {subject.of_type}"
            return self.title(), f"{self.title()} was at its {subject.upper} of {self.high}{kind}"
        name = self.title() if subject.thing is None else f"{subject.upper} for {subject.thing}"
        left = f"{figure(max(0, self.high - total))} left of its {subject.upper}"
        needed = f"she needed {self.amount(weight)}"
        return name, f"{needed}, and {self.title()} had {left} of {figure(self.high)}"


def slips_in(limits: Sequence[Limit], terms: Set[Hashable]) -> Iterator[str]:
    """Say which limits have no bound, and which of their terms are not among a market's."""
    if unbounded := listing(x.subject.name for x in limits if x.low is None and x.high is None):
        yield f"These have neither low nor high, so they limit nothing: {unbounded}."
    named = {key.term for x in limits for key in x.weights if isinstance(key, Contract)}
    if strangers := listing(sorted(map(brief, named - terms))):
        yield f"No contract has these terms, which a limit of yours names: {strangers}."
