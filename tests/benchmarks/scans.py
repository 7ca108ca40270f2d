"""A `Scan`, against the built-in rule that it equals."""

from functools import partial
from math import inf
from random import Random

from choice_functions import Reserves, Scan
from choice_functions.scans import reader
from contracts_engine import Market, cumulative_offer, deferred_acceptance
from tests.benchmarks.markets import lists
from tests.benchmarks.terms import cadets, categories
from tests.benchmarks.timing import in_turns, ratio


def reserves(offers, precedence):
    for trait, left in precedence:
        for anyone in (False, True):
            for x in offers:
                if left > 0 and (anyone or trait is None or trait in x.type):
                    left -= 1
                    yield x


def slots(offers, blocks):
    for left in blocks:
        for x in offers:
            if left > 0:
                left -= 1
                yield x


def by_category(offers, seats):
    """The seats that the categories leave unused are opened again."""
    unused = 0
    for term, left in seats.items():
        for x in offers:
            if left > 0 and x.type == term:
                left -= 1
                yield x
        if term != "open":
            unused += left
    for x in offers:
        if unused > 0 and x.type == "open":
            unused -= 1
            yield x


def _precedence(seats):
    return [("low", seats // 4), (None, seats - seats // 4 - seats // 8), ("far", seats // 8)]


def _built_in(priority, seats, types):
    return Reserves(priority, _precedence(seats), types)


def _scan(priority, seats, types):
    return Scan(reserves, priority, types, {"precedence": _precedence(seats)})


def _called(priority, seats, types):
    return _scan(priority, seats, types).__call__


def _under(make, size):
    """Return the work of making the rules and running them, and how to prepare for it."""
    preferences, priorities, capacities = lists(size)
    random = Random(0)
    types = {s: [t for t in ("low", "far") if random.random() < 0.3] for s in preferences}

    def work(market):
        rules = {c: make(row, capacities[c], types) for c, row in priorities.items()}
        return deferred_acceptance(market, rules).matching

    return work, partial(_afresh, preferences, priorities, capacities)


def _afresh(*arguments):
    reader.REMEMBERED.clear()
    return Market.from_lists(*arguments)


def scans():
    for label, make, size, target in (
        ("Scan", _scan, "city", 2),
        ("Scan", _scan, "district", inf),
        ("The same scan by plain calls", _called, "district", inf),
    ):
        (ours, matching), (theirs, expected) = in_turns(_under(make, size), _under(_built_in, size))
        assert matching == expected
        yield ratio(f"{label}, made and run, on {size} / Reserves", ours, theirs, target)


def _cadets(built_in, merit):
    orders, blocks = zip(*built_in.runs, strict=True)
    return Scan(slots, orders, None, {"blocks": blocks}, per_pass=True)


def _categories(built_in, merit):
    seats = {t: block.capacity for t, block in zip(("open", *"abc"), built_in.blocks, strict=False)}
    return Scan(by_category, merit, None, {"seats": seats})


def scans_with_terms():
    for make, as_scan in ((cadets, _cadets), (categories, _categories)):
        design = make()
        built_in = design.rules()
        ours = {c: as_scan(rule, design.lists[1][c]) for c, rule in built_in.items()}
        fresh = partial(_afresh, *design.lists)
        (time, outcome), (theirs, expected) = in_turns(
            *((partial(cumulative_offer, choice=rules), fresh) for rules in (ours, built_in))
        )
        assert outcome.matching == expected.matching
        yield ratio(f"Cumulative offers, {make.__name__}: Scan / built-in rule", time, theirs, inf)


BENCHMARKS = [scans, scans_with_terms]
