"""Linear forms over whole numbers, in which a scan's tests and updates are written."""

from collections.abc import Iterable, Mapping
from math import gcd
from typing import Any, TypeAlias

GIVEN = "given "


def is_given(name: str) -> bool:
    """Tell a number that the rule is given, which never changes, from one of its counters."""
    return name.startswith(GIVEN)


class Form:
    """A constant plus whole multiples of terms. A term is a name, or a `Quotient`.

    A form never changes, and equal forms have the same terms in the same order.
    """

    __slots__ = ("_hash", "constant", "terms")

    def __init__(self, constant: int = 0, terms: Iterable[tuple[str, int]] = ()) -> None:
        total: dict[str, int] = {}
        for term, times in terms:
            total[term] = total.get(term, 0) + times
        self.constant = constant
        self.terms = tuple(sorted(pair for pair in total.items() if pair[1]))
        self._hash = hash((constant, self.terms))

    def __reduce__(self) -> tuple[Any, ...]:
        return Form, (self.constant, self.terms)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Form)
            and self.constant == other.constant
            and self.terms == other.terms
        )

    def __add__(self, other: "Form | int") -> "Form":
        if isinstance(other, int):
            return Form(self.constant + other, self.terms)
        return Form(self.constant + other.constant, self.terms + other.terms)

    def __sub__(self, other: "Form | int") -> "Form":
        return self + -other

    def __neg__(self) -> "Form":
        return self * -1

    def __mul__(self, factor: int) -> "Form":
        return Form(self.constant * factor, [(term, k * factor) for term, k in self.terms])

    def __floordiv__(self, divisor: int) -> "Form":
        """Divide and round down, as Python does. What divides exactly leaves the quotient."""
        if divisor < 0:
            return -self // -divisor
        whole = Form(self.constant // divisor, [(t, k // divisor) for t, k in self._exact(divisor)])
        rest = self - whole * divisor
        return whole + variable(Quotient(rest, divisor)) if rest.terms else whole

    def _exact(self, divisor: int) -> list[tuple[str, int]]:
        return [(term, k) for term, k in self.terms if k % divisor == 0]

    def names(self) -> set[str]:
        """Return the names on which the value depends, those inside quotients included."""
        found: set[str] = set()
        for term, _ in self.terms:
            found |= term.form.names() if isinstance(term, Quotient) else {term}
        return found

    def value(self, at: Mapping[str, int]) -> int:
        return self.constant + sum(
            k * (term.form.value(at) // term.divisor if isinstance(term, Quotient) else at[term])
            for term, k in self.terms
        )

    def put(self, forms: Mapping[str, "Form"]) -> "Form":
        """Replace each of these names by its form, all at once."""
        constant, terms = self.constant, []
        for term, k in self.terms:
            if isinstance(term, Quotient):
                new = term.form.put(forms) // term.divisor
            elif term in forms:
                new = forms[term]
            else:
                terms.append((term, k))
                continue
            constant += k * new.constant
            terms += [(inner, k * times) for inner, times in new.terms]
        return Form(constant, terms)

    def __str__(self) -> str:
        parts = [
            (k, term if k == 1 else f"({term})" if isinstance(term, Quotient) else term)
            for term, k in self.terms
        ]
        parts = [(k, text if abs(k) == 1 else f"{abs(k)} * {text}") for k, text in parts]
        parts.sort(key=lambda part: part[0] < 0)
        if self.constant or not parts:
            parts.append((self.constant, str(abs(self.constant))))
        text = "".join(f" {'-' if k < 0 else '+'} {text}" for k, text in parts)
        return text[3:] if text[1] == "+" else f"-{text[3:]}"

    def __repr__(self) -> str:
        return f"<{self}>"


class Quotient(str):
    """The term `form // divisor`, with a divisor of at least 2. As text, it is its own name."""

    form: Form
    divisor: int

    def __new__(cls, form: Form, divisor: int) -> "Quotient":
        self = super().__new__(cls, f"({form}) // {divisor}")
        self.form, self.divisor = form, divisor
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Quotient, (self.form, self.divisor)


# Tests that must all pass. The test of a form is whether its value is at most 0.
Guard: TypeAlias = tuple[Form, ...]


def variable(name: str) -> Form:
    return Form(0, [(name, 1)])


def opposite(test: Form) -> Form:
    """Return the test that passes exactly where this one fails."""
    return -test + 1


def simplest(test: Form) -> Form:
    """Return an equal test in lowest terms, and without its quotient where one can be removed."""
    for term, k in test.terms:
        if isinstance(term, Quotient) and abs(k) == 1:
            # For whole numbers, r <= f // d is d r <= f, and f // d <= r is f < d (r + 1).
            rest = test - variable(term) * k
            slack = term.divisor - 1 if k == 1 else 0
            return simplest(rest * term.divisor + term.form * k - slack)
    common = gcd(*(k for _, k in test.terms))
    if common <= 1:
        return test
    return Form(-(-test.constant // common), [(term, k // common) for term, k in test.terms])


def passes(guard: Guard, at: Mapping[str, int]) -> bool:
    return all(test.value(at) <= 0 for test in guard)
