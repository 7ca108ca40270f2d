"""Making a counterexample market smaller: fewer students, schools, constraints and entries."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import chain, islice, product
from typing import Any, NamedTuple

from choice_functions.errors import MarketError
from contracts_engine import Market
from contracts_engine.generators.markets import names
from contracts_engine.market.constraints import KINDS
from contracts_engine.market.constraints.classes import Constraint

Document = dict[str, Any]
MOST_WAYS = 30  # to cut the members of classes down, when one name is removed
BOUNDS = frozenset(kind.key for kind in KINDS.values())


class Draft(NamedTuple):
    """A market that is being shrunk: what a file can hold, and the constraints that are code."""

    data: Document
    own: tuple[Constraint, ...]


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
        for entry in data["students"].values():
            if entry.get("endowment") == name:
                del entry["endowment"]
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
            several = [key for key in entry if key in BOUNDS and isinstance(entry[key], dict)]
            paths += [(kind, name, key, part) for key in several for part in entry[key]]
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


def _rosters(data: Document) -> tuple[list[Any], list[Any]]:
    return list(data["students"]), list(data["schools"])


def _cut_down(constraint: Constraint, data: Document, fewer: Document) -> Iterator[Constraint]:
    """Yield what a member becomes with fewer names. A number may have to fall with those."""
    of_class, before, after = constraint.of_class, _rosters(data), _rosters(fewer)
    seen = []
    for member in chain([constraint], of_class.simpler(constraint, *before)):
        if (cut := of_class.restricted(member, before, after)) is not None and cut not in seen:
            seen.append(cut)
            yield cut


def _removals(draft: Draft, sides: Sequence[str], varied: Collection[str]) -> Iterator[Draft]:
    data = draft.data
    for side in sides:
        for name in reversed(data[side]):
            fewer = _without(data, side, name)
            if varied and not fewer[side]:
                continue
            ways = [_cut_down(x, data, fewer) if x.kind in varied else [x] for x in draft.own]
            for k, own in enumerate(islice(product(*ways), MOST_WAYS)):
                yield Draft(fewer, own)
                if side == "students" and k == 0:  # a bound may have to fall with her
                    yield from (Draft(edited, own) for edited in _edits(fewer))


def _own_edits(draft: Draft, varied: Collection[str]) -> Iterator[Draft]:
    """Drop one constraint, or move it to a simpler member of its class."""
    data, own = draft
    for k, constraint in enumerate(own):
        if constraint.kind in varied:
            yield Draft(data, (*own[:k], *own[k + 1 :]))
            for simpler in constraint.of_class.simpler(constraint, *_rosters(data)):
                yield Draft(data, (*own[:k], simpler, *own[k + 1 :]))


def _smaller(draft: Draft, keep_schools: bool, varied: Collection[str]) -> Iterator[Draft]:
    yield from _removals(draft, ["students"] if keep_schools else ["students", "schools"], varied)
    yield from _own_edits(draft, varied)
    for edited in chain(_edits(draft.data), _couple_edits(draft.data)):
        yield Draft(edited, draft.own)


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


def _renumbered(draft: Draft) -> Draft | None:
    """Close the gaps in the names s1, s2, ..., c1, c2, ... and r1, r2, ..., in parameters too."""
    data = draft.data
    new: dict[str, str] = {}
    groups = [*data.get("regions", ()), *data.get("resources", ())]
    for letter, old in (("s", data["students"]), ("c", data["schools"]), ("r", groups)):
        numbered = [name for name in old if re.fullmatch(letter + r"\d+", str(name))]
        distinct = list(dict.fromkeys(numbered))
        new |= zip(distinct, names(letter, len(distinct)), strict=True)
    renamed = _renamed(data, new)
    before, after = _rosters(data), _rosters(renamed)
    cut = [x.of_class.restricted(x, before, before, after) for x in draft.own]
    own = tuple(x for x in cut if x is not None)
    return Draft(renamed, own) if len(own) == len(cut) else None


def shrink(
    market: Market,
    fails: Callable[[Market], bool],
    keep_schools: bool = False,
    varied: Collection[str] = (),
) -> Market:
    """Return a market that still `fails`, and would not after any one of the steps above.

    Of a user's own constraints, only those of the classes named in `varied` change. The market
    is renumbered from s1 and c1, unless the failure or some code may depend on the names.
    """
    code = market.rules_in_code
    hers = market.student_rules_in_code

    def built(draft: Draft) -> Market:
        data = draft.data
        smaller = Market.from_dict(data)
        if draft.own:
            smaller = smaller.with_constraints(own=draft.own)
        if kept := {s: rule for s, rule in hers.items() if s in data["students"]}:
            smaller = smaller.with_student_rules(kept)
        if not code:
            return smaller
        kept = {school: rule for school, rule in code.items() if school in data["schools"]}
        return smaller.with_rules(market.joint_rule or kept)

    def still_fails(draft: Draft) -> bool:
        try:
            return fails(built(draft))
        except MarketError:
            return False

    draft = Draft(market.without_code().to_dict(), market.constraints.own)
    while smaller := next(filter(still_fails, _smaller(draft, keep_schools, varied)), None):
        draft = smaller
    if code or hers or any(x.kind not in varied for x in draft.own):
        return built(draft)
    renumbered = _renumbered(draft)
    return built(renumbered if renumbered and still_fails(renumbered) else draft)
