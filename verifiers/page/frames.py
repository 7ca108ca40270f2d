"""The data that the page draws: the agents' lists, and a frame for each step."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

from attrs import asdict, field, frozen

from choice_functions import Contract, Quota, Quotas
from choice_functions.support.wording import plural
from contracts_engine import Market, Outcome
from contracts_engine.market.choices import Rules
from contracts_engine.support.display import place, printable

Gauges: TypeAlias = list[dict[str, Any]]


def _printable_each(lines: Sequence[str]) -> list[str]:
    return list(map(printable, lines))


@frozen
class Frame:
    """One step. `state` has a letter for each contract, which the page's legend explains."""

    title: str = field(converter=printable)
    text: str = field(converter=printable)
    state: str
    reasons: list[str] = field(converter=_printable_each, factory=list)
    students: list[Gauges] = field(factory=list)
    schools: list[Gauges] = field(factory=list)
    market: Gauges = field(factory=list)


def applicant(x: Contract) -> str:
    """Name the student of a contract, with its term if it has one."""
    return str(x.student) if x.term is None else f"{x.student} ({x.term})"


def placed(outcome: Outcome) -> str:
    market = outcome.market
    held = f", with {plural(len(outcome.held), 'contract')}" if market.with_several_seats else ""
    return f"{len(outcome.matching)} of {len(market.students)} students are placed{held}."


def _ranked_apart(market: Market, rules: Rules, school: Hashable) -> bool:
    """Tell whether a rule stands in for the school's list, so that its order may mislead."""
    rule = rules.get(school) if isinstance(rules, Mapping) else rules
    mine = market.priorities[school]
    if isinstance(rule, Quota):
        return rule.priority.sort(mine) != list(mine)
    return not isinstance(rule, Quotas)


def page_data(
    market: Market,
    rules: Rules | None,
    frames: Sequence[Frame],
    legend: Mapping[str, Sequence[str]],
) -> dict[str, Any]:
    """Return what the script reads.

    `rules` are the schools', where they may differ from the lists. `legend` gives each letter of
    a frame its style and its meaning.
    """
    number = {x: i for i, x in enumerate(market.contracts)}
    return {
        "students": [
            {
                "name": printable(s),
                "list": [[number[x], printable(place(x))] for x in row],
                "rule": s in market.student_rules,
            }
            for s, row in market.preferences.items()
        ],
        "schools": [
            {
                "name": printable(c),
                "list": [[number[x], printable(applicant(x))] for x in row],
                "rule": rules is not None and _ranked_apart(market, rules, c),
            }
            for c, row in market.priorities.items()
        ],
        "legend": legend,
        "frames": list(map(asdict, frames)),
    }
