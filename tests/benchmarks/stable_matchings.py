"""Rotations against deferred acceptance; strong and super stability against algmatch."""

from functools import partial
from random import Random

from contracts_engine import InfeasibleError, Market, rotations, solve
from tests.benchmarks.markets import lists
from tests.benchmarks.timing import Row, best, in_turns, ratio, timed

SENSES = {"super-stable": "super", "strongly-stable": "strong"}


def rotations_of_city():
    dicts = lists("city")
    market = Market.from_lists(*dicts)
    (solving, _), (counting, _) = in_turns(
        (lambda: solve(Market.from_lists(*dicts), "da"),),
        (lambda fresh: rotations(fresh).count(), market.rebuilt),
        repeats=5,
    )
    yield ratio(
        "finding and counting rotations of city / building and solving", counting, solving, 3
    )


def _tied(side, rate, random):
    """Tie each entry to the one before at this rate. Names become numbers, as algmatch needs."""
    tied = {}
    for owner, row in side.items():
        tiers = tied[int(owner[1:])] = []
        for name in row:
            if tiers and random.random() < rate:
                tiers[-1].append(int(name[1:]))
            else:
                tiers.append([int(name[1:])])
    return tied


def _with_ties(dicts, rates, seed):
    preferences, priorities, capacities = dicts
    random = Random(seed)
    seats = {int(c[1:]): q for c, q in capacities.items()}
    return _tied(preferences, rates[0], random), _tied(priorities, rates[1], random), seats


def _ranks(preferences, schools):
    """Return each placed student's tier, which all the best matchings for students share."""
    return {
        s: next(k for k, tier in enumerate(preferences[s]) if c in tier) for s, c in schools.items()
    }


def _ours(name, dicts):
    try:
        outcome = solve(Market.from_lists(*dicts), name)
    except InfeasibleError:
        return None
    return _ranks(dicts[0], {s: c for s, c, _ in outcome.assignments})


def _algmatch(name, dicts):
    from algmatch import HospitalResidentsProblemWithTies

    preferences, priorities, capacities = dicts
    hospitals = {
        c: {"capacity": capacities[c], "preferences": row} for c, row in priorities.items()
    }
    found = HospitalResidentsProblemWithTies(
        dictionary={"residents": preferences, "hospitals": hospitals}, stability_type=SENSES[name]
    ).get_stable_matching()
    if found is None:
        return None
    placed = found["resident_sided"].items()
    return _ranks(preferences, {int(r[1:]): int(h[1:]) for r, h in placed if h})


def _small(random):
    students, schools = [f"s{s}" for s in range(1, 13)], [f"c{c}" for c in range(1, 6)]
    preferences = {s: random.sample(schools, 3) for s in students}
    priorities = {
        c: [s for s in random.sample(students, 12) if c in preferences[s]] for c in schools
    }
    return preferences, priorities, {c: random.randint(1, 3) for c in schools}


def ties_against_algmatch():
    import algmatch  # noqa: F401

    random = Random(0)
    small = [_with_ties(_small(random), (0.15, 0.25), seed) for seed in range(500)]
    large = {
        "one exists": _with_ties(lists("faculty"), (0, 0.02), 1),
        "many ties": _with_ties(lists("faculty"), (0.2, 0.5), 0),
    }
    for name in SENSES:
        answers = [(_ours(name, dicts), _algmatch(name, dicts)) for dicts in small]
        differ = sum(ours != theirs for ours, theirs in answers)
        exist = f"{sum(ours is not None for ours, _ in answers)} have such a matching"
        yield Row(f"{name}: small markets, of 500, on which algmatch differs", differ, 0, exist)
        for label, dicts in large.items():
            seconds, ours = best(partial(_ours, name, dicts))
            took, theirs = timed(partial(_algmatch, name, dicts))
            assert ours == theirs
            assert (ours is not None) == (label == "one exists")
            yield ratio(
                f"algmatch / {name}, 2,000 students, {label}", took, seconds, 20, at_least=True
            )


BENCHMARKS = [rotations_of_city, ties_against_algmatch]
