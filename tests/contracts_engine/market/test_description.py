"""A market prints as its tables."""

import json

import pytest

from contracts_engine import EXAMPLES, Market, example, generate


def test_a_market_prints_as_tables_and_keeps_its_repr():
    market = Market.from_lists(
        {"ann": [["x", "y"]], "<b>": []}, {"x": ["ann"], "y": None}, {"x": 1, "y": 2}
    )
    assert str(market).splitlines() == [
        "Student  Preferences",
        "-------  -----------",
        "ann      {x, y}",
        "<b>      (none)",
        "",
        "School  Priorities       Capacity",
        "------  ---------------  --------",
        "x       ann              1",
        "y       the master list  2",
    ]
    assert repr(market) == "<Market: 2 students, 2 schools, 2 contracts>"
    assert "&lt;b&gt;</td>" in market._repr_html_()


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_shows_all_its_parts(name):
    market = example(name)
    text = str(market).lower()
    for key in market.to_dict().keys() - {"format"}:
        assert key.replace("_", " ").removesuffix("s") in text


def test_a_rule_in_code_is_named():
    def youngest(offers):
        return sorted(offers)[:1]

    assert "youngest" in str(example("three-stable-matchings").with_rules({"c1": youngest}))


def test_a_students_rule_in_code_is_named():
    def nearest(offers):
        return sorted(offers)[:1]

    market = example("three-stable-matchings").with_student_rules({"s2": nearest})
    (row,) = (line for line in str(market).splitlines() if "nearest" in line)
    assert row.startswith("s2 ")


def test_a_large_market_shows_its_start_and_counts_the_rest():
    market = generate(students=500, schools=40)
    text = str(market)
    assert all(f"and {rest} more" in text for rest in (470, 10, 400))
    assert ", ".join(x.school for x in market.preferences["s30"]) in text


def test_an_empty_market_says_so():
    assert str(Market.from_lists({}, {})) == "0 students, 0 schools, 0 contracts."


def test_the_command(cli):
    market = example("regional-example-2")
    assert cli("tables", "regional-example-2")[:2] == (0, f"{market}\n")
    assert json.loads(cli("tables", "regional-example-2", "--json")[1]) == market.to_dict()
