"""Random orders. Each function returns an n x m array whose rows list 0 to m - 1, best first."""

import numpy as np
from numpy.random import Generator

from choice_functions.holders.arrays import Ints
from contracts_engine.generators.columns import read_columns, write_columns

_BLOCK = 2**22  # utilities drawn at a time, so that short lists need little memory


def _sorting_order(cost: np.ndarray, among: Ints | None) -> Ints:
    """Return `cost.argsort(axis=1)` sooner, by carrying each column in a cost's last bits.

    Given `among`, return its items in place of the columns.
    """
    mask = (1 << cost.shape[1].bit_length()) - 1
    bits = cost.view(np.int64)
    write_columns(bits.data, mask)
    cost.sort(axis=1)
    read_columns(
        bits.data, mask, None if among is None else np.ascontiguousarray(among, np.int64).data
    )
    return bits


def _by_utility(
    rng: Generator, n: int, common: np.ndarray, gumbel: bool, length: int | None, among: Ints | None
) -> Ints:
    """Sort by a common cost less a private draw. `among` gives each row items of its own."""
    m = len(common) if among is None else among.shape[1]
    blocks = []
    for first in range(0, max(n, 1), rows := max(1, _BLOCK // max(m, 1))):
        shape = min(rows, n - first), m
        cost = rng.gumbel(size=shape) if gumbel else rng.random(shape)
        items = None if among is None else among[first : first + rows]
        np.subtract(common if items is None else common.take(items), cost, out=cost)
        if length is None or length >= m:
            blocks.append(_sorting_order(cost, items))
        else:
            top = cost.argpartition(length, axis=1)[:, :length]
            top = np.take_along_axis(top, np.take_along_axis(cost, top, 1).argsort(axis=1), 1)
            blocks.append(top if items is None else np.take_along_axis(items, top, 1))
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def uniform(
    rng: Generator, n: int, m: int, *, length: int | None = None, among: Ints | None = None
) -> Ints:
    """Every order is equally likely. `length` keeps only the top of each list."""
    return _by_utility(rng, n, np.zeros(m), False, length, among)


def linear(
    rng: Generator,
    n: int,
    m: int,
    alpha: float,
    *,
    length: int | None = None,
    among: Ints | None = None,
) -> Ints:
    """Utility is alpha x a common value + (1 - alpha) x a private one, both uniform."""
    weight = alpha / (1 - alpha) if alpha < 1 else 1e100
    return _by_utility(rng, n, rng.random(m) * -weight, False, length, among)


def plackett_luce(
    rng: Generator,
    n: int,
    weights: np.ndarray,
    *,
    length: int | None = None,
    among: Ints | None = None,
) -> Ints:
    """Each next choice is drawn from those left, in proportion to its weight."""
    return _by_utility(rng, n, -np.log(weights), True, length, among)


def mallows(rng: Generator, n: int, centre: Ints, theta: float) -> Ints:
    """An order's probability is proportional to exp(-theta x its inversions from `centre`).

    The centre's items are inserted in turn, each jumping a truncated geometric number of
    those before it. `centre` is one order, or one for each row.
    """
    m = centre.shape[-1]
    draws = rng.random((m, n))
    position = np.zeros((m, n), np.int32)
    for i in range(1, m):
        jump = (
            draws[i] * (i + 1)
            if theta == 0
            else np.log1p(draws[i] * np.expm1(-theta * (i + 1))) / -theta
        )
        position[i] = i - np.minimum(jump.astype(np.int32), i)
        position[:i] += position[:i] >= position[i]
    return np.take_along_axis(np.broadcast_to(centre, (n, m)), position.T.argsort(axis=1), axis=1)
