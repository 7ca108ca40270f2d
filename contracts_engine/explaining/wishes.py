"""What a student would take, given what she has."""

from itertools import compress

from choice_functions.support.calling import ask
from contracts_engine.core.outcome import Outcome


def wishes(outcome: Outcome, s: int) -> tuple[list[int], int]:
    """Return the contracts that a student lacks and would take, and where her wishes end.

    The end is an index into the students' lists. She would take any entry of hers before it.
    """
    market = outcome.market
    name = market.students[s]
    table = market.table
    lists = market.student_lists
    first, end = table.start[s : s + 2].tolist()
    hers = outcome.held[slice(*outcome.held.searchsorted([first, end]))].tolist()
    lacked = [x for x in range(first, end) if x not in hers]
    whole_list = int(lists.start[s + 1])
    if (rule := market.student_rules.get(name)) is not None:
        held = outcome.matching.of(name)
        named = market.named(lacked)
        taken = (x in ask(rule, held | {x}) for x in named)
        return list(compress(lacked, taken)), whole_list
    if len(hers) < market.constraints.student_capacities.get(name, 1):
        return lacked, whole_list
    if not hers:
        return [], 0

    worst = hers[-1]
    own = last = table.entry_of(worst)
    while market.has_ties and lists.tied is not None and lists.tied[last]:
        last -= 1  # what ties with her own is no better
    return [x for x in lacked if x < worst and not last <= table.entry_of(x) < own], last
