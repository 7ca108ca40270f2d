"""The course's map of the axioms. Run this module to make it anew.

Another version of the solver may find other rules of the same size. So the test of the map reads it
back and checks it, and does not compare it with a fresh one.
"""

import re
from functools import cache

from choice_functions import Contract, SetRanking
from tests import course
from tests.doc_tables import table
from tests.support import ROOT
from verifiers import check_choice, find_choice

PAGE = ROOT / "docs" / "course.md"
MAP = re.compile(r"(?<=<!-- the map -->\n).*?(?=<!-- end of the map -->)", re.S)
SHORT = {
    "S": "substitutes",
    "US": "unilateral-substitutes",
    "BS": "bilateral-substitutes",
    "WS": "weak-substitutes",
    "OS": "observable-substitutes",
    "C": "completable",
    "LAD": "lad",
    "OSM": "observable-size-monotonicity",
    "NM": "non-manipulable-by-terms",
}
CONTRACTS = {f"{s}{term}": Contract(s, "school", term) for s in "abc" for term in (1, 2)}
ARROW = "⇒"


def ask(has, lacks):
    """That a completion rules out manipulation is learnt table by table, so on four contracts."""
    contracts = list(CONTRACTS.values())[: 4 if (has, lacks) == ("C", "NM") else None]
    return find_choice(contracts, ["irc", SHORT[has]], SHORT[lacks], keeps_one=True, seconds=None)


@cache
def separates(rule, has, lacks):
    report = check_choice(rule, CONTRACTS.values(), ["irc", SHORT[has], SHORT[lacks]])
    statuses = [verdict.status for verdict in report.values()]
    return statuses == ["holds", "holds", "fails"] and report.keeps_two is None


def written(rule):
    return " > ".join(" ".join(sorted(f"{x.student}{x.term}" for x in xs)) for xs in rule.sets)


def made():
    rules, rows = [], []
    for has in SHORT:
        row = [f"{has}: `{SHORT[has]}`"]
        for lacks in SHORT:
            if has == lacks or not (found := ask(has, lacks)):
                row.append("" if has == lacks else ARROW)
                continue
            as_small = (r for r in rules if len(r.contracts) == len(found.rule.contracts))
            rule = next((r for r in as_small if separates(r, has, lacks)), found.rule)
            rules += [rule] * (rule not in rules)
            row.append(str(rules.index(rule) + 1))
        rows.append(row)
    listed = ([str(k), written(rule)] for k, rule in enumerate(rules, 1))
    return table(["Has", *SHORT], rows) + "\n" + table(["Rule", "Its sets, best first"], listed)


def read():
    """Return {(has, lacks): the separating rule, or `None` for an arrow}."""
    grid, listed = (
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in part.splitlines()[2:]]
        for part in MAP.search(PAGE.read_text(encoding="utf-8"))[0].split("\n\n")
    )
    rules = {
        k: SetRanking([map(CONTRACTS.get, xs.split()) for xs in sets.split(">")])
        for k, sets in listed
    }
    return {
        (has.partition(":")[0], lacks): None if cell == ARROW else rules[cell]
        for has, *cells in grid
        for lacks, cell in zip(SHORT, cells, strict=True)
        if cell
    }


if __name__ == "__main__":
    PAGE.write_text(MAP.sub(made(), PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    course.rewrite()
