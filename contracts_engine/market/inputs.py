"""Reading and checking the arguments from which a market is built."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from choice_functions import ChoiceFunction, SetRanking
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Flags, Ints
from choice_functions.support.arguments import as_list, as_mapping, number_of
from choice_functions.support.wording import brief
from choice_functions.written_out import WrittenOut
from contracts_engine.market.constraints import Constraints
from contracts_engine.market.constraints.couples import partners_lists
from contracts_engine.support import limits
from contracts_engine.support.readonly import ReadOnly


def as_matrix(values: ArrayLike, place: str) -> NDArray[Any]:
    try:
        matrix = np.asarray(values)
        if matrix.dtype.kind not in "iuf":
            matrix = matrix.astype(float, casting="unsafe" if matrix.dtype == object else "safe")
    except (TypeError, ValueError, OverflowError) as error:
        raise MarketError(f"{place}: expected a matrix of numbers ({error})") from None
    if matrix.ndim != 2:
        raise MarketError(f"{place}: expected a matrix, not an array of shape {matrix.shape}")
    limits.within(matrix.size, limits.LIST_ENTRIES, f"utilities of {place}")
    return matrix


def read_types(
    types: Mapping[Any, Any] | None, students: Mapping[Hashable, int]
) -> Mapping[Hashable, tuple[Hashable, ...]]:
    result = {}
    for student, given in as_mapping({} if types is None else types, "types").items():
        number_of(student, students, "student", "types")
        row = given if type(given) is list else as_list(given, f"student {brief(student)}, types")
        if not all(isinstance(t, Hashable) and t is not None for t in row) or len({*row}) < len(
            row
        ):
            raise MarketError(
                f"student {brief(student)}, types: expected distinct names, not {brief(row)}"
            )
        if row:
            result[student] = tuple(row)
    return ReadOnly(result)


def read_master_list(
    names: Any, students: Mapping[Hashable, int]
) -> tuple[Ints | None, Flags | None]:
    """Return a market's `master_order` and `master_tied`. A list inside the list is a tie."""
    if names is None:
        return None, None
    listed, tied = as_list(names, "master_list"), None
    if list in set(map(type, listed)):
        tiers = [entry if isinstance(entry, list) else [entry] for entry in listed]
        listed = [s for tier in tiers for s in tier]
        tied = np.array([k > 0 for tier in tiers for k in range(len(tier))], bool)
    order = np.array([number_of(s, students, "student", "master_list") for s in listed], np.int32)
    times = np.bincount(order, minlength=len(students))
    for wrong, fault in ((times > 1, "is listed twice"), (times == 0, "is missing")):
        if wrong.any():
            raise MarketError(f"master_list: {brief(list(students)[wrong.argmax()])} {fault}")
    return as_master_list(order, tied)


def as_master_list(order: Ints, tied: Flags | None) -> tuple[Ints | None, Flags | None]:
    """Drop an order that only repeats the students' own, which counts as not given.

    Those who tie are put in the students' order, which is all that a column of ranks can keep.
    """
    if tied is not None and tied.any():
        return order[np.lexsort((order, (~tied).cumsum()))], tied
    return None if (order[1:] > order[:-1]).all() else order, None


def set_rankings(preferences: Mapping[Any, Any]) -> dict[Hashable, ChoiceFunction]:
    if SetRanking not in set(map(type, preferences.values())):
        return {}
    return {s: rule for s, rule in preferences.items() if isinstance(rule, SetRanking)}


def as_lists(preferences: Mapping[Any, Any], rankings: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Let a student who ranks sets list the contracts that they mention."""
    if not rankings:
        return preferences
    return {**preferences, **{s: rule.contracts for s, rule in rankings.items()}}


def check_student_rules(rules: Mapping[Hashable, ChoiceFunction], bounds: Constraints) -> None:
    partners = partners_lists(bounds.couples) if rules else {}
    for student, rule in rules.items():
        if student in partners:
            raise MarketError(
                f"student {brief(student)} is in a couple, whose pairs choose for her, so she "
                "cannot have a rule"
            )
        if student in bounds.fixed:
            raise MarketError(f"student {brief(student)} is fixed, so she cannot have a rule")
        most = max(map(len, rule.sets), default=0) if isinstance(rule, SetRanking) else 0
        if most > bounds.student_capacities.get(student, most):
            raise MarketError(
                f"student {brief(student)}: her rule may choose {most} contracts, above her "
                f"capacity of {bounds.student_capacities[student]}"
            )


def check_rules(rules: Mapping[Hashable, ChoiceFunction], bounds: Constraints) -> None:
    for school, rule in rules.items():
        if not isinstance(rule, WrittenOut):
            continue
        choices = rule.sets if isinstance(rule, SetRanking) else rule.rows.values()
        most = max(map(len, choices), default=0)
        if most > bounds.capacities.get(school, most):
            raise MarketError(
                f"school {brief(school)}: its rule may choose {most} contracts, "
                f"above its capacity of {bounds.capacities[school]}"
            )
