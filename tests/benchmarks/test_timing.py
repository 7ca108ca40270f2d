"""A row that misses is measured again, a few times."""

from tests.benchmarks.timing import TRIES, Row, repeating


def scripted(*runs):
    """Return a benchmark whose rows have these values, run after run, and a log of its rows."""
    runs, made = iter(runs), []

    def benchmark():
        for label, value in next(runs).items():
            made.append(label)
            yield Row(label, value, 2, "detail")

    return benchmark, made


def test_only_a_row_that_misses_is_replaced_and_it_says_so():
    benchmark, made = scripted({"a": 1, "b": 3, "c": 1}, {"a": 9, "b": 2, "c": 9})
    rows = list(repeating(benchmark))
    assert [(row.label, row.value) for row in rows] == [("a", 1), ("c", 1), ("b", 2)]
    assert rows[-1].detail == "detail (try 2, after 3.00)"
    assert made == list("abcab")


def test_a_row_that_keeps_missing_is_missed_and_is_not_tried_by_an_outer_loop():
    benchmark, made = scripted(*[{"a": 3}] * TRIES)
    (row,) = repeating(lambda: repeating(benchmark))
    assert not row.met
    assert len(made) == TRIES
