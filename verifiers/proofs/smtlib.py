"""Writing linear forms and tests in SMT-LIB, the language that solvers read."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from choice_functions.scans.linear import Form, Quotient
from choice_functions.scans.table import Table

Terms: TypeAlias = Mapping[str, str]  # for each name of a table, the term that stands for it


def number(n: int) -> str:
    return str(n) if n >= 0 else f"(- {-n})"


def applied(function: str, *arguments: str) -> str:
    return f"({function} {' '.join(arguments)})" if arguments else function


def _joined(operator: str, parts: Iterable[str], neutral: str) -> str:
    kept = [part for part in parts if part != neutral]
    return applied(operator, *kept) if len(kept) > 1 else kept[0] if kept else neutral


def all_of(claims: Iterable[str]) -> str:
    return _joined("and", claims, "true")


def any_of(claims: Iterable[str]) -> str:
    return _joined("or", claims, "false")


def total(terms: Iterable[str]) -> str:
    return _joined("+", terms, "0")


def term(form: Form, at: Terms) -> str:
    """Write a form. With a positive divisor, `div` rounds down as Python's `//` does."""
    parts = []
    for name, times in form.terms:
        text = (
            f"(div {term(name.form, at)} {name.divisor})"
            if isinstance(name, Quotient)
            else at[name]
        )
        parts.append(text if times == 1 else f"(* {number(times)} {text})")
    return total([*parts, number(form.constant)])


def passing(tests: Iterable[Form], at: Terms) -> str:
    """Say that all these tests pass."""
    return all_of(f"(<= {term(test, at)} 0)" for test in tests)


def symbols(names: Iterable[str], prefix: str) -> dict[str, str]:
    """Give each name, whatever text it is, a symbol of its own that recalls it."""
    return {
        name: "_".join([f"{prefix}{k}", *re.findall("[A-Za-z0-9]+", name)])
        for k, name in enumerate(names)
    }


def declared(constants: Iterable[str], sort: str = "Int") -> list[str]:
    return [f"(declare-const {constant} {sort})" for constant in constants]


def asserted(claim: str) -> str:
    return f"(assert {claim})"


def comment(text: str) -> str:
    return "; " + "".join(c if " " <= c <= "~" else ascii(c)[1:-1] for c in text)


def given_symbols(table: Table) -> dict[str, str]:
    return symbols(table.given, "g")


def about_given(table: Table) -> list[str]:
    """Declare the numbers that are left open, with all that is assumed of them."""
    given = given_symbols(table)
    return [
        *declared(given.values()),
        *(asserted(f"(>= {symbol} 0)") for symbol in given.values()),
        asserted(any_of(passing(guard, given) for guard in table.where)),
    ]
