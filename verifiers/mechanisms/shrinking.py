"""Making a counterexample market smaller: fewer students, schools, constraints and entries."""

import re
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from typing import Any

from choice_functions.errors import MarketError
from contracts_engine import Market
from contracts_engine.generators.markets import names
from contracts_engine.market.constraints import BY_TYPE

Document = dict[str, Any]


def _purged(row: list[Any], key: str, name: str) -> list[Any]:
    """Return a list without the entries for a name, inside ties too."""
    kept = [_purged(x, key, name) if isinstance(x, list) else x for x in row]
    return [x for x in kept if x != [] and (x[key] if isinstance(x, dict) else x) != name]


def _without(data: Document, side: str, name: str) -> Document:
    """Remove a student or a school, and every mention of it."""
    data = deepcopy(data)
    key = side[:-1]
    del data[side][name]
    lists = [
        entry.get("priorities" if side == "students" else "preferences", [])
        for entry in data["schools" if side == "students" else "students"].values()
    ]
    if side == "students":
        lists.append(data.get("master_list", []))
    else:
        lists += [
            group["schools"]
            for kind in ("regions", "resources")
            for group in data.get(kind, {}).values()
        ]
    for row in lists:
        row[:] = _purged(row, key, name)
    return data


def _edits(data: Document) -> Iterator[Document]:
    """Drop or lower one bound, or cut the end off one list."""
    paths: list[tuple[Any, ...]] = [("master_list",)] if "master_list" in data else []
    paths += [(kind, name) for kind in ("regions", "resources") for name in data.get(kind, ())]
    for kind in ("schools", "regions", "resources", "students"):
        for name, entry in data.get(kind, {}).items():
            paths += [(kind, name, key) for key in entry if key != "schools"]
            paths += [(kind, name, key, t) for key in BY_TYPE for t in entry.get(key, ())]
    for *parents, last in paths:
        for lower in (False, True):
            holder = edited = deepcopy(data)
            for key in parents:
                holder = holder[key]
            value = holder[last]
            hers = last == "capacity" and parents[0] == "students"  # without it she has one seat
            if not lower and (hers or last not in ("preferences", "priorities", "capacity")):
                del holder[last]
            elif lower and value and not (hers and value <= 2) and isinstance(value, int | list):
                holder[last] = value - 1 if isinstance(value, int) else value[:-1]
            else:
                continue
            yield edited


def _smaller(data: Document, keep_schools: bool) -> Iterator[Document]:
    for side in ("students",) if keep_schools else ("students", "schools"):
        for name in reversed(data[side]):
            fewer = _without(data, side, name)
            yield fewer
            if side == "students":
                yield from _edits(fewer)  # a bound may have to fall with her
    yield from _edits(data)
    yield from _couple_edits(data)


def _couple_edits(data: Document) -> Iterator[Document]:
    """Drop one couple, whose partners then list nothing, or one of its pairs."""
    for k, couple in enumerate(data.get("couples", ())):
        for i in (None, *range(len(couple["preferences"]))):
            edited = deepcopy(data)
            if i is None:
                del edited["couples"][k]
            else:
                del edited["couples"][k]["preferences"][i]
            yield edited


def _renamed(value: Any, new: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {_renamed(key, new): _renamed(item, new) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, new) for item in value]
    return new.get(value, value)


def _renumbered(data: Document) -> Document:
    """Close the gaps in the names s1, s2, ..., c1, c2, ... and r1, r2, ...."""
    new: dict[str, str] = {}
    groups = [*data.get("regions", ()), *data.get("resources", ())]
    for letter, old in (("s", data["students"]), ("c", data["schools"]), ("r", groups)):
        numbered = [name for name in old if re.fullmatch(letter + r"\d+", str(name))]
        distinct = list(dict.fromkeys(numbered))
        new |= zip(distinct, names(letter, len(distinct)), strict=True)
    renamed: Document = _renamed(data, new)
    return renamed


def shrink(market: Market, fails: Callable[[Market], bool], keep_schools: bool = False) -> Market:
    """Return a market that still `fails`, and would not after any one of the steps above.

    It is renumbered from s1 and c1, unless the failure or a rule depends on the names.
    """
    code = market.rules_in_code
    hers = market.student_rules_in_code

    def built(data: Document) -> Market:
        smaller = Market.from_dict(data)
        if kept := {s: rule for s, rule in hers.items() if s in data["students"]}:
            smaller = smaller.with_student_rules(kept)
        if not code:
            return smaller
        kept = {school: rule for school, rule in code.items() if school in data["schools"]}
        return smaller.with_rules(market.joint_rule or kept)

    def still_fails(data: Document) -> bool:
        try:
            return fails(built(data))
        except MarketError:
            return False

    data = market.without_code().to_dict()
    while (smaller := next(filter(still_fails, _smaller(data, keep_schools)), None)) is not None:
        data = smaller
    renumbered = _renumbered(data)
    return built(renumbered if not code and not hers and still_fails(renumbered) else data)
