"""The markets that a search's own words describe, listed by plain loops that share no draw.

Each phrase has its meaning here, so a change of a phrase or of a draw alone fails a test.
"""

import json
from fractions import Fraction
from itertools import combinations, permutations, product

from contracts_engine import Market, MarketError
from tests import naive
from tests.support import every_matching, subsets
from verifiers.mechanisms import stand_ins

ALL_ENDOWED = "for each student an endowment, such that together they meet all the constraints"
ENDOWED = "for one student or more an endowment, such that together they meet all the constraints"
EVERYONE = "constraints under which each student can be placed, at one school"
ANY_LISTS = "constraints that can be met whatever the lists"
UNNAMED = "up to the schools' names"


def each(owners, values):
    """Yield every mapping that gives each owner one of `values(owner)`."""
    for picks in product(*map(values, owners)):
        yield dict(zip(owners, picks, strict=True))


def upto(most):
    return range(most + 1)


def with_own(given, constraint):
    return {"own": [*given.get("own", ()), constraint]}


class Plain:
    """Each method yields the ways to add one part to `given`, the arguments of `from_lists`."""

    def __init__(self, n, m):
        self.n, self.m = n, m
        self.students = [f"s{k + 1}" for k in range(n)]
        self.schools = [f"c{k + 1}" for k in range(m)]

    def seats(self, given, school):
        return given.get("capacities", {}).get(school, self.n)

    def capacities(self, given):
        return ({"capacities": x} for x in each(self.schools, lambda c: upto(self.n)))

    def minimums(self, given):
        return ({"minimums": x} for x in each(self.schools, lambda c: upto(self.seats(given, c))))

    def may_close(self, given):
        for closing in map(sorted, subsets(self.schools)):
            for own in each(closing, lambda c: range(1, self.seats(given, c) + 1)):
                minimums = {**given.get("minimums", {}), **own}
                yield {"may_close": dict.fromkeys(closing, True), "minimums": minimums}

    def ratio(self, given):
        return ({"ratio": Fraction(a, b)} for b in range(1, self.n + 1) for a in upto(b))

    def regions(self, given, nested=False, inner=False):
        sets = [x for x in subsets(self.schools) if 2 <= len(x) <= self.m - inner]
        for count in upto(max(0, self.m - 1 - inner)):
            for chosen in permutations(sets, count):
                crossing = any(a & b and a - b and b - a for a, b in combinations(chosen, 2))
                if not (nested and crossing):
                    named = enumerate(chosen, 1)
                    yield {"regions": {f"r{k}": {"schools": sorted(x)} for k, x in named}}

    def regional(self, given, key):
        for bounds in each(given["regions"], lambda name: upto(self.n)):
            yield {"regions": {r: {**given["regions"][r], key: k} for r, k in bounds.items()}}

    def types(self, given, choices):
        had = given.get("types", {})
        for types in each(self.students, lambda s: choices):
            yield {"types": {s: [*had.get(s, ()), *hers] for s, hers in types.items()}}

    def soft_floors(self, given):
        def rows(school):
            seats = self.seats(given, school)
            return [{"t1": a, "t2": b} for a in upto(seats) for b in upto(seats - a)]

        return ({"soft_floors": x} for x in each(self.schools, rows))

    def soft_ceilings(self, given):
        def rows(school):
            floors = given.get("soft_floors", {}).get(school, {"t1": 0, "t2": 0})
            return each(floors, lambda t: range(floors[t], self.seats(given, school) + 1))

        return ({"soft_ceilings": x} for x in each(self.schools, rows))

    def by_type(self, given, field, name="overseas"):
        def rows(school):
            had = given.get(field, {}).get(school, {})
            return [{**had, name: k} for k in upto(self.seats(given, school))]

        return ({field: x} for x in each(self.schools, rows))

    def second_type(self, given):
        for types in each(
            self.students, lambda s: [given["types"][s] or x for x in ([], ["rural"])]
        ):
            for bounds in self.by_type(given, "type_maximums", "rural"):
                yield {"types": types, **bounds}

    def resources(self, given, most):
        one = [
            {"capacity": k, "schools": sorted(fits)}
            for k in range(1, self.n + 1)
            for fits in subsets(self.schools)
        ]
        for count in range(1, most + 1):
            names = [f"r{k + 1}" for k in range(count)]
            yield from ({"resources": x} for x in each(names, lambda name: one))

    def fixed(self, given):
        for students in (x for x in subsets(self.students) if len(x) <= 2):
            yield from ({"fixed": x} for x in each(students, lambda s: self.schools))

    def couples(self, given):
        pairs = [p for p in product([*self.schools, None], repeat=2) if any(p)]
        lists = [row for k in (1, 2, 3) for row in permutations(pairs, k)]
        for count in upto(2):
            for chosen in combinations(combinations(self.students, 2), count):
                for rows in each(chosen, lambda two: lists):
                    yield {"couples": [{"students": k, "preferences": v} for k, v in rows.items()]}

    def several_seats(self, given):
        return ({"student_capacities": dict.fromkeys(x, 2)} for x in subsets(self.students))

    def budgets(self, given):
        for needs in each(self.students, lambda s: [{"staff": 1}, {"staff": 2}]):
            for budgets in each(self.schools, lambda c: [{"staff": k} for k in upto(self.n + 1)]):
                yield {"needs": needs, "budgets": budgets}

    def endowments(self, given, least=0):
        for tenants in (x for x in subsets(self.students) if len(x) >= least):
            yield from ({"endowments": x} for x in each(tenants, lambda s: self.schools))

    def all_endowed(self, given):
        return self.endowments(given, self.n)

    def two_fullest(self, given):
        return (with_own(given, stand_ins.two_fullest(most)) for most in upto(self.n))

    def rivals(self, given):
        groups = (x for x in subsets(self.students) if len(x) >= 2 or len(x) == self.n)
        return (with_own(given, stand_ins.rivals_apart(rivals)) for rivals in groups)

    def total_cost(self, given):
        for cost, most in product(each(self.schools, lambda c: upto(2)), upto(self.n)):
            yield with_own(given, stand_ins.total_cost(cost, most))

    def master_list(self, given):
        return ({"master_list": list(order)} for order in permutations(self.students))

    def terms(self, given, terms=None):
        return [{"terms": dict.fromkeys(self.students, terms) if terms else given["types"]}]

    def nothing(self, given):
        return [{}]


REGIONS = "fewer regions than schools, each a different set of two or more schools"
NESTED = "any two apart or one inside the other"
RESOURCE = "each with a capacity from 1 to the number of students, that fit any schools"
MEANINGS = {
    "at each school a capacity from 0 to the number of students": (Plain.capacities,),
    "at each school a minimum from 0 to SEATS": (Plain.minimums,),
    "any schools that may close, each with a minimum from 1 to SEATS": (Plain.may_close,),
    "a ratio from 0 to 1 whose denominator is at most the number of students": (Plain.ratio,),
    REGIONS: (Plain.regions,),
    f"{REGIONS}, {NESTED}": (Plain.regions, True),
    "no region, or at least two fewer than schools, each a different set of two or more schools "
    f"but not all, {NESTED}": (Plain.regions, True, True),
    "in each region a minimum from 0 to the number of students": (Plain.regional, "minimum"),
    "in each region a maximum from 0 to the number of students": (Plain.regional, "maximum"),
    "for each student the type t1, t2, both or neither": (
        Plain.types,
        [[], ["t1"], ["t2"], ["t1", "t2"]],
    ),
    "for each student the type t1, t2 or both": (Plain.types, [["t1"], ["t2"], ["t1", "t2"]]),
    "any students of the type overseas": (Plain.types, [[], ["overseas"]]),
    "at each school a contract for each of a student's types": (Plain.terms,),
    "contracts that pay 1 or 2": (Plain.terms, [1, 2]),
    "at each school soft floors for t1 and t2 that add up to at most SEATS": (Plain.soft_floors,),
    "at each school soft ceilings for t1 and t2, from any floor to SEATS": (Plain.soft_ceilings,),
    "at each school a maximum for the type overseas, from 0 to SEATS": (
        Plain.by_type,
        "type_maximums",
    ),
    "at each school a minimum for the type overseas, from 0 to SEATS": (
        Plain.by_type,
        "type_minimums",
    ),
    "any other students of the type rural, which has such maximums too": (Plain.second_type,),
    f"one or two resources, {RESOURCE}": (Plain.resources, 2),
    f"one to four resources, {RESOURCE}": (Plain.resources, 4),
    "up to two fixed students, at any schools": (Plain.fixed,),
    "up to two couples, each of which lists one to three pairs": (Plain.couples,),
    "one or two seats for each student": (Plain.several_seats,),
    "for each student a need of 1 or 2 of staff, and at each school a budget for it from 0 to one "
    "more than the number of students": (Plain.budgets,),
    "for each student an endowment at any school, or none": (Plain.endowments,),
    ENDOWED: (Plain.endowments, 1),
    ALL_ENDOWED: (Plain.all_endowed,),
    "a maximum for the two fullest schools together, from 0 to the number of students": (
        Plain.two_fullest,
    ),
    "as rivals, no two of whom may share a school, all the students or any two or more": (
        Plain.rivals,
    ),
    "at each school a cost of 0, 1 or 2 a seat, with a maximum for the total cost from 0 to the "
    "number of students": (Plain.total_cost,),
    "any master list": (Plain.master_list,),
    "the master list in the students' order": (Plain.nothing,),
    "never without ratio": (Plain.nothing,),
    "never without resources": (Plain.nothing,),
    EVERYONE: (Plain.nothing,),
    ANY_LISTS: (Plain.nothing,),
    UNNAMED: (Plain.nothing,),
}


def entry(key, name, term):
    return name if term is None else {key: name, "term": term}


def rankings(key, options, words):
    """Return the lists of these (name, term) that the words in a side's brackets describe."""
    assert ("complete" in words) != ("of any length" in words)
    assert ("strict" in words) != ("with any ties, written in any order" in words)
    first, then = (2, 1) if "of 1 only after its 2" in words else (1, 2)
    found = []
    for length in [len(options)] if "complete" in words else upto(len(options)):
        for row in permutations(options, length):
            early = [x for k, x in enumerate(row) if x[1] == then and (x[0], first) not in row[:k]]
            if "only after" in words and early:
                continue
            joins = [False] if "strict" in words else [False, True]
            for tied in product(joins, repeat=max(0, length - 1)):
                tiers = []
                for x, joined in zip(row, (False, *tied), strict=False):
                    tiers += [] if joined else [[]]
                    tiers[-1].append(entry(key, *x))
                found.append([tier if len(tier) > 1 else tier[0] for tier in tiers])
    return found


def written(market):
    """Return a market as text, in which the master list always appears."""
    return json.dumps({**market.described(), "master_list": market.master_list}, sort_keys=True)


def described(domain, n, m):
    """Return, as text, the markets of a size that `domain` describes."""
    plain, settings, sides = Plain(n, m), [{}], {}
    phrases = domain.split("; ")
    seats = "its capacity" if "a capacity from 0" in domain else "the number of students"
    meanings = {phrase.replace("SEATS", seats): how for phrase, how in MEANINGS.items()}
    for phrase in phrases:
        if phrase.endswith(")"):
            side, words = phrase.split(" (")
            sides[side] = words
        else:
            add, *arguments = meanings[phrase]
            settings = [{**x, **part} for x in settings for part in add(plain, x, *arguments)]
    found = set()
    for given in settings:
        terms = given.pop("terms", dict.fromkeys(plain.students, (None,)))
        partners = [s for couple in given.get("couples", ()) for s in couple["students"]]
        hers = {s: [(c, t) for c in plain.schools for t in terms[s]] for s in plain.students}
        applicants = [(s, t) for s in plain.students for t in terms[s]]
        full = {s: [entry("school", *x) for x in hers[s] if s not in partners] for s in hers}
        orders = rankings("student", applicants, sides["priorities"])
        everybody = {c: [entry("student", *x) for x in applicants] for c in plain.schools}
        try:
            market = Market.from_lists(full, everybody, **given)
        except MarketError:
            continue
        if not is_feasible(market, everyone=EVERYONE in phrases):
            continue
        endowed = {ENDOWED, ALL_ENDOWED}.intersection(phrases)
        if endowed and not is_allowed(market, market.constraints.endowments):
            continue
        lists = {s: [full[s]] for s in hers}
        if "students' lists" in sides:
            singles = hers.keys() - partners
            lists |= {s: rankings("school", hers[s], sides["students' lists"]) for s in singles}
        for preferences in each(plain.students, lists.get):
            for priorities in each(plain.schools, dict.fromkeys(plain.schools, orders).get):
                found.add(written(Market.from_lists(preferences, priorities, **given)))
    return found


def is_feasible(market, everyone):
    if everyone:
        return any(naive.Definitions(market, x).feasible(True) for x in every_matching(market))
    return is_allowed(market, market.constraints.fixed)


def is_allowed(market, homes):
    at_home = {x.student: x for x in market.contracts if homes.get(x.student) == x.school}
    return naive.Definitions(market, at_home).feasible()
