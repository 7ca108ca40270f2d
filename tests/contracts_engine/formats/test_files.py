"""Writing and reading back, damaged files, and files saved by earlier releases."""

import csv
import json
import zipfile
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contracts_engine import (
    Market,
    MarketError,
    example,
    generate,
    generators,
    read_market,
    read_result,
    solve,
    write_market,
    write_result,
)
from tests.contracts_engine.formats.test_tables import LAYOUTS, saved, tables
from tests.contracts_engine.formats.test_text_formats import PREFLIB
from tests.support import CASES, ROOT, case
from verifiers.mechanisms.families import MODELS
from verifiers.testing import markets

FORMS = ["market.json", "market.xlsx", "tables"]
SAVED = ROOT / "tests" / "saved"
HOSTILE = [
    "=1+1",
    "<b>",
    "[red]",
    "007",
    "1.0",
    " x ",
    "",
    "'",
    "'=x",
    "'t Hooft",
    "-1",
    "@a",
    "a,b;c",
    'q"\n',
    "\x1b[2J",
    "_x0041_",
    "e\u0301",
    "school",
    "master list",
    "a\u00a0b",
    "Total",
]


def hostile_market():
    lists = {
        s: [{"school": s, "term": s}, [HOSTILE[i - 1], HOSTILE[i - 2]]]
        for i, s in enumerate(HOSTILE)
    }
    return Market.from_lists(
        lists,
        {c: [{"student": c, "term": c}] for c in HOSTILE},
        dict.fromkeys(HOSTILE, 10**17 + 1),
        types={s: [s] for s in HOSTILE},
        regions={s: {"schools": [s]} for s in HOSTILE},
    )


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=80)
@given(data=st.data())
def test_generated_markets_read_back_equal(tmp_path_factory, form, data):
    market = data.draw(st.sampled_from(list(MODELS)).flatmap(markets))
    write_market(market, path := tmp_path_factory.mktemp("out") / form)
    assert read_market(path) == market


@pytest.mark.parametrize("form", FORMS)
def test_cases_generators_and_odd_names_read_back_equal(tmp_path_factory, form):
    generated = [
        generate(family, students=12, schools=4, **({"floor": 1} if "overlap" in family else {}))
        for family in generators.FAMILIES
    ]
    for market in (*map(case, CASES), *generated, hostile_market(), Market.from_lists({}, {})):
        write_market(market, path := tmp_path_factory.mktemp("out") / form)
        assert read_market(path) == market


def test_names_that_are_not_text_are_written_as_text(tmp_path):
    write_market(Market.from_utilities([[1, 2]], [[1], [1]], [1, 1]), tmp_path / "m.json")
    assert read_market(tmp_path / "m.json") == Market.from_lists(
        {"0": ["1", "0"]}, {"0": ["0"], "1": ["0"]}, {"0": 1, "1": 1}
    )
    with pytest.raises(MarketError, match="same as text"):
        write_market(Market.from_lists({1: [], "1": []}, {}), tmp_path / "m.json")


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_a_result_holds_what_is_needed_to_repeat_the_run(tmp_path, suffix):
    for market, options in (
        (generate("resources", students=20, resources=3), {"sampling": "lottery", "seed": 5}),
        (hostile_market(), {"ties": "single", "seed": 2}),
    ):
        outcome = solve(market, **options)
        write_result(outcome, tmp_path / f"result{suffix}")
        result = read_result(tmp_path / f"result{suffix}")
        assert (result.matching, result.allocation, result.options) == (
            outcome.matching,
            outcome.allocation,
            options,
        )
        assert set(result.sample or ()) == set(outcome.sample or ())
        assert solve(market, result.mechanism, **result.options).matching == outcome.matching


def test_names_stay_text_in_spreadsheets_terminals_and_notebooks(tmp_path):
    outcome = solve(hostile_market())
    write_result(outcome, tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not any(
            cell.startswith(("=", "+", "-", "@")) for row in csv.reader(file) for cell in row
        )
    write_result(outcome, tmp_path / "r.xlsx")
    with zipfile.ZipFile(tmp_path / "r.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
        assert b"<t>=1+1</t>" in book.read("xl/sharedStrings.xml")
    assert "\x1b" not in str(outcome)
    assert "<b>" not in outcome._repr_html_()
    assert "&lt;b&gt;" in outcome._repr_html_()


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def half(path, data):
        with path.open("wb") as file:
            file.write(data[:10])
        raise OSError(28, "No space left on device")

    outcome = solve(example("regional-example-1"))
    names = ["r.csv", "r.json", "r.xlsx"]
    for name in names:
        (tmp_path / name).write_text("old")
    monkeypatch.setattr(Path, "write_bytes", half)
    for name in names:
        with pytest.raises(MarketError, match=f"{name}: No space"):
            write_result(outcome, tmp_path / name)
    with pytest.raises(MarketError, match="No space"):
        write_market(outcome.market, tmp_path / "tables")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(
        names, "old"
    )


def test_tables_never_overwrite_a_folder(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(MarketError, match="exists already"):
        write_market(example("regional-example-1"), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"0",
    b"-1",
    b"1e999",
    b"9" * 30,
    b"\xff",
    b"\0",
    b"[",
    b"{",
    b"}",
    b"(",
    b":",
    b"null",
    b"true",
    b"[]",
    b"{}",
    b" ",
    b"\t",
    "²".encode(),
    b"nan",
    b"rank",
    b"'",
]


def damaged(data, random):
    for _ in range(random.randint(1, 3)):
        at, lines = random.randint(0, len(data)), data.split(b"\n")
        kind = random.randrange(6)
        if kind == 0:
            lines.insert(random.randrange(len(lines)), random.choice(lines))
        elif kind == 1:
            del lines[random.randrange(len(lines))]
        data = (
            b"\n".join(lines)
            if kind < 2
            else data[:at]
            if kind == 2
            else data[:at] + random.choice(PIECES) + data[at + random.choice([0, 1, 1, 5]) :]
        )
    return data


def outcomes_of_damage(read, files, runs, damage=damaged):
    """Damage one file at a time. Anything raised but `MarketError` fails the test."""
    random, seen = Random(0), set()
    for _ in range(runs):
        path = random.choice(files)
        clean = path.read_bytes()
        path.write_bytes(damage(clean, random))
        try:
            read()
            seen.add("read")
        except MarketError:
            seen.add("refused")
        path.write_bytes(clean)
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_damaged_tables(tmp_path, layout):
    files = sorted(saved(tmp_path, tables(layout)).iterdir())
    assert outcomes_of_damage(lambda: solve(read_market(tmp_path)), files, 200) == {
        "read",
        "refused",
    }


@pytest.mark.slow
def test_damaged_tables_of_constraints(tmp_path):
    write_market(read_market(SAVED / "market-1.json"), folder := tmp_path / "tables")
    assert outcomes_of_damage(
        lambda: read_market(folder).to_dict(), sorted(folder.iterdir()), 700
    ) == {"read", "refused"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "2 2\n1: (1 2)\n2: 2\n1: 0: 1: 1\n2: 1: 3: 2 1\n"),
        ("b.txt", "0\n1\n1\n1 1\n1 1 1"),
        ("c.toi", PREFLIB),
    ],
)
def test_damaged_text_formats(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    assert outcomes_of_damage(lambda: solve(read_market(path), "da"), [path], 600) == {
        "read",
        "refused",
    }


def replaced_value(data, random):
    tree = node = json.loads(data)
    while True:
        key = random.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], dict | list) and node[key] and random.random() < 0.8):
            break
        node = node[key]
    node[key] = random.choice(
        [
            None,
            True,
            -1,
            0,
            1.5,
            "x",
            "s1",
            [],
            {},
            [[]],
            [{}],
            {"term": []},
            {"student": {}},
            ["c1", ["c1"]],
            10**30,
        ]
    )
    return json.dumps(tree).encode()


def within_archive(data, random):
    from io import BytesIO

    with zipfile.ZipFile(BytesIO(data)) as old, zipfile.ZipFile(buffer := BytesIO(), "w") as new:
        victim = random.choice(old.namelist())
        for name in old.namelist():
            new.writestr(
                name, damaged(old.read(name), random) if name == victim else old.read(name)
            )
    return buffer.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(SAVED.glob("*.*")), ids=lambda path: path.name)
def test_damaged_markets_and_results(tmp_path, path):
    (copy := tmp_path / path.name).write_bytes(path.read_bytes())
    read = read_market if path.name.startswith("market") else read_result
    deeper = {".json": replaced_value, ".xlsx": within_archive}.get(path.suffix, damaged)
    seen = [
        outcomes_of_damage(lambda: read(copy), [copy], 250, damage) for damage in (damaged, deeper)
    ]
    assert seen[0] | seen[1] == {"read", "refused"}


@pytest.mark.parametrize("name", ["market-1.json", "market-1.xlsx", "market-1"])
def test_saved_markets_of_format_1_open_whole(name):
    assert read_market(SAVED / name).to_dict() == json.loads((SAVED / "market-1.json").read_text())


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_saved_results_of_format_1_open_whole(suffix):
    result = read_result(SAVED / f"result-1{suffix}")
    assert {s: x.school for s, x in result.matching.items()} == {"s1": "p1", "s2": "p4", "s3": "p1"}
    assert (result.mechanism, result.options, result.sample) == ("svda", {"sample": 1}, ("s1",))
    assert result.allocation == {"r1": "p1", "r2": "p4"}
