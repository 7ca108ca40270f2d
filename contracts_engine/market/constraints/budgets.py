"""Budgets: each student needs so much of each thing, and each school has so much."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeAlias

from choice_functions.errors import MarketError
from choice_functions.support.arguments import as_mapping
from choice_functions.support.wording import brief, listing
from contracts_engine.market.constraints.column import Holds, TableColumn
from contracts_engine.market.constraints.kind import (
    ByOwner,
    BySchool,
    ByStudent,
    Carrier,
    Names,
    Others,
    Tally,
)
from contracts_engine.market.constraints.limit import Amount, Limit, Subject, exact, figure
from contracts_engine.support.display import View, shortened
from contracts_engine.support.readonly import ReadOnly

Amounts: TypeAlias = Mapping[Hashable, Amount]  # by thing
OfThings: TypeAlias = Mapping[Hashable, Amounts]


def _amount(given: Any, place: str) -> Amount:
    """Read a number, or a fraction that is written as "1/3"."""
    if isinstance(given, str) and given.replace("/", "", 1).isdigit():
        with suppress(ValueError, ZeroDivisionError):
            given = Fraction(given)
    if isinstance(given, bool) or (amount := exact(given, place)) < 0:
        raise MarketError(f"{place}: expected a number from 0, not {brief(given)}")
    return amount


def _written(amount: Amount) -> int | float | str:
    """Write a fraction as text, unless a short decimal equals it."""
    if isinstance(amount, int):
        return amount
    text = figure(amount)
    is_short = "/" not in text and len(text) <= 15
    return float(text) if is_short and exact(float(text), text) == amount else str(amount)


class _Amounts(ByOwner[Amounts]):
    declared = ("budgets",)

    def read_one(self, given: Any, owner: Hashable, names: Names) -> Amounts | None:
        place = self.place(owner)
        amounts = as_mapping(given, place).items()
        return ReadOnly({t: _amount(k, f"{place}, {brief(t)}") for t, k in amounts}) or None

    def written(self, value: Amounts) -> Any:
        return {thing: _written(amount) for thing, amount in value.items()}

    def labels(self, value: OfThings) -> Mapping[str, Iterable[Hashable]]:
        return {"thing": (thing for amounts in value.values() for thing in amounts)}


class Needs(_Amounts, ByStudent[Amounts]):
    """What a student uses up at her school. Of a thing that is not named she needs none."""

    field = key = "needs"
    in_table = TableColumn("needs", Holds.AMOUNTS, goes_with="budget", blank="no need")

    def limits(self, value: OfThings, others: Others, market: Carrier) -> tuple[()]:
        """Needs bind only through budgets."""
        return ()

    def matters(self, value: OfThings, others: Others) -> bool:
        return False

    def notices(self, value: OfThings, others: Others) -> Iterator[str]:
        if unbounded := _things(value, but=others["budgets"]):
            yield f"No school has a budget for these needs, so they limit nothing: {unbounded}."


class Budgets(_Amounts, BySchool[Amounts]):
    """The needs at a school must fit its budget for each thing. With none, it has no limit."""

    field = key = "budgets"
    in_table = TableColumn("budget", Holds.AMOUNTS, goes_with="needs", blank="no limit")
    ranges_over = (
        "for each student a need of 1 or 2 of staff, and at each school a budget for it from 0 to "
        "one more than the number of students"
    )

    def draw(
        self, draw: Callable[[int], int], students: Sequence[str], schools: Sequence[str]
    ) -> dict[str, OfThings]:
        sizes = len(students) + 2  # the simplest budget is 1, and the last is 0
        return {
            "needs": {student: {"staff": 1 + draw(2)} for student in students},
            "budgets": {school: {"staff": (draw(sizes) + 1) % sizes} for school in schools},
        }

    def limits(self, value: OfThings, others: Others, market: Carrier) -> Iterator[Limit]:
        needs: dict[Hashable, dict[Hashable, Amount]] = defaultdict(dict)
        for student, hers in others["needs"].items():
            for thing, amount in hers.items():
                needs[thing][student] = amount
        for school, budgets in value.items():
            for thing, budget in budgets.items():
                subject = Subject("school", school, "budget", thing=thing)
                yield Limit([school], per_student=needs[thing], high=budget, subject=subject)

    def notices(self, value: OfThings, others: Others) -> Iterator[str]:
        if idle := _things(value, but=others["needs"]):
            yield f"No student needs these things, which have budgets: {idle}."

    def describe(self, value: OfThings, tally: Tally, others: Others) -> View:
        used: dict[tuple[Hashable, Hashable], Amount] = defaultdict(int)
        for x in tally.contracts():
            for thing, amount in others["needs"].get(x.student, {}).items():
                used[x.school, thing] += amount
        rows = (
            (school, thing, figure(used[school, thing]), figure(budget))
            for school, budgets in value.items()
            for thing, budget in budgets.items()
        )
        return shortened(["School", "Thing", "Used", "Budget"], rows, sum(map(len, value.values())))


def _things(named: OfThings, but: OfThings) -> str:
    """List the things that one side names and the other does not."""
    theirs = {thing for amounts in but.values() for thing in amounts}
    return listing(
        dict.fromkeys(t for amounts in named.values() for t in amounts if t not in theirs)
    )
