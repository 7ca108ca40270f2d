"""Writing a table as a ranking of sets, where it is one."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from choice_functions import ChoiceTable, SetRanking
from choice_functions.written_out import WrittenOut
from verifiers.every_rule.conditions import Answer, Ground, Table


def _revealed(table: Table) -> dict[int, dict[int, int]]:
    """For each set that is ever chosen: those chosen while it was on offer, and from what."""
    better: dict[int, dict[int, int]] = {chosen: {} for chosen in table}
    for offers, chosen in enumerate(table):
        for other, above in better.items():
            if other != chosen and other & offers == other:
                above.setdefault(chosen, offers)
    return better


def is_a_ranking(table: Table) -> Answer:
    """A table is a ranking unless its choices reveal a cycle. Only a "no" names its entries."""
    better = _revealed(table)
    try:
        TopologicalSorter(better).prepare()
    except CycleError as error:
        return Answer(False, [better[worse][best] for best, worse in pairwise(error.args[1])])
    return Answer(True, range(len(table)))


def _contracts_that_matter(table: Table) -> int:
    """Return the bitmask of the contracts whose offer ever changes the choice."""
    bits = (1 << i for i in range(len(table).bit_length() - 1))
    return sum(x for x in bits if any(kept != table[k & ~x] for k, kept in enumerate(table)))


def written_out(ground: Ground, table: Table) -> WrittenOut:
    """Return the rule as a ranking of sets if it is one, and otherwise as a table."""
    try:
        ranking = list(TopologicalSorter(_revealed(table)).static_order())
    except CycleError:
        used = _contracts_that_matter(table)
        rows = sorted((k for k in range(1, len(table)) if k & used == k), key=int.bit_count)
        return ChoiceTable([(ground.sets[k], ground.sets[table[k]]) for k in rows])
    return SetRanking([ground.sets[chosen] for chosen in ranking if chosen])
