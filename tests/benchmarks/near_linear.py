"""Building `city` and running a mechanism, against building it and running `da`."""

from functools import partial
from random import Random

from contracts_engine import Market, generate, solve
from tests.benchmarks.markets import lists
from tests.benchmarks.timing import in_turns, ratio
from tests.contracts_engine.mechanisms.test_improving import kesten
from tests.contracts_engine.mechanisms.test_predicates import caps_on, literal_adaptive_da
from tests.contracts_engine.solving.test_fill import filled_by_definition
from tests.support import schools_of

TARGET = 5


def _small(seed):
    """Return the lists of a market that the plain definitions can solve."""
    market = generate(students=60, schools=15, capacity=4, length=4, alpha=0.3, seed=seed)
    preferences = {s: [x.school for x in row] for s, row in market.preferences.items()}
    priorities = {c: [x.student for x in row] for c, row in market.priorities.items()}
    return preferences, priorities, dict(market.capacities)


def _regions(capacities, count):
    """Return regions of ten schools, drawn at random, that may fill 85% of their seats."""
    random, schools = Random(0), list(capacities)
    groups = (random.sample(schools, 10) for _ in range(count))
    return {
        k: {"schools": group, "maximum": sum(map(capacities.get, group)) * 85 // 100}
        for k, group in enumerate(groups)
    }


def _against_da(label, dicts, mechanism, regions=None, **options):
    def run(name, regions, **options):
        return solve(Market.from_lists(*dicts, regions=regions), name, **options)

    (ours, _), (plain, _) = in_turns(
        (partial(run, mechanism, regions, **options),), (partial(run, "da", None),), repeats=5
    )
    return ratio(f"{label} / da, with building city", ours, plain, TARGET)


def eada():
    market = Market.from_lists(*_small(2))
    for consent in (market.students, market.students[::2]):
        outcome = solve(market, "eada", consent=consent)
        assert outcome.matching.contracts == kesten(market, set(consent))
        assert outcome.matching != solve(market, "da").matching
    city = lists("city")
    yield _against_da("eada", city, "eada")
    yield _against_da("eada, half consenting", city, "eada", consent=list(city[0])[::2])


def fill():
    preferences, _, capacities = _small(1)
    market = Market.from_lists(preferences, None, capacities)
    outcome = solve(market, "da", fill=True)
    assert outcome.filled
    assert schools_of(outcome) == filled_by_definition(market, solve(market, "da"))
    preferences, priorities, capacities = lists("city")
    yield _against_da("fill", (preferences, priorities, capacities), "da", fill=True)
    # The schools of `city` list only their applicants, so there nobody can be given a seat.
    yield _against_da(
        "fill, schools accepting all", (preferences, None, capacities), "da", fill=True
    )


def _literal_sd(market):
    placed = {}
    for s in market.master_list:
        fitting = (x.school for x in market.preferences[s] if market.allows({**placed, s: x}))
        if (school := next(fitting, None)) is not None:
            placed[s] = school
    return placed


def overlapping_regions():
    bare = Market.from_lists(*_small(2))
    regions = _regions(dict(bare.capacities), 6)
    market = bare.with_constraints(regions=regions)
    caps = [(list(map(bare.schools.index, r["schools"])), r["maximum"]) for r in regions.values()]
    plainly = {"sd": _literal_sd(market), "adaptive-da": literal_adaptive_da(bare, caps_on(caps))}
    city = lists("city")
    for name, expected in plainly.items():
        assert schools_of(solve(market, name)) == expected != schools_of(solve(bare, name))
        yield _against_da(f"{name}, 230 overlapping regions", city, name, _regions(city[2], 230))


BENCHMARKS = [eada, fill, overlapping_regions]
