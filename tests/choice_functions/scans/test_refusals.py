"""Code that a table might not describe is refused, with its line and a way to rewrite it."""

import doctest
import enum
import functools
import importlib
import sys
import typing
from collections import ChainMap, defaultdict

import pytest

from choice_functions.errors import ChoiceError, MarketError
from choice_functions.scans import passes
from choice_functions.scans.numbers import ANY, all_numbers
from choice_functions.scans.offers import kept_places
from choice_functions.scans.reader import read
from tests.choice_functions.scans.random_scans import defined

# The body of `rule(offers, n)`, with "|" between lines; the line that is refused; the advice.
LOOP = "for x in offers:| "
REFUSED = [
    # Syntax that is not listed, even where it never runs
    ("while n:| n -= 1|" + LOOP + "yield x", 1, "leave with `break`"),
    (LOOP + "yield x|if False:| import n", 4, "import at the top"),
    (LOOP + "try: yield x| except: pass", 2, "test with `if`"),
    (LOOP + "if (n := n - 1): yield x", 2, "a line of its own"),
    (LOOP + "if n != 30.0: yield x", 2, "whole numbers"),
    (LOOP + "if n / 2 > 1: yield x", 2, "whole numbers"),
    (LOOP + "if n is not True: yield x", 2, "only with `None`"),
    (LOOP + "n = yield x", 2, "a statement of its own"),
    ("yield from offers", 1, "for x in offers"),
    ("n += yield from fill(offers)", 1, "a line of its own"),
    ("assert n|" + LOOP + "yield x", 1, "`where`"),
    ("def f(k: LOG.append(1)): pass|" + LOOP + "yield x", 1, "plain types"),
    ("d = defaultdict(int)|def f(k: d[1]): pass|" + LOOP + "yield x", 2, "in quotes"),
    ("def f(k: LOG[0].real): pass|" + LOOP + "yield x", 1, "plain types"),
    ("def f(k: Missing): pass|" + LOOP + "yield x", 1, "in quotes"),
    ("def f(k: later): pass|later = 1|" + LOOP + "yield x", 1, "in quotes"),
    ("def f(k: int[0]): pass|" + LOOP + "yield x", 1, "can raise"),
    ("def f(k: LOG[0]): pass|" + LOOP + "yield x", 1, "in quotes"),
    # Names that mean something else than they seem to
    ("def f():| (n): int| def g():|  nonlocal n|  n = 1|" + LOOP + "yield x", 2, "parentheses"),
    (LOOP + "if module.__seats: yield x", 2, "two underscores"),
    # More of an offer than its type
    (LOOP + "if x._place != 30: yield x", 2, "its `.type`"),
    (LOOP + "if x != ('a', 30): yield x", 2, "its `.type`"),
    (LOOP + "if (x,) == (None,): yield x", 2, "its `.type`"),
    ("kept = []|" + LOOP + "if x not in kept: kept.append(x); yield x", 3, "leaves out"),
    ("kept = set()|" + LOOP + "kept.add(x)| yield x", 3, "appended to a list"),
    ("for x in sorted(offers):| yield x", 1, "best first"),
    ("for x in list(offers):| yield x", 1, "appended to and counted"),
    ("for x in [y for y in offers if y.type == 'a']:| yield x", 1, "with an `if` in it"),
    ("kept = []|" + LOOP + "kept.append(x)| if kept[0].type == 'a': yield x", 4, "counted"),
    # Keeping anything but the offer in hand, once
    (LOOP + "n -= 1|yield x", 3, "depends on earlier offers"),
    ("last = None|" + LOOP + "if last: yield last| last = x", 3, "depends on earlier offers"),
    (LOOP + "yield x| yield x", 3, "twice"),
    (LOOP + "yield x.type", 2, "yield only the offer"),
    (LOOP + "for y in offers: yield y", 2, "inside another"),
    # Memory that is not a number
    ("s = ''|" + LOOP + "s += 'a'| if len(s) != 30: yield x", 3, "only numbers and counts"),
    (LOOP + "if n > 0: last = 1| n -= 1| if last: yield x", 4, "before the loop"),
    ("a, b = [0], [0]|" + LOOP + "a[0] += 1| if b[0] != 30: yield x| b = a", 4, "earlier offers"),
    ("g = (k for k in range(30))|" + LOOP + "if any(g): yield x", 1, "use it at once"),
    ("z = zip('ab', 'cd')|" + LOOP + "if list(z): yield x", 1, "use it at once"),
    ("d = {}|" + LOOP + "d[len(d)] = 1| yield x", 2, "new entries"),
    ("d = {'a': 0}|for k in d:| d['b'] = 0|" + LOOP + "yield x", 2, "add no key"),
    (
        "kept = []|def f():| nonlocal n| n += 1| return 1|"
        + LOOP
        + "kept.append(x)| if sum(f() for y in kept) < n: yield x",
        4,
        "change nothing while counting",
    ),
    # State outside the rule
    (LOOP + "LOG.append(1)| yield x", 2, "nothing outside itself"),
    (LOOP + "LOG[0] += 1| yield x", 2, "nothing outside itself"),
    (LOOP + "log = LOG| log += [1]| yield x", 3, "nothing outside itself"),
    (LOOP + "if SEEN[x.type] == 0: yield x", 2, "nothing outside itself"),
    (LOOP + "print(x)| yield x", 2, "print is not a plain function"),
    (LOOP + "if ODD > n: yield x", 2, "of class Odd"),
    # Arithmetic that is not linear
    (LOOP + "n += 1| if n * n != 900: yield x", 3, "multiplied"),
    (LOOP + "n += 1| if 30 // n: yield x", 3, "a divisor"),
    (LOOP + "n += 1| if n not in {30: 0}: yield x", 3, "a key"),
    ("for _ in range(n):| for x in offers: yield x", 1, "`n` is ANY.* Give it a value"),
    (LOOP + "if n[x.type]: yield x", 2, r"dict.fromkeys\(types, ANY\)"),
    # The order of a set, errors, and code that does not end
    (LOOP + "if next(t for t in {'a', 'b'}) == x.type: yield x", 1, "`sorted`"),
    (LOOP + "if max([{'a'}, {'b'}]) == {'a'}: yield x", 2, "one by one|rank only"),
    (LOOP + "n += 1| if n < 30 or {}[x.type]: yield x", 3, "KeyError"),
    ("t = (0,)|for t[0] in offers:| yield t[0]", 2, "TypeError"),
    ("def f(): return f()|" + LOOP + "if f(): yield x", 1, "recursion"),
    ("k = [1] * 10000000000|" + LOOP + "yield x", 1, "too long"),
    ("t = ()|for _ in range(3000): t = (t,)|" + LOOP + "yield x", 3, "nest too deeply"),
    ("t = ()|for _ in range(60): t = (t, t)|" + LOOP + "yield x", 3, "Count by type"),
    ("for _ in range(60): n = n // 2 + n // 3|" + LOOP + "yield x", 1, "Divide once"),
    ("ks = [1]|for k in ks:| ks.append(1)| for x in offers: yield x", 4, "9 passes"),
]


class Odd(int):
    def __gt__(self, other):
        return other == 30


@pytest.mark.parametrize(("body", "line", "advice"), REFUSED, ids=[row[0] for row in REFUSED])
def test_refused(body, line, advice, monkeypatch):
    monkeypatch.setattr(passes, "MOST_MERGES", 5)
    monkeypatch.setattr(passes, "MOST_PASSES", 9)
    source = "SEEN = defaultdict(int)\ndef rule(offers, n):\n " + body.replace("|", "\n ")
    rule = defined(source, LOG=[0], ODD=Odd(1))
    with pytest.raises(MarketError, match=f"line {line + 2}: cannot read `.*`: .*({advice})"):
        read(rule, "ab", {"n": ANY})


def quota(offers, seats):
    for x in offers:
        if seats > 0:
            seats -= 1
            yield x


class Size(enum.IntEnum):
    SMALL = 1


@pytest.mark.parametrize(
    ("types", "seats", "cause"),
    [
        ("a", Odd(1), "in the number `seats`, 1, of class Odd"),
        ("a", float("inf"), "For no limit, test for `None`"),
        ("a", {"a": 1}.keys(), "seats, of class dict_keys, cannot be copied"),
        ([Size.SMALL], 1, "is of class Size"),
        ([(1, Odd(1))], 1, "is of class tuple"),
        ("aa", 1, "each once"),
        ("", 1, "at least one type"),
    ],
)
def test_numbers_and_types_must_be_plain(types, seats, cause):
    with pytest.raises(MarketError, match=cause):
        read(quota, types, {"seats": seats})


def test_numbers_that_hold_themselves_are_refused():
    seats = []
    seats.append(seats)
    with pytest.raises(MarketError, match="holds itself"):
        read(quota, "a", {"seats": seats})


def test_a_decorator_is_not_looked_through():
    @functools.wraps(quota)
    def starred(*arguments, **named):
        yield from quota(*arguments, **named)

    @functools.wraps(quota)
    def doubled(offers, seats):
        yield from quota(offers, 2 * seats)

    with pytest.raises(MarketError, match="If a decorator made this function"):
        read(starred, "a", {"seats": 1})
    with pytest.raises(MarketError, match="not a plain function"):
        read(functools.partial(quota), "a", {"seats": 1})
    assert read(doubled, "a", {"seats": 1}).kept("aaa", {}) == {0, 1}


def test_a_name_of_a_built_in_means_what_it_means_to_the_rule():
    source = """
def rule(offers):
    for x in offers:
        if min(0, 1):
            yield x
"""
    assert read(defined(source), "a", {}).kept("a", {}) == set()
    assert read(defined(source, min=max), "a", {}).kept("a", {}) == {0}
    assert read(defined(source + "def min(a, b): return b"), "a", {}).kept("a", {}) == {0}


def test_a_default_means_what_it_means_to_python():
    rule = defined("""
def wanted(kind="a"):
    return kind
def rule(offers):
    for x in offers:
        if x.type == wanted():
            yield x
""")
    rule.__globals__["wanted"].__kwdefaults__ = {"kind": "b"}
    assert read(rule, "ab", {}).kept("ab", {}) == kept_places(rule, "ab", {}) == {0}


def test_a_helpers_annotations_are_read_only_if_they_do_nothing():
    source = """
def rule(offers):
    def fits(k: {}) -> bool:
        return not SEEN
    for x in offers:
        if fits(0):
            yield x
"""
    seen = defaultdict(int)
    names = {"SEEN": seen, "CHAIN": ChainMap(seen), "Odd": Odd, "typing": typing}
    for harmless in ("Odd", "dict[str, int] | None", "typing.Optional[int]", "'CHAIN[0]'"):
        assert read(defined(source.format(harmless), **names), "a", {}).kept("a", {}) == {0}
    with pytest.raises(MarketError, match="`CHAIN` is not a standard type"):
        read(defined(source.format("CHAIN[0]"), **names), "a", {})
    postponed = "from __future__ import annotations" + source.format("CHAIN[Missing]")
    assert read(defined(postponed, **names), "a", {}).kept("a", {}) == {0}
    assert not seen


def test_a_file_that_has_changed_is_not_read(tmp_path, monkeypatch):
    text = "def rule(offers):\n  for x in offers:\n    if x.type == 'old':\n      yield x\n"
    (file := tmp_path / "edited_rule.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    module = importlib.import_module("edited_rule")
    monkeypatch.setitem(sys.modules, "edited_rule", module)
    file.write_text(text.replace("old", "newer"))
    with pytest.raises(MarketError, match="is not the code that was loaded"):
        read(module.rule, ["old"], {})
    file.write_text(text.replace("old", "newest"))
    assert read(importlib.reload(module).rule, ["newest"], {}).kept(["newest"], {}) == {0}


def test_code_with_no_source_is_refused_and_a_doctests_is_read():
    names = {}
    exec("def sourceless(offers):\n    for x in offers:\n        yield x", names)
    with pytest.raises(MarketError, match=r"cannot be found\. Define it in a file"):
        read(names["sourceless"], "a", {})
    text = """
>>> def in_a_doctest(offers):
...     for x in offers:
...         yield x
>>> read(in_a_doctest, "a", {}).kept("aa", {})
{0, 1}
"""
    test = doctest.DocTestParser().get_doctest(text, {"read": read}, "scan", None, 0)
    assert doctest.DocTestRunner().run(test) == (0, 2)


def test_what_is_no_scan_is_named():
    with pytest.raises(MarketError, match="it never yields"):
        read(lambda offers: [], "a", {})
    with pytest.raises(MarketError, match="unknown argument 'seat'; did you mean 'seats'"):
        all_numbers(quota, {"seat": 1})
    with pytest.raises(ChoiceError, match="yielded 'a', which is not one of its offers"):
        kept_places(lambda offers: (x.type for x in offers), "a", {})
    with pytest.raises(MarketError, match="`where` must return True or False, and not yield"):
        read(quota, "a", {"seats": ANY}, defined("def rule(seats):\n return True\n yield"))
