"""Contracts, and what it takes to be a choice function or a holder."""

from collections.abc import Callable, Hashable, Iterable
from os.path import basename
from typing import Protocol, TypeAlias

from attrs import frozen

from choice_functions.errors import ChoiceError, brief, listing


@frozen(cache_hash=True, order=True, weakref_slot=False)
class Contract:
    """A student's place at a school, on a term such as a type of seat or a salary.

    >>> print(Contract("s1", "c1", "scholarship"))
    (s1, c1, scholarship)
    """

    student: Hashable
    school: Hashable
    term: Hashable = None

    def __str__(self) -> str:
        term = "" if self.term is None else f", {self.term}"
        return f"({self.student}, {self.school}{term})"


Offers: TypeAlias = frozenset[Contract]
ChoiceFunction: TypeAlias = Callable[[Offers], Iterable[Contract]]


class Holder(Protocol):
    """The incremental form of a choice function: it remembers what it holds.

    A rule provides one through a method `holder(contracts)`, which is given every
    contract that may later be offered and returns a holder that holds nothing yet.
    """

    def offer(self, offers: Offers, /) -> Iterable[Contract]:
        """Take new offers, and return the contracts, held or new, that are now rejected."""


def show(contracts: Iterable[Contract], most: int = 12) -> str:
    """Write a set of contracts in an order that does not depend on hashing."""
    texts = sorted(map(str, contracts), key=lambda text: (len(text), text))
    return "{" + listing(texts, most) + "}"


def _raised(error: Exception) -> str:
    """Describe an error of user code, with the line of the rule that it came from."""
    what = f"{type(error).__name__}: {error}"
    if error.__traceback__ and (inner := error.__traceback__.tb_next):
        return f"{what} ({basename(inner.tb_frame.f_code.co_filename)}, line {inner.tb_lineno})"
    if isinstance(error, TypeError) and "'seats'" in what:
        return f"{what}; only staged mechanisms pass seats, so give it a default, as in seats=3"
    return what


def ask(rule: ChoiceFunction, offers: Offers, among: Offers | None = None) -> Offers:
    """Call user code, and check that it answers with contracts from `among` (the offers)."""
    try:
        answer = rule(offers)
        items = list(answer) if isinstance(answer, Iterable) else None
    except Exception as error:
        raise ChoiceError(f"offered {show(offers)}, the rule raised {_raised(error)}") from error
    if items is None:
        raise ChoiceError(
            f"offered {show(offers)}, the rule returned {brief(answer)}, "
            "which is not a collection of contracts"
        )
    among = offers if among is None else among
    try:
        chosen = frozenset(items)
        if chosen <= among:
            return chosen
    except TypeError:  # an unhashable item, reported below
        pass
    stray = min(
        str(x) if isinstance(x, Contract) else brief(x)
        for x in items
        if not (isinstance(x, Contract) and x in among)
    )
    raise ChoiceError(f"offered {show(offers)}, the rule returned {stray}, which was not offered")
