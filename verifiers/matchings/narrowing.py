"""Which new contracts a rule would take, found by a few calls on many of them at once.

Under IRC, a rule that takes nothing from some offers takes nothing from any part of them. So one
call rules out all its blocks, and halving the offers leads to a small block where there is one.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from choice_functions import ChoiceTable, Contract, HeadCounts, RoundRobin, SetRanking
from choice_functions.contract import Offers
from choice_functions.priority import in_turns
from choice_functions.rule import Known
from choice_functions.support.calling import allows
from verifiers.choice.sampling import without_runs
from verifiers.matchings.blocks import Chooser

FEW_OFFERS = 8  # up to so many, every set of them may be tried
FEWEST_ATTEMPTS = 64  # at making a block smaller, whatever the budget
# From new offers to those that are kept beside what is held, in the same order.
Taking: TypeAlias = Callable[[list[Contract]], list[Contract]]


def taking(choose: Chooser, held: Offers) -> Taking:
    def taken(offers: list[Contract]) -> list[Contract]:
        new = choose(held.union(offers)) - held if offers else None
        return [x for x in offers if x in new] if new else []

    return taken


def least_taken(taken: Taking, offers: list[Contract], attempts: int) -> list[Contract]:
    """Return a set that is taken whole, made as small as so many attempts can make it.

    Under IRC it is empty only if no part of the offers is taken whole.
    """

    def whole(some: list[Contract]) -> list[Contract]:
        new = taken(some)
        return new if len(new) == len(some) or taken(new) == new else []

    parts = without_runs(least := whole(offers))
    for _ in range(attempts):
        if not (part := next(parts, None)):
            break
        if smaller := whole(part):
            parts = without_runs(least := smaller)
    return least


def taken_alone(choose: Chooser, held: Offers, offers: list[Contract]) -> Iterator[list[Contract]]:
    """Yield, a few at a time, all the offers that the rule takes when each is the only new one.

    The rule must be known to take offers one by one, and must keep all that it holds.
    """
    taken = taking(choose, held)
    if choose.path_independent:
        while new := taken(offers):
            yield new
            gone = set(new)
            offers = [x for x in offers if x not in gone]
    elif Known.IRC in choose.known:
        yield from _by_halving(taken, offers)
    else:
        if type(choose.rule) is RoundRobin:
            offers = _feasible_at_their_turn(choose.rule, held, offers)
        yield from filter(None, (taken([x]) for x in offers))


def _by_halving(taken: Taking, offers: list[Contract]) -> Iterator[list[Contract]]:
    if taken(offers):
        if half := len(offers) // 2:
            yield from _by_halving(taken, offers[:half])
            yield from _by_halving(taken, offers[half:])
        else:
            yield offers


def _feasible_at_their_turn(
    rule: RoundRobin, held: Offers, offers: list[Contract]
) -> list[Contract]:
    """Return the offers that fit beside the held contracts whose turns would come before theirs.

    That asks the predicate once for each, where a call of the rule asks it for every held one too.
    """
    queues = rule.priorities.queues(held)
    order = in_turns(queues.values())
    schools = list(queues)
    fitting = set()
    for c, queue in enumerate(rule.priorities.queues(held.union(offers)).values()):
        turn, earlier, fits = 0, None, None
        for x in queue:
            if x in held:
                turn, earlier = turn + 1, None
                continue
            if earlier is None:
                ahead = (min(len(queues[s]), turn + (k < c)) for k, s in enumerate(schools))
                earlier, fits = frozenset(order[: sum(ahead)]), None
            if fits is None or type(rule.feasible) is not HeadCounts:
                fits = allows(rule.feasible, earlier | {x})
            if fits:
                fitting.add(x)
    return [x for x in offers if x in fitting]


def written_sets(choose: Chooser, held: Offers, offers: list[Contract]) -> list[Offers] | None:
    """Return the only sets of the offers that a ranking or a table could take, smallest first.

    For any other rule return `None`.
    """
    rule = choose.rule
    if type(rule) is SetRanking:
        written = list(rule.sets)
    elif type(rule) is ChoiceTable:
        written = list(rule.rows)
    else:
        return None
    place = {x: k for k, x in enumerate(offers)}
    sets = {new for some in written if (new := some - held) and new <= place.keys()}
    return sorted(sets, key=lambda new: (len(new), sorted(map(place.__getitem__, new))))
