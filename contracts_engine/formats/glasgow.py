"""The Glasgow text format for hospitals and residents, and for students and projects."""

import re
from itertools import accumulate, pairwise
from typing import Any

from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief
from contracts_engine.formats.glasgow_couples import Line, couples_in, sections_after
from contracts_engine.formats.sheets.cells import as_count
from contracts_engine.market.model import Market
from contracts_engine.support import limits

_HEADER = re.compile(
    r"\s*(\d{1,12})(?:[ \t]+|[ \t]*[\r\n]\s*(\d{1,12})[ \t]*[\r\n]\s*)(\d{1,12})[ \t]*(?=[\r\n]|$)",
    re.ASCII,
)
_PROJECTS_HEADER = re.compile(
    r"\s*(\d{1,12})[ \t]+(\d{1,12})[ \t]+(\d{1,12})[ \t]*(?=[\r\n]|$)", re.ASCII
)
Lists = dict[str, tuple[int, list[list[str]]]]  # each owner's line number and tiers


def is_glasgow(text: str) -> bool:
    return bool(_HEADER.match(text[:1000]) or _PROJECTS_HEADER.match(text[:1000]))


def _tiers(text: str, line: int) -> list[list[str]]:
    tiers: list[list[str]] = []
    inside = False
    for token in re.findall(r"[()]|[^\s()]+", text):
        if token in "()":
            if inside == (token == "("):
                raise MarketError(f"line {line}: its round brackets do not pair up")
            inside = not inside
            tiers += [[]] if inside else []
        elif "," in token or ":" in token:
            cause = "only couples list pairs" if "," in token else "a colon is out of place"
            raise MarketError(f"line {line}: {brief(token)}: {cause}")
        elif inside:
            tiers[-1].append(token)
        else:
            tiers.append([token])
    if inside:
        raise MarketError(f"line {line}: a round bracket is not closed")
    return tiers


def _sections(
    text: str, header: re.Match[str], counts: dict[str, int], notices: list[str]
) -> list[list[Line]]:
    """Return the lines of each kind of agent, as many as the header promises."""
    limits.within(max(text.count("\n"), text.count("\r")), limits.TABLE_ROWS, "lines")
    first = len(text[: header.end()].splitlines())
    total = sum(counts.values())
    lines = [(i, line) for i, line in enumerate(text.splitlines(), 1) if i > first and line.strip()]
    if len(lines) < total:
        promised = " and ".join(f"{count} {kind}" for kind, count in counts.items())
        raise MarketError(f"the header promises {promised}, and {len(lines)} lines follow")
    if rest := lines[total:]:
        if rest[0][0] == (lines[total - 1][0] if total else first) + 1:
            raise MarketError(
                f"line {rest[0][0]}: more lines than the header promises; "
                "free text must follow a blank line"
            )
        notices.append(f"Skipped the free text from line {rest[0][0]} on.")
    return [lines[start:end] for start, end in pairwise(accumulate(counts.values(), initial=0))]


def _agents(lines: list[Line], fields: tuple[str, ...] = ()) -> tuple[Lists, dict[str, Any]]:
    """Read lines of an id, these numbers and a list. Return the lists, and each field by id."""
    lists: Lists = {}
    numbers: dict[str, dict[str, int | None]] = {field: {} for field in fields}
    for i, line in lines:
        *head, tail = re.split(r"\s*:\s*|\s+|(?=\()", line.strip() + " ", maxsplit=len(fields) + 1)
        colons = len(fields) < 2 or line.count(":") > len(fields)
        if len(head) <= len(fields) or not all(head) or not colons:
            raise MarketError(f"line {i}: expected {', '.join(['an id', *fields])} and a list")
        name = head[0]
        if re.search("[,()]", name):
            raise MarketError(f"line {i}: {brief(name)} is not one id")
        if name in lists:
            raise MarketError(f"line {i}: {brief(name)} appears twice; do the header's counts fit?")
        for field, cell in zip(fields, head[1:], strict=True):
            numbers[field][name] = as_count(cell, f"line {i} ({field})")
        lists[name] = i, _tiers(tail, i)
    return lists, numbers


def _quotas(lines: list[Line], *between: str) -> tuple[str, ...]:
    """Return the numbers on these lines. Only the dialect with colons has a minimum."""
    full = ("minimum", *between, "capacity")
    return full if any(line.count(":") > len(full) for _, line in lines) else ("capacity",)


def parse(text: str) -> Market:
    notices: list[str] = []
    if header := _PROJECTS_HEADER.match(text):
        market = _students_and_projects(text, header, notices)
    else:
        market = _hospitals_and_residents(text, notices)
    how = ", with minimums" if any(market.constraints.minimums.values()) else ""
    return evolve(market, remarks=(f"Read in the Glasgow format{how}.", *notices))


def _hospitals_and_residents(text: str, notices: list[str]) -> Market:
    header = _HEADER.match(text)
    assert header is not None
    counts = sections_after(header)
    sections = dict(zip(counts, _sections(text, header, counts, notices), strict=True))
    couples = couples_in(sections)
    # A partner is a resident with no list of her own.
    partners = [(couple.line, student) for couple in couples for student in couple.students]
    residents, _ = _agents(sorted(sections["residents"] + partners, key=lambda line: line[0]))
    hospitals, quotas = _agents(sections["hospitals"], _quotas(sections["hospitals"]))
    return Market.from_lists(
        _lists(residents, hospitals, "hospital", notices),
        _lists(hospitals, residents, "resident", notices),
        quotas["capacity"],
        minimums=quotas.get("minimum"),
        couples=[couple.entry(hospitals, notices) for couple in couples],
    )


def _students_and_projects(text: str, header: re.Match[str], notices: list[str]) -> Market:
    """Read a market in which each lecturer is a region, and her projects share her list."""
    counts = dict(
        zip(("students", "projects", "lecturers"), map(int, header.groups()), strict=True)
    )
    first, second, third = _sections(text, header, counts, notices)
    students, _ = _agents(first)
    projects, quotas = _agents(second, _quotas(second))
    lecturers, loads = _agents(third, _quotas(third, "target"))
    rankings = _lists(lecturers, students, "student", notices)
    offered: dict[str, list[str]] = {}
    for project, (line, tiers) in projects.items():
        if len(tiers) != 1 or len(tiers[0]) != 1:
            raise MarketError(f"line {line}: expected a project's one lecturer at the end")
        if tiers[0][0] not in lecturers:
            raise unknown("lecturer", tiers[0][0], lecturers, f"line {line}")
        offered.setdefault(tiers[0][0], []).append(project)
    ranked = any(rankings.values())
    if not ranked:
        notices.append("No lecturer ranks students, so projects follow the order of their lines.")
    if "target" in loads:
        notices.append("Lecturers' targets are left out; their minimums and capacities are kept.")
    lengths = {name: sum(map(len, tiers)) for name, (_, tiers) in lecturers.items()}
    copies = sum(lengths[name] * (len(hers) - 1) for name, hers in offered.items())
    limits.within(copies, limits.IMPLIED_ENTRIES, "entries in copies of lecturers' lists")
    minimums = loads.get("minimum", {})
    return Market.from_lists(
        _lists(students, projects, "project", notices),
        {p: rankings[tiers[0][0]] if ranked else None for p, (_, tiers) in projects.items()},
        quotas["capacity"],
        minimums=quotas.get("minimum"),
        regions={
            name: {"schools": offered.get(name, []), "maximum": loads["capacity"][name]}
            | ({"minimum": minimums[name]} if minimums.get(name) else {})
            for name in lecturers
            if name in offered or minimums.get(name)
        },
    )


def _lists(side: Lists, others: Lists, kind: str, notices: list[str]) -> dict[str, list[Any]]:
    lists: dict[str, list[Any]] = {}
    for owner, (line, tiers) in side.items():
        seen: set[str] = set()
        lists[owner] = []
        for tier in tiers:
            fresh = [name for name in dict.fromkeys(tier) if name not in seen]
            if stray := [name for name in fresh if name not in others]:
                raise unknown(kind, stray[0], others, f"line {line}")
            if len(fresh) < len(tier):
                notices.append(f"Line {line}: a repeated choice; kept the first.")
            seen.update(fresh)
            lists[owner] += [fresh] if len(fresh) > 1 else fresh
    return lists
