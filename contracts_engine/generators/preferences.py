"""Random orders. Each function returns an n x m array whose rows list 0 to m - 1, best first."""

import numpy as np
from numpy.random import Generator

from choice_functions.holders.arrays import Ints

_BLOCK = 2**22  # utilities drawn at a time, so that short lists need little memory


def _by_utility(
    rng: Generator, n: int, common: np.ndarray, gumbel: bool, length: int | None
) -> Ints:
    m = len(common)
    blocks = [np.empty((0, min(m, m if length is None else length)), np.intp)]
    for first in range(0, n, rows := max(1, _BLOCK // max(m, 1))):
        shape = min(rows, n - first), m
        cost = rng.gumbel(size=shape) if gumbel else rng.random(shape)
        np.subtract(common, cost, out=cost)
        if length is None or length >= m:
            blocks.append(cost.argsort(axis=1))
        else:
            top = cost.argpartition(length, axis=1)[:, :length]
            blocks.append(
                np.take_along_axis(top, np.take_along_axis(cost, top, 1).argsort(axis=1), 1)
            )
    return blocks[1] if len(blocks) == 2 else np.concatenate(blocks)


def uniform(rng: Generator, n: int, m: int, *, length: int | None = None) -> Ints:
    """Every order is equally likely. `length` keeps only the top of each list."""
    return _by_utility(rng, n, np.zeros(m), False, length)


def linear(rng: Generator, n: int, m: int, alpha: float, *, length: int | None = None) -> Ints:
    """Utility is alpha x a common value + (1 - alpha) x a private one, both uniform."""
    common = rng.random(m)
    if alpha == 1:
        return np.tile((-common).argsort()[:length], (n, 1))
    return _by_utility(rng, n, common * (-alpha / (1 - alpha)), False, length)


def plackett_luce(
    rng: Generator, n: int, weights: np.ndarray, *, length: int | None = None
) -> Ints:
    """Each next choice is drawn from those left, in proportion to its weight."""
    return _by_utility(rng, n, -np.log(weights), True, length)


def mallows(rng: Generator, n: int, centre: Ints, theta: float) -> Ints:
    """An order's probability is proportional to exp(-theta x its inversions from `centre`).

    The centre's items are inserted in turn, each jumping a truncated geometric number of
    those before it. `centre` is one order, or one for each row.
    """
    m = centre.shape[-1]
    draws, position = rng.random((m, n)), np.zeros((m, n), np.int32)
    for i in range(1, m):
        jump = (
            draws[i] * (i + 1)
            if theta == 0
            else np.log1p(draws[i] * np.expm1(-theta * (i + 1))) / -theta
        )
        position[i] = i - np.minimum(jump.astype(np.int32), i)
        position[:i] += position[:i] >= position[i]
    return np.take_along_axis(np.broadcast_to(centre, (n, m)), position.T.argsort(axis=1), axis=1)
