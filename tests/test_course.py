"""The course's notebook, and the code that the course prints."""

import ast
import doctest
import json
import linecache
import re

from tests.course import ANSWER, NOTEBOOK, PAGE, notebook, with_textbook
from tests.test_docs import FLAGS

TEXT = PAGE.read_text(encoding="utf-8")


def code_cells():
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def run_cell(source, names, file):
    """Run a cell as Jupyter does, which shows the value of its last statement and no other.

    It also keeps the cell's source in `linecache`, where `prove` finds it.
    """
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    statements = ast.parse(source).body
    exec(compile(ast.Module(statements[:-1], []), file, "exec"), names)
    exec(compile(ast.Interactive(statements[-1:]), file, "single"), names)


def test_the_course_prints_the_textbook_as_it_is():
    assert "def deferred_acceptance(" in TEXT
    assert with_textbook(TEXT) == TEXT, "run: python -m tests.doc_tables"


def test_the_notebook_is_current():
    assert NOTEBOOK.read_text(encoding="utf-8") == notebook(TEXT), "run: python -m tests.doc_tables"


def test_the_notebook_runs_and_shows_what_the_page_does(capsys):
    names, shown = {}, []
    for k, source in enumerate(code_cells()):
        run_cell(source, names, f"<cell {k}>")
        if output := capsys.readouterr().out:
            shown.append(output)
    examples = doctest.DocTestParser().get_examples(TEXT.replace("```", ""))
    wanted = [example.want for example in examples if example.want]
    assert wanted
    for want, output in zip(wanted, shown, strict=True):
        assert doctest.OutputChecker().check_output(want, output, FLAGS), output


def test_each_exercise_has_room_for_an_answer_and_an_answer():
    exercises = re.findall(r"^\*\*Exercise (\d+)\.", TEXT, re.M)
    assert exercises == re.findall(r"^\*\*(\d+)\.", TEXT, re.M)
    assert code_cells().count(ANSWER) == len(exercises) > 0
