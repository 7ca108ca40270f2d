"""Handing out seats one at a time to whoever has fewest, without counting them out."""

from bisect import bisect_right
from collections.abc import Sequence


def level_up(counts: Sequence[int], limits: Sequence[int], extra: int) -> list[int]:
    """Give each of `extra` seats to the lowest count that is below its limit, first first."""
    total = sum(counts) + extra

    def at(level: int) -> list[int]:
        return [k if k >= level else min(level, q) for k, q in zip(counts, limits, strict=True)]

    level = bisect_right(range(total + 1), total, key=lambda level: sum(at(level))) - 1
    result = at(level)
    raised = [i for i, k in enumerate(at(level + 1)) if k > result[i]]
    for i in raised[: total - sum(result)]:
        result[i] += 1
    return result
