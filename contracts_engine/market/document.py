"""The market format, version 1, as nested dicts and lists."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from choice_functions import ChoiceTable, Contract, SetRanking
from choice_functions.errors import MarketError
from choice_functions.support.arguments import as_list, as_mapping, record
from choice_functions.support.wording import brief
from contracts_engine.market.constraints import KINDS, Constraints
from contracts_engine.market.constraints.kind import ByOwner, BySchool, ByStudent
from contracts_engine.market.constraints.own import Own
from contracts_engine.market.rankings import SCHOOL_SIDE, STUDENT_SIDE, Rankings, Side, parse_entry

FORMAT = 1
_MARKET_KEYS = (
    "format",
    "students",
    "schools",
    "master_list",
    *(kind.key for kind in KINDS.values() if not isinstance(kind, ByOwner | Own)),
)
_STUDENT_KEYS = (
    "preferences",
    "set_ranking",
    "types",
    *(kind.key for kind in KINDS.values() if isinstance(kind, ByStudent)),
)
_RULE_KEYS = ("priorities", "set_ranking", "choice_table")
_SCHOOL_KEYS = (*_RULE_KEYS, *(kind.key for kind in KINDS.values() if isinstance(kind, BySchool)))


def check_format(data: Mapping[str, Any]) -> None:
    version = data.get("format", FORMAT)
    if isinstance(version, bool) or version != FORMAT:
        raise MarketError(f"format: this release reads format {FORMAT}, not {brief(version)}")


def arguments(data: Any) -> dict[str, Any]:
    """Check a document's keys, and return the arguments of `Market.from_lists`."""
    check_format(as_mapping(data, "the market"))
    record(data, _MARKET_KEYS, "the market", ("students", "schools"))
    preferences, types = {}, {}
    for name, entry in as_mapping(data["students"], "students").items():
        if type(entry) is not dict or len(entry) != 1 or "preferences" not in entry:
            record(entry, _STUDENT_KEYS, f"student {brief(name)}")
            if entry.get("types") is not None:
                types[name] = entry["types"]
            preferences[name] = _preferences(name, entry, data["schools"])
        else:
            preferences[name] = entry["preferences"]
    schools = {
        name: record(entry, _SCHOOL_KEYS, f"school {brief(name)}")
        for name, entry in as_mapping(data["schools"], "schools").items()
    }
    return {
        "preferences": preferences,
        "priorities": {name: _rule(name, entry, preferences) for name, entry in schools.items()},
        "types": types,
        "master_list": data.get("master_list"),
        **{field: kind.given_in(data) for field, kind in KINDS.items()},
    }


def _contracts(
    entries: Any, owner: Hashable, others: Mapping[Hashable, Any], side: Side, place: str
) -> list[Contract]:
    """Read one set of a student's or a school's contracts."""
    found = []
    for item in as_list(entries, place):
        try:
            _, term = parse_entry(item, owner, others, side)
        except MarketError as error:
            raise MarketError(f"{place}: {error}") from None
        name = item[side.other] if isinstance(item, dict) else getattr(item, side.other, item)
        found.append(Contract(**{side.owner: owner, side.other: name}, term=term))
    if len(set(found)) < len(found):
        raise MarketError(f"{place}: a contract is listed twice")
    return found


def _preferences(student: Hashable, entry: Mapping[str, Any], schools: Any) -> Any:
    place = f"student {brief(student)}"
    if entry.get("set_ranking") is None:
        return record(entry, _STUDENT_KEYS, place, ("preferences",))["preferences"]
    if entry.get("preferences") is not None:
        raise MarketError(f"{place}: give 'preferences' or 'set_ranking', not both")
    place += ", set_ranking"
    known = as_mapping(schools, "schools")
    rows = enumerate(as_list(entry["set_ranking"], place), 1)
    return SetRanking(
        [_contracts(row, student, known, STUDENT_SIDE, f"{place}, entry {i}") for i, row in rows]
    )


def _rule(school: Hashable, entry: Mapping[str, Any], students: Mapping[Hashable, Any]) -> Any:
    given = [key for key in _RULE_KEYS if entry.get(key) is not None]
    if len(given) > 1:
        raise MarketError(f"school {brief(school)}: give {given[0]!r} or {given[1]!r}, not both")
    if given in ([], ["priorities"]):
        return entry.get("priorities")

    def contracts(entries: Any, place: str) -> list[Contract]:
        return _contracts(entries, school, students, SCHOOL_SIDE, place)

    place = f"school {brief(school)}, {given[0]}"
    rows = [
        (f"{place}, entry {i}", row) for i, row in enumerate(as_list(entry[given[0]], place), 1)
    ]
    if given == ["set_ranking"]:
        return SetRanking([contracts(row, at) for at, row in rows])
    keys = ("offered", "chosen")
    table = []
    for at, row in rows:
        record(row, keys, at, keys)
        table.append((contracts(row["offered"], at), contracts(row["chosen"], at)))
    try:
        return ChoiceTable(table)
    except MarketError as error:
        raise MarketError(f"{place}: {error}") from None


def written_lists(
    lists: Rankings,
    side: Side,
    names: Sequence[Hashable],
    terms: Sequence[Hashable],
    *,
    ties: bool,
) -> list[list[Any]]:
    """Return one side's lists as a document holds them. `names` are the other side's."""
    if lists.term is None and (lists.tied is None or not ties):
        flat = list(map(names.__getitem__, lists.other.tolist()))
        return [flat[first:end] for first, end in pairwise(lists.start.tolist())]

    def entry(other: int, term: int) -> Any:
        return {side.other: names[other], "term": terms[term]} if term else names[other]

    return [
        [entry(*tier[0]) if len(tier) == 1 else [entry(*x) for x in tier] for tier in tiers]
        for tiers in lists.rows(ties=ties)
    ]


def _entries(contracts: Iterable[Contract], key: str = "student") -> list[dict[str, Any]]:
    return [
        {key: getattr(x, key)} | ({} if x.term is None else {"term": x.term})
        for x in sorted(contracts, key=repr)
    ]


def _written_rule(rule: Any) -> dict[str, Any]:
    """Return a school's list, set ranking or choice table, under its key."""
    if isinstance(rule, SetRanking):
        return {"set_ranking": [_entries(xs) for xs in rule.sets]}
    if isinstance(rule, ChoiceTable):
        rows = rule.rows.items()
        return {"choice_table": [{"offered": _entries(a), "chosen": _entries(b)} for a, b in rows]}
    return {} if rule is None else {"priorities": rule}


def _written_preferences(row: Any) -> dict[str, Any]:
    if isinstance(row, SetRanking):
        return {"set_ranking": [_entries(xs, "school") for xs in row.sets]}
    return {"preferences": row}


def describe(
    preferences: Mapping[Hashable, Any],
    priorities: Mapping[Hashable, Any],
    types: Mapping[Hashable, Sequence[Hashable]],
    master_list: Sequence[Hashable] | None,
    constraints: Constraints,
) -> dict[str, Any]:
    """Return the document that has these arguments of `Market.from_lists`."""
    students = {name: _written_preferences(row) for name, row in preferences.items()}
    for name, hers in types.items():
        students[name]["types"] = list(hers)
    schools = {name: _written_rule(rule) for name, rule in priorities.items()}
    data: dict[str, Any] = {"format": FORMAT, "students": students, "schools": schools}
    if master_list is not None:
        data["master_list"] = list(master_list)
    for kind, value in constraints.present:
        kind.write(value, data)
    return data
