"""Scans whose axioms are known, from theorems, short arguments or a list of all states."""

from collections import Counter
from itertools import combinations
from typing import NamedTuple

from verifiers import ANY

# Sound rules.


def quota(offers, seats):
    for x in offers:
        if seats == 0:
            break
        seats -= 1
        yield x


def stops_on_filling(offers, seats):
    if seats == 0:
        return
    for x in offers:
        yield x
        seats -= 1
        if seats == 0:
            break


def caps(offers, seats, room):
    """A type is a string of traits, each of which has a cap. Sound only if the caps are nested."""
    for x in offers:
        if seats > 0 and all(room[trait] > 0 for trait in x.type):
            seats -= 1
            for trait in x.type:
                room[trait] -= 1
            yield x


def soft_bounds(offers, seats, bounds):
    """DA-OT if the bounds are floors, and DA-OT* if they are floors and then ceilings."""
    count = Counter()
    for bound in [*bounds, None]:
        for x in offers:
            if seats > 0 and (bound is None or count[x.type] < bound[x.type]):
                seats -= 1
                count[x.type] += 1
                yield x


def transfers(offers, blocks):
    left = 0
    for trait, seats in blocks:
        left += seats
        for x in offers:
            if left > 0 and trait in x.type:
                left -= 1
                yield x


def categories(offers, seats, women):
    """Open seats and then each category's, all with a minimum for women."""
    for category in seats:
        taken = 0
        for x in offers:
            if category in x.type and "w" in x.type and taken < women[category]:
                taken += 1
                yield x
        for x in offers:
            if category in x.type and taken < seats[category]:
                taken += 1
                yield x


def tickets(offers, room, own, regional, free):
    """RSDA-RQ's tickets. A type is a school, and the schools a and b form a region."""
    for x in offers:
        if room[x.type] == 0:
            continue
        if own[x.type] > 0:
            own[x.type] -= 1
        elif x.type in "ab" and regional > 0:
            regional -= 1
        elif free > 0:
            free -= 1
        else:
            continue
        room[x.type] -= 1
        yield x


def claimants_first(offers, seats, reserved):
    """Set aside a reserved seat for each claimant, and then go down the list once."""
    aside = 0
    for x in offers:
        if x.type == "m" and aside < reserved:
            aside += 1
    seats -= aside
    for x in offers:
        if x.type == "m" and aside > 0:
            aside -= 1
            yield x
        elif seats > 0:
            seats -= 1
            yield x


def a_third_reserved(offers, seats):
    kept = []
    for x in offers:
        if x.type == "m" and len(kept) < seats // 3:
            kept.append(x)
            yield x
    for x in offers:
        if len(kept) >= seats:
            return
        kept.append(x)
        yield x


def returns_when_full(offers, seats, reserved):
    for x in offers:
        if seats == 0:
            return
        if x.type == "m" and reserved > 0:
            reserved -= 1
            seats -= 1
            yield x
    for x in offers:
        if seats == 0:
            return
        seats -= 1
        yield x


def all_if_they_fit(offers, seats):
    everyone = len(offers) <= seats
    for x in offers:
        if everyone or seats > 0:
            seats -= 1
            yield x


# Flawed rules.


def day_care(offers, left, needs):
    for x in offers:
        if needs[x.type] <= left:
            left -= needs[x.type]
            yield x


def first_misfit(offers, left, needs):
    for x in offers:
        if needs[x.type] > left:
            break
        left -= needs[x.type]
        yield x


def first_misfit_and_extras(offers, left, needs, extra):
    """The new offer can push any number of others into the second pass."""
    yield from first_misfit(offers, left, needs)
    yield from quota(offers, extra)


def counts_twice(offers, seats, unmet):
    """A student with two traits counts for both reserves."""
    for x in offers:
        if seats > 0 and any(unmet[trait] > 0 for trait in x.type):
            seats -= 1
            for trait in x.type:
                unmet[trait] -= 1
            yield x
    for x in offers:
        if seats > 0:
            seats -= 1
            yield x


def shortlist(offers, read, reserved, seats):
    """Only the best `read` are considered for the reserve."""
    for x in offers:
        read -= 1
        if read >= 0 and x.type == "m" and reserved > 0:
            reserved -= 1
            seats -= 1
            yield x
    for x in offers:
        if seats > 0:
            seats -= 1
            yield x


def share_of_applicants(offers, seats, least):
    cap = max(least, len(offers) // 5)
    for x in offers:
        if seats > 0 and (x.type != "m" or cap > 0):
            seats -= 1
            cap -= x.type == "m"
            yield x


def doubled_transfer(offers, reserved, seats):
    """Each unused reserved seat becomes two open ones."""
    for x in offers:
        if x.type == "m" and reserved > 0:
            reserved -= 1
            yield x
    seats += 2 * reserved
    for x in offers:
        if seats > 0:
            seats -= 1
            yield x


def better_half(offers):
    left = len(offers) // 2
    for x in offers:
        if left > 0:
            left -= 1
            yield x


def every_other(offers):
    seen = 0
    for x in offers:
        seen += 1  # noqa: SIM113
        if seen % 2 == 1:
            yield x


def closed_if_crowded(offers, most):
    if len(offers) > most:
        return
    for x in offers:  # noqa: UP028
        yield x


def each(keys):
    return dict.fromkeys(keys, ANY)


def subsets(traits):
    return ["".join(some) for n in range(len(traits) + 1) for some in combinations(traits, n)]


class Known(NamedTuple):
    rule: object
    types: object = None
    numbers: dict | None = None
    # For substitutes, LAD and IRC: the fewest contracts on which it fails, or `None` if it holds.
    answers: tuple = (None, None, None)
    where: object = None


def reserved_within_seats(seats, reserved):
    return reserved <= seats


def women_within_seats(seats, women):
    return all(women[category] <= seats[category] for category in seats)


QUICK = {
    "quota": Known(quota),
    "type caps": Known(caps, "abc", {"room": each("abc")}),
    "transfers": Known(transfers, subsets("ab"), {"blocks": [("a", ANY), ("b", ANY), ("", ANY)]}),
    "a third reserved": Known(a_third_reserved, "m-"),
    "returns when full": Known(returns_when_full, "m-"),
    "one cost": Known(day_care, "a", {"needs": each("a")}),
    "day care": Known(day_care, "ab", {"needs": each("ab")}, (3, 3, None)),
    "doubled transfer": Known(doubled_transfer, "m-", {}, (None, 3, None)),
    "better half": Known(better_half, answers=(2, None, 2)),
    "closed if crowded": Known(closed_if_crowded, None, {"most": 30}, (None, 31, 31)),
}
SLOW = {
    "nested caps": Known(caps, ["", "a", "ab", "abc", "ad"], {"room": each("abcd")}),
    "DA-OT*": Known(soft_bounds, "abcd", {"bounds": [each("abcd"), each("abcd")]}),
    "categories": Known(
        categories,
        ["", "w", "s", "sw", "t", "tw"],
        {"seats": each(["", "s", "t"]), "women": each(["", "s", "t"])},
        where=women_within_seats,
    ),
    "all if they fit": Known(all_if_they_fit),
    "day care 100": Known(day_care, "ab", {"left": 100, "needs": {"a": 1, "b": 2}}, (52, 52, None)),
    "first misfit": Known(first_misfit, "ab", {"needs": each("ab")}, (None, 2, 2)),
    "crossing caps": Known(caps, subsets("ab"), {"room": each("ab")}, (3, 3, None)),
    "counts twice": Known(counts_twice, subsets("ab"), {"unmet": each("ab")}, (4, None, None)),
    "share": Known(share_of_applicants, "m-", {"seats": 20, "least": 8}, (45, None, 45)),
}
