"""A proof for every size, against a check of every subset at one size."""

from choice_functions import Contract, SoftBounds
from tests.benchmarks.timing import in_turns, ratio
from tests.verifiers.proofs.rules import each, soft_bounds
from verifiers import check_choice, prove


def proof():
    types = "abcd"
    contracts = [Contract(s, "c", types[s % 4]) for s in range(20)]
    rule = SoftBounds(range(20), 10, dict.fromkeys(types, 1), dict.fromkeys(types, 3))
    (proving, proved), (checking, checked) = in_turns(
        (lambda: prove(soft_bounds, types, {"bounds": [each(types), each(types)]}), None),
        (lambda: check_choice(rule, contracts, exhaustive=True), None),
        repeats=2,
    )
    assert proved.proved
    assert checked.proved
    yield ratio("prove DA-OT*, 4 types / check_choice, 20 contracts", proving, checking, 1)


BENCHMARKS = [proof]
