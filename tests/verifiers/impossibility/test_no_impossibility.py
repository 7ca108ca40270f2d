"""What the search for an impossible frame claims when it finds none."""

import pytest

from verifiers import find_impossibility

pytest.importorskip("pysat")


def test_a_search_that_finds_nothing_has_no_smallest_frame():
    search = find_impossibility("stable", students=1, schools=2)
    assert (search.status, search.market) == ("possible", None)
    assert search.is_smallest is False
    assert search.to_dict()["is_smallest"] is False
