"""A matching as a file gives it: names, with no market to number them."""

from collections.abc import Hashable, Iterator, Mapping

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.support.wording import brief


class SavedMatching(Mapping[Hashable, Contract]):
    """It reads as {student: contract}. `of` and `contracts` serve students who hold several."""

    def __init__(self, entries: Mapping[Hashable, Mapping[Contract, object]]) -> None:
        self._held = {student: tuple(hers) for student, hers in entries.items() if hers}

    @property
    def contracts(self) -> frozenset[Contract]:
        """Every contract that is held."""
        return frozenset(x for hers in self._held.values() for x in hers)

    def of(self, student: Hashable) -> frozenset[Contract]:
        """Return a student's contracts, of which an unmatched student has none."""
        return frozenset(self._held.get(student, ()))

    def __getitem__(self, student: Hashable) -> Contract:
        contract, *more = self._held[student]
        if more:
            raise MarketError(
                f"student {brief(student)} holds several contracts, so ask for "
                f"matching.of({brief(student)}), or for matching.contracts"
            )
        return contract

    def __contains__(self, student: object) -> bool:
        return student in self._held

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._held)

    def __len__(self) -> int:
        return len(self._held)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        if hasattr(other, "contracts"):
            return bool(self.contracts == other.contracts)
        return self._held == {student: (x,) for student, x in other.items()}

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return repr({s: hers[0] if len(hers) == 1 else hers for s, hers in self._held.items()})


class MatchingEntries:
    """Gathers a file's entries, and refuses one that repeats or contradicts another."""

    def __init__(self) -> None:
        self._held: dict[Hashable, dict[Contract, None]] = {}

    def add(self, student: str, school: str | None, term: Hashable, place: str) -> None:
        """Add that a student holds a contract or, with no school, that she is unmatched."""
        seen = student in self._held
        hers = self._held.setdefault(student, {})
        contract = None if school is None else Contract(student, school, term)
        if seen and (contract is None or not hers or contract in hers):
            raise MarketError(f"{place}: student {brief(student)} appears twice")
        if contract is not None:
            hers[contract] = None

    def matching(self) -> SavedMatching:
        return SavedMatching(self._held)
