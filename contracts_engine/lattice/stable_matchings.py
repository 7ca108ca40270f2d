"""`rotations`: every stable matching of a market of any size."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from choice_functions import Contract, Quotas
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import plural, show
from contracts_engine.core.run import Run
from contracts_engine.lattice import poset
from contracts_engine.lattice.walk import Rotation, find_rotations
from contracts_engine.market.matching import Matching
from contracts_engine.market.model import Market, check_market
from contracts_engine.support.display import Displayed, View, shortened

# The kinds of constraint under which stable matchings are built from rotations.
ROTATING = frozenset({"capacities", "student capacities"})
BUDGET = 5_000_000


@frozen(eq=False, repr=False, slots=False)
class Rotations(Displayed):
    """A market's stable matchings, held as the best one for students and the rotations.

    Its length is the number of rotations, which are numbered from 0 so that each comes after
    those that it needs.
    """

    market: Market
    _top: Ints
    _found: Sequence[Rotation]

    def __len__(self) -> int:
        return len(self._found)

    def __bool__(self) -> bool:
        return True  # with no rotation there is still a stable matching

    def count(self, budget: int = BUDGET) -> int:
        """Return the number of stable matchings, without listing them.

        Counting is #P-complete, so it raises `TooLargeError` after `budget` steps. The default
        allows some seconds.
        """
        return poset.count_closed_sets(self._order, whole_number(budget, "budget"))

    def matchings(self) -> Iterator[Matching]:
        """Yield each stable matching once, as it is asked for. The first is student-optimal."""
        return map(self.matching_after, self.closed_sets())

    def closed_sets(self) -> Iterator[tuple[int, ...]]:
        """Yield the rotations that lead to each stable matching, in the order of `matchings`."""
        return poset.closed_sets(self._order)

    def matching_after(self, applied: Iterable[int]) -> Matching:
        """Return the stable matching that these rotations lead to from the student-optimal one."""
        numbers = {whole_number(r, "a rotation") for r in applied}
        for r in sorted(numbers):
            if r >= len(self):
                raise MarketError(f"there is no rotation {r}, of {len(self):,} numbered from 0")
            if missing := set(self._found[r].after) - numbers:
                raise MarketError(f"rotation {r} needs rotation {min(missing)} before it")
        held = np.zeros(len(self.market.table), bool)
        held[self._top] = True
        held[[x for r in numbers for x in self._found[r].entering]] = True
        held[[x for r in numbers for x in self._found[r].leaving]] = False
        return Matching(self.market, np.flatnonzero(held).astype(np.int32))

    @cached_property
    def pairs(self) -> frozenset[Contract]:
        """The stable pairs: the contracts that are in at least one stable matching."""
        entering = [x for rotation in self._found for x in rotation.entering]
        return frozenset(self.market.named([*self._top.tolist(), *entering]))

    def graph(self) -> Any:
        """Return the order of the rotations as a `networkx.DiGraph`.

        An edge leads from a rotation to one that needs it, with none in between. Each node has
        the attributes "leaving" and "entering", which are sets of contracts.
        """
        import networkx

        graph = networkx.transitive_reduction(poset.as_graph(self._order))
        for r, rotation in enumerate(self._found):
            graph.nodes[r]["leaving"] = frozenset(self.market.named(rotation.leaving))
            graph.nodes[r]["entering"] = frozenset(self.market.named(rotation.entering))
        return graph

    @property
    def _order(self) -> poset.Order:
        return [rotation.after for rotation in self._found]

    def view(self) -> View:
        named = self.market.named
        moving = {self.market.table.student[x] for r in self._found for x in r.leaving}
        pairs = len(self._top) + sum(len(r.entering) for r in self._found)
        rows = (
            (k, show(named(r.leaving), 4), show(named(r.entering), 4), ", ".join(map(str, r.after)))
            for k, r in enumerate(self._found)
        )
        return [
            f"{plural(len(self), 'rotation')}, moving {plural(len(moving), 'student')}; "
            f"{plural(pairs, 'stable pair')}.",
            *shortened(["Rotation", "Leaving", "Entering", "After"], rows, len(self)),
        ]

    def __repr__(self) -> str:
        return f"<{plural(len(self), 'rotation')} of {self.market.size}>"


def rotations(market: Market) -> Rotations:
    """Find the rotations of a market, from which all its stable matchings follow.

    In a rotation, each of some schools drops its worst student, who moves down her list to the
    next of those schools. That leads from one stable matching to another, which schools prefer.
    Some rotations need others first, and each set of rotations that has all it needs gives one
    stable matching. Finding them takes about as long as reading the lists once.

    Parameters
    ----------
    market : Market
        With strict lists, and no constraint but capacities, on either side. Terms are allowed.

    Returns
    -------
    Rotations
        It has `count()`, the lazy `matchings()`, the stable `pairs`, and `graph()`, the order
        of the rotations. `closed_sets()` and `matching_after(rotations)` relate the two.

    Examples
    --------
    >>> from contracts_engine import example
    >>> found = rotations(example("three-stable-matchings"))
    >>> found.count(), len(found.pairs), list(found.graph().edges)
    (3, 9, [(0, 1)])
    >>> [matching["s1"].school for matching in found.matchings()]
    ['c1', 'c2', 'c3']

    References
    ----------
    Irving and Leather, "The complexity of counting stable marriages", 1986.
    """
    check_market(market)
    if others := market.kinds - ROTATING:
        raise MarketError(
            f"rotations need priorities and capacities alone, and the market has "
            f"{', '.join(sorted(others))}"
        )
    if market.has_ties:
        raise MarketError("rotations need strict lists, and the market has ties; see break_ties")
    run = Run(market, market, False, None)
    run.propose(Quotas(run.priorities, market.constraints.capacities))
    top = run.matching.held
    return Rotations(market, top, find_rotations(market, top))
