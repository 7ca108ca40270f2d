"""The witness against a property that compares two runs."""

from collections.abc import Hashable
from typing import Any

from attrs import frozen

from contracts_engine import Market
from contracts_engine.support.display import Displayed, View, shortened
from verifiers.matchings.true_lists import Placed, contracts_of, describe_lot
from verifiers.written import entries


def describe_change(student: Hashable, before: Placed, after: Placed) -> str:
    new, old = (describe_lot(matching.get(student)) for matching in (after, before))
    return f"{student} gets {new} in place of {old}"


def lot_entries(matching: Placed) -> list[dict[str, Any]]:
    return entries(x for lot in matching.values() for x in contracts_of(lot))


@frozen(repr=False)
class Contrast(Displayed):
    """Two `markets` and their `results`, which differ for the `students` as `reason` says."""

    reason: str
    students: tuple[Hashable, ...]
    markets: tuple[Market, Market]
    results: tuple[Any, Any]
    matchings: tuple[Placed, Placed]  # what each student gets in those results
    labels: tuple[str, str] = ("Before", "After")

    def view(self) -> View:
        first, second = self.markets
        view: View = [self.reason]
        if first is second:
            view += first.view()
        else:
            for label, market in zip(self.labels, self.markets, strict=True):
                view += [f"{label}:", *market.view()]
        matchings = self.matchings
        students = dict.fromkeys([*first.students, *second.students])
        rows = ([s, *(describe_lot(matching.get(s)) for matching in matchings)] for s in students)
        return [*view, *shortened(["Student", *self.labels], rows, len(students))]

    def to_dict(self) -> dict[str, Any]:
        return {
            "reason": self.reason,
            "students": list(self.students),
            "markets": [market.described() for market in self.markets],
            "results": list(map(lot_entries, self.matchings)),
        }

    def __repr__(self) -> str:
        return f"<Contrast: {self.reason}>"
