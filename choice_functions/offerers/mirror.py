"""From a holder to the offerer that makes the same choices.

A rule is turned into arrays once, for its holder, and the offerer is made from those. Only a class
of holder that is listed here has one, since only these are known to have substitutes.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from choice_functions.holders.arrays import Ints
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.by_type import TypesHolder
from choice_functions.holders.combined import CascadeHolder, MixedHolder
from choice_functions.holders.greedy import CountExchangeHolder
from choice_functions.holders.quota import QuotaHolder, SplitQuotaHolder
from choice_functions.holders.regional_maximums import RegionalMaximumsHolder, TargetsHolder
from choice_functions.holders.round_robin import RoundRobinHolder
from choice_functions.holders.transversal import TransversalHolder
from choice_functions.holders.trees import padded
from choice_functions.offerers.base import Offerer, QuotaOfferer
from choice_functions.offerers.by_type import TypesOfferer
from choice_functions.offerers.combined import CascadeOfferer, mixed_offerer
from choice_functions.offerers.greedy import CountsOfferer
from choice_functions.offerers.regions import RegionsOfferer, Tree
from choice_functions.offerers.transversal import TransversalOfferer


def offerer_like(holder: IndexHolder) -> Offerer | None:
    """Return the offerer for a holder that has had no offer, and is not to be used again.

    That of a `MixedHolder` covers the parts that have one.
    """
    mirror = MIRRORS.get(type(holder))
    return None if mirror is None else mirror(holder)


def _ground(holder: IndexHolder) -> tuple[Ints, Ints, int]:
    """Return each contract's school and rank, and the number of schools."""
    return np.asarray(holder.school), np.asarray(holder.rank), len(holder.cutoff) - 1


def _quotas(holder: QuotaHolder) -> Offerer:
    school, rank, _ = _ground(holder)
    return QuotaOfferer(school, rank, np.asarray(holder.quota))


def _types(holder: TypesHolder) -> Offerer:
    school, rank, schools = _ground(holder)
    floors = np.asarray(holder.first_seats).reshape(schools, holder.kinds)
    ceilings = floors + np.asarray(holder.second_seats).reshape(floors.shape)
    kind, capacity = np.asarray(holder.kind), np.asarray(holder.capacity)
    return TypesOfferer(school, rank, kind, capacity, floors, ceilings, holder.hard)


def _transversal(holder: TransversalHolder) -> Offerer:
    return TransversalOfferer(*_ground(holder), holder.seating)


def _maximums_tree(holder: RegionalMaximumsHolder) -> Tree:
    parent, left, right = map(np.asarray, (holder.parent, holder.left, holder.right))
    plenty = np.full(len(parent), len(holder.school))
    return Tree(parent, left, right, np.asarray(holder.maximum), tickets=plenty)


def _maximums(holder: RegionalMaximumsHolder) -> Offerer:
    return RegionsOfferer(*_ground(holder), _maximums_tree(holder))


def _targets(holder: TargetsHolder) -> Offerer:
    return RegionsOfferer(*_ground(holder), _maximums_tree(holder), np.asarray(holder.target))


def _round_robin(holder: RoundRobinHolder) -> Offerer:
    parent, left, right = map(np.asarray, (holder.parent, holder.left, holder.right))
    maximum = np.asarray(padded(np.asarray(holder.capacity), len(parent), len(holder.school)))
    tree = Tree(parent, left, right, maximum, np.asarray(holder.tickets))
    return RegionsOfferer(*_ground(holder), tree, np.asarray(holder.skip))


def _counts(holder: CountExchangeHolder) -> Offerer:
    return CountsOfferer(*_ground(holder), holder.feasible, holder.by_turns)


def _cascade(holder: CascadeHolder) -> Offerer | None:
    blocks = []
    for block in holder.blocks:
        if (offerer := offerer_like(block)) is None:
            return None
        blocks.append(offerer)
    return CascadeOfferer(np.asarray(holder.school), blocks, np.asarray(holder.receiver))


MIRRORS: dict[type, Callable[[Any], Offerer | None]] = {
    QuotaHolder: _quotas,
    SplitQuotaHolder: _quotas,
    TypesHolder: _types,
    TransversalHolder: _transversal,
    RegionalMaximumsHolder: _maximums,
    TargetsHolder: _targets,
    RoundRobinHolder: _round_robin,
    CountExchangeHolder: _counts,
    CascadeHolder: _cascade,
    MixedHolder: partial(mixed_offerer, offerer_of=offerer_like),
}
