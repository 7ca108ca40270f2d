"""The built-in rules, written as scans. `test_built_in_scans.py` compares them and proves these.

A limit that a rule lacks is here a number above that of the offers.
"""


def quota(offers, seats):
    for x in offers:
        if seats > 0:
            seats -= 1
            yield x


def soft_bounds(offers, seats, bounds):
    """`bounds` is [floors] for DA-OT, and [floors, ceilings] for DA-OT*."""
    count = dict.fromkeys(bounds[0], 0)
    for bound in [*bounds, None]:
        for x in offers:
            if seats > 0 and (bound is None or count[x.type] < bound[x.type]):
                seats -= 1
                count[x.type] += 1
                yield x


def caps(offers, room, paths):
    """An offer needs room in each place on its type's path, such as a school and its regions."""
    for x in offers:
        if all(room[place] > 0 for place in paths[x.type]):
            for place in paths[x.type]:
                room[place] -= 1
            yield x


def tickets(offers, room, left, paths):
    """A type is a school. An offer needs room there, and uses the nearest ticket on its path."""
    for x in offers:
        if room[x.type] > 0:
            for place in paths[x.type]:
                if left[place] > 0:
                    left[place] -= 1
                    room[x.type] -= 1
                    yield x
                    break


def reserves(offers, seats):
    """A type names the blocks for which a student is eligible. The others get what is left."""
    for block in seats:
        left = seats[block]
        for anyone in (False, True):
            for x in offers:
                if left > 0 and (anyone or block in x.type):
                    left -= 1
                    yield x


def blocks(offers, seats, transfers):
    """A type names the blocks that accept an offer. Each block has a priority of its own."""
    for block in list(seats):
        for x in offers:
            if seats[block] > 0 and block in x.type:
                seats[block] -= 1
                yield x
        if block in transfers:
            seats[transfers[block]] += seats[block]


def overlapping_reserves(offers, others, reserved, groups):
    """A type is a student's traits, and `groups` has every set of traits but the empty one.

    By Hall's condition, some students can all have reserved seats unless those whose traits lie
    within one group outnumber its seats.
    """
    count = dict.fromkeys(groups, 0)
    for x in offers:
        if x.type and all(
            sum(count[kind] for kind in groups if within(kind, group))
            < sum(reserved[trait] for trait in group)
            for group in groups
            if within(x.type, group)
        ):
            count[x.type] += 1
            yield x
    left = others + sum(reserved.values()) - sum(count.values())
    for x in offers:
        if left > 0:
            left -= 1
            yield x


def within(traits, group):
    return all(trait in group for trait in traits)
