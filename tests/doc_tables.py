"""The docs' tables that are made from the code. Run this module to rewrite them."""

import inspect
import re
from collections import defaultdict
from importlib import import_module

from contracts_engine import MECHANISMS
from contracts_engine.core.declaration import Provided
from tests import course
from tests.support import ROOT
from verifiers import AXIOMS, PROPERTIES
from verifiers.matchings.measures import MEASURES
from verifiers.mechanisms.promises import MECHANISM_PROPERTIES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGES = [
    "choice_functions",
    "contracts_engine",
    "verifiers",
    "verifiers.testing",
    "verifiers.experiments",
]
VALUES = {
    "ChoiceFunction": (
        "The type of a rule: a callable from a frozenset of contracts to those it keeps."
    ),
    "EXAMPLES": "The examples' names, with what each shows.",
    "MECHANISMS": "The mechanisms' declarations, by name.",
    "ANY": "Among the numbers of `prove`: every whole number from 0 up.",
    "AXIOMS": "The axioms, by name.",
    "MECHANISM_PROPERTIES": "The properties of a whole mechanism, by name.",
    "PROPERTIES": "The properties that `audit` checks, by name.",
    "EXPERIMENTS": "The papers' tables and figures, by name.",
    "MEASURES": "The names of a sweep's measures.",
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |\n" for line in lines
    )


def summary(value):
    return " ".join(inspect.getdoc(value).split("\n\n")[0].split())


def mechanisms():
    def row(m):
        facts = m.to_dict()
        promises = (p + "†" * isinstance(p, Provided) for p in (*m.promises, *m.guarantees))
        cells = (facts["honours"], facts["needs"], promises, facts["lacks"])
        return [f"`{m.name}`", *map(", ".join, cells)]

    header = ["Mechanism", "Honours", "Needs", "Promises", "Lacks"]
    return table(header, map(row, MECHANISMS.values()))


def conditions():
    rows = defaultdict(list)
    for m in MECHANISMS.values():
        for verb, names in (("promises", m.promises + m.guarantees), ("honours", m.also_honours)):
            for name in (name for name in names if isinstance(name, Provided)):
                rows[f"`{m.name}` {verb}", ", ".join(sorted(name.hypotheses))].append(name)
    cells = ([who, ", ".join(names), given] for (who, given), names in rows.items())
    return table(["Mechanism", "What", "Given"], cells)


def options():
    rows = (
        [f"`{m.name}`", m.summary, m.source, ", ".join(f"`{o}`" for o in m.options)]
        for m in MECHANISMS.values()
    )
    return table(["Mechanism", "What it does", "Source", "Options"], rows)


def call(name, value):
    if (
        name in VALUES
        or name in ("Market", "Mechanism", "Outcome", "Run", "Holder")
        or name.endswith("Error")
    ):
        return name
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(value).parameters.values()
    ]
    return name + str(inspect.Signature(parameters)).replace("=NOTHING", "={}")


def api():
    parts = []
    for package in map(import_module, PACKAGES):
        values = {name: getattr(package, name) for name in package.__all__}
        rows = (
            [f"`{call(name, value)}`", VALUES.get(name) or summary(value)]
            for name, value in values.items()
        )
        parts.append(f"## `{package.__name__}`\n\n" + table(["Name", "What it is"], rows))
    return "\n".join(parts)


TABLES = {
    "mechanisms": mechanisms,
    "conditions": conditions,
    "options": options,
    "api": api,
    "axioms": lambda: table(
        ["Axiom", "Meaning"], ([f"`{a.name}`", a.meaning] for a in AXIOMS.values())
    ),
    "properties": lambda: table(
        ["Property", "Meaning"], ([f"`{p.name}`", p.meaning] for p in PROPERTIES.values())
    ),
    "mechanism_properties": lambda: table(
        ["Property", "Meaning"], ([f"`{p.name}`", p.meaning] for p in MECHANISM_PROPERTIES.values())
    ),
    "measures": lambda: table(
        ["Measure", "Meaning"], ([f"`{name}`", summary(m)] for name, m in MEASURES.items())
    ),
}


def refreshed(text):
    return re.sub(
        r"<!-- (\w+) -->\n.*?<!-- end -->",
        lambda m: f"<!-- {m[1]} -->\n{TABLES[m[1]]()}<!-- end -->",
        text,
        flags=re.S,
    )


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
    course.rewrite()
