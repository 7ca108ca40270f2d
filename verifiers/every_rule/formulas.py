"""The built-in axioms as formulas, with a variable for whether each set keeps each contract."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeAlias

from verifiers.every_rule.conditions import Ground, Table
from verifiers.proofs.smtlib import all_of, any_of, applied, asserted, declared

Formula: TypeAlias = str  # in SMT-LIB


def negated(formula: Formula) -> Formula:
    return applied("not", formula)


def implies(given: Formula, then: Formula) -> Formula:
    return applied("=>", given, then)


def _defined(name: str, formula: Formula) -> str:
    return f"(define-fun {name} () Bool {formula})"


def bits_of(mask: int) -> list[int]:
    return [1 << i for i in range(mask.bit_length()) if mask >> i & 1]


class UnknownRule:
    """A rule whose table is to be found. A step adds the contract `x` to the set `offers`."""

    def __init__(self, ground: Ground, name: str) -> None:
        self.name = name
        self._ground = ground
        self._sets = range(len(ground.sets))
        self._hers = {bit: ground.hers(x) for x, bit in ground.bits.items()}

    def keeps(self, offers: int, x: int) -> Formula:
        return f"{self.name}_{offers}_{x}"

    def entries(self) -> Iterator[tuple[int, int]]:
        return ((offers, x) for offers in self._sets for x in bits_of(offers))

    def steps(self) -> Iterator[tuple[int, int]]:
        return ((larger ^ x, x) for larger, x in self.entries())

    def declarations(self) -> list[str]:
        """Declare the table, with its counts and the sets that cumulative offers can reach."""
        commands = declared((self.keeps(*entry) for entry in self.entries()), "Bool")
        for offers in self._sets:
            ways = any_of(self._observable(offers ^ x, x) for x in bits_of(offers))
            commands.append(_defined(f"{self.name}_reached_{offers}", ways if offers else "true"))
            commands += self._counting(offers)
        return commands

    def differs(self, table: Table, entries: Iterable[int]) -> Formula:
        return any_of(
            negated(self.keeps(offers, x)) if table[offers] & x else self.keeps(offers, x)
            for offers in entries
            for x in bits_of(offers)
        )

    def unlike_steps(self) -> Iterable[tuple[int, int]]:
        """Return one of each class of steps that renaming students and terms turns into another."""
        students = set(self._hers.values())

        def likeness(offers: int, x: int) -> Hashable:
            each = ((s.bit_count(), (s & offers).bit_count(), bool(s & x)) for s in students)
            return tuple(sorted(each))

        return {likeness(*step): step for step in reversed(list(self.steps()))}.values()

    def formula(self, axiom: str, steps: Iterable[tuple[int, int]] | None = None) -> Formula:
        """Say that an axiom on steps holds at these, or at all."""
        holds_at: Callable[[int, int], Formula] = {
            "substitutes": self._stay_rejected,
            "lad": self._no_fewer,
            "irc": self._unbothered,
            "path-independence": lambda *step: all_of(
                [self._stay_rejected(*step), self._unbothered(*step)]
            ),
            "unilateral-substitutes": lambda offers, x: self._stay_rejected(
                offers, x, self._sole(offers)
            ),
            "bilateral-substitutes": lambda offers, x: self._stay_rejected(
                offers, x, self._sole(offers) & (offers & self._hers[x] or offers)
            ),
            "weak-substitutes": lambda offers, x: self._stay_rejected(
                offers, x, 0 if self._ground.has_two[offers | x] else offers
            ),
            "observable-substitutes": lambda *step: implies(
                self._observable(*step), self._stay_rejected(*step)
            ),
            "observable-size-monotonicity": lambda *step: implies(
                self._observable(*step), self._no_fewer(*step)
            ),
        }[axiom]
        return all_of(holds_at(*step) for step in (self.steps() if steps is None else steps))

    def keeps_one(self) -> Formula:
        return all_of(negated(self._keeps_two(offers)) for offers in self._sets)

    def ignores(self, x: int) -> Formula:
        """Say that a contract is never kept, and changes nothing."""
        return all_of(
            all_of([negated(self.keeps(offers | x, x)), self._unbothered(offers, x)])
            for offers in self._sets
            if not offers & x
        )

    def completed(self) -> list[str]:
        """Return commands that say that some completion of it has substitutes and LAD."""
        other = UnknownRule(self._ground, f"{self.name}_completed")
        claims = [other.formula("substitutes"), other.formula("lad")]
        for offers in self._sets:
            same = (
                applied("=", self.keeps(offers, x), other.keeps(offers, x)) for x in bits_of(offers)
            )
            claims.append(any_of([all_of(same), other._keeps_two(offers)]))
        return [*other.declarations(), *map(asserted, claims)]

    def _stay_rejected(self, offers: int, x: int, among: int = -1) -> Formula:
        kept = bits_of(offers & among)
        return all_of(implies(self.keeps(offers | x, z), self.keeps(offers, z)) for z in kept)

    def _unbothered(self, offers: int, x: int) -> Formula:
        same = (
            applied("=", self.keeps(offers | x, z), self.keeps(offers, z)) for z in bits_of(offers)
        )
        return any_of([self.keeps(offers | x, x), all_of(same)])

    def _no_fewer(self, offers: int, x: int) -> Formula:
        counts = range(1, offers.bit_count() + 1)
        return all_of(
            implies(self._at_least(k, offers, offers), self._at_least(k, offers | x, offers | x))
            for k in counts
        )

    def _at_least(self, k: int, offers: int, among: int) -> Formula:
        """Say that at least k contracts `among` some of the offers are kept."""
        if not 0 < k <= among.bit_count():
            return "false" if k else "true"
        return f"{self.name}_{k}_of_{among}_in_{offers}"

    def _counting(self, offers: int) -> Iterator[str]:
        """Define `_at_least` for the first few of the offers, adding one at a time."""
        before = 0
        for x in bits_of(offers):
            for k in range(1, before.bit_count() + 2):
                with_it = all_of([self.keeps(offers, x), self._at_least(k - 1, offers, before)])
                ways = any_of([self._at_least(k, offers, before), with_it])
                yield _defined(self._at_least(k, offers, before | x), ways)
            before |= x

    def _sole(self, offers: int) -> int:
        return sum(z for z in bits_of(offers) if offers & self._hers[z] == z)

    def _observable(self, offers: int, x: int) -> Formula:
        not_held = (negated(self.keeps(offers, z)) for z in bits_of(offers & self._hers[x]))
        return all_of([f"{self.name}_reached_{offers}", *not_held])

    def _keeps_two(self, offers: int) -> Formula:
        return any_of(
            all_of([self.keeps(offers, x), self.keeps(offers, z)])
            for x in bits_of(offers)
            for z in bits_of(offers & self._hers[x] & x - 1)
        )
