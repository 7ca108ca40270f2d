"""The students' side of a market, as choice functions."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from choice_functions import ChoiceFunction, Quota
from choice_functions.holders.arrays import Ints
from contracts_engine.market.model import Market


def rules_of_students(market: Market) -> dict[Hashable, ChoiceFunction]:
    """Return each student's rule: the one that the market has for her, or else her list's."""
    seats: Mapping[Any, int] = market.constraints.student_capacities
    return {
        s: market.student_rules[s] if s in market.student_rules else Quota(row, seats.get(s, 1))
        for s, row in market.preferences.items()
    }


def seats_of_students(market: Market) -> Ints:
    """Return each student's capacity, but no more than the number of her contracts."""
    given, lengths = market.constraints.student_capacities, np.diff(market.table.start)
    seats = np.fromiter(map(given.get, market.students, [1] * len(lengths)), np.int64, len(lengths))
    return np.minimum(seats, lengths).astype(np.int32)
