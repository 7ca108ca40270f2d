"""Kinds of constraint that state their columns: budgets and endowments in tables."""

import json
import re
import shlex
from fractions import Fraction
from pathlib import Path

import pytest

from contracts_engine import Market, MarketError, read_market, read_tables, write_market
from contracts_engine.market.constraints import KINDS
from tests.own_constraints import neighbours

SAVED = Path(__file__).parents[2] / "saved" / "budgets-endowments-1"
FORMATS = ["market.json", "market.xlsx", "tables"]
LISTS = Market.from_lists({"ann": ["x", "y"], "bo": ["y"], "cy": ["x"]}, None, {"x": 2, "y": 2})
MARKET = LISTS.with_constraints(
    needs={"ann": {"beds": 2, "day care": "1/3"}, "bo": {"beds": 0.5}},
    budgets={"x": {"beds": 4, "day care": 0}, "y": {"beds": 1.125}},
    endowments={"ann": "y", "cy": "x"},
)
FORM = "name,{},choice 1,choice 2\nann,{},x,y\nbo,{},y,x\n"
SCHOOLS = "school,capacity,{}\nx,2,{}\ny,2,{}\n"


@pytest.fixture
def read(tmp_path):
    def from_texts(preferences, schools=None, students=None, **options):
        texts = {"preferences": preferences, "schools": schools, "students": students}
        paths = {name: tmp_path / f"{name}.csv" for name, text in texts.items() if text}
        for name, path in paths.items():
            path.write_text(texts[name], encoding="utf-8")
        return read_tables(**paths, **options)

    return from_texts


def again(market, path):
    write_market(market, path)
    return read_market(path)


@pytest.mark.parametrize("name", FORMATS)
def test_saved_files_open_whole(name):
    assert read_market(SAVED / name) == MARKET
    assert read_market(SAVED / name).to_dict() == json.loads((SAVED / "market.json").read_text())


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("dropped", [(), ("needs",), ("budgets",), ("needs", "budgets")])
def test_a_market_comes_back(tmp_path, name, dropped):
    market = MARKET.with_constraints(**dict.fromkeys(dropped))
    assert again(market, tmp_path / name) == market


@pytest.mark.parametrize("name", FORMATS)
def test_odd_things_and_amounts_come_back(tmp_path, name):
    things = ["", " a", "a ", "a", "A", "1.0", "=x", ":x", "_x", "total", "a\nb", "床", "needs a"]
    amounts = [1e-30, 10**20, Fraction("0.3333333333333333"), 1.005, Fraction(1, 7**60), 1234.5]
    row = dict(zip(things, amounts * 3, strict=False))
    market = LISTS.with_constraints(needs={"bo": row}, budgets={"x": row})
    assert again(market, tmp_path / name) == market


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("homes", [(10, 20, 30), (3, 1, 2), ("a", "endowment", "budget 7")])
def test_names_that_are_not_text_come_back_as_text(tmp_path, name, homes):
    def market(spelt):
        students, schools = [spelt(s) for s in (1, 2, 3)], [spelt(c) for c in homes]
        return Market.from_lists(
            dict.fromkeys(students, schools),
            dict.fromkeys(schools),
            endowments=dict(zip(students, schools, strict=True)),
            needs={students[0]: {spelt(7): 0.5}},
            budgets={schools[0]: {spelt(7): 1}},
        )

    assert again(market(lambda name: name), tmp_path / name) == market(str)


@pytest.mark.parametrize("name", FORMATS)
def test_things_that_are_the_same_as_text_are_refused(tmp_path, name):
    market = LISTS.with_constraints(needs={"ann": {1: 1}}, budgets={"x": {"1": 1}})
    with pytest.raises(MarketError, match="the things 1 and '1' are the same as text"):
        write_market(market, tmp_path / name)


@pytest.mark.parametrize("name", FORMATS)
def test_what_a_format_cannot_hold_is_refused_with_nothing_written(tmp_path, monkeypatch, name):
    with pytest.raises(MarketError, match="cannot hold the constraint neighbours"):
        write_market(LISTS.with_constraints(neighbours(2)), tmp_path / name)
    if name != "market.json":
        monkeypatch.setattr(type(KINDS["endowments"]), "in_table", None)
        with pytest.raises(MarketError, match="tables cannot hold endowments"):
            write_market(MARKET, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("heading", ["needs beds", "Need: Beds", "needs_beds", " NEEDS  beds "])
def test_headings_of_needs(read, heading):
    market = read(FORM.format(heading, 2, "-"), SCHOOLS.format("Budget beds", 3, ""))
    assert market.constraints.needs == {"ann": {"beds": 2}}
    assert market.constraints.budgets == {"x": {"beds": 3}}
    blanks = [notice.partition(": ")[2] for notice in market.notices if "blank" in notice]
    assert blanks == [
        "'budget beds' is blank, which means no limit, for y.",
        "'needs beds' is blank, which means no need, for bo.",
    ]


@pytest.mark.parametrize(
    ("cell", "amount"),
    [
        ("0.1", "1/10"),
        ('"0,1"', "1/10"),
        ("1 / 3", "1/3"),
        ("0.3333333333333333", "1/3"),
        ("0.333", "333/1000"),
        ("1.125", "9/8"),
        ('"1,234.5"', "2469/2"),
        ("\uff12", "2"),
    ],
)
def test_amounts_are_exact(read, cell, amount):
    market = read(FORM.format("needs beds", cell, 1), SCHOOLS.format("budget beds", cell, 1))
    assert market.constraints.needs["ann"]["beds"] == Fraction(amount)
    assert market.constraints.budgets["x"]["beds"] == Fraction(amount)


@pytest.mark.parametrize(
    "cell", ["-1", "two", "1/0", "1 1/2", "1½", "50%", "03-Jan", "#REF!", "1.500", '"1,125"']
)
def test_an_unclear_amount_is_refused_with_its_cell(read, cell):
    with pytest.raises(MarketError, match=r"preferences\.csv, row 2, column 2"):
        read(FORM.format("needs beds", cell, 1), SCHOOLS.format("budget beds", 1, 1))
    with pytest.raises(MarketError, match=r"schools\.csv, row 2, column 3"):
        read(FORM.format("needs beds", 1, 1), SCHOOLS.format("budget beds", cell, 1))


def test_a_lone_budget_is_no_capacity(read):
    market = read(FORM.format("needs beds", 1, 1), "Families\nTown;budget beds\nx;1,500\ny;0,5\n")
    assert market.constraints.budgets == {"x": {"beds": 1.5}, "y": {"beds": 0.5}}
    assert not market.constraints.capacities


@pytest.mark.parametrize(
    ("needs", "budget"),
    [("Needs visa", "Budget 2026"), ("Needs", "Budget"), ("Special needs", "College endowment")],
)
def test_headings_that_may_mean_anything_stay_ignored(read, needs, budget):
    market = read(FORM.format(needs, 1, 0), SCHOOLS.format(budget, 5000, 100))
    assert [kind.field for kind, _ in market.constraints.present] == ["capacities"]
    assert sum("ignored" in notice for notice in market.notices) == 2


def test_a_budget_without_needs_is_pointed_out(read):
    market = read(FORM.format("people", 1, 2), SCHOOLS.format("budget beds", 3, 3))
    assert any("no column gives 'needs beds'" in notice for notice in market.notices)


def test_a_misspelt_thing_is_refused_with_an_option_that_works(read):
    tables = FORM.format("needs bed", 1, 2), SCHOOLS.format("budget beds", 3, 3)
    with pytest.raises(MarketError, match="no column gives") as refusal:
        read(*tables)
    market = read(*tables, column=shlex.split(re.findall("--column (.*)", str(refusal.value))[0]))
    assert [list(row) for row in market.constraints.needs.values()] == [["beds"]] * 2


@pytest.mark.parametrize(
    ("needs", "budget", "column"),
    [
        ("People", "Room", {"needs beds": "People", "budget beds": "Room"}),
        ("People", "Room", ["preferences.needs beds=#2", "budget beds=#3"]),
        ("People", "budget beds", ["needs beds=People"]),
        ("beds", "beds", {"needs": ["beds"], "budget": ["beds"]}),
    ],
)
def test_column_names_other_headings(read, needs, budget, column):
    market = read(FORM.format(needs, 1, 2), SCHOOLS.format(budget, 3, 4), column=column)
    assert market.constraints.needs == {"ann": {"beds": 1}, "bo": {"beds": 2}}
    assert market.constraints.budgets == {"x": {"beds": 3}, "y": {"beds": 4}}


def test_given_columns_must_name_the_same_thing(read):
    tables = FORM.format("People", 1, 2), SCHOOLS.format("Room", 3, 4)
    with pytest.raises(MarketError, match="'People': no column gives 'budget People'"):
        read(*tables, column=["needs=People", "budget=Room"])


def test_a_repeated_heading_is_refused(read):
    with pytest.raises(MarketError, match="several columns are headed 'endowment'"):
        read(FORM.format("endowment,Endowment", "x,x", "y,y"), capacity=1)


@pytest.mark.parametrize(
    ("preferences", "options"),
    [
        (FORM.format("Endowment", "Y", ""), {}),
        (FORM.format("Lives in", "y", "-"), {"column": "endowment=Lives in"}),
        ("name,best,next,endowment\nann,x,y,y\nbo,y,x,\n", {}),
        ("name,x,y,endowment\nann,1,2,y\nbo,2,1,\n", {"values": "ranks"}),
        ("student,school,rank,endowment\nann,x,1,y\nann,y,2,\nbo,y,1,\nbo,x,2,\n", {}),
    ],
)
def test_endowments_beside_the_lists(read, preferences, options):
    market = read(preferences, "school,capacity\nx,1\ny,1\n", **options)
    wanted = {"ann": ["x", "y"], "bo": ["y", "x"]}
    assert market == Market.from_lists(wanted, None, {"x": 1, "y": 1}, endowments={"ann": "y"})


def test_endowments_must_agree_and_be_schools(read):
    schools = "school,capacity\nx,1\ny,1\n"
    with pytest.raises(MarketError, match="'ann' has two endowments"):
        read(FORM.format("endowment", "y", ""), schools, "student,endowment\nann,x\nbo,\n")
    with pytest.raises(MarketError, match="row 2, column 2: unknown school '5000'"):
        read(FORM.format("endowment", 5000, ""), schools)


def test_a_school_may_be_called_endowment(read):
    matrix = "name,Endowment,y\nann,1,2\nbo,2,1\n"
    market = read(matrix, "school,capacity\nEndowment,1\ny,1\n", values="ranks")
    assert (len(market.contracts), market.constraints.endowments) == (4, {})
    with pytest.raises(MarketError, match="are these numbers schools"):
        read(matrix, capacity=1, values="ranks")


def test_numbered_houses_with_no_table_of_schools(read):
    form = "name,endowment,choice 1\nann,2,1\nbo,3,2\ncy,1,3\n"
    market = read(form, capacity=1, column="endowment=endowment")
    assert market.constraints.endowments == {"ann": "2", "bo": "3", "cy": "1"}


def test_data_frames():
    pandas = pytest.importorskip("pandas")
    form = pandas.DataFrame({"id": [1, 2], "choice 1": [7, 8], "choice 2": [8, 7]})
    students = pandas.DataFrame({"id": [1, 2], "needs s": [1 / 3, 0.1], "endowment": [8, None]})
    schools = pandas.DataFrame({"school": [7, 8], "budget s": [None, 2 / 3]})
    found = read_tables(form, schools=schools, students=students).constraints
    assert found.needs == {"1": {"s": Fraction(1, 3)}, "2": {"s": Fraction(1, 10)}}
    assert (found.budgets, found.endowments) == ({"8": {"s": Fraction(2, 3)}}, {"1": "8"})
