"""Setting up the loop for the side that proposes."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from choice_functions import Quota, Quotas
from choice_functions.holders.agents import Agent, AgentsHolder, school_label
from choice_functions.holders.arrays import UNACCEPTABLE, Ground, Ints, starts, view
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.quota import QuotaHolder
from choice_functions.rule import is_compiled
from choice_functions.support.wording import brief
from contracts_engine.core.loop import Loop
from contracts_engine.core.proposers import Proposer
from contracts_engine.core.quotas_in_force import apart
from contracts_engine.core.trace import Log
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market
from contracts_engine.market.student_rules import rules_of_students, seats_of_students


def _student_label(student: object) -> str:
    return f"student {brief(student)}"


def students_loop(market: Market) -> Loop:
    """Return the loop in which students propose."""
    table = market.table
    loop = Loop(table.start, table.student, table.school, len(market.schools))
    if not market.one_seat_each:
        seats, proposers = seats_of_students(market), {}
        for name, rule in market.student_rules.items():
            s = market.student_number[name]
            first, end = table.start[s : s + 2].tolist()
            hers = market.named(range(first, end))
            proposers[s], seats[s] = Proposer(rule, _student_label(name), hers, first), 1
        loop.allow_several(view(seats), proposers)
    return loop


def _by_priority(market: Market, rank: Ints) -> tuple[Ints, Ints]:
    """Return the acceptable contracts by school and rank, and how many each school has."""
    table = market.table
    if rank is table.rank:
        return table.by_priority, table.demand
    order = np.lexsort((rank, table.school))
    order = order[rank[order] != UNACCEPTABLE]
    return order, np.bincount(table.school[order], minlength=len(market.schools))


def _schools_as_proposers(
    market: Market, rules: Rules
) -> tuple[Ints, Ints, Ints, dict[int, Proposer]]:
    """Return the contracts by proposer, each proposer's number of them and of seats, and the rules.

    A school with a plain quota offers its seats down its priority. Any other rule is asked.
    """
    numbering = market.numbering
    each = apart(rules, market)
    if not isinstance(each, Mapping):
        joint = Proposer(each, "the schools' joint rule", market.contracts, 0)
        return np.arange(len(numbering)), np.array([len(numbering)]), np.array([1]), {0: joint}
    listed = {c: rule for c, rule in each.items() if isinstance(rule, Quota) and is_compiled(rule)}
    lists = Quotas(
        {
            c: listed[c].priority if c in listed else own
            for c, own in market.array_priorities.items()
        },
        {c: listed[c].capacity if c in listed else 1 for c in market.schools},
    )
    order, lengths = _by_priority(market, numbering.ground_under(lists.priorities).rank)
    start, proposers = starts(lengths).tolist(), {}
    for c, school in enumerate(market.schools):
        if school not in listed:
            contracts = market.named(order[start[c] : start[c + 1]])
            proposers[c] = Proposer(each[school], school_label(school), contracts, start[c])
    seats = numbering.seats(list(map(lists.capacities.get, market.schools)))
    return order, lengths, np.minimum(seats, lengths), proposers


def _students_as_holder(market: Market, order: Ints, student: Ints) -> IndexHolder:
    """Return the holder of the students' side, for contracts that are numbered by `order`."""
    whole, lengths = market.numbering, np.diff(market.table.start)
    if not market.student_rules:
        seats = np.ones_like(lengths) if market.one_seat_each else seats_of_students(market)
        # A contract's own number is already its place in its student's preference.
        return QuotaHolder(Ground(student, order, lengths), seats)
    numbering = evolve(
        whole,
        student=student,
        school=whole.school.take(order),
        term=None if whole.term is None else whole.term.take(order),
        rank=np.zeros(len(order), np.int32),
        group=student,
        demand=lengths,
    )
    rules = rules_of_students(market).items()
    return AgentsHolder(numbering, [Agent(rule, _student_label(s)) for s, rule in rules])


def schools_propose(market: Market, rules: Rules, log: Log | None) -> Ints:
    """Run the same loop with the sides swapped, and return the contracts that end up held."""
    order, lengths, seats, proposers = _schools_as_proposers(market, rules)
    schools, student = np.arange(len(lengths), dtype=np.int32), market.table.student.take(order)
    loop = Loop(starts(lengths), schools.repeat(lengths), student, len(market.students))
    loop.allow_several(view(seats), proposers)
    loop.log = None if log is None else []
    loop.admit(_students_as_holder(market, order, student), schools.data, False)
    if log is not None:
        log += [(order[xs].tolist(), order[ys].tolist(), []) for xs, ys, _ in loop.log or ()]
    return np.sort(order.take(loop.held_contracts())).astype(np.int32)
