"""Contracts, and what it takes to be a choice function or a holder."""

from collections.abc import Callable, Hashable, Iterable
from inspect import signature
from typing import Any, Protocol, TypeAlias


class Contract:
    """A student's place at a school, on a term such as a type of seat or a salary.

    A contract never changes. Contracts are equal when their three parts are, and they sort
    as the tuples of those parts do.

    Parameters
    ----------
    student, school : hashable
        The names of the two sides.
    term : hashable, optional
        What else they agree on.

    Examples
    --------
    >>> print(Contract("s1", "c1", "scholarship"))
    (s1, c1, scholarship)

    References
    ----------
    Hatfield and Milgrom 2005.
    """

    # Written out, and compiled, as making and hashing contracts is most of a rule's overhead.
    __slots__ = ("_hash", "school", "student", "term")
    __match_args__ = ("student", "school", "term")
    __signature__ = signature(lambda student, school, term=None: None)

    def __init__(self, student: Hashable, school: Hashable, term: Hashable = None) -> None:
        self.student = student
        self.school = school
        self.term = term
        self._hash = 0

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "_hash" and hasattr(self, name):
            raise AttributeError("a contract never changes")
        object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a contract never changes")

    def __hash__(self) -> int:
        if not self._hash:
            self._hash = hash(self._parts())
        return self._hash

    def _parts(self) -> tuple[Any, Any, Any]:
        return self.student, self.school, self.term

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Contract):
            return NotImplemented
        return self._parts() == Contract._parts(other)

    def __lt__(self, other: object) -> bool:
        if not isinstance(other, Contract):
            return NotImplemented
        return self._parts() < Contract._parts(other)

    def __le__(self, other: object) -> bool:
        if not isinstance(other, Contract):
            return NotImplemented
        return self._parts() <= Contract._parts(other)

    def __gt__(self, other: object) -> bool:
        if not isinstance(other, Contract):
            return NotImplemented
        return self._parts() > Contract._parts(other)

    def __ge__(self, other: object) -> bool:
        if not isinstance(other, Contract):
            return NotImplemented
        return self._parts() >= Contract._parts(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._parts()

    def __repr__(self) -> str:
        return f"Contract(student={self.student!r}, school={self.school!r}, term={self.term!r})"

    def __str__(self) -> str:
        term = "" if self.term is None else f", {self.term}"
        return f"({self.student}, {self.school}{term})"


Offers: TypeAlias = frozenset[Contract]
ChoiceFunction: TypeAlias = Callable[[Offers], Iterable[Contract]]


class Holder(Protocol):
    """The incremental form of a choice function: it remembers what it holds.

    A rule provides one through a method `holder(contracts)`, which is given every
    contract that may later be offered and returns a holder that holds nothing yet.

    Examples
    --------
    >>> from choice_functions import Quota
    >>> ann, bo = Contract("ann", "c"), Contract("bo", "c")
    >>> holder = Quota(["bo", "ann"], 1).holder([ann, bo])
    >>> holder.offer(frozenset({ann})), holder.offer(frozenset({bo})) == [ann]
    ([], True)
    """

    def offer(self, offers: Offers, /) -> Iterable[Contract]:
        """Take new offers, and return the contracts, held or new, that are now rejected."""
