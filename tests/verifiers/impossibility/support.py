"""Frames with known answers, and a literal reading of the question to compare with."""

import json
from itertools import combinations, permutations, product
from pathlib import Path

from contracts_engine import Market
from verifiers import audit
from verifiers.impossibility.existence import find_mechanism

KNOWN = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parent / "frames").glob("*.json"))
}
THEOREM_3_7 = ["fair", "very-weakly-nonwasteful", "resource-efficient", "strategyproof"]


def no_claim_by_adding(market, outcome):
    """Nobody wants a seat that could be added while she keeps her own."""
    counts, bounds = outcome.head_counts, market.constraints
    for student, wishes in market.preferences.items():
        for x in wishes:
            if x == outcome.matching.get(student):
                break
            regions = (r for r in bounds.regions.values() if x.school in r.schools)
            if counts[x.school] < bounds.capacities[x.school] and all(
                sum(counts[c] for c in r.schools) < r.maximum for r in regions
            ):
                return f"{student} wants a seat that {x.school} could add."
    return True


def weakly_nonwasteful(market, outcome):
    """The same for any constraint, which the market is asked about."""
    for student, wishes in market.preferences.items():
        for x in wishes[: [*wishes, None].index(outcome.matching.get(student))]:
            if market.allows([*outcome.matching.contracts, x]):
                return f"{student} can be added at {x.school}."
    return True


def question(name):
    """Return a known frame as the arguments of `find_mechanism`."""
    case = KNOWN[name]
    counts = case.get("feasible_counts")
    return {
        "market": Market.from_dict(case["market"]),
        "properties": [
            no_claim_by_adding if p == "no-claim-by-adding" else p for p in case["properties"]
        ],
        "lists": case["lists"],
        "feasible": counts and frozenset(map(tuple, counts)).__contains__,
    }


def answer(name, **options):
    return find_mechanism(**{**question(name), "seconds": None, **options})


def cyclic(n, m, capacity=None, **constraints):
    """Return a frame in which each school's priority starts one student later."""
    students, schools = [f"s{i + 1}" for i in range(n)], [f"c{i + 1}" for i in range(m)]
    priorities = {c: students[i % n :] + students[: i % n] for i, c in enumerate(schools)}
    capacities = capacity and dict.fromkeys(schools, capacity)
    preferences = dict.fromkeys(students, schools)
    return Market.from_lists(preferences, priorities, capacities, **constraints)


def every_profile(market, lists):
    m = len(market.schools)
    lengths = [m] if lists == "complete" else range(m + 1)
    rankings = [list(r) for k in lengths for r in permutations(market.schools, k)]
    for rows in product(rankings, repeat=len(market.students)):
        yield dict(zip(market.students, rows, strict=True))


def allowed_by_audit(market, properties, feasible=None):
    """Return the (matching, allocation) pairs that pass, auditing each for everything."""
    resources = {r: v.schools for r, v in market.constraints.resources.items() if v.schools}
    seats = product(*([*row, None] for row in market.preferences.values()))
    pairs = [
        (dict(zip(market.students, row, strict=True)), dict(zip(resources, homes, strict=True)))
        for row in seats
        for homes in product(*resources.values())
    ]
    for name in ["feasible", *properties]:
        pairs = [
            (matching, allocation)
            for matching, allocation in pairs
            if audit(market, matching, properties=name, allocation=allocation, feasible=feasible)
        ]
    return pairs


def compatible(one, first, other, second, links):
    """Tell whether matchings {student: school or None} at two profiles keep the links."""
    differing = [s for s in one if one[s] != other[s]]
    if len(differing) != 1:
        return True
    (s,) = differing

    def gains(truth, honest, lied):
        order = [*truth[s], None]
        return lied[s] in order and order.index(lied[s]) < order.index(honest[s])

    if "strategyproof" in links and (gains(one, first, second) or gains(other, second, first)):
        return False
    return "non-bossy" not in links or first[s] != second[s] or first == second


def picks_exist(profiles, allowed, links):
    """Tell whether some matching of each profile's `allowed` keeps the links with the others."""
    if not profiles:
        return True
    p = min(range(len(profiles)), key=lambda p: len(allowed[p]))
    others = profiles[:p] + profiles[p + 1 :]
    for pick in allowed[p]:
        left = [
            [m for m in row if compatible(profiles[p], pick, other, m, links)]
            for other, row in zip(others, allowed[:p] + allowed[p + 1 :], strict=True)
        ]
        if picks_exist(others, left, links):
            return True
    return False


def keeps_links(results, links):
    """Tell whether these (profile, matching) pairs keep the links among themselves."""
    return all(compatible(*one, *other, links) for one, other in combinations(results, 2))
