"""A search says "holds" and "every" only once it has run a space to its end."""

from itertools import count

import pytest

from verifiers.spaces import Search, Space
from verifiers.verdicts import Scope


class Digits(Space[int]):
    noun = "digit"
    covers = "digit of one place"
    bounds = Scope(fixed="the base", aside="signs")
    size = 10

    def __iter__(self):
        return iter(range(10))

    def sample(self, random):
        return (random.randrange(10) for _ in count())


class Uncounted(Digits):
    size = None


@pytest.mark.parametrize("space", [Digits(), Uncounted()])
@pytest.mark.parametrize("budget", [None, 10, 11])
def test_a_space_that_is_run_to_its_end_holds(space, budget):
    search = Search(space, budget)
    assert search.status == "not-refuted", "nothing has been tried yet"
    assert list(search) == list(range(10))
    assert str(search.verdict("small")) == (
        "small: holds (all 10 digits)\n"
        "  Varied: every digit of one place. Held fixed: the base. Left aside: signs."
    )


@pytest.mark.parametrize(
    ("search", "method"),
    [
        (Search(Digits(), 9), "a sample of 9 digits"),
        (Search(Digits(), 500, sample=True), "a sample of 500 digits"),
        (Search(Uncounted(), 9), "9 digits"),
        (Search(Uncounted(), 0), "0 digits"),
    ],
)
def test_a_sample_or_a_budget_that_runs_out_proves_nothing(search, method):
    assert list(search) == list(search)
    verdict = search.verdict("small")
    assert (verdict.status, verdict.method) == ("not-refuted", method)
    assert "every" not in str(verdict)


def test_a_sample_that_ends_within_the_budget_proves_nothing():
    class FewDrawn(Digits):
        def sample(self, random):
            return iter(random.sample(range(10), 3))

    search = Search(FewDrawn(), 9)
    assert len(list(search)) == 3
    verdict = search.verdict("small")
    assert (verdict.status, verdict.method) == ("not-refuted", "a sample of 3 digits")


def test_a_search_that_is_left_at_its_last_case_is_not_exhausted():
    search = Search(Digits())
    witness = next(digit for digit in search if digit == 9)
    assert not search.exhausted
    assert search.verdict("small", witness).status == "fails"


def test_one_undecided_case_keeps_a_property_open():
    search = Search(Digits())
    for digit in search:
        if digit == 4:
            search.leave_open("the solver gave up")
    assert search.status == "not-refuted"
    assert search.scope.aside == ("signs", "1 digit where the solver gave up")
