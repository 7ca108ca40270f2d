"""Reading lists with terms, and pairing them with entries that have none."""

from collections import OrderedDict
from random import Random

import pytest

from choice_functions import Contract, SetRanking
from contracts_engine import Market, MarketError

STUDENTS, SCHOOLS, TERMS = "ijk", "xyz", [None, None, "u", "v", 10, 9]


def drawn(random):
    """Return each side's lists of contracts, in which no term stands for any, and some types."""
    every = list(dict.fromkeys(Contract(s, c, t) for s in STUDENTS for c in SCHOOLS for t in TERMS))

    def some(**own):
        ((side, name),) = own.items()
        row = [x for x in every if getattr(x, side) == name]
        row = [x for x in row if random.random() < (0.6 if x.term is None else 0.3)]
        return random.sample(row, len(row))

    hers = {s: some(student=s) for s in STUDENTS}
    theirs = {c: some(school=c) if random.random() < 0.8 else None for c in SCHOOLS}
    return hers, theirs, {s: random.sample(["u", "v", "w", 9], random.randint(0, 3)) for s in "ij"}


def written(random, row, other):
    """Write each entry in one of its forms, and now and then the whole list as sets of one."""
    if row is None:
        return None
    if random.random() < 0.2:
        return SetRanking([[x] for x in row])
    entries = []
    for x in row:
        name = getattr(x, other)
        forms = [x, {other: name, "term": x.term}, OrderedDict({"term": x.term, other: name})]
        entries.append(random.choice(forms + [name, {other: name}] * (x.term is None)))
    return entries


def place(row, x, exact):
    """Return where a list has a contract, or the entry with no term that stands for it."""
    for entry in [x] if exact else [x, Contract(x.student, x.school)]:
        if entry in row:
            return row.index(entry)


def test_the_contracts_and_their_order_are_those_of_the_definition():
    for seed in range(300):
        hers, theirs, types = drawn(random := Random(seed))
        given = {s: written(random, row, "school") for s, row in hers.items()}
        given |= {c: written(random, row, "student") for c, row in theirs.items()}
        market = Market.from_lists(
            {s: given[s] for s in hers}, {c: given[c] for c in theirs}, types=types
        )
        master = {c: [Contract(s, c) for s in STUDENTS] for c, row in theirs.items() if row is None}
        lists = hers | theirs | master
        found = {}  # by contract: its key in the list of each side
        for x in {x for row in lists.values() for x in row}:
            own = types.get(x.student, [])
            order = x.term is not None, own.index(x.term) if x.term in own else 9, str(x.term)
            sides = x.student, x.school
            at = {k: place(lists[k], x, isinstance(given[k], SetRanking)) for k in sides}
            if None not in at.values():
                found[x] = {k: (at[k], order) for k in sides}
        for name, row in {**market.preferences, **market.priorities}.items():
            expected = sorted((keys[name], x) for x, keys in found.items() if name in keys)
            assert list(row) == [x for _, x in expected]
        used = {(k, key[0]) for keys in found.values() for k, key in keys.items()}
        unused = [
            k for k in given.keys() - master for i in range(len(lists[k])) if (k, i) not in used
        ]
        assert market.table.dropped == tuple(
            sum(k in side for k in unused) for side in (hers, theirs)
        )


def test_ties_and_terms_are_read_together():
    hers = [[Contract("a", "x", 1), {"school": "y", "term": 2}], "x", [{"school": "y"}]]
    market = Market.from_lists({"b": [["x", "y"]], "a": hers}, dict.fromkeys("xy"))
    assert market.to_dict()["students"] == {
        "b": {"preferences": [["x", "y"]]},
        "a": {"preferences": [[{"school": "x", "term": 1}, {"school": "y", "term": 2}], "x", "y"]},
    }


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (Contract("b", "x", 1), r"\(b, x, 1\) is another student's contract"),
        (Contract("a", "xx", 1), "unknown school 'xx'; did you mean 'x'"),
        (Contract("a", ["x"], 1), r"unknown school \['x'\]"),
        (Contract("a", "x", [1]), r"a term is a name, not \[1\]"),
        ({"school": "x", "term": (1, [])}, "a term is a name"),
        ({"school": "xx", "term": 1}, "unknown school 'xx'"),
        ({"school": "x", "trem": 1}, "unknown key 'trem'; did you mean 'term'"),
        ({"school": "x", "term": 1, "more": 2}, "unknown key 'more'"),
        ({"student": "x", "term": 1}, "unknown key 'student'"),
        ({"term": 1}, "the key 'school' is missing"),
        ([], "a tie with nobody in it"),
        (["x", ["y"]], "a tie inside a tie"),
        ({"x"}, "unknown school"),
    ],
)
def test_a_bad_entry_is_named_by_its_owner_and_place(entry, message):
    lists = {"b": [Contract("b", "x", 1)], "a": [["y", Contract("a", "y", 1)], entry]}
    with pytest.raises(MarketError, match=f"^student 'a', preferences, entry 2: {message}"):
        Market.from_lists(lists, dict.fromkeys("xy"))


def test_a_school_may_list_only_its_own_contracts():
    lists = {"x": [Contract("a", "x", 1), Contract("a", "y", 1)], "y": []}
    with pytest.raises(MarketError, match=r"school 'x', priorities, entry 2: .* another school's"):
        Market.from_lists({"a": ["x"]}, lists)
