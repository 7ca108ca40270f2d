"""Properties of two runs, as a user would write them."""

from verifiers import between, every_list


def other_lists(market):
    for s in market.students:
        for row in every_list(market.schools):
            yield market.with_preferences({s: row})


def reporters(before, after):
    old, new = before.given.preferences, after.given.preferences
    return [s for s in old if old[s] != new[s]]


@between(other_lists)
def own_strategyproof(before, after):
    for s in reporters(before, after):
        row = before.given.preferences[s]
        if after.matching.get(s) in row[: [*row, None].index(before.matching.get(s))]:
            return f"{s} gains."
    return True


@between(other_lists)
def own_non_bossy(before, after):
    kept = any(before.matching.get(s) == after.matching.get(s) for s in reporters(before, after))
    return not kept or before.matching == after.matching
