"""Brute force on the functions themselves, and a second solver."""

from itertools import product

import pytest

from choice_functions.scans.numbers import all_numbers
from choice_functions.scans.offers import kept_places
from choice_functions.scans.reader import read

PATIENT = 600  # seconds, so that a busy machine changes no verdict


def table_of(rule, types=(None,), numbers=None, where=None):
    return read(rule, tuple(types), all_numbers(rule, numbers), where)


def broken_by(before, after, new):
    """Return the axioms that fail if `before` is kept without the new offer, `after` with it."""
    fails = {
        "substitutes": not after <= before | {new},
        "lad": len(before) > len(after),
        "irc": new not in after and before != after,
    }
    return {axiom for axiom, failed in fails.items() if failed}


def shortest_flaws(rule, types, numbers, longest):
    """Return the fewest contracts on which each axiom fails, among all lists up to a length."""
    kept, found = {}, {}
    for length in range(longest + 1):
        for offers in product(types, repeat=length):
            kept[offers] = kept_places(rule, offers, numbers)
            for new in range(length):
                before = {i + (i >= new) for i in kept[offers[:new] + offers[new + 1 :]]}
                for axiom in broken_by(before, kept[offers], new):
                    found.setdefault(axiom, length)
    return found


def cvc5_answers(text):
    """Return the set of cvc5's answers to the queries of a script."""
    cvc5 = pytest.importorskip("cvc5")
    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    solver.setOption("incremental", "true")
    parser = cvc5.InputParser(solver, symbols)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "proof")
    answers = []
    while not (command := parser.nextCommand()).isNull():
        answers += command.invoke(solver, symbols).split()
    assert len(answers) == text.count("\n(check-sat)"), answers
    return set(answers)
