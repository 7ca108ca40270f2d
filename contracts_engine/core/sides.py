"""Setting up the loop for the side that proposes."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from attrs import evolve

from choice_functions import ChoiceFunction, Quota, Quotas
from choice_functions.holders.agents import JOINT_LABEL, Agent, AgentsHolder, school_label
from choice_functions.holders.arrays import UNACCEPTABLE, Ground, Ints, starts, view
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.quota import QuotaHolder
from choice_functions.offerers.mirror import offerer_like
from choice_functions.offerers.scan import NeedsCalls, scan_offerer
from choice_functions.rule import is_compiled
from choice_functions.support.wording import brief
from contracts_engine.core.choosing import holder_for
from contracts_engine.core.loop import Loop
from contracts_engine.core.offering import CompiledProposer, compiled_proposers
from contracts_engine.core.proposers import Proposer
from contracts_engine.core.quotas_in_force import apart
from contracts_engine.core.trace import Log
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market
from contracts_engine.market.student_rules import rules_of_students, seats_of_students


def student_label(student: object) -> str:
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
            proposers[s], seats[s] = Proposer(rule, student_label(name), hers, first), 1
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


def holder_of_sets(rules: Rules, market: Market) -> IndexHolder:
    """Return the schools' holder, for offers that may have several contracts of one student."""
    return holder_for(rules, evolve(market.numbering, singly=False))


def _proposers(
    market: Market,
    rules: Rules,
    order: Ints,
    start: Ints,
    agents: Mapping[int, tuple[ChoiceFunction, str]],
    scans: bool,
) -> dict[int, Proposer | CompiledProposer]:
    """Return a proposer for each (rule, label) of `agents`, compiled where it can be."""
    proposers: dict[int, Proposer | CompiledProposer] = {}
    if any(is_compiled(rule) for rule, _ in agents.values()):
        holder = holder_of_sets(rules, market)
        for offerer in (offerer_like(holder), scan_offerer(holder) if scans else None):
            if offerer is not None:
                proposers.update(compiled_proposers(offerer, order, start, list(agents)))
    for c, (rule, label) in agents.items():
        if c not in proposers:
            contracts = market.named(order[start[c] : start[c + 1]])
            proposers[c] = Proposer(rule, label, contracts, int(start[c]))
    return proposers


def _schools_as_proposers(
    market: Market, rules: Rules, scans: bool
) -> tuple[Ints, Ints, Ints, dict[int, Proposer | CompiledProposer]]:
    """Return the contracts by proposer, each proposer's number of them and of seats, and the rules.

    A school with a plain quota offers its seats down its priority, and needs no rule.
    """
    numbering = market.numbering
    each = apart(rules, market)
    if not isinstance(each, Mapping):
        order, lengths = np.arange(len(numbering)), np.array([len(numbering)])
        joint = _proposers(market, each, order, starts(lengths), {0: (each, JOINT_LABEL)}, scans)
        return order, lengths, np.array([1]), joint
    listed = {c: rule for c, rule in each.items() if isinstance(rule, Quota) and is_compiled(rule)}
    lists = Quotas(
        {
            c: listed[c].priority if c in listed else own
            for c, own in market.array_priorities.items()
        },
        {c: listed[c].capacity if c in listed else 1 for c in market.schools},
    )
    order, lengths = _by_priority(market, numbering.ground_under(lists.priorities).rank)
    others = {
        c: (each[school], school_label(school))
        for c, school in enumerate(market.schools)
        if school not in listed
    }
    proposers = _proposers(market, each, order, starts(lengths), others, scans)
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
    return AgentsHolder(numbering, [Agent(rule, student_label(s)) for s, rule in rules])


def schools_propose(market: Market, rules: Rules, log: Log | None) -> Ints:
    """Run the same loop with the sides swapped, and return the contracts that end up held."""
    with suppress(NeedsCalls):
        return _schools_propose(market, rules, log, scans=True)
    return _schools_propose(market, rules, log, scans=False)


def _schools_propose(market: Market, rules: Rules, log: Log | None, scans: bool) -> Ints:
    """`scans` says whether those run compiled. Only a run that ends adds to the `log`."""
    order, lengths, seats, proposers = _schools_as_proposers(market, rules, scans)
    schools, student = np.arange(len(lengths), dtype=np.int32), market.table.student.take(order)
    loop = Loop(starts(lengths), schools.repeat(lengths), student, len(market.students))
    loop.allow_several(view(seats), proposers)
    loop.log = None if log is None else []
    loop.admit(_students_as_holder(market, order, student), schools.data, False)
    if log is not None:
        log += [(order[xs].tolist(), order[ys].tolist(), []) for xs, ys, _ in loop.log or ()]
    return np.sort(order.take(loop.held_contracts())).astype(np.int32)
