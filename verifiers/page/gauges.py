"""The bars that show how far each quota, minimum and stock of tickets is used."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from choice_functions import RegionalMinimums, TypeCaps
from choice_functions.serial_tickets import SerialTickets
from contracts_engine import Market
from contracts_engine.core.replay import Replay
from contracts_engine.market.constraints.limit import Amount
from contracts_engine.support.display import printable


def _gauge(label: object, used: Amount, total: Amount, kind: str) -> dict[str, Any]:
    shown = [x if isinstance(x, int) else round(float(x), 3) for x in (used, total)]
    return {"label": printable(label), "used": shown[0], "total": shown[1], "kind": kind}


def _tickets_used(
    rule: RegionalMinimums | SerialTickets, replay: Replay
) -> Iterator[tuple[str, int, int]]:
    """Yield (label, used, total) for each node of the rule's region tree, schools first."""
    tree, market = rule.tree, replay.market
    tickets = tree.tickets(len(market.students))
    counts = dict(zip(market.schools, replay.counts, strict=True))
    load = [counts.get(c, 0) for c in tree.leaf] + [0] * (len(tickets) - len(tree.leaf))
    for r, parent in enumerate(tree.parent):
        used = min(load[r], tickets[r])
        if parent >= 0:
            load[parent] += load[r] - used
        yield tree.label[r], used, tickets[r]


def _limit_gauges(replay: Replay, school: Hashable) -> Iterator[dict[str, Any]]:
    """Yield the bars of one school's limits, or with `None`, of those across schools."""
    table = replay.market.limits
    held = replay.held if school is None else [replay.held[replay.market.school_number[school]]]
    totals = table.totals(list(chain.from_iterable(held)))
    for row, limit in enumerate(table.limits):
        subject = limit.subject
        if limit.school != school or subject.upper == "capacity" or subject.owner == "student":
            continue  # a school's quota stands for its capacity
        used = table.unscaled(row, totals[row])
        counted = subject.thing if subject.of_type is None else subject.of_type
        for bound, word, kind in (
            (limit.low, "minimum", "least"),
            (limit.high, subject.upper, "most"),
        ):
            if bound is not None and (bound or kind == "most"):
                label = word if counted is None else f"{counted} {word}"
                where = f" of {subject.name}" if school is None else ""
                yield _gauge(label + where, used, bound, kind)


def school_gauges(replay: Replay, c: int) -> Iterator[dict[str, Any]]:
    market = replay.market
    held = replay.held[c]
    school = market.schools[c]
    bounds = market.constraints
    contracts = market.contracts
    if (quota := replay.quota[c]) is not None:
        yield _gauge("quota", len(held), quota, "most")
    yield from _limit_gauges(replay, school)
    for field, word, kind in (
        (bounds.soft_floors, "floor", "least"),
        (bounds.soft_ceilings, "ceiling", "most"),
    ):
        for t, bound in field.get(school, {}).items():
            if bound or kind == "most":
                yield _gauge(f"{t} {word}", sum(contracts[x].term == t for x in held), bound, kind)
    rule = replay.stage.rule.get(school) if isinstance(replay.stage.rule, Mapping) else None
    if isinstance(rule, TypeCaps) and rule.types is None:
        for t, cap in rule.caps.items():
            yield _gauge(f"{t} cap", sum(contracts[x].term == t for x in held), cap, "most")


def market_gauges(
    replay: Replay, ticketed: RegionalMinimums | SerialTickets | None
) -> Iterator[dict[str, Any]]:
    market, counts = replay.market, replay.counts
    bounds = market.constraints
    if ticketed:
        for label, used, total in _tickets_used(ticketed, replay):
            if total:
                yield _gauge(f"tickets of {label}", used, total, "least")
    gauges = _limit_gauges(replay, None)
    yield from (gauge for gauge in gauges if not ticketed or gauge["kind"] == "most")
    if bounds.ratio is not None:
        excess = [
            k - bounds.minimums.get(c, 0) for c, k in zip(market.schools, counts, strict=True)
        ]
        needed = max(bool(bounds.minimums), -(-bounds.ratio * max(excess) // 1))
        yield _gauge(
            f"smallest school, against {bounds.ratio} of the largest",
            max(0, min(excess)),
            needed,
            "least",
        )


def student_gauges(market: Market, held: Sequence[int]) -> list[list[dict[str, Any]]]:
    """Return, for each student who has a list and not exactly one seat, how many are taken."""
    taken = Counter(x.student for x in market.named(held))
    seats = market.constraints.student_capacities
    return [
        []
        if s in market.student_rules or seats.get(s, 1) == 1
        else [_gauge("seats", taken[s], seats[s], "most")]
        for s in market.students
    ]
