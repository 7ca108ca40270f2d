"""Tables that invite a misreading are read rightly, or refused with a remedy that works."""

import pytest

from contracts_engine import MarketError, read_market
from contracts_engine.formats.tables.names import MANY, Names
from contracts_engine.formats.workbooks.writing import write_workbook
from tests.support import written

SCHOOLS = "School,Capacity / Art,1 / Law,1 / Med,2"
CHOICES = "Name,Choice 1,Choice 2 / Ann,Art,Law / Bo,Art,"
LISTS = {"Ann": ["Art", "Law"], "Bo": ["Art"]}


@pytest.fixture
def read(tmp_path):
    def from_texts(preferences=CHOICES, schools=SCHOOLS, priorities=None, **options):
        texts = {"preferences": preferences, "schools": schools, "priorities": priorities}
        for name, text in texts.items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_market(tmp_path, **options)

    return from_texts


def at_art(market):
    return [x.student for x in market.priorities["Art"]]


def said(market):
    return " ".join(market.notices)


@pytest.mark.parametrize("mark", [0, -1])
def test_ranks_start_at_one(read, mark):
    with pytest.raises(MarketError, match=f"row 2, column 4: a rank of {mark} .* blank"):
        read(f"Name,Art,Law,Med / Ann,2,1,{mark} / Bo,1,{mark},2", values="ranks")


@pytest.mark.parametrize(
    "rows",
    [
        "Ann,1.5,1.5,3 / Bo,1,3,2",
        "Ann,2,1,-1 / Bo,1,-1,2",
        "Ann,2,1,99 / Bo,1,99,2 / Cy,99,2,3",
        "Ann,12,4, / Bo,3,,7 / Cy,25,9,",
    ],
)
def test_numbers_that_may_be_ranks_are_not_taken_for_scores(read, rows):
    with pytest.raises(MarketError, match="could be ranks or scores"):
        read(f"Name,Art,Law,Med / {rows}")


def test_values_for_the_preferences_do_not_turn_fractions_into_ranks(read):
    market = read(priorities="Student,Art,Law / Ann,0.2,1 / Bo,0.9,", values="ranks")
    assert at_art(market) == ["Bo", "Ann"]


def test_a_form_with_no_names_uses_the_email(read):
    text = "Timestamp,Email Address,1st choice / 9:00,a@x.org,Art / 9:05,b@x.org,Law"
    assert read(text).students == ("a@x.org", "b@x.org")
    with pytest.raises(MarketError, match=r"row 4, column 2: student 'a@x.org' appears twice"):
        read(f"{text} / 9:10,a@x.org,Med")


def test_a_count_of_responses_is_not_the_student(read):
    market = read("ID,Start time,Completion time,Email,Name,First choice / 1,9:00,9:01,a@x,Ann,Art")
    assert market.students == ("Ann",)
    assert "named in column 5 ('Name')" in said(market)


@pytest.mark.parametrize("form", ["Rank the courses [{}]", "Rank {}", "{} rank"])
@pytest.mark.parametrize("name", ["Name", "Email Address"])
def test_a_grid_of_ranks(read, form, name):
    headings = ",".join(map(form.format, ["Art", "Law", "Med"]))
    assert written(read(f"Timestamp,{name},{headings} / 9:00,Ann,1,2, / 9:05,Bo,1,,")) == LISTS


def test_a_grid_of_schools_with_numbers_in_their_names(read):
    market = read("Name,Rank [Art 1],Rank [Art 2] / Ann,2,1", "School,Seats / Art 1,1 / Art 2,1")
    assert written(market) == {"Ann": ["Art 2", "Art 1"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,Rank (5 is best) [Art],Rank (5 is best) [Law] / Ann,3,2", "ranks or scores"),
        ("Name,Rank [Art],Rank [Lwa],Rank [Med] / Ann,1,2,3", "column 3: unknown school"),
        ("Ann,Artt / Bo,Art,Med / Cy,Law,Art", "row 1, column 2: unknown school 'Artt'"),
        ("Ann,Artt,Lwa / Bo,Art,Med / Cy,Law,Art", "row 1, column 2: unknown school 'Artt'"),
        ("Ann, / Bo,Art,Med / Cy,Law,Art", "row 1: 'Ann' could be a title, or a student"),
        ("Ann,Paris / Bo,Art,Med / Cy,Law,Art", "row 1: 'Ann Paris' could be a title"),
        ("Name,First choice,Secnd choice,Third choice / Ann,Art,Law,Med", "3: .*'Secnd choice'"),
        ("Name,Frist choice,Second choice / Ann,Art,Law", "column 2: .*'Frist choice'"),
        ("Name,First choice,Backup / Ann,Art,Law", "column 3: .*'Backup' holds schools"),
    ],
)
def test_lists_that_would_lose_something(read, text, message):
    with pytest.raises(MarketError, match=message):
        read(text)


def test_a_column_of_schools_can_be_left_out(read):
    assert written(read("Name,First choice,note / Ann,Art,Law")) == {"Ann": ["Art"]}


@pytest.mark.parametrize("layout", [None, "rows", "columns", "matrix", "transposed"])
def test_data_is_never_skipped_as_a_title(read, layout):
    with pytest.raises(MarketError):
        read("Name,Q1,Q2,Q3 / Ann,2,1,3 / Bo,1,3,2 / Cy,1,2,3", layout=layout, values="ranks")


def test_order_of_preference_is_a_rank(read):
    text = "Student,School,Order of preference / Ann,Law,2 / Ann,Art,1 / Bo,Art,1"
    assert written(read(text)) == LISTS


@pytest.mark.parametrize("values", [None, "ranks"])
def test_the_option_picks_a_lone_column_of_numbers(read, values):
    text = "School,Student,Exam result / Art,Ann,52 / Art,Bo,94 / Law,Ann,11 / Law,Bo,"
    with pytest.raises(MarketError, match=r"'Exam result'.*--priority-values scores"):
        read(priorities=text, values=values)
    assert at_art(read(priorities=text, values=values, priority_values="scores")) == ["Bo", "Ann"]


def test_either_of_two_columns_of_numbers_may_give_the_order(read):
    text = "Student,School,Exam,Age / Ann,Art,52,19 / Ann,Law,60,18"
    with pytest.raises(MarketError, match=r"(?s)'Exam' or 'Age'.*--column score=Exam"):
        read(text)
    assert written(read(text, column="score=Exam")) == {"Ann": ["Law", "Art"]}


def test_a_misspelt_sheet_is_refused_and_others_are_ignored(tmp_path):
    path = tmp_path / "market.xlsx"
    sheets = {
        "preferences": [["student", "choice 1"], ["Ann", "Art"]],
        "schools": [["school", "capacity"], ["Art", 1]],
        "readme": [["How to fill this in"]],
    }
    write_workbook(path, sheets)
    assert "ignored" not in said(read_market(path))
    write_workbook(path, {**sheets, "Sources": [["x"]]})
    assert "ignored 'Sources'" in said(read_market(path))
    write_workbook(path, {**sheets, "Priorites": [["x"]]})
    with pytest.raises(MarketError, match="'Priorites'; did you mean 'priorities'"):
        read_market(path)


def test_one_order_for_all_schools_points_to_the_master_list(read):
    assert "rank students in the order written" in said(read())
    assert "are written" not in said(read("Name,Rank,Choice 1 / Ann,2,Art / Bo,1,Art"))
    with pytest.raises(MarketError, match=r"'rank' column .* students table"):
        read(priorities="Student,Score / Ann,55 / Bo,90")


def test_spots_are_a_capacity(read):
    market = read(schools="School,Room,Spots available / Art,101,1 / Law,102,2")
    assert market.capacities == {"Art": 1, "Law": 2}


def test_choices_by_name_beside_schools_by_code(read):
    rows = "A1,Art,1 / L1,Law,1"
    assert written(read(schools=f"Code,Name,Capacity / {rows}")) == LISTS
    assert written(read(schools=f"note,school,Capacity / {rows}")) == LISTS


def test_numbers_too_large_for_any_rank_are_scores_unless_told_otherwise(read):
    marks = "Student,Art,Law / Ann,70,80 / Bo,90,"
    assert at_art(read(priorities=marks)) == ["Bo", "Ann"]
    assert at_art(read(priorities=marks, priority_values="ranks")) == ["Ann", "Bo"]
    with pytest.raises(MarketError, match="give --priority-values ranks"):
        read(priorities=marks, values="ranks")


@pytest.mark.slow
@pytest.mark.parametrize("stem", ["s", "student", "s" * 11, "s" * 40])
@pytest.mark.parametrize("odd", ["", " {0} ", "{0}\u00a0"])
def test_many_names_are_looked_up_exactly(stem, odd, monkeypatch):
    # To suggest the nearest of so many long names takes seconds, and is not the point here.
    monkeypatch.setattr("choice_functions.support.arguments.get_close_matches", lambda *_, **__: [])
    listed = [f"{stem}{k}" for k in range(MANY + 1_000)]
    names, last = Names("student", listed), len(listed) - 1
    codes = names.encode([*listed[::-1], odd.format(listed[7])], str)
    assert codes.tolist() == [*range(last, -1, -1), 7 if odd else -1]
    for stranger in (listed[-1] + "0", listed[-1] + "0" * 40, listed[-1] + "\0" * 9 + "x", stem):
        with pytest.raises(MarketError, match="unknown student"):
            names.encode([listed[0], stranger], str)
