"""Each built-in rule that is a scan equals its scan on seeded offers, and the scan is proved."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import combinations, product
from random import Random
from typing import NamedTuple

import pytest

import choice_functions as rules
from choice_functions import Contract, Region
from choice_functions.regions import RegionTree
from choice_functions.scans.numbers import ANY, with_each_number
from choice_functions.scans.offers import kept_places
from choice_functions.serial_tickets import SerialTickets
from contracts_engine import MarketError
from tests.choice_functions.drawn import RULES
from tests.theorems import built_in_scans as scans
from verifiers import prove

NO_SCANS = {
    "ChoiceTable": "it is any choice function, written out",
    "Greedy": "it asks a predicate of the user's",
    "Maximiser": "it compares the values of whole sets",
    "RoundRobin": "it asks a predicate of the user's",
    "Scan": "it is whichever scan the user writes, which may be flawed",
    "SetRanking": "it compares whole sets",
}
NO_LIMIT = 99  # more than are ever offered here
SCHOOLS = tuple("abcd")
# Region ab lies inside region abc, and school d is in neither.
REGIONS = ("ab", "abc", "abcd")
PATHS = {c: (c, *(r for r in REGIONS if c in r)) for c in SCHOOLS}
FLAT = {c: (c, "abcd") for c in SCHOOLS}


def each(keys):
    return dict.fromkeys(keys, ANY)


def subsets(letters):
    return tuple("".join(s) for n in range(len(letters) + 1) for s in combinations(letters, n))


def limit(number):
    return None if number == NO_LIMIT else number


def limits(numbers, keys):
    return {key: limit(numbers[key]) for key in keys}


def by_school(offers):
    return {c: [x for x in offers if x.school == c] for c in SCHOOLS}


def traits(offers):
    return {x.student: list(x.term) for x in offers}


def in_turns(offers, ahead):
    """Order the offers by their turns, of which each school has so many ahead of the first round.

    The turns have a fixed order, and a further offer adds one turn to those that are taken.
    """
    turn = {x: (k - ahead[c], c) for c, xs in by_school(offers).items() for k, x in enumerate(xs)}
    return sorted(offers, key=turn.get)


# Each of these takes offers in a random order, whose terms are their types, and the scan's
# numbers. It returns the built-in rule, and the order in which the scan is to see the offers.


def quota(offers, seats):
    return rules.Quota(offers, limit(seats)), offers


def quotas(offers, room, paths):
    return rules.Quotas(by_school(offers), limits(room, SCHOOLS)), offers


def soft_bounds(offers, seats, bounds):
    ceilings = [limits(row, row) for row in bounds[1:]]
    return rules.SoftBounds(offers, limit(seats), bounds[0], *ceilings), offers


def type_caps(offers, room, paths):
    return rules.TypeCaps(offers, limit(room["abcd"]), limits(room, "abcd")), offers


def reserves(offers, seats):
    """A block for which everyone is eligible is open."""
    kinds = [None if all(block in x.term for x in offers) else block for block in seats]
    return rules.Reserves(offers, zip(kinds, seats.values(), strict=True), traits(offers)), offers


def overlapping_reserves(offers, others, reserved, groups):
    capacity = others + sum(reserved.values())
    return rules.OverlappingReserves(offers, capacity, reserved, traits(offers)), offers


def _own_orders(offers, seats):
    """Return an order of all offers for each block, and of those that the block accepts."""
    random = Random(len(offers))
    orders = {block: random.sample(offers, len(offers)) for block in seats}
    return list(orders.values()), {b: [x for x in orders[b] if b in x.term] for b in seats}


def blocks(offers, seats, transfers):
    orders, lists = _own_orders(offers, seats)
    moves = {"abc".index(giver): "abc".index(to) for giver, to in transfers.items()}
    return rules.Blocks([rules.Quota(lists[b], seats[b]) for b in seats], transfers=moves), orders


def slots(offers, seats, transfers):
    orders, lists = _own_orders(offers, seats)
    return rules.SlotSpecific([lists[b] for b in seats for _ in range(seats[b])]), orders


def _maximums(room):
    regions = {r: Region(r, maximum=limit(room[r])) for r in REGIONS}
    return {"capacities": limits(room, SCHOOLS), "regions": regions}


def regional_maximums(offers, room, paths):
    return rules.RegionalMaximums(offers, SCHOOLS, **_maximums(room)), offers


def regional_targets(offers, room, paths):
    random = Random(len(offers))
    targets = {c: random.randint(0, min(3, *(room[r] for r in paths[c]))) for c in SCHOOLS}
    rule = rules.RegionalTargets(by_school(offers), targets, **_maximums(room))
    return rule, in_turns(offers, targets)


def _minimum(left, place):
    """Return the minimum that leaves a school or region with its number of tickets."""
    return sum(tickets for inner, tickets in left.items() if set(inner) <= set(place))


def _minimums(left):
    return {r: Region(r, _minimum(left, r)) for r in REGIONS[:-1]}, {c: left[c] for c in SCHOOLS}


def regional_minimums(offers, room, left, paths):
    regions, minimums = _minimums(left)
    bounds = {"capacities": limits(room, room), "minimums": minimums, "regions": regions}
    rule = rules.RegionalMinimums(by_school(offers), sum(left.values()), **bounds)
    return rule, in_turns(offers, dict.fromkeys(SCHOOLS, 0))


def serial_tickets(offers, room, left, paths):
    regions, minimums = _minimums(left)
    tree = RegionTree(SCHOOLS, regions, room, minimums)
    order, tickets = rules.Quota(offers).priority, tree.tickets(sum(left.values()))
    return SerialTickets(order, tree, list(room.values()), tickets), offers


def extended_seats(offers, room, left, paths):
    minimums = {c: left[c] for c in SCHOOLS}
    bounds = {"capacities": limits(room, room), "minimums": minimums}
    rule = rules.ExtendedSeats(by_school(offers), sum(left.values()), **bounds)
    return rule, in_turns(offers, minimums)


class Case(NamedTuple):
    make: Callable
    scan: Callable
    types: tuple
    numbers: dict
    joint: bool = False  # whether the rule is for all schools, which are the types
    in_turns: bool = False  # whether the scan sees the offers in the order of a round robin
    per_pass: bool = False  # whether each pass has a priority of its own
    # What the rule makes of several offers of one student: it takes each "apart", or keeping one
    # "withdraws" the others. With `None`, it equals the scan only where she has one offer.
    several: str | None = "apart"


TICKETS = {"room": each(SCHOOLS), "left": each([*SCHOOLS, *REGIONS]), "paths": PATHS}
CAPS = {"room": each([*SCHOOLS, *REGIONS]), "paths": PATHS}
of_blocks = partial(Case, scan=scans.blocks, types=subsets("abc"), per_pass=True)


def of_soft_bounds(rows):
    numbers = {"seats": ANY, "bounds": [each("abcd") for _ in range(rows)]}
    return Case(soft_bounds, scans.soft_bounds, tuple("abcd"), numbers)


def of_traits(names):
    numbers = {"others": ANY, "reserved": each(names), "groups": subsets(names)[1:]}
    scan = scans.overlapping_reserves
    return Case(overlapping_reserves, scan, subsets(names), numbers, several=None)


def every_transfer():
    for first, second in product(["", "ab", "ac"], ["", "bc"]):
        yield dict(move for move in (first, second) if move)


# A name begins with that of its rule's class.
CASES = {
    "SoftBounds of DA-OT": of_soft_bounds(1),
    "SoftBounds of DA-OT*": of_soft_bounds(2),
    "RegionalMinimums": Case(regional_minimums, scans.tickets, SCHOOLS, TICKETS, True, True),
    "SerialTickets": Case(serial_tickets, scans.tickets, SCHOOLS, TICKETS, True),
    "ExtendedSeats": Case(
        extended_seats,
        scans.tickets,
        SCHOOLS,
        {"room": each(SCHOOLS), "left": each([*SCHOOLS, "abcd"]), "paths": FLAT},
        joint=True,
        in_turns=True,
    ),
    "Quota": Case(quota, scans.quota, ("",), {"seats": ANY}),
    "Quotas": Case(
        quotas,
        scans.caps,
        SCHOOLS,
        {"room": each(SCHOOLS), "paths": {c: (c,) for c in SCHOOLS}},
        joint=True,
    ),
    "TypeCaps": Case(
        type_caps, scans.caps, tuple("abcd"), {"room": each([*"abcd", "abcd"]), "paths": FLAT}
    ),
    "RegionalMaximums": Case(regional_maximums, scans.caps, SCHOOLS, CAPS, True),
    "RegionalTargets": Case(regional_targets, scans.caps, SCHOOLS, CAPS, True, True),
    "Reserves": Case(
        reserves, scans.reserves, subsets("abc"), {"seats": each("abc")}, several=None
    ),
    "OverlappingReserves of 2 traits": of_traits("ab"),
    "OverlappingReserves of 3 traits": of_traits("abc"),
    "SlotSpecific": of_blocks(
        slots, numbers={"seats": each("abc"), "transfers": {}}, several="withdraws"
    ),
    **{
        f"Blocks with transfers {transfers}": of_blocks(
            blocks, numbers={"seats": each("abc"), "transfers": transfers}, several=None
        )
        for transfers in every_transfer()
    },
}


def test_every_rule_is_a_scan_here_or_is_none_for_a_reason():
    covered = {name.split()[0] for name in CASES} - {"SerialTickets"}
    assert sorted([*covered, *NO_SCANS]) == sorted(RULES)


def drawn_offers(case, random):
    size, types = random.randint(0, 24), random.choices(case.types, k=len(case.types) + 1)
    students = random.choices(range(12), k=size) if case.several else range(size)
    pairs = dict.fromkeys((s, random.choice(types)) for s in students)
    offers = [Contract(s, kind if case.joint else "c", kind) for s, kind in pairs]
    return random.sample(offers, len(offers))


def drawn_numbers(case, random):
    """Limits are drawn larger than floors and tickets, or the rules would refuse most draws."""

    def draw(name, _):
        is_limit = name.startswith(("given room", "given bounds[1]")) or name == "given seats"
        return random.choice([*range(9), NO_LIMIT]) if is_limit else random.choice([0, 0, 1, 2, 3])

    return with_each_number(case.numbers, draw)


def comparisons(case, draws):
    """Count the draws in which a rule and a scan differ, or agree and reject some but not all."""
    random, tally = Random(0), Counter()
    while tally.total() < draws:
        offers, numbers = drawn_offers(case, random), drawn_numbers(case, random)
        try:
            rule, seen = case.make(offers, **numbers)
        except MarketError:  # floors above ceilings, and the like
            continue
        line = offers if case.per_pass else seen
        orders = [list(map(line.index, order)) for order in seen] if case.per_pass else None
        owners = [x.student for x in line] if case.several == "withdraws" else None
        places = kept_places(case.scan, [x.term for x in line], numbers, orders, owners)
        agree = rule(frozenset(offers)) == {line[place] for place in places}
        tally["differ" if not agree else "bind" if 0 < len(places) < len(line) else "trivial"] += 1
    return tally


@pytest.mark.parametrize("name", CASES)
def test_a_rule_equals_its_scan(name):
    tally = comparisons(CASES[name], draws=120)
    assert not tally["differ"]
    assert tally["bind"] > 48


@pytest.mark.parametrize(
    "case",
    [
        CASES["SlotSpecific"]._replace(several="apart"),
        CASES["Blocks with transfers {}"]._replace(several="withdraws"),
        CASES["RegionalMinimums"]._replace(
            make=lambda offers, **numbers: (regional_minimums(offers, **numbers)[0], offers)
        ),
    ],
)
def test_the_comparison_notices_a_scan_that_is_not_the_rule(case):
    assert comparisons(case, draws=50)["differ"]


REPORTS = {}  # some rules have one scan


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_rules_scan_is_proved(name):
    case = CASES[name]
    if (key := (case.scan, repr(case.numbers))) not in REPORTS:
        REPORTS[key] = prove(case.scan, case.types, case.numbers, seconds=600)
    report = REPORTS[key]
    for axiom in ("substitutes", "lad", "irc"):
        assert report[axiom].status == "holds"
        proof = report[axiom].proof
        assert not case.per_pass or (proof.any_orders and proof.table.fixed_passes)
    assert not case.in_turns or "round-robin" in report.reach
    assert case.several != "withdraws" or "terms" in report.reach
