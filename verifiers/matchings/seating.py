"""Whether matchings are listed and judged on types of seat, or on the terms as written."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from choice_functions.support.wording import brief
from choice_functions.written_out import WrittenOut
from contracts_engine import Market
from contracts_engine.market.choices import Choice, made_for
from contracts_engine.market.matching import locate_held
from contracts_engine.market.typed_seats import has_soft_bounds, typed_seats


def on_seats(market: Market, choice: Choice | None, matching: Any = None) -> Market:
    """Return the market in which to judge a matching, or to list matchings if none is given.

    It has typed seats if the matching names one. It has them too if `choice` leaves some school
    its soft bounds, unless the matching then leaves a student's seat in doubt.
    """
    if not market.types or market.typed:
        return market
    strangers = [] if matching is None else locate_held(market, matching)[1]
    if any(x.term in market.all_types for x in strangers):
        return _typed_for(market, choice)
    if not has_soft_bounds(market) or (choice is not None and not _soft_schools(market, choice)):
        return market
    typed = _typed_for(market, choice)
    in_doubt = matching is not None and len(locate_held(typed, matching)[1]) > len(strangers)
    return market if in_doubt else typed


def _typed_for(market: Market, choice: Choice | None) -> Market:
    """Type the seats, but for the contracts that a written rule of `choice` names with no term."""
    typed = typed_seats(market)
    if choice is None:
        return typed
    rules = made_for(typed, choice)
    return typed_seats(market, rules.values() if isinstance(rules, Mapping) else [rules])


def _soft_schools(market: Market, choice: Choice | None) -> list[Hashable]:
    """Return the schools that have soft bounds, and no rule of `choice` in their place."""
    given = {} if choice is None else made_for(market, choice)
    if not isinstance(given, Mapping):
        return []
    floors, ceilings = market.constraints.soft_floors, market.constraints.soft_ceilings
    return [c for c in market.schools if (floors.get(c) or ceilings.get(c)) and c not in given]


def uncounted(market: Market, choice: Choice | None) -> str | None:
    """Say why some school's soft bounds would miss a student who has a type, if they would."""
    if not has_soft_bounds(market) or not market.types:
        return None
    table = market.table
    soft = [market.school_number[c] for c in _soft_schools(market, choice) if c not in market.rules]
    has_type = np.array([s in market.types for s in market.students], bool)
    bare = (table.terms == 0) & has_type[table.student] & np.isin(table.school, soft)
    missed = market.named(np.flatnonzero(bare))
    for x in missed:
        if isinstance(market.student_rules.get(x.student), WrittenOut):
            return (
                f"under soft bounds, the set ranking of student {brief(x.student)} must give her "
                f"type of seat at {brief(x.school)}"
            )
    if missed:
        return "under soft bounds, the matching must give each student's type of seat"
    return None
