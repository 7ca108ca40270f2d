"""Deciding an implication between axioms for every rule."""

from choice_functions import Contract
from tests.benchmarks.timing import in_turns, ratio
from verifiers import check_choice, find_choice


def implication():
    contracts = [Contract(s, "c") for s in range(20)]

    def best_five(offers):
        return sorted(offers, key=lambda x: x.student)[:5]

    (ours, found), (theirs, report) = in_turns(
        (lambda: find_choice(contracts[:8], ["substitutes", "lad"], "irc", seconds=None), None),
        (lambda: check_choice(best_five, contracts), None),
        repeats=2,
    )
    assert found.status == "impossible"
    assert report.proved
    yield ratio("substitutes and LAD imply IRC, 8 contracts / check_choice, 20", ours, theirs, 3)


BENCHMARKS = [implication]
