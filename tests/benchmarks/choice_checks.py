"""Families of rules, and the flaws that a sample finds."""

from itertools import product
from random import Random

from choice_functions import Contract
from tests.benchmarks.timing import Row, in_turns, ratio
from tests.flawed_rules import FLAWED
from verifiers import check_choice, check_family, every_assignment
from verifiers.choice.offers import power_set


def family():
    ground = [Contract(s, "c") for s in range(6)]
    sets = power_set(ground)
    over = {"types": every_assignment(range(6), "ab"), "reserved": range(4), "seats": range(3, 7)}
    members = list(product(*over.values()))

    def reserve(types, reserved, seats):
        def choose(offers):
            ranked = sorted(offers, key=lambda x: x.student)
            first = [x for x in ranked if types[x.student] == "b"][:reserved]
            return (first + [x for x in ranked if x not in first])[:seats]

        return choose

    def quota(types, reserved, seats):
        return lambda offers: sorted(offers, key=lambda x: x.student)[:seats]

    for make in (reserve, quota):

        def bare(make=make):
            for member in members:
                choose = make(*member)
                for offers in sets:
                    choose(offers)

        (checking, report), (calling, _) = in_turns(
            (lambda make=make: check_family(make, ground, over=over), None), (bare, None), repeats=5
        )
        assert report.proved
        assert report.method.startswith("all 1,024 rules")
        yield ratio(
            f"1,024 {make.__name__} rules on 6 contracts / bare calls", checking, calling, 6
        )


def flaws():
    missed = [make.__name__ for make in FLAWED if check_choice(*make(Random(0))).ok]
    label = f"flawed rules caught by the default sample, of {len(FLAWED)}"
    yield Row(label, len(FLAWED) - len(missed), 12, f"missed: {', '.join(missed)}", at_least=True)


BENCHMARKS = [family, flaws]
