"""Bounds on the students that several schools hold between them."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from attrs import asdict

from choice_functions import Region
from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.support.arguments import as_mapping, record, whole_number
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.kind import (
    Carrier,
    Document,
    Kind,
    Names,
    Others,
    Tally,
    read_schools,
)
from contracts_engine.market.constraints.limit import Limit, Subject
from contracts_engine.support.display import View, shortened
from contracts_engine.support.readonly import ReadOnly

ByName: TypeAlias = Mapping[Hashable, Region]
LOWER = "regional minimums"
UPPER = "regional maximums"


class Regions(Kind[ByName]):
    """Named sets of schools. A mechanism may honour their minimums, their maximums or both."""

    field = key = "regions"
    declared = (LOWER, UPPER)

    def read(self, given: Any, names: Names) -> ByName:
        entries = as_mapping(given, self.field).items()
        return ReadOnly({name: _region(r, names, f"region {brief(name)}") for name, r in entries})

    def declared_as(self, value: ByName) -> Iterable[str]:
        if any(region.minimum for region in value.values()):
            yield LOWER
        if any(region.maximum is not None for region in value.values()):
            yield UPPER

    def only(self, value: ByName, kinds: frozenset[str]) -> ByName:
        def seen(region: Region) -> Region:
            minimum = region.minimum if LOWER in kinds else 0
            maximum = region.maximum if UPPER in kinds else None
            return Region(region.schools, minimum, maximum)

        return ReadOnly({name: seen(region) for name, region in value.items()})

    def limits(self, value: ByName, others: Others, market: Carrier) -> Iterator[Limit]:
        for name, region in value.items():
            low, high = region.minimum or None, region.maximum
            yield Limit(region.schools, low=low, high=high, subject=Subject("region", name))

    def labels(self, value: ByName) -> Mapping[str, Iterable[Hashable]]:
        return {"region": value}

    def write(self, value: ByName, document: Document) -> None:
        document[self.key] = {
            name: {"schools": list(region.schools)}
            | ({"minimum": region.minimum} if region.minimum else {})
            | ({} if region.maximum is None else {"maximum": region.maximum})
            for name, region in value.items()
        }

    def describe(self, value: ByName, tally: Tally, others: Others) -> View:
        rows = (
            (
                name,
                sum(tally.head_counts[school] for school in region.schools),
                region.minimum or "",
                "" if region.maximum is None else region.maximum,
            )
            for name, region in value.items()
        )
        return shortened(["Region", "Placed", "Minimum", "Maximum"], rows, len(value))


def _region(value: Any, names: Names, place: str) -> Region:
    given = asdict(value, recurse=False) if isinstance(value, Region) else value
    entry = record(given, ("schools", "minimum", "maximum"), place, ("schools",))
    low = entry.get("minimum")
    high = entry.get("maximum")
    minimum = 0 if low is None else whole_number(low, f"{place}, minimum")
    maximum = None if high is None else whole_number(high, f"{place}, maximum")
    if maximum is not None and minimum > maximum:
        raise InfeasibleError(
            f"{place}: its minimum of {minimum} is above its maximum of {maximum}"
        )
    members = read_schools(entry["schools"], names, place)
    if not members:
        raise MarketError(f"{place}: it has no school")
    return Region(members, minimum, maximum)
