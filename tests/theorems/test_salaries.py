"""Firms that maximise profit: when substitutes brings the law of aggregate demand."""

from itertools import pairwise, product
from random import Random

from choice_functions import Contract, Maximiser
from tests.support import subsets
from verifiers import check_choice

WORKERS = "abc"
STAFFS = subsets(WORKERS)
# The revenues below are whole numbers, to which no worker adds more than 3. So these salaries
# reach both ends, and fall between any two at which a firm changes its mind.
EVERY_SALARY = [k / 2 for k in range(8)]


def revenues(count):
    random = Random(0)
    for _ in range(count):
        revenue = {frozenset(): 0}
        for staff in STAFFS[1:]:
            fewer = [revenue[staff - {worker}] for worker in staff]
            revenue[staff] = min(max(fewer) + random.randint(0, 4 - len(staff)), min(fewer) + 3)
        yield revenue


def has_gross_substitutes(revenue, salaries):
    """Tell whether a rise in one salary always leaves a best staff with the other workers."""

    def best_staffs(pay):
        profit = {xs: revenue[xs] - sum(pay[WORKERS.index(w)] for w in xs) for xs in STAFFS}
        most = max(profit.values())
        return [xs for xs in STAFFS if profit[xs] == most]

    demand = {pay: best_staffs(pay) for pay in product(salaries, repeat=len(WORKERS))}
    higher = dict(pairwise(salaries))
    return all(
        any(staff - {worker} <= other for other in demand[*pay[:k], higher[pay[k]], *pay[k + 1 :]])
        for pay in demand
        for k, worker in enumerate(WORKERS)
        if pay[k] in higher
        for staff in demand[pay]
    )


def axioms(revenue, salaries):
    def profit(contracts):
        staff = frozenset(x.student for x in contracts)
        return (
            revenue[staff] - sum(x.term for x in contracts)
            if len(staff) == len(contracts)
            else None
        )

    contracts = [Contract(worker, "f", pay) for worker in WORKERS for pay in salaries]
    report = check_choice(Maximiser(profit, contracts), contracts)
    return {name for name, verdict in report.items() if verdict}


def test_gross_substitutes_at_all_salaries_gives_the_three_axioms_on_any_few():
    random, seen = Random(1), []
    for revenue in revenues(25):
        has = axioms(revenue, random.sample(EVERY_SALARY, 2))
        seen.append((has_gross_substitutes(revenue, EVERY_SALARY), has >= {"substitutes", "lad"}))
        assert "irc" in has
    assert set(seen) == {(True, True), (False, True), (False, False)}


def test_substitutes_on_a_few_salaries_does_not_bring_lad():
    one_for_two = {xs: 9 if "a" in xs else 3 * len(xs) for xs in STAFFS}
    assert axioms(one_for_two, [1, 2]) == {"substitutes", "irc"}
    assert axioms(one_for_two, [1, 100]) == {"substitutes", "irc"}  # though 100 prices anyone out
    assert "substitutes" not in axioms(one_for_two, [1, 6])


def test_on_a_few_salaries_gross_substitutes_is_not_the_substitutes_axiom():
    team = {xs: 9 * (xs >= {"a", "b"}) for xs in STAFFS}
    assert has_gross_substitutes(team, [1, 2])
    assert "substitutes" not in axioms(team, [1, 2])


def test_complements_that_are_too_dear_to_hire_break_no_axiom():
    team = {xs: 5 * (xs >= {"a", "b"}) for xs in STAFFS}
    assert axioms(team, [3, 4]) == {"substitutes", "lad", "irc"}
    assert "substitutes" not in axioms(team, [2, 4])
