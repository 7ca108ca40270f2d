from itertools import permutations

import pytest

from tests import axiom_map


@pytest.mark.slow
def test_each_arrow_is_proved_and_each_rule_is_a_smallest_that_separates():
    cells = axiom_map.read()
    assert cells.keys() == set(permutations(axiom_map.SHORT, 2))
    for (has, lacks), rule in cells.items():
        found = axiom_map.ask(has, lacks)
        assert found.status == ("impossible" if rule is None else "possible"), (has, lacks)
        if rule is not None:
            assert axiom_map.separates(rule, has, lacks)
            assert (len(rule.contracts), found.remark) == (len(found.rule.contracts), "")
