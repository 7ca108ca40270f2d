"""What tenants can insist on: their own seats, and what they can get by trading them."""

from itertools import pairwise

import numpy as np

from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import listing
from contracts_engine.market.homes import numbered_homes
from contracts_engine.support.display import place
from verifiers.matchings.case import Case
from verifiers.matchings.findings import NOTHING_FOUND, Finding, Found, listed
from verifiers.matchings.standing import tie


def _homes(case: Case) -> Ints:
    """Return the market's endowments, which count even if the mechanism ignored them."""
    market = case.given or case.market
    return numbered_homes(market, market.constraints.endowments)


def below_endowment(case: Case) -> Found:
    """Find the tenants who prefer a contract with their own school to what they have."""
    home = _homes(case)
    at_home = np.flatnonzero(home[case.who] == case.wanted)
    students, first = np.unique(case.who[at_home], return_index=True)
    if not len(students):
        return NOTHING_FOUND

    def describe(i: int) -> Finding:
        x = case.contract(wished := int(case.desired[at_home[first[i]]]))
        return Finding((x.student,), x.school, f"{case.wish(wished)}, and that is her endowment.")

    return Found(students, describe)


def blocking_coalition(case: Case) -> Found:
    """Find tenants who can share out their own seats so that one gains and none loses.

    Such a group has a cycle of schools, from each of which a tenant moves to the next.
    """
    import networkx

    if len(alone := below_endowment(case)):
        return alone
    table, home = case.table, _homes(case)
    contracts = np.arange(len(table))
    own = case.match[table.student]
    level = contracts == own
    if case.market.has_ties:
        level |= tie(case.market, contracts, own)
    moves: dict[tuple[int, int], int] = {}
    for xs in (np.flatnonzero(level), case.desired):  # a gain overwrites a move that is level
        xs = xs[home[table.student[xs]] >= 0]
        edges = zip(home[table.student[xs]].tolist(), table.school[xs].tolist(), strict=True)
        moves.update(zip(edges, xs.tolist(), strict=True))
    graph = networkx.DiGraph(list(moves))
    components = networkx.strongly_connected_components(graph)
    component = {c: k for k, members in enumerate(components) for c in members}
    for (source, target), x in moves.items():
        if not level[x] and component[source] == component[target]:
            path = networkx.shortest_path(graph, target, source)
            trades = case.market.named([x, *(moves[edge] for edge in pairwise(path))])
            reason = (
                f"With their own seats, these students can all do as well and {trades[0].student} "
                f"better: {listing(f'{y.student} to {place(y)}' for y in trades)}."
            )
            students = tuple(y.student for y in trades)
            return listed([Finding(students, trades[0].school, reason)], case.market)
    return NOTHING_FOUND
