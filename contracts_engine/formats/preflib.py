"""PrefLib's ordinal files (soc, soi, toc, toi). Voters are students; alternatives, schools."""

import re
from pathlib import Path
from typing import NamedTuple

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine.formats.files import naming, read_text
from contracts_engine.formats.sheets.cells import as_cell, tidy
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.support import limits

SUFFIXES = (".soc", ".soi", ".toc", ".toi")
_NAME = re.compile(r"#\s*ALTERNATIVE NAME (\d{1,9})\s*:(.*)", re.ASCII)
_VOTERS = re.compile(r"#\s*NUMBER VOTERS\s*:\s*(\d{1,18})", re.ASCII)
_TIER = r"(?:\d{1,9}|\{(?:\d{1,9}(?:,\d{1,9})*)?\})"
_BALLOT = re.compile(rf"(\d{{1,18}}):((?:{_TIER}(?:,{_TIER})*)?)", re.ASCII)


class Profile(NamedTuple):
    preferences: Sheet
    schools: Sheet


def read(path: Path, encoding: str | None, notices: list[str]) -> Profile:
    """Return the file as tables. Voters are named 1, 2, ... in the order of its lines."""
    with naming(path):
        text = read_text(path, encoding, notices)
        limits.within(text.count("\n"), limits.TABLE_ROWS, "lines")
        lines = _with_new_header(list(map(tidy, text.splitlines())))
        names = {
            int(found[1]): found[2].strip() for line in lines if (found := _NAME.fullmatch(line))
        }
        if not names:
            raise MarketError("it has no line '# ALTERNATIVE NAME 1: ...', as PrefLib files do")
        if len({*names.values()} - {""}) < len(names):
            notices.append(
                f"{path}: the alternatives' names are not distinct, so their numbers are used."
            )
            names = {k: str(k) for k in names}
        ballots = [
            (number, *_ballot(line, number, names))
            for number, line in enumerate(lines, 1)
            if line and not line.startswith("#")
        ]
        voters = sum(count for _, count, _ in ballots)
        copied = sum(max(0, count - 1) * (1 + len(ranks)) for _, count, ranks in ballots)
        limits.within(copied, limits.IMPLIED_ENTRIES, "voters and entries in copies of ballots")
        for line in lines:
            if (stated := _VOTERS.fullmatch(line)) and int(stated[1]) != voters:
                raise MarketError(
                    f"its header says {stated[1]} voters, and its lines have {voters}"
                )
    rows = [["student", "school", "rank"]]
    numbers = [0]
    voter = 0
    for number, count, ranks in ballots:
        for _ in range(count):
            voter += 1
            name = str(voter)
            rows += [[name, *ranked] for ranked in ranks or [("", "")]]
            numbers += [number] * max(1, len(ranks))
    schools = [["school"], *([as_cell(name)] for name in names.values())]
    return Profile(Sheet(str(path), rows, numbers), Sheet.of(str(path), schools))


def _with_new_header(lines: list[str]) -> list[str]:
    """Rewrite a file of before 2022 line for line in today's form.

    It has the number of alternatives, a line `number,name` for each, the counts of voters, and
    then lines `count,order`.
    """
    filled = [i for i, line in enumerate(lines) if line]
    if not filled or not re.fullmatch(r"\d{1,9}", lines[filled[0]], re.ASCII):
        return lines
    count = int(lines[filled[0]])
    new = list(lines)
    if len(filled) < count + 2:
        raise MarketError(f"its first line promises {count} alternatives, and too few lines follow")
    new[filled[0]] = ""
    for k, i in enumerate(filled[1:], 1):
        first, _, rest = (part.strip() for part in lines[i].partition(","))
        if k > count + 1:
            new[i] = f"{first}: {rest}"
        elif not first.isdigit():
            raise MarketError(f"line {i + 1}: expected a number and a comma, not {brief(lines[i])}")
        elif k <= count:
            new[i] = f"# ALTERNATIVE NAME {first}: {rest}"
        else:  # the voters, the sum of the lines' counts, and the number of lines
            new[i] = f"# NUMBER VOTERS: {rest.partition(',')[0]}"
    return new


def _ballot(line: str, number: int, names: dict[int, str]) -> tuple[int, list[tuple[str, str]]]:
    found = _BALLOT.fullmatch(re.sub(r"\s*([:,{}])\s*", r"\1", line))
    if found is None:
        raise MarketError(
            f"line {number}: expected a count and an order, as in '3: 1,{{2,4}},3', "
            f"not {brief(line)}"
        )
    ranks = []
    for rank, tier in enumerate(re.findall(_TIER, found[2]), 1):
        for k in map(int, re.findall(r"\d+", tier)):
            if k not in names:
                raise MarketError(f"line {number}: the header names no alternative {k}")
            ranks.append((as_cell(names[k]), str(rank)))
    return int(found[1]), ranks
