"""Lists of offers on which an axiom fails, and running the user's own function on them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from attrs import frozen

from choice_functions.errors import ChoiceError
from choice_functions.scans.numbers import ANY, Numbers, key_text, name_of, with_each_number
from choice_functions.scans.offers import ScanFunction, kept_places
from choice_functions.scans.table import Table
from choice_functions.support.wording import brief, listing
from verifiers.proofs.solver import Budget

AXIOMS = ("substitutes", "lad", "irc")
LONGEST_TIDIED = 300  # offers


class Flaw(NamedTuple):
    """The larger run's offers, best first. The smaller run lacks the one at the place `new`."""

    given: Mapping[str, int]
    runs: tuple[tuple[int, int], ...]  # each is the place of a type in the table, and a count
    new: int

    @property
    def length(self) -> int:
        return sum(count for _, count in self.runs)

    @property
    def size(self) -> tuple[int, int]:
        """The simpler of two flaws has fewer offers, or else smaller numbers."""
        return self.length, sum(self.given.values())

    @property
    def kinds(self) -> list[int]:
        return [kind for kind, count in self.runs for _ in range(count)]


def as_runs(kinds: Iterable[int]) -> tuple[tuple[int, int], ...]:
    return tuple((kind, len(list(run))) for kind, run in groupby(kinds))


@frozen
class Subject:
    """A user's function with its numbers, and the table that was read from it."""

    rule: ScanFunction
    numbers: Numbers
    table: Table

    def numbers_at(self, given: Mapping[str, int]) -> dict[str, Any]:
        """Return the function's arguments for these values of the table's given numbers."""
        return with_each_number(self.numbers, lambda name, n: given.get(name, 0 if n is ANY else n))

    def kept(
        self,
        kinds: Sequence[int],
        given: Mapping[str, int],
        orders: Sequence[Sequence[int]] | None = None,
        owners: Sequence[int] | None = None,
    ) -> set[int]:
        """Return the places that the function keeps."""
        types = [self.table.types[kind] for kind in kinds]
        try:
            return kept_places(self.rule, types, self.numbers_at(given), orders, owners)
        except Exception as error:
            raise self.misread(kinds, given, f"it raises {brief(error)}") from error

    def broken(self, kinds: Sequence[int], given: Mapping[str, int], new: int) -> list[str]:
        """Return the axioms that the function breaks when the offer at this place is added."""
        fewer = [*kinds[:new], *kinds[new + 1 :]]
        before = {place + (place >= new) for place in self.kept(fewer, given)}
        after = self.kept(kinds, given)
        fails = {
            "substitutes": bool(after - before - {new}),
            "lad": len(after) < len(before),
            "irc": new not in after and after != before,
        }
        return [axiom for axiom in AXIOMS if fails[axiom]]

    def describe(self, runs: Sequence[tuple[int, int]]) -> str:
        """Write a list of offers briefly, as in "30 of type a, then 2 of type b"."""
        types = [self.table.types[kind] for kind, _ in runs]
        names = [t if isinstance(t, str) and t.isalnum() else key_text(t) for t in types]
        parts = [f"{count:,} of type {name}" for (_, count), name in zip(runs, names, strict=True)]
        return ", then ".join(parts) if len(parts) <= 30 else listing(parts, 30) + " runs"

    def misread(self, kinds: Sequence[int], given: Mapping[str, int], how: str) -> ChoiceError:
        return ChoiceError(
            f"{name_of(self.rule)} does not do what was read from its source, so nothing is "
            f"proved: with {brief(self.numbers_at(given))} and the offers "
            f"[{self.describe(as_runs(kinds))}], {how}"
        )

    def tidied(self, flaw: Flaw, axiom: str, budget: Budget) -> Flaw:
        """Drop offers, lower numbers and merge runs of types, for as long as the axiom fails."""
        while flaw.length <= LONGEST_TIDIED:
            for simpler in _simpler(flaw):
                budget.spend()
                allowed = self.table.allows(simpler.given)
                if allowed and axiom in self.broken(simpler.kinds, simpler.given, simpler.new):
                    flaw = simpler
                    break
            else:
                break
        return flaw


def _simpler(flaw: Flaw) -> Iterator[Flaw]:
    """Yield lists with fewer offers, smaller numbers, or fewer runs."""
    given, runs, new = flaw
    kinds = flaw.kinds
    for width in (16, 4, 1):
        for start in reversed(range(0, len(kinds), width)):
            if not start <= new < start + width:
                rest = as_runs(kinds[:start] + kinds[start + width :])
                yield Flaw(given, rest, new - width * (start < new))
    for name, value in given.items():
        for less in sorted({0, value // 2, value - 1} - {-1, value}):
            yield flaw._replace(given={**given, name: less})
    if len(runs) > 1:
        ranked = sorted(range(len(kinds)), key=lambda place: kinds.index(kinds[place]))
        grouped = as_runs(kinds[place] for place in ranked)
        if len(grouped) < len(runs):
            yield Flaw(given, grouped, ranked.index(new))
    for k, (_, count) in enumerate(runs):
        for kind, _ in runs[max(0, k - 1) : k] + runs[k + 1 : k + 2]:
            merged = flaw._replace(runs=(*runs[:k], (kind, count), *runs[k + 1 :]))
            yield merged._replace(runs=as_runs(merged.kinds))
