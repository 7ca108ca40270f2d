"""Pareto efficiency, weak Pareto efficiency and resource efficiency."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, product
from math import log10

import numpy as np

from choice_functions import Contract
from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import listing
from contracts_engine.market.own_rules import OWN_KINDS
from contracts_engine.support.display import place
from verifiers.matchings.bounds import feasible_seating, violations
from verifiers.matchings.case import Case
from verifiers.matchings.cover import decide
from verifiers.matchings.findings import NOTHING_FOUND, Finding, Found, listed
from verifiers.matchings.standing import tie
from verifiers.verdicts import Undecided

MOST_VARIABLES = 5_000
MOST_MATCHINGS = 5  # as a power of ten
NO_CONTRACTS = np.empty(0, np.int32)


def pareto(case: Case, *, weak: bool = False) -> Found:
    """Look for a feasible matching that is better for some and worse for none, or for all."""
    hopeful = len(np.unique(case.who))
    level = NO_CONTRACTS if weak else _level(case)
    better: Iterable[int] | None
    if hopeful == 0 or (weak and hopeful < len(case.match)):
        better = None
    elif case.predicates:
        better = _by_enumeration(case, _options(case, level, weak))
    elif not weak and case.bounds.kinds <= OWN_KINDS and not violations(case):
        better = _by_exchange(case, level) if len(level) else _by_cycle(case)
    else:
        better = _by_integer_program(case, _options(case, level, weak))
    if better is None:
        return NOTHING_FOUND
    unmoved = set(level.tolist())
    gains = case.market.named(sorted(x for x in better if x not in unmoved))
    shifts = case.market.named(sorted(x for x in better if x in unmoved))
    reason = f"These moves are feasible together, and each student prefers hers: {_told(gains)}."
    if shifts:
        reason = (
            f"These moves are feasible together. Each of these students prefers hers: "
            f"{_told(gains)}. Each of these is indifferent: {_told(shifts)}."
        )
    students = tuple(x.student for x in gains + shifts)
    return listed([Finding(students, gains[0].school, reason)], case.market)


def _told(moves: Iterable[Contract]) -> str:
    return listing(f"{x.student} to {place(x)}" for x in moves)


def _level(case: Case) -> Ints:
    """Return the contracts that tie with their students' own."""
    if case.market.student_lists.tied is None or case.market.ties_broken:
        return NO_CONTRACTS
    contracts = np.arange(len(case.table))
    return np.flatnonzero(tie(case.market, contracts, case.match[case.table.student]))


def _by_cycle(case: Case) -> list[int] | None:
    """Under capacities alone, an improvement is a free seat or a cycle of students."""
    if (free := case.has_room[case.wanted]).any():
        return [int(case.desired[free.argmax()])]
    pairs = zip(case.leaving.tolist(), case.wanted.tolist(), strict=True)
    wishes = dict(zip(pairs, case.desired.tolist(), strict=True))
    graph: TopologicalSorter[int] = TopologicalSorter()
    for source, target in wishes:
        graph.add(target, source)
    try:
        graph.prepare()
    except CycleError as cycle:
        return [wishes[edge] for edge in pairwise(cycle.args[1])]
    return None


def _by_exchange(case: Case, level: Ints) -> list[int] | None:
    """With ties, an improvement is a cycle of moves of which at least one is a gain.

    A chain that ends at a free seat is closed through one more node, `vacancy`.
    """
    import networkx

    contracts = np.concatenate([level, case.desired])  # a gain overwrites a tie
    sources = case.school_of[case.table.student[contracts]].tolist()
    pairs = zip(sources, case.table.school[contracts].tolist(), strict=True)
    moves = dict(zip(pairs, contracts.tolist(), strict=True))
    vacancy = case.m + 1
    graph = networkx.DiGraph(list(moves))
    graph.add_edges_from((c, vacancy) for c in np.flatnonzero(case.has_room).tolist())
    graph.add_edges_from((vacancy, c) for c in range(case.m + 1))
    components = networkx.strongly_connected_components(graph)
    component = {c: k for k, members in enumerate(components) for c in members}
    for source, target in zip(case.leaving.tolist(), case.wanted.tolist(), strict=True):
        if component[source] == component[target]:
            cycle = [source, *networkx.shortest_path(graph, target, source)]
            return [moves[edge] for edge in pairwise(cycle) if edge in moves]
    return None


def _options(case: Case, level: Ints, weak: bool) -> list[list[int]]:
    """Return what each student may end with: a better contract or, unless `weak`, one as good."""
    options = [[] if weak else [x] for x in case.match.tolist()]
    contracts = np.concatenate([case.desired, level])
    for s, x in zip(case.table.student[contracts].tolist(), contracts.tolist(), strict=True):
        options[s].append(x)
    return options


def _by_enumeration(case: Case, options: list[list[int]]) -> list[int] | None:
    if sum(log10(len(row)) for row in options) > MOST_MATCHINGS:
        raise Undecided(f"it means trying over 10^{MOST_MATCHINGS} matchings on the predicate")
    gains = set(case.desired.tolist())
    for picks in product(*options):
        if not gains.isdisjoint(picks):
            match = np.array(picks, np.int32)
            if not violations(case.with_match(match)):
                return [int(x) for x in match[match != case.match]]
    return None


def _by_integer_program(case: Case, options: list[list[int]]) -> list[int] | None:
    if sum(map(len, options)) - len(options) > MOST_VARIABLES:
        raise Undecided(f"it needs an integer program over more than {MOST_VARIABLES:,} contracts")
    seating = feasible_seating(case, options)
    seating.program.require({seating.take[x]: 1 for x in case.desired.tolist()}, 1)
    point = decide(seating.program, case, "whether a better matching exists")
    if point is None:
        return None
    held = set(case.held.tolist())
    return [x for x, variable in seating.take.items() if point[variable] and x not in held]


def resources(case: Case) -> Found:
    """Definition 3.5 of Yahiro and Yokoo: no resource is kept from a unanimous favourite."""
    if case.allocation is None:
        raise Undecided("no allocation was given")
    market = case.market
    table = case.table
    lists = market.student_lists
    n = len(case.match)
    places = lists.tier if market.has_ties else np.arange(len(lists.other))
    owner = lists.owner
    findings = []

    def position(school: object) -> Ints:
        """Return where each student lists a school; an unlisted one comes last."""
        entries = lists.other == market.school_number[school]
        result = np.full(n, len(places))
        np.minimum.at(result, owner[entries], places[entries])
        return result

    for_all = {
        school: position(school)
        for c, school in enumerate(market.schools)
        if table.demand[c] >= n > 0 and len(np.unique(table.student[table.school == c])) == n
    }
    for name, home in case.allocation.items():
        for school in case.bounds.resources[name].schools:
            if school in for_all and (for_all[school] < position(home)).all():
                reason = (
                    f"Resource {name} is at {home}, though it fits {school}, "
                    "which every student prefers."
                )
                findings.append(Finding((), home, reason))
    return listed(findings, market)
