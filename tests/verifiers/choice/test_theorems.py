"""Each theorem on choice functions, tried by brute force, and the hypotheses that it carries."""

import json
from collections import Counter
from functools import cache
from itertools import permutations
from random import Random

import pytest

from choice_functions import Contract, Greedy, Quota, SetRanking, SlotSpecific, SoftBounds
from contracts_engine import MarketError
from tests import naive
from tests.support import case, contracts_of, subsets
from verifiers import check_choice, check_family, every_list
from verifiers.choice.guarantees import guarantees
from verifiers.choice.theorems import CUMULATIVE, SCHOOLS

EVERY = {(name, k): theorem for name, row in SCHOOLS.items() for k, theorem in enumerate(row)}


def at(school):
    return [Contract(s, school, t) for s, t in ("a1", "a2", "b1", "b2", "c1")]


def draw_rule(random, ground):
    """Draw a rule of some usual kind, or a ranking of sets, which is often flawed."""

    def order():
        return random.sample(ground, random.randint(max(1, len(ground) - 2), len(ground)))

    sets = subsets(ground)[1:]
    plain = [xs for xs in sets if len(naive.students(xs)) == len(xs)]
    seats = random.randint(1, 3)
    pair = set(random.sample(ground, 2))
    return random.choice(
        [
            lambda: Quota(order(), seats),
            lambda: SoftBounds(order(), seats, {"1": 1}),
            lambda: SlotSpecific([order() for _ in range(seats)]),
            lambda: Greedy(order(), lambda kept: len(kept) <= seats and not pair <= kept),
            lambda: SetRanking(random.sample(plain, random.randint(1, min(7, len(plain))))),
            lambda: SetRanking(random.sample(sets, random.randint(1, min(5, len(sets))))),
        ]
    )()


def union_of(rules, side):
    """Return the choice of a whole side, given {name: rule}."""
    return cache(
        lambda xs: frozenset(
            x
            for name, rule in rules.items()
            for x in rule(frozenset(y for y in xs if getattr(y, side) == name))
        )
    )


def with_one_seat(row):
    return lambda offers: [x for x in row if x in offers][:1]


def proposals(students, schools, contracts, cumulative=False):
    """Run deferred acceptance or cumulative offers, from the definition."""
    rejected = offered = frozenset()
    while True:
        offers = students(contracts - rejected)
        offered |= offers
        held = schools(offered if cumulative else offers)
        if offers <= held:
            return held
        rejected |= offers - held


def stable_outcomes(students, schools, contracts):
    def blocks(new, held):
        return new <= students(held | new) and new <= schools(held | new)

    def wanted(held):  # the students' rules have substitutes
        return [x for x in contracts - held if x in students(held | {x})]

    return [
        held
        for held in subsets(contracts)
        if students(held) == held == schools(held)
        if not any(blocks(new, held) for new in subsets(wanted(held))[1:])
    ]


def conclusions(hers, schools, contracts, cumulative=False):
    """Tell which of the four conclusions are true where students have the rules `hers`."""
    students = union_of(hers, "student")
    found = proposals(students, schools, contracts, cumulative)
    stable = stable_outcomes(students, schools, contracts)

    def gains(s):
        own = sorted(x for x in contracts if x.student == s)
        truthful = found.intersection(own)
        for lie in (row for size in range(len(own) + 1) for row in permutations(own, size)):
            told = union_of({**hers, s: with_one_seat(lie)}, "student")
            got = proposals(told, schools, contracts).intersection(own)
            if got != truthful and students(got | truthful) == got:
                return True
        return False

    def sizes(held):
        return Counter(name for x in held for name in (x.student, x.school))

    return {
        "stable": lambda: found in stable,
        "student-optimal": lambda: (
            found in stable and all(students(found | other) == found for other in stable)
        ),
        "strategyproof": lambda: not any(map(gains, hers)),
        "rural-hospitals": lambda: all(sizes(other) == sizes(stable[0]) for other in stable),
    }


def try_schools_theorems(seed, rules, markets):
    """Count the markets that each theorem covers, and the conclusions that fail in the others."""
    random, confirmed, broken = Random(seed), Counter(), set()
    pools = {}
    for c, ground in {"x": at("x"), "y": at("y")[1:]}.items():
        drawn = [draw_rule(random, ground) for _ in range(rules)]
        pools[c] = [(rule, check_choice(rule, ground, "all").facts) for rule in drawn]
    for _ in range(markets):
        (first, one), (second, other) = map(random.choice, pools.values())
        schools = union_of({"x": first, "y": second}, "school")
        contracts = frozenset(random.sample([*at("x"), *at("y")[1:]], 7))
        rows = {s: sorted(x for x in contracts if x.student == s) for s in "abc"}
        hers = {s: with_one_seat(random.sample(row, len(row))) for s, row in rows.items()}
        true = cache(lambda name, cop: conclusions(hers, schools, contracts, cop)[name]())  # noqa: B023
        for (name, k), theorem in EVERY.items():
            (found,) = guarantees({name: (theorem,)}, [one, other], []).values()
            if found.status == "guaranteed":
                assert true(name, CUMULATIVE in theorem.conditions), (theorem, first, second)
                confirmed[name, k] += 1
            elif name not in broken and not true(name, False):
                broken.add(name)
    return confirmed, broken


def test_each_theorem_on_schools_is_true_where_it_applies():
    confirmed, broken = try_schools_theorems(0, rules=25, markets=150)
    assert min(confirmed[key] for key in EVERY) >= 5
    assert broken == set(SCHOOLS), "the brute force can tell a false conclusion"


def try_students_theorems(seed, markets):
    random, confirmed = Random(seed), Counter()
    ground = [
        Contract(s, c, t) for s, c, t in ("ax1", "ax2", "ay1", "bx1", "by1", "by2", "cx1", "cy1")
    ]
    for _ in range(markets):
        rules, given = {"student": {}, "school": {}}, set(SCHOOLS)
        for side, drawn in rules.items():
            for name in sorted({getattr(x, side) for x in ground}):
                theirs = [x for x in ground if getattr(x, side) == name]
                while True:
                    drawn[name] = draw_rule(random, theirs)
                    report = check_choice(drawn[name], theirs)
                    if report["substitutes"] and report["irc"]:
                        break
                if side == "student":
                    given &= {n for n, g in report.guarantees.items() if g.status == "guaranteed"}
                elif not report["lad"]:  # which these two assume of every other rule
                    given -= {"strategyproof", "rural-hospitals"}
        true = conclusions(rules["student"], union_of(rules["school"], "school"), frozenset(ground))
        for name in given:
            assert true[name](), (name, rules)
            confirmed[name] += 1
    return confirmed


def test_each_theorem_on_students_rules_is_true_where_it_applies():
    confirmed = try_students_theorems(0, markets=60)
    assert min(confirmed[name] for name in SCHOOLS) >= 5


def test_a_guarantee_says_what_it_checked_and_what_it_assumes():
    report = check_choice(Quota(["s1", "s2"], 1), contracts_of(2))
    guarantee = json.loads(json.dumps(report.to_dict()))["guarantees"]["strategyproof"]
    standing = {h["name"]: h["status"] for h in guarantee["hypotheses"]}
    assert {name for name, status in standing.items() if status == "met"} == {
        *("substitutes", "irc", "lad", "keeps-one")
    }
    assumed = [h["statement"] for h in guarantee["hypotheses"] if h["status"] == "assumed"]
    assert {"side", "other-rules", "one-seat", "constraints", "lies"} <= standing.keys()
    assert len(assumed) == len(standing) - 4
    assert all(said in guarantee["reason"] and said in str(report) for said in assumed)
    assert "without ties" in report.guarantees["student-optimal"].reason


@pytest.mark.parametrize("places", [["x1", "y1", "z1"], ["x1", "x2", "x3"], ["x1", "x2", "y1"]])
def test_a_students_circular_rule_gets_none_of_the_schools_theorems(places):
    hers = [Contract("ann", *place) for place in places]

    def circular(offers):
        return [x for k, x in enumerate(hers) if x in offers and hers[k - 1] not in offers] or (
            hers[:1] if offers else []
        )

    def family(**side):
        return check_family(lambda k: circular, hers, "all", over={"k": [0]}, **side)

    for report in (check_choice(circular, hers, "all"), family(), family(side="student")):
        assert report["completable"]
        assert {g.status for g in report.guarantees.values()} == {"no-guarantee"}
    for report in (check_choice(circular, hers, "all", side="school"), family(side="school")):
        assert report.guarantees["stable"].status == "guaranteed"


def test_a_side_that_cannot_be_is_refused():
    with pytest.raises(MarketError, match="her own contracts"):
        check_choice(frozenset, contracts_of(2), side="student")
    with pytest.raises(MarketError, match="unknown side"):
        check_family(lambda k: frozenset, contracts_of(2), over={"k": [0]}, side="both")


def test_one_member_with_several_students_shows_a_familys_side():
    report = check_family(lambda n: frozenset, lambda n: at("x")[:n], over={"n": range(6)})
    assert report.guarantees["strategyproof"].status == "guaranteed"
    alone = check_choice(frozenset, at("x")[:2]).guarantees
    assert (alone["stable"].status, alone["strategyproof"].lacking) == ("guaranteed", {"side"})


def test_a_family_calls_met_only_what_each_of_its_rules_meets():
    ground = at("x")[:3]
    over = {"first": every_list(ground), "second": every_list(ground)}
    report = check_family(
        lambda first, second: SlotSpecific([first, second]), ground, "all", over=over
    )
    guarantee = report.guarantees["strategyproof"]
    assert guarantee.status == "guaranteed"
    assert "substitutes" not in {h.name for h in guarantee.hypotheses}
    assert "completable at every other school" in guarantee.reason
    sample = check_family(
        Quota, ground, over={"priority": over["first"], "capacity": [1]}, budget=64
    )
    assert {h.status for h in sample.guarantees["stable"].hypotheses} == {"sampled", "assumed"}


def test_a_failed_axiom_and_one_that_was_not_checked_are_told_apart():
    rule = case("theory-no-lad-manipulation").rules["c1"]
    for axioms, status in (
        (["substitutes", "irc"], "unknown"),
        (["substitutes", "irc", "lad"], "unmet"),
    ):
        guarantee = check_choice(rule, rule.contracts, axioms).guarantees["strategyproof"]
        assert [(h.name, h.status) for h in guarantee.hypotheses if h.is_lacking] == [
            ("lad", status)
        ]
