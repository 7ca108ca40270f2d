"""`find_choice` and `every_choice`, held to a loop over all tables on three contracts."""

import json
from functools import cache
from itertools import combinations, count, product

import pytest

from choice_functions import ChoiceTable, Contract, SetRanking
from choice_functions.errors import ChoiceError, InconsistentChoiceError, MarketError, TooLargeError
from verifiers import AXIOMS, check_choice, check_family, every_choice, every_list, find_choice
from verifiers.choice.offers import power_set

PLAIN = tuple(Contract(s, "c") for s in "abc")
TERMS = Contract("a", "c", 0), Contract("a", "c", 1), Contract("b", "c", 0)


def fills_one_seat(choose, offers):
    return len(choose(offers)) == min(1, len(offers))


def idempotent(choose, offers):
    return choose(choose(offers)) == choose(offers)


def keeps_b_if_alone(choose):
    return len(choose([TERMS[2]])) == 1


OWN = {f.__name__: f for f in (fills_one_seat, idempotent, keeps_b_if_alone)}
NAMES = [*AXIOMS, *OWN]


def table(rule, contracts):
    return tuple(frozenset(rule(offers)) for offers in power_set(contracts))


def named(names):
    return [OWN.get(name, name) for name in names]


@cache
def axioms_of_each_table():
    sets, found = power_set(TERMS), {}
    for picks in product(*(power_set(list(offers)) for offers in sets)):
        report = check_choice(dict(zip(sets, picks, strict=True)).get, TERMS, named(NAMES))
        assert {verdict.status for verdict in report.values()} <= {"holds", "fails"}
        found[picks] = {name for name in NAMES if report[name]}
    return found


def size(picks):
    """Count the contracts whose offer ever changes the choice."""
    choice = dict(zip(power_set(TERMS), picks, strict=True))
    return sum(any(choice[offers] != choice[offers - {x}] for offers in choice) for x in TERMS)


@pytest.mark.slow
def test_every_pair_of_axioms_against_all_tables():
    tables = axioms_of_each_table()
    rankings = {table(SetRanking(sets), TERMS) for sets in every_list(power_set(TERMS)[1:])}
    questions = [([a], [b]) for a, b in product(NAMES, repeat=2)]
    questions += [(["irc", a], [b, "lad"]) for a, b in combinations(NAMES[3:9], 2)]
    for has, lacks in questions:
        fitting = {t for t, got in tables.items() if got >= set(has) and not got & set(lacks)}
        found = find_choice(TERMS, named(has), named(lacks), seconds=None)
        assert found.status == ("possible" if fitting else "impossible"), (has, lacks)
        if fitting:
            simplest = fitting & rankings or fitting
            assert table(found.rule, TERMS) in simplest, (has, lacks)
            assert isinstance(found.rule, SetRanking) == bool(fitting & rankings)
            assert size(table(found.rule, TERMS)) == min(map(size, simplest))
    for name in NAMES:
        listed = [table(rule, TERMS) for rule in every_choice(TERMS, named([name]), seconds=None)]
        assert len(listed) == len(set(listed))
        assert set(listed) == {t for t, got in tables.items() if name in got}, name


@pytest.mark.parametrize(
    ("second", "counts"), [("irc", [2, 6, 35, 596, 62_067]), ("lad", [2, 6, 32, 400, 18_842])]
)
def test_the_known_counts(second, counts):
    grounds = ([Contract(s, "c") for s in range(n)] for n in range(1, 6))
    assert [len(every_choice(x, ["substitutes", second], seconds=None)) for x in grounds] == counts


def test_rules_that_keep_one_contract_a_student():
    def one_each(choose, offers):
        return len({x.student for x in choose(offers)}) == len(choose(offers))

    by_option = [table(rule, TERMS) for rule in every_choice(TERMS, "irc", keeps_one=True)]
    assert by_option == [table(rule, TERMS) for rule in every_choice(TERMS, ["irc", one_each])]
    assert find_choice(TERMS, "irc", one_each).status == "possible"
    assert find_choice(TERMS, "irc", one_each, keeps_one=True).status == "impossible"


def test_a_range_serves_check_family():
    rules = every_choice(PLAIN, "substitutes")
    report = check_family(lambda rule: rule, PLAIN, over={"rule": rules})
    assert [report[name].count for name in ("substitutes", "irc")] == [0, len(rules) - 35]
    assert isinstance(report["irc"].witness.parameters["rule"], ChoiceTable)
    json.dumps(report.to_dict())


def test_an_answer_prints_its_rule_and_what_it_lacks():
    found = find_choice(PLAIN, "irc", "substitutes")
    (pair,) = found.rule.sets
    assert len(pair) == 2
    assert str(found).startswith("Possible: a rule on 3 contracts has irc, and lacks substitutes.")
    assert "substitutes: fails" in str(found)
    assert json.loads(json.dumps(found.to_dict()))["witnesses"]["substitutes"]
    assert "Offered" in find_choice(PLAIN, "substitutes", "irc").to_latex()
    assert not find_choice(PLAIN, "irc", "irc")


def test_what_is_not_decided_says_so():
    assert find_choice(PLAIN, "irc", "lad", seconds=0).remark == "No answer, as the time ran out."

    def sampled(choose):
        return check_choice(choose, PLAIN, "lad", exhaustive=False, budget=60)

    assert find_choice(PLAIN, ["substitutes", "lad", sampled]).status == "undecided"
    with pytest.raises(MarketError, match="left undecided"):
        every_choice(PLAIN, ["substitutes", "lad", sampled])
    with pytest.raises(TooLargeError, match="not all listed in 0 seconds"):
        every_choice(PLAIN, seconds=0)


def test_bad_questions_are_refused():
    calls = count()

    def fickle(choose):
        return next(calls) < 2

    with pytest.raises(InconsistentChoiceError, match="two answers"):
        find_choice(PLAIN[:1], fickle)
    with pytest.raises(ChoiceError, match="raised ValueError"):
        find_choice(PLAIN, lambda choose, offers: max(choose(offers)))
    with pytest.raises(MarketError, match="did you mean 'substitutes'"):
        find_choice(PLAIN, lacks="substitute")
    with pytest.raises(TooLargeError, match="up to 10"):
        find_choice([Contract(s, "c") for s in range(11)], "irc")
