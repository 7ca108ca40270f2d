import json
import zipfile

import pytest

from choice_functions import Contract
from contracts_engine import (
    InfeasibleError,
    Market,
    MarketError,
    TooLargeError,
    break_ties,
    read_market,
    solve,
)
from contracts_engine.support import limits
from tests.support import schools_of


def document(student=None, school=None, **top):
    return {
        "format": 1,
        "students": {
            "ann": {"preferences": ["north"], **(student or {})},
            "bo": {"preferences": []},
        },
        "schools": {"north": {"priorities": ["ann"], **(school or {})}},
        **top,
    }


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "the market: expected names"),
        ({"students": {}}, "'schools' is missing"),
        (document(format=2), "reads format 1, not 2"),
        (document(region={}), "unknown key 'region'; did you mean 'regions'"),
        (
            document(school={"capcity": 1}),
            "school 'north': unknown key 'capcity'; did you mean 'capacity'",
        ),
        (
            document({"preferences": ["nort"]}),
            "student 'ann', preferences, entry 1: unknown school 'nort'; did you mean 'north'",
        ),
        (document({"preferences": "north"}), "student 'ann', preferences: expected a list"),
        (
            document({"preferences": ["north", "north"]}),
            "student 'ann', preferences: 'north' is listed twice",
        ),
        (
            document(school={"priorities": [["ann", "bo"], "ann"]}),
            "school 'north', priorities: 'ann' is listed twice",
        ),
        (document({"preferences": [[["north"]]]}), "nest one level"),
        (document({"preferences": [{"school": "north", "trem": "t"}]}), "did you mean 'term'"),
        (document({"types": "t1"}), "types: expected a list"),
        (document({"types": ["t", "t"]}), "distinct names"),
        *(
            (
                document(school={"capacity": bad}),
                "school 'north', capacity: expected a whole number",
            )
            for bad in (-1, 1.5, True, "2", 10**19)
        ),
        (document(school={"capacity": 1, "minimum": 3}), "school 'north' .* lacks 2 seats"),
        (
            document(school={"capacity": 1, "soft_floors": {"a": 1, "b": 1}}),
            "soft_floors add up to 2",
        ),
        (document(school={"set_ranking": []}), "not both"),
        (
            document(school={"priorities": None, "set_ranking": [["ann", "bo"]], "capacity": 1}),
            "above its capacity",
        ),
        (
            document(
                school={
                    "priorities": None,
                    "choice_table": [{"offered": ["ann", "bo"], "chosen": []}],
                }
            ),
            "choice_table: no row",
        ),
        (document(master_list=["ann"]), "master_list: 'bo' is missing"),
        (document(regions={"r": {"schools": ["south"]}}), "region 'r', schools: unknown school"),
        (document(resources={"r": {"schools": []}}), "resource 'r': the key 'capacity' is missing"),
        *(
            (document(ratio=bad), "ratio: expected")
            for bad in ("3/2", "1/0", -1, "1e999999999", True, [1])
        ),
    ],
)
def test_malformed_input_names_the_place_and_the_cause(data, message):
    with pytest.raises(MarketError, match=message):
        Market.from_dict(data)


def test_a_number_for_a_text_name_gets_its_own_hint():
    with pytest.raises(MarketError, match="'1' exists, so give both the same type"):
        Market.from_lists({"a": [1]}, {"1": ["a"]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"students": {"a": {}, "a": {}}}', "the key 'a' is repeated"),
        ('{\n"students": [1,,]}', "line 2, column 16"),
        ('{"format": NaN}', "NaN"),
        ("[" * 200_000, "nests too deeply"),
        ('{"format": 1' + "0" * 9_000 + "}", "thousands of digits"),
        ("", "not JSON"),
    ],
    ids=lambda value: value[:20],
)
def test_malformed_json(tmp_path, text, message):
    (path := tmp_path / "m.json").write_text(text)
    with pytest.raises(MarketError, match=f"m.json: .*{message}"):
        read_market(path)


def test_a_ratio_is_read_from_its_digits(tmp_path):
    for digits in ("0.28", "0.33333333333333333333334"):
        (path := tmp_path / "m.json").write_text(
            json.dumps(document(ratio=0.5)).replace("0.5", digits)
        )
        assert read_market(path).constraints.ratio * 10 ** (len(digits) - 2) == int(digits[2:])


def test_limits_refuse_before_the_work(tmp_path, monkeypatch):
    with (path := tmp_path / "big.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(TooLargeError, match="bytes, above the limit"):
        read_market(path)
    row = ["x"] * 20_000
    with pytest.raises(TooLargeError, match="120,000,000 entries"):
        Market.from_lists(dict.fromkeys(range(6_000), row), {"x": None})
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10_000)
    with zipfile.ZipFile(path := tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 20_000)
    with pytest.raises(TooLargeError, match="bytes unpacked"):
        read_market(path)


def test_the_limit_on_priorities_times_types_is_exact():
    def market(students):
        last = students - 1
        lists = {**dict.fromkeys(range(last), ()), last: ["x"]}
        types = {last: [f"t{k}" for k in range(2**15)]}
        return Market.from_lists(lists, {"x": list(range(students))}, {"x": 1}, types=types)

    assert schools_of(solve(market(2**15), "da-ot")) == {2**15 - 1: "x"}
    with pytest.raises(TooLargeError, match="1,073,774,592 priorities times types"):
        solve(market(2**15 + 1), "da-ot")


def test_one_sided_entries_are_counted_and_kept_in_the_document():
    market = Market.from_lists({"a": ["x", "y"], "b": []}, {"x": ["b"], "y": ["a", "b"]})
    assert market.contracts == (Contract("a", "y"),)
    assert market.notices == (
        "Dropped 3 one-sided entries: 1 in students' lists, 2 in schools' lists.",
    )
    assert market.to_dict()["schools"]["x"]["priorities"] == ["b"]
    assert solve(market).ranks == {"a": 2}


def test_sparse_and_dense_pairing_agree():
    lists = {"a": ["y", "x"], "b": ["x"]}, {"x": ["b", "a"], "y": ["b"]}
    padded = {**lists[0], **{i: [] for i in range(99)}}, {**lists[1], **{i: [] for i in range(99)}}
    assert (
        Market.from_lists(*padded).priorities["x"]
        == Market.from_lists(*lists).priorities["x"]
        == (Contract("b", "x"), Contract("a", "x"))
    )
    for side in padded:
        side[0] = [1, 1]
        with pytest.raises(MarketError, match="twice"):
            Market.from_lists(*padded)
        side[0] = []


def test_an_entry_with_no_term_covers_the_terms_that_the_other_side_names():
    terms = [{"school": "x", "term": t} for t in ("long", "base")]
    market = Market.from_lists(
        {"a": terms, "b": ["x"]},
        {"x": [Contract("b", "x", "t1"), "a", Contract("b", "x", "t2")]},
        types={"b": ["t2", "t1"]},
    )
    assert [x.term for x in market.contracts] == ["long", "base", "t2", "t1"]
    assert [x.term for x in market.priorities["x"]] == ["t1", "base", "long", "t2"]
    assert market.notices == ()


def test_typed_seats_keep_a_written_term_in_its_place_and_refuse_a_foreign_one():
    def market(types):
        lists = {"a": [Contract("a", "x", "t2"), "y", "x"], "b": []}
        return Market.from_lists(lists, {"x": None, "y": None}, types={"a": types, "b": ["t2"]})

    seats = solve(market(["t1", "t2"]), "da-ot").market.preferences["a"]
    assert [(x.school, x.term) for x in seats] == [
        ("x", "t2"),
        ("y", "t1"),
        ("y", "t2"),
        ("x", "t1"),
    ]
    with pytest.raises(MarketError, match="not one of her types"):
        solve(market(["t1"]), "da-ot")


def test_ties_break_as_written_or_by_seeded_lottery():
    students = list("abcdef")
    market = Market.from_lists(
        {s: ["x", "y"] for s in students}, {"x": [students], "y": [students]}, {"x": 1, "y": 1}
    )
    assert schools_of(solve(market)) == {"a": "x", "b": "y"}
    assert any("written order" in notice for notice in solve(market).notices)

    def orders(ties, seed):
        return [
            [x.student for x in row]
            for row in break_ties(market, ties, seed=seed).priorities.values()
        ]

    assert orders("single", 1)[0] == orders("single", 1)[1] != orders("single", 2)[0]
    assert orders("multiple", 1)[0] != orders("multiple", 1)[1]
    assert orders("multiple", 1) == orders("multiple", 1)


def test_a_market_does_not_change():
    market = Market.from_dict(document(school={"capacity": 1}))
    with pytest.raises(TypeError):
        market.constraints.capacities["north"] = 5
    assert market.with_constraints(capacities=None).capacities == {"north": None}
    assert market.with_preferences({"ann": []}) != market
    assert market == Market.from_dict(document(school={"capacity": 1}))


def test_infeasible_minimums_are_their_own_error():
    market = Market.from_lists({"a": ["x", "y"]}, {"x": None, "y": None}, minimums={"x": 1, "y": 1})
    for name in ("rsda-rq", "msda", "two-type-msda"):
        with pytest.raises(InfeasibleError, match="lacks 1 student"):
            solve(market, name)


@pytest.mark.parametrize(
    "naming",
    [
        {"preferences": {"a": ["x"], "b": [["x", "far"]]}},
        {"capacities": {"x": 1, "far": 2}},
        {"minimums": {"far": 1}},
        {"may_close": {"far": True}},
        {"type_maximums": {"far": {"t": 1}}},
        {"fixed": {"a": "far"}},
        {"regions": {"r": {"schools": ["x", "far"]}}},
        {"resources": {"r": {"capacity": 1, "schools": ["far"]}}},
        {"couples": [{"students": ["a", "b"], "preferences": [["x", "far"]]}]},
    ],
)
def test_an_unknown_school_is_traced_to_the_argument_that_names_the_schools(naming):
    given = {"preferences": {"a": [], "b": []}, "capacities": {"x": 1}, **naming}
    with pytest.raises(MarketError, match=r"unknown school 'far'.*priorities must name every"):
        Market.from_lists(priorities={"x": None}, **given)
    if "capacities" not in naming:
        with pytest.raises(MarketError, match=r"unknown school 'far'.*capacities must name every"):
            Market.from_lists(priorities=None, **given)


def test_other_mistakes_are_not_laid_to_a_missing_school():
    with pytest.raises(MarketError, match=r"unknown student 'b'; expected one of: a$"):
        Market.from_lists({"a": ["x"]}, {"x": ["b"]})
    with pytest.raises(MarketError, match=r"did you mean 'north'\?$"):
        Market.from_dict(document({"preferences": ["nort"]}))


def test_a_market_needs_priorities_or_capacities_to_name_its_schools():
    with pytest.raises(MarketError, match="without priorities, capacities must name every school"):
        Market.from_lists({"a": ["x"]}, None)


def test_capacities_are_listed_once_for_each_market():
    market = Market.from_lists({"a": ["x"]}, {"x": None, "y": None}, {"x": 1})
    assert market.capacities is market.capacities
    assert market.with_constraints(capacities={"y": 2}).capacities["y"] == 2
    assert market.capacities == {"x": 1, "y": None}
