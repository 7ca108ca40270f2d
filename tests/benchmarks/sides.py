"""Schools proposing, reserves for many traits, and the operator, against plain `da`."""

from functools import partial
from math import inf
from random import Random

from numpy import array_equal

from choice_functions import Blocks, OverlappingReserves, Reserves
from contracts_engine import Market, deferred_acceptance, fixed_point, generate, own_rules, solve
from tests.benchmarks.markets import lists
from tests.benchmarks.timing import in_turns, ratio


def _reserves(priority, seats, kinds, types):
    """Half of the seats are reserved, in equal blocks."""
    each = seats // (2 * len(kinds))
    blocks = [(kind, each) for kind in kinds]
    return Reserves(priority, [*blocks, (None, seats - each * len(kinds))], types)


def _overlapping(priority, seats, kinds, types):
    each = max(1, seats // (2 * len(kinds)))
    return OverlappingReserves(priority, seats, dict.fromkeys(kinds, each), types)


def _in_blocks(priority, seats, kinds, types):
    """Half of the seats are for a third of the applicants, and those left unused are for all."""
    first = _overlapping(priority[::3], seats // 2, kinds, types)
    second = _overlapping(priority, seats - seats // 2, kinds, types)
    return Blocks([first, second], transfers={0: 1})


def _small():
    """Return the lists of a market that plain calls can finish: 400 students, and 10 schools."""
    market = generate(students=400, schools=10, length=5)
    preferences = {s: [x.school for x in row] for s, row in market.preferences.items()}
    priorities = {c: [x.student for x in row] for c, row in market.priorities.items()}
    return preferences, priorities, dict.fromkeys(priorities, 42)


def _maker(dicts, make, count):
    """Return what makes the schools' rules. A student has each type with a chance of a fifth."""
    preferences, priorities, capacities = dicts
    random, kinds = Random(0), [f"t{k}" for k in range(count)]
    types = {s: [kind for kind in kinds if random.random() < 0.2] for s in preferences}
    return lambda: {c: make(row, capacities[c], kinds, types) for c, row in priorities.items()}


def _called(rules):
    return {c: rule.__call__ for c, rule in rules.items()}


def _against_da(label, work, target):
    """Both times include building the market, and ours includes making the rules."""
    dicts = lists("city")
    (ours, _), (plain, _) = in_turns(
        (lambda: work(Market.from_lists(*dicts)),),
        (lambda: solve(Market.from_lists(*dicts), "da"),),
        repeats=5,
    )
    return ratio(f"{label}, on city / from_lists + da", ours, plain, target)


def _under(label, make, count, proposing, target):
    run = partial(deferred_acceptance, proposing=proposing)
    small, rules = Market.from_lists(*_small()), _maker(_small(), make, count)()
    assert run(small, rules).matching == run(small, _called(rules)).matching
    make_rules = _maker(lists("city"), make, count)
    return _against_da(label, lambda market: run(market, make_rules()), target)


def schools_proposing():
    yield _under("schools propose under Reserves, 8 types", _reserves, 8, "schools", 5)
    yield _under("  under OverlappingReserves, 16 traits", _overlapping, 16, "schools", inf)


def many_traits():
    yield _under("OverlappingReserves with 16 traits", _overlapping, 16, "students", 5)
    yield _under("  two of them in Blocks, with a transfer", _in_blocks, 16, "students", inf)


def operator():
    small = Market.from_lists(*_small())
    for start in ("top", "bottom"):
        run = partial(fixed_point, start=start)
        ours, plain = run(small), run(small, _called(own_rules(small)))
        assert all(map(array_equal, ours.iteration.pairs(), plain.iteration.pairs()))
        assert len(ours.steps) == len(plain.steps)
        yield _against_da(f"fixed_point from the {start}", run, inf)


BENCHMARKS = [schools_proposing, many_traits, operator]
