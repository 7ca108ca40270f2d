"""Random scans in all the syntax that the reader allows.

Each takes the numbers `p`, `q` and `cap`, a dict by type, and knows the types "a" and "b".
"""

import linecache
import textwrap
from collections import Counter, defaultdict
from itertools import count

from choice_functions.scans.numbers import ANY

TYPES = "a", "b"
OPEN = {"p": ANY, "q": ANY, "cap": dict.fromkeys(TYPES, ANY)}
_FILES = count()

# A way to count the offers that are kept: how to begin, to add one, and tests of the count.
COUNTS = [
    ("u = p", "u -= 1", ["u > 0", "u", "u >= 1", "0 < u <= p", "not u == 0", "u >= NEEDS[x.type]"]),
    ("v: int = q", "v = v - 1", ["v > 0", "v != 0", "min(v, p) > 0", "abs(v) > 0", "bool(v)"]),
    ("w = p + q", "w -= NEEDS[x.type]", ["w >= NEEDS[x.type]", "w > 0", "fits(x, w)"]),
    ("n = 0", "n += 1", ["n < p", "n < q", "n < p // 2", "2 * n < q", "n % 2 == 0", "n in (0, 1)"]),
    ("m = 0", "m += x.type == 'a'", ["m < q", "x.type != 'a' or m < q", "3 * m <= len(offers)"]),
    ("room = dict(cap)", "room[x.type] -= 1", ["room[x.type] > 0", "any(room.values())"]),
    (
        "seen = Counter()",
        "seen[x.type] += 1",
        ["seen[x.type] < cap[x.type]", "seen.total() < p", "x.type not in seen", "len(seen) < 2"],
    ),
    (
        "got = {}",
        "got[x.type] = got.get(x.type, 0) + 1",
        [
            "got.get(x.type, 0) < cap[x.type]",
            "sum(got.values()) < q",
            "max(got.values(), default=0) < p",
            "got.get(x.type) is None",
        ],
    ),
    (
        "used = defaultdict(int)",
        "used[x.type] += 1",
        ["used[x.type] < q", "used['a'] - used['b'] < 2", "sum(used[t] for t in {'a', 'b'}) < p"],
    ),
    (
        "kept = []",
        "kept.append(x)",
        [
            "len(kept) < p",
            "not kept",
            "sum(y.type == x.type for y in kept) < cap[x.type]",
            "len([y for y in kept if y.type == 'a']) < q",
            "sum(NEEDS[y.type] for y in kept) < p",
            "all(y.type != x.type for y in kept)",
        ],
    ),
    ("kinds = []", "kinds += [x.type]", ["kinds.count(x.type) < q", "x.type not in kinds"]),
    ("rows = defaultdict(list)", "rows[x.type].append(x)", ["len(rows[x.type]) < cap[x.type]"]),
    ("met = set()", "met.add(x.type)", ["x.type not in met", "len(met) < p", "not met & {'a'}"]),
    (
        "pair = [p, q]",
        "pair[TYPES.index(x.type)] -= 1",
        ["pair[x.type == 'b'] > 0", "all(k > 0 for k in pair)", "sorted(pair)[-1] > 0"],
    ),
    (
        "left = q\ndef take(by=1):\n    nonlocal left\n    left -= by\nfree = lambda: left > 0",
        "take()",
        ["free()", "left > 0"],
    ),
    (
        "full = {t: k == 0 for t, k in cap.items()}",
        "full[x.type] = True",
        ["not full[x.type]", "next((t for t in TYPES if not full[t]), None) == x.type"],
    ),
]
OTHER_TESTS = [
    "x.type == 'a'",
    "x.type in ('b', 'c')",
    "x.type.startswith('b')",
    "len(offers) > q",
    "len(offers) // 2 < p",
    "sum(1 for y in offers if y.type == 'a') > 1",
    "(p if x.type == 'a' else q) > 1",
]
# Changes to a count, by the count's name, for after a pass or for an offer that is passed over.
CHANGES = {
    "u": ["u += 1", "u = q", "u = max(u, 1)", "u += u", "u = u // 2", "u, p = p, u"],
    "v": ["v += 1", "v -= 1", "v += p", "v = -v + 1"],
    "w": ["w = min(w, 2)", "w += 1"],
    "n": ["n = 0", "n += 1"],
    "room": ["room['a'] += room['b']", "for t in room: room[t] += 1"],
    "seen": ["seen = Counter()", "seen.update('a')"],
    "kept": ["kept = []", "kept = [y for y in kept if y.type == 'b']"],
    "pair": ["pair = [*reversed(pair)]", "pair = [i + k for i, k in enumerate(pair)]"],
}
PRELUDE = """
TYPES, NEEDS = ('a', 'b'), {'a': 1, 'b': 2}
def fits(offer, room):
    if offer.type == 'b':
        return room >= 2
    return room > 0
def block(waiting, seats, only=None):
    for y in waiting:
        if seats <= 0:
            return
        if only is None or y.type == only:
            seats -= 1
            yield y
def unused(waiting, seats, *, only):
    for y in waiting:
        if y.type == only and seats > 0:
            seats -= 1
            yield y
    return seats
"""


def defined(source, name="rule", **names):
    """Run some source as a notebook runs a cell, and return one of its functions."""
    file = f"<scan {next(_FILES)}>"
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    names |= {"Counter": Counter, "defaultdict": defaultdict}
    exec(compile(source, file, "exec"), names)
    return names[name]


def source_of(rule):
    return "".join(linecache.getlines(rule.__code__.co_filename)).removeprefix(PRELUDE)


def random_numbers(rng, most=4):
    p, q, a, b = (rng.randint(0, most) for _ in range(4))
    return {"p": p, "q": q, "cap": {"a": a, "b": b}}


def random_scan(rng, passes=(1, 1, 2, 2, 3)):
    counts = rng.sample(COUNTS, rng.choice([1, 2, 2, 3]))
    names = [begin.split()[0].rstrip(":") for begin, _, _ in counts]
    changes = [change for name in names for change in CHANGES.get(name, [])] or ["pass"]
    lines = [begin for begin, _, _ in counts]
    for _ in range(rng.choice(passes)):
        lines.append(_around(rng, _pass(rng, counts, changes)))
        if rng.random() < 0.3:
            lines.append(rng.choice(changes))
    return defined(f"{PRELUDE}def rule(offers, p, q, cap):\n{_indented(*lines)}\n")


def _indented(*lines):
    return textwrap.indent("\n".join(lines), "    ")


def _pass(rng, counts, changes):
    if rng.random() < 0.1:
        return rng.choice(
            [
                "yield from block(offers, q)",
                "yield from block(offers, p, only='a')",
                "rest = yield from unused(offers, p, only='b')\nyield from block(offers, rest + q)",
            ]
        )
    tested = rng.sample(counts, rng.randint(1, min(2, len(counts))))
    tests = [rng.choice(some[:1] * 2 + some) for _, _, some in tested]
    tests += rng.sample(OTHER_TESTS, rng.random() < 0.4)
    loop = "for x in offers:"
    if rng.random() < 0.08:
        loop, tests = "for i, x in enumerate(offers, 1):", [*tests, "i <= q"]
    test = rng.choice([" and ", " and ", " and ", " or "]).join(f"({one})" for one in tests)
    keeping = [add for _, add, _ in (counts if rng.random() < 0.7 else tested)]
    keeping.insert(rng.randint(0, len(keeping)), "yield x")
    keeping += rng.sample([*changes, "break", "return"], rng.random() < 0.12)
    refusing = rng.choice([*changes, "break", "break", "return"]) if rng.random() < 0.25 else ""
    if rng.random() < 0.3:
        skip = [refusing] if refusing in ("break", "return") else [refusing or "pass", "continue"]
        body = [f"if not ({test}):", _indented(*skip), *keeping]
    else:
        body = [
            f"if {test}:",
            _indented(*keeping),
            *(["else:", _indented(refusing)] * bool(refusing)),
        ]
    return f"{loop}\n{_indented(*body)}"


def _around(rng, code):
    """Now and then, put a pass inside a test or a loop."""
    if rng.random() < 0.75:
        return code
    before, after = rng.choice(
        [
            ("if p > 1:", []),
            ("if len(offers) > p:", []),
            ("if q == 0:\n    return\nelse:", []),
            ("for _ in range(2):", []),
            ("for q in [q, 1]:", []),
            ("for kind, q in zip(TYPES, cap.values(), strict=True):", []),
            ("for turn in (0, 1):", ["if p > q:", "    break"]),
            ("for turn in range(2):\n    if turn == p:\n        continue", []),
        ]
    )
    return f"{before}\n{_indented(code, *after)}"
