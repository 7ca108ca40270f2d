import json


def test_the_status_tells_the_answer(cli):
    status, out, _ = cli("find-choice", "--has", "substitutes", "--has", "irc", "--lacks", "lad")
    assert status == 0
    assert "It keeps the first that is on offer of: " in out
    status, out, _ = cli("find-choice", "--has", "path-independence", "--lacks", "irc", "--json")
    assert (status, json.loads(out)["status"]) == (1, "impossible")
    assert cli("find-choice", "--lacks", "irc", "--seconds", "0")[0] == 3
    assert cli("find-choice")[0] == 2


def test_terms_and_an_axiom_of_your_own(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def few(choose, offers):\n    return len(choose(offers)) < 2\n"
    )
    asked = "find-choice", "--students", "1", "--terms", "low,high", "--lacks", "mine.py:few"
    assert cli(*asked)[0] == 0
    assert cli(*asked, "--keeps-one")[0] == 1
