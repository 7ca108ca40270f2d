"""Reading a result against the user's market, as `Case.of` does."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from attrs import evolve

from choice_functions.support.arguments import as_list, as_mapping, number_of, numbered
from contracts_engine import Market, Outcome
from contracts_engine.core.settings import Settings
from contracts_engine.formats.results import Result
from contracts_engine.market.completion import first_short_list
from contracts_engine.market.matching import as_contracts, contracts_in


def solved_under(market: Market, result: Any) -> bool:
    """Tell whether this is the outcome of a run that was shown the market's constraints."""
    if not isinstance(result, Outcome):
        return False
    shown = result.market.constraints
    return shown is market.constraints or shown == market.constraints


def as_drawn(settings: Settings, result: Any) -> Settings:
    """Return the settings with the lottery of an outcome, or with what a result file records."""
    if isinstance(result, Outcome):
        return settings.with_lots_of(result.settings)
    if not isinstance(result, Result):
        return settings
    saved = result.settings
    settings = evolve(settings, complete_lists=settings.complete_lists or saved.complete_lists)
    return settings if saved.lottery is None else settings.with_lots_of(saved)


def must_place_everyone(market: Market, result: Any) -> bool:
    """Ask the mechanism if it honoured this market, and otherwise follow the papers."""
    if market.several_seats:
        return False
    kinds = market.constraints.kinds
    if solved_under(market, result):
        complete: bool = result.declaration.places_everyone
        if complete or kinds <= result.honoured:
            return complete
    if "schools that may close" in kinds:
        return False
    minimums = kinds & {"minimums", "regional minimums", "type minimums"}
    return "ratio" in kinds or bool(minimums and not first_short_list(market))


def filled_seats(market: Market, result: Any, filled: Any) -> list[tuple[Hashable, Hashable]]:
    contracts = as_contracts(result)
    seats = []
    for student in as_list(filled, "filled"):
        number_of(student, market.student_number, "student", "filled")
        if student in contracts:
            number_of(contracts[student].school, market.school_number, "school", "the matching")
            seats.append((student, contracts[student].school))
    return list(dict.fromkeys(seats))


def misplaced(market: Market, result: Any) -> set[Hashable]:
    """Return the fixed students whom the matching puts at another school."""
    fixed = market.constraints.fixed
    return {x.student for x in contracts_in(result) if fixed.get(x.student, x.school) != x.school}


def checked_allocation(market: Market, allocation: Any) -> Mapping[Hashable, Hashable] | None:
    if not (resources := numbered(market.constraints.resources)):
        return None
    homes = as_mapping(allocation, "allocation")
    for name, school in homes.items():
        number_of(name, resources, "resource", "allocation")
        number_of(school, market.school_number, "school", "allocation")
    return homes


def checked_sample(market: Market, sample: Any) -> Sequence[Hashable]:
    students = as_list(sample, "sample")
    for student in students:
        number_of(student, market.student_number, "student", "sample")
    return students
