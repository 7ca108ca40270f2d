"""Markets with terms, against a market of as many contracts with none."""

from collections.abc import Callable
from functools import partial
from random import Random
from typing import NamedTuple

from choice_functions import Blocks, Contract, Quota, SlotSpecific
from contracts_engine import Market, cumulative_offer, solve
from tests.benchmarks.timing import in_turns, ratio
from verifiers import audit


class Design(NamedTuple):
    """The arguments of `Market.from_lists`, and a function that makes the schools' rules."""

    lists: tuple[dict, dict, dict]
    rules: Callable[[], dict]


def _applications(random, students, schools, length):
    """Return each student's schools, which are correlated, and each school's applicants."""
    names = [f"c{k}" for k in range(schools)]
    wants, applicants = {}, {c: [] for c in names}
    for k in range(students):
        some = random.sample(range(schools), length)
        some.sort(key=lambda c: c + schools * random.random())
        wants[student := f"s{k}"] = [names[c] for c in some]
        for c in wants[student]:
            applicants[c].append(student)
    for row in applicants.values():
        random.shuffle(row)
    return wants, applicants


def _by_school(preferences, applicants):
    """Return each school's contracts in the order of its applicants, as objects of its own."""
    terms = {}
    for row in preferences.values():
        for x in row:
            terms.setdefault((x.student, x.school), []).append(x.term)
    return {
        c: [Contract(s, c, t) for s in row for t in terms[s, c]] for c, row in applicants.items()
    }


def cadets(students=20_000, seed=0):
    """Ten branches. A quarter of the slots favour the six cadets in ten who would serve longer."""
    random = Random(seed)
    wants, applicants = _applications(random, students, 10, 10)
    preferences = {}
    for s, row in wants.items():
        terms = ("base", "long") if random.random() < 0.6 else ("base",)
        preferences[s] = [Contract(s, c, t) for c in row for t in terms]
    merit, seats = _by_school(preferences, applicants), students // 10
    long_first = {c: sorted(row, key=lambda x: x.term != "long") for c, row in merit.items()}

    def rules():
        return {
            c: SlotSpecific([merit[c]] * (seats - seats // 4) + [long_first[c]] * (seats // 4))
            for c in merit
        }

    return Design((preferences, merit, dict.fromkeys(merit, seats)), rules)


def categories(students=20_000, seed=0):
    """Open seats, then three categories' seats, of which the unused ones are opened again."""
    random, kinds = Random(seed), ("open", "a", "b", "c")
    wants, applicants = _applications(random, students, schools := max(10, students // 200), 10)
    preferences = {}
    for s, row in wants.items():
        terms = dict.fromkeys(["open", *random.choices(kinds, [40, 35, 20, 5])])
        preferences[s] = [Contract(s, c, t) for c in row for t in terms]
    merit, tenth = _by_school(preferences, applicants), max(1, students // schools // 11)
    on = {c: {t: [x for x in row if x.term == t] for t in kinds} for c, row in merit.items()}
    blocks = [("open", 5), ("a", 2), ("b", 2), ("c", 1), ("open", 0)]

    def rules():
        return {
            c: Blocks([Quota(on[c][t], k * tenth) for t, k in blocks], transfers={1: 4, 2: 4, 3: 4})
            for c in merit
        }

    return Design((preferences, merit, dict.fromkeys(merit, 10 * tenth)), rules)


def salaries(students=2_000, seed=0):
    """Each worker would take any of 50 salaries at three firms, which rank by value less salary."""
    random = Random(seed)
    wants, applicants = _applications(random, students, firms := max(3, students // 50), 3)
    preferences = {}
    for s, row in wants.items():
        offers = [(w - 4.1 * k, Contract(s, c, w)) for k, c in enumerate(row) for w in range(1, 51)]
        preferences[s] = [x for _, x in sorted(offers, key=lambda offer: -offer[0])]
    profit = _by_school(preferences, applicants)
    for c, row in profit.items():
        value = {s: 50 * random.random() for s in applicants[c]}
        row.sort(key=lambda x, value=value: x.term - value[x.student])
    seats = max(1, students * 9 // (10 * firms))

    def rules():
        return {c: Quota(row, seats) for c, row in profit.items()}

    return Design((preferences, profit, dict.fromkeys(profit, seats)), rules)


def without_terms(contracts, seed=0):
    """Return the lists of a plain market with at least so many contracts."""
    students = -(-contracts // 10)
    wants, applicants = _applications(Random(seed), students, schools := students // 200, 10)
    return wants, applicants, dict.fromkeys(applicants, students // schools)


def _agrees_with_plain_calls(design):
    market, rules = Market.from_lists(*design.lists), design.rules()
    called = {c: rule.__call__ for c, rule in rules.items()}
    return cumulative_offer(market, rules).matching == cumulative_offer(market, called).matching


def _built(design):
    return Market.from_lists(*design.lists), design.rules


def _process(market_and_rules):
    market, make_rules = market_and_rules
    rules = make_rules()
    return cumulative_offer(market, rules), rules


def _audit(outcome_and_rules):
    outcome, rules = outcome_and_rules
    return audit(outcome.market, outcome.matching, "cumulative-offer", choice=rules)


def _rows(make, small):
    assert all(_agrees_with_plain_calls(make(small, seed)) for seed in range(3))
    design = make()
    contracts = sum(map(len, design.lists[0].values()))
    assert contracts >= 300_000
    plain = without_terms(contracts)
    yardstick = (lambda: solve(Market.from_lists(*plain)),)
    for what, run, target in (
        ("building", (partial(Market.from_lists, *design.lists),), 5),
        # A contract remembers its hash, so each run gets new ones.
        ("rules and cumulative offers", (_process, lambda: _built(make())), 10),
        ("audit", (_audit, lambda: _process(_built(design))), 30),
    ):
        (ours, result), (theirs, _) = in_turns(run, yardstick, repeats=3)
        assert what != "audit" or (result.proved and result["stable"].status == "holds")
        yield ratio(f"{make.__name__}: {what} / no terms", ours, theirs, target)


def markets_with_terms():
    """Each step against building a market of as many contracts with no terms, and running da."""
    for make, small in ((cadets, 200), (categories, 250), (salaries, 30)):
        yield from _rows(make, small)


BENCHMARKS = [markets_with_terms]
