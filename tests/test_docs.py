"""The manual's examples, run in order.

A block with a file name after its language is saved as that file. `pycon` blocks are
doctests. In a `console` block each `$` line is run, and any text under it must match its
output. `sh` blocks install the project, which CI does.
"""

import doctest
import itertools
import linecache
import re
import shlex
import subprocess
import sys
from typing import ClassVar

import pytest

from contracts_engine import MECHANISMS
from tests.doc_tables import PAGES, refreshed
from tests.support import CASES, ROOT

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCKS = itertools.count()
PROGRAMS = {"contracts-engine": "contracts_engine.cli", "pytest": "pytest"}
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


class Console:
    """Runs `$` lines. Starting up is most of their cost, so only some get a process of their own.

    Those are the first use of each command, and every line that names a file of Python.
    """

    started: ClassVar[set[str]] = set()

    def __init__(self, cli):
        self.cli = cli

    def run_line(self, line):
        program, command, *arguments = shlex.split(line, comments=True)
        if program == "contracts-engine" and command in self.started and ".py" not in line:
            return self.cli(command, *arguments)
        self.started.add(command)
        words = [sys.executable, "-m", PROGRAMS[program], command, *arguments]
        done = subprocess.run(words, capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr

    def run(self, block):
        check = doctest.OutputChecker().check_output
        for line, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            status, output, errors = self.run_line(line)
            assert status == line.endswith("# exits 1"), (line, output, errors)
            assert not expected or check(expected, output, FLAGS), (line, output)


def run_doctest(block, names, page):
    """Run a block, and keep its source for later blocks, as the run of a whole file would."""
    name = f"{page.name}, block {next(BLOCKS)}"
    test = doctest.DocTestParser().get_doctest(block, names, name, str(page), 0)
    for k, example in enumerate(test.examples):
        file = f"<doctest {name}[{k}]>"
        linecache.cache[file] = 0, None, example.source.splitlines(keepends=True), file
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
    return test.globs


@pytest.mark.slow
@pages
def test_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for language, file, block in re.findall(
        r"^```(\w*) ?(.*?)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S
    ):
        if file:
            (tmp_path / file).write_text(block, encoding="utf-8")
        elif language == "pycon":
            names = run_doctest(block, names, page)
        elif language == "console":
            Console(cli).run(block)
        else:
            assert language == "sh", "an example that the tests would not run"


@pages
def test_generated_tables_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert text == refreshed(text), "run: python -m tests.doc_tables"


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@pages
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in map(anchor_of, headings)


def test_the_readme_lists_every_page():
    manual = (ROOT / "README.md").read_text(encoding="utf-8").split("\n## Manual\n")[1]
    listed = re.findall(r"^\| \[.*?\]\((docs/.*?)\)", manual, re.M)
    assert sorted(ROOT / page for page in listed) == sorted((ROOT / "docs").rglob("*.md"))


def test_every_mechanism_has_a_situation_and_a_price():
    text = (ROOT / "docs" / "which-mechanism.md").read_text(encoding="utf-8")
    rows = "\n".join(line for line in text.splitlines() if line.startswith("|"))
    assert set(MECHANISMS) <= set(re.findall(r"`(.*?)`", rows))


def test_departures_name_real_cases_with_their_sizes():
    for section in (ROOT / "docs" / "departures.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        prefix = re.search(r"prefix `(.*?)`", section)[1]
        for cell in re.findall(r"\| ([^|]*)\|$", section, re.M):
            for name, size in re.findall(r"`(.*?)`(?: \((.*?)\))?", cell):
                market = CASES[prefix + name]["market"]
                assert size in ("", f"{len(market['students'])} x {len(market['schools'])}")
