"""The couples of a Glasgow file, in its two layouts.

The first has a header of three lines, which count single residents, couples and hospitals. Each
couple follows the singles as one line: `a b h,k h,k`. The second is a generator's. Its nine lines
of header start with all residents, hospitals and couples. Each couple comes before the singles
as two lines, whose schools pair up by position.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, TypeAlias

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown

Line: TypeAlias = tuple[int, str]  # its number, and its text
UNPLACED = ("-1", "-")
_SETTINGS = re.compile(r"(\s+\d+){3}\s+(true|false)\b", re.IGNORECASE)
_COUPLE = re.compile(r"\s*[^\s,:]+[ \t]+[^\s,:]+[ \t:]+[^\s,]+,")


class WrittenCouple(NamedTuple):
    line: int
    students: list[str]
    pairs: list[list[str]]

    def entry(self, hospitals: Collection[str], notices: list[str]) -> dict[str, Any]:
        """Return it as the market format has it."""
        pairs = []
        for pair in self.pairs:
            if stray := [h for h in pair if h not in hospitals and h not in UNPLACED]:
                raise unknown("hospital", stray[0], hospitals, f"line {self.line}")
            pairs.append(tuple(h if h in hospitals else None for h in pair))
        if len(distinct := list(dict.fromkeys(pairs))) < len(pairs):
            notices.append(f"Line {self.line}: a repeated choice; kept the first.")
        return {"students": self.students, "preferences": distinct}


def sections_after(header: re.Match[str]) -> dict[str, int]:
    """Return how many lines of each kind a header of two or three counts promises, in order."""
    counts = [int(count) for count in header.groups() if count is not None]
    if len(counts) == 2:
        return {"residents": counts[0], "hospitals": counts[1]}
    if _SETTINGS.match(header.string, header.end()):
        residents, hospitals, couples = counts
        if 2 * couples > residents:
            raise MarketError(f"the header promises {couples} couples among {residents} residents")
        singles = residents - 2 * couples
        return {
            "settings": 6,
            "partners": 2 * couples,
            "residents": singles,
            "hospitals": hospitals,
        }
    singles, couples, hospitals = counts
    if singles or _COUPLE.match(header.string, header.end()):
        return {"residents": singles, "couples": couples, "hospitals": hospitals}
    return {"residents": counts[1], "hospitals": hospitals}  # the dialect that starts with 0


def couples_in(sections: Mapping[str, list[Line]]) -> list[WrittenCouple]:
    partners = sections.get("partners", [])
    return [
        *map(_on_one_line, sections.get("couples", [])),
        *map(_on_two_lines, partners[::2], partners[1::2]),
    ]


def _words(line: Line) -> list[str]:
    if re.search("[()]", line[1]):
        raise MarketError(f"line {line[0]}: a couple's list cannot have ties")
    return line[1].replace(":", " ").split() or [""]


def _on_one_line(line: Line) -> WrittenCouple:
    words = _words(line)
    students, rest = words[:2], words[2:]
    if "," in line[1]:
        pairs = [word.split(",") for word in rest]
    else:
        pairs = [rest[k : k + 2] for k in range(0, len(rest), 2)]
    if "," in "".join(students) or any(len(two) != 2 for two in (students, *pairs)):
        raise MarketError(f"line {line[0]}: expected a couple: two ids, then pairs such as 3,4")
    return WrittenCouple(line[0], students, pairs)


def _on_two_lines(first: Line, second: Line) -> WrittenCouple:
    hers, his = _words(first), _words(second)
    if len(hers) != len(his):
        raise MarketError(f"lines {first[0]} and {second[0]}: a couple's lists differ in length")
    students, *pairs = map(list, zip(hers, his, strict=True))
    return WrittenCouple(first[0], students, pairs)
