"""The table of all that small markets can have. A new kind of constraint needs one entry.

Features are drawn in the order of this file, so each may read what those above it drew.
"""

from collections import Counter
from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import cache, partial
from itertools import product
from typing import Any, TypeAlias

from attrs import evolve

from choice_functions import Region
from contracts_engine.generators.markets import names
from contracts_engine.market.constraints import KINDS, Resource
from contracts_engine.market.constraints.classes import FORMS
from contracts_engine.market.constraints.couples import Couple, Pair
from verifiers.mechanisms import stand_ins
from verifiers.mechanisms.class_features import draw_member
from verifiers.mechanisms.features import RARE, Change, Feature, own_feature
from verifiers.mechanisms.rows import Row, shuffled
from verifiers.mechanisms.sketches import Sketch
from verifiers.mechanisms.streams import Draw, one_of, some_of

Drawing: TypeAlias = Callable[[Sketch], None]
DRAWS: dict[str, Feature] = {}
EVERYONE = "everyone placed"
ENDOWED = "feasible endowments"
ALL_ENDOWED = "feasible endowments for all"
MAY_CLOSE = "schools that may close"
SOFT_TYPES = ("t1", "t2")


def all_features() -> dict[str, Feature]:
    """Return the table's entries, with those that the kinds' own classes supply."""
    own = (own_feature(name, kind) for kind in KINDS.values() for name in kind.declared)
    return {feature.name: feature for feature in own if feature is not None} | DRAWS


def add(feature: Feature) -> None:
    DRAWS[feature.name] = feature


def entry(name: str, covers: str, **more: Any) -> Callable[[Drawing], Drawing]:
    """Enter a function in the table, as the draw of a `Feature`."""

    def enter(draw: Drawing) -> Drawing:
        add(Feature(name, covers, draw, **more))
        return draw

    return enter


# Bounds on head counts


@entry(
    "ratio",
    "a ratio from 0 to 1 whose denominator is at most the number of students",
    needs=(EVERYONE,),
)
def _ratio(sketch: Sketch) -> None:
    """Few matchings meet a ratio, so it comes first, with its minimums and the hidden matching."""
    n, m = len(sketch.students), len(sketch.schools)
    if MAY_CLOSE in sketch.features:  # its minimums come later, and are audited
        sketch.fields["ratio"] = one_of(sketch.draw, _fractions(n))
        return
    spare, minimums = n, {}
    if "minimums" in sketch.features and n > m and sketch.draw(2):
        for school in sketch.schools:
            if minimum := sketch.between(0, spare - m):  # each school needs one student more
                minimums[school] = minimum
                spare -= minimum
    evenest = Fraction(spare // m, -(-spare // m))
    ratio = one_of(sketch.draw, [r for r in _fractions(n) if r <= evenest])
    sketch.fields.update(ratio=ratio, minimums=minimums)
    extra = _within_ratio(sketch, ratio, spare, least=1 if minimums else 0)
    left = {c: minimums.get(c, 0) + k for c, k in zip(sketch.schools, extra, strict=True)}
    for student in sketch.students:
        sketch.homes[student] = one_of(sketch.draw, [c for c in left if left[c]])
        left[sketch.homes[student]] -= 1


@cache
def _fractions(n: int) -> list[Fraction]:
    return sorted({Fraction(a, b) for b in range(1, n + 1) for a in range(b + 1)}, reverse=True)


def _within_ratio(sketch: Sketch, ratio: Fraction, total: int, least: int) -> list[int]:
    """Draw a number for each school, so that they have this total and meet the ratio."""
    m = len(sketch.schools)
    spans = [(k, int(k / ratio) if ratio else total) for k in range(total // m, least - 1, -1)]
    low, high = one_of(sketch.draw, [span for span in spans if m * span[1] >= total])
    counts = []
    for later in reversed(range(m)):
        counts.append(
            sketch.between(max(low, total - later * high), min(high, total - later * low))
        )
        total -= counts[-1]
    return counts


@entry(EVERYONE, "constraints under which each student can be placed, at one school")
def _hidden_matching(sketch: Sketch) -> None:
    sketch.homes = sketch.homes or {s: one_of(sketch.draw, sketch.schools) for s in sketch.students}


@entry(
    ENDOWED,
    "for one student or more an endowment, such that together they meet all the constraints",
    replaces=("endowments",),
)
def _feasible_endowments(sketch: Sketch) -> None:
    """They are the hidden matching, so lower bounds can be drawn though not everyone is placed."""
    count = sketch.between(len(sketch.students), 1)
    tenants = sorted(some_of(sketch.draw, sketch.students, count))
    sketch.homes = {student: one_of(sketch.draw, sketch.schools) for student in tenants}
    sketch.fields["endowments"] = dict(sketch.homes)


@entry(
    ALL_ENDOWED,
    "for each student an endowment, such that together they meet all the constraints",
    replaces=("endowments", ENDOWED),
    family="all-endowed",
)
def _endowments_for_all(sketch: Sketch) -> None:
    _hidden_matching(sketch)
    sketch.fields["endowments"] = dict(sketch.homes)


@entry("capacities", "at each school a capacity from 0 to the number of students")
def _capacities(sketch: Sketch) -> None:
    n = len(sketch.students)
    # Without a hidden matching the simplest school has one seat, and the last has none.
    sketch.fields["capacities"] = {
        c: sketch.between(sketch.held(c), n) if sketch.homes else (sketch.draw(n + 1) + 1) % (n + 1)
        for c in sketch.schools
    }


@entry("minimums", "at each school a minimum from 0 to {seats}", needs=(EVERYONE,))
def _minimums(sketch: Sketch) -> None:
    if "minimums" not in sketch.fields:
        drawn = {c: sketch.between(sketch.held(c), 0) for c in sketch.schools}
        sketch.fields["minimums"] = {c: minimum for c, minimum in drawn.items() if minimum}


@entry(
    MAY_CLOSE,
    "any schools that may close, each with a minimum from 1 to {seats}",
    share=1 / 2,
    family="may-close",
    audited=True,
)
def _schools_that_may_close(sketch: Sketch) -> None:
    closing = [c for c in sketch.schools if sketch.seats(c) and sketch.draw(2)]
    minimums = sketch.fields.get("minimums", {})
    minimums |= {c: sketch.between(sketch.held(c) or sketch.seats(c), 1) for c in closing}
    sketch.fields.update(may_close=dict.fromkeys(closing, True), minimums=_sorted(minimums))


def _sorted(by_name: dict[str, Any]) -> dict[str, Any]:
    """Return a mapping in one order, so that equal settings are written alike."""
    return dict(sorted(by_name.items()))


# Regions


def _regions(sketch: Sketch, *, nested: bool, inner: bool) -> None:
    m = len(sketch.schools)
    masks: list[int] = []
    for _ in range(sketch.draw(max(1, m - inner))):
        fitting = [
            mask
            for mask in range(3, 2**m - inner)
            if mask.bit_count() > 1
            and mask not in masks
            and (not nested or all(mask & other in (0, mask, other) for other in masks))
        ]
        masks.append(one_of(sketch.draw, fitting))
    regions = [Region(_schools_in(sketch, mask)) for mask in masks]
    sketch.fields["regions"] = dict(zip(names("r", len(masks)), regions, strict=True))


def _schools_in(sketch: Sketch, mask: int) -> tuple[str, ...]:
    return tuple(school for c, school in enumerate(sketch.schools) if mask >> c & 1)


entry("regions", "fewer regions than schools, each a different set of two or more schools")(
    partial(_regions, nested=False, inner=False)
)
entry(
    "nested regions",
    f"{DRAWS['regions'].covers}, any two apart or one inside the other",
    replaces=("regions",),
)(partial(_regions, nested=True, inner=False))
# Overlapping minimums are beyond every known mechanism, and one on all the schools says nothing.
entry(
    "inner regions",
    "no region, or at least two fewer than schools, each a different set of two or more schools "
    "but not all, any two apart or one inside the other",
    replaces=("regions", "nested regions"),
)(partial(_regions, nested=True, inner=True))


@entry(
    "regional minimums",
    "in each region a minimum from 0 to the number of students",
    needs=(EVERYONE, "inner regions"),
)
def _regional_minimums(sketch: Sketch) -> None:
    regions = sketch.fields["regions"]
    for name, region in regions.items():
        regions[name] = evolve(region, minimum=sketch.between(sketch.held(*region.schools), 0))


@entry(
    "regional maximums",
    "in each region a maximum from 0 to the number of students",
    needs=("regions",),
)
def _regional_maximums(sketch: Sketch) -> None:
    regions = sketch.fields["regions"]
    for name, region in regions.items():
        maximum = sketch.between(sketch.held(*region.schools), len(sketch.students))
        regions[name] = evolve(region, maximum=maximum)


# Types, and bounds on them


@entry("types", "for each student the type t1, t2, both or neither", gives="types", family="types")
def _types(sketch: Sketch) -> None:
    drawn = {s: one_of(sketch.draw, [(), ("t1",), ("t2",), SOFT_TYPES]) for s in sketch.students}
    sketch.types = {s: hers for s, hers in drawn.items() if hers}


@entry("seat types", "for each student the type t1, t2 or both", gives="types", replaces=("types",))
def _seat_types(sketch: Sketch) -> None:
    sketch.types = {s: one_of(sketch.draw, [("t1",), ("t2",), SOFT_TYPES]) for s in sketch.students}


@entry(
    "terms",
    "at each school a contract for each of a student's types",
    gives="terms",
    needs=("seat types",),
)
def _typed_contracts(sketch: Sketch) -> None:
    sketch.terms = (None, *SOFT_TYPES)
    sketch.her_terms = [tuple(map(sketch.terms.index, sketch.types[s])) for s in sketch.students]


@entry(
    "soft floors",
    "at each school soft floors for t1 and t2 that add up to at most {seats}",
    needs=("seat types",),
)
def _soft_floors(sketch: Sketch) -> None:
    for school in sketch.schools:
        left = sketch.seats(school)
        for name in SOFT_TYPES:
            floor = sketch.between(0, left)
            sketch.add_bound("soft_floors", school, name, floor)
            left -= floor


@entry(
    "soft ceilings",
    "at each school soft ceilings for t1 and t2, from any floor to {seats}",
    needs=("seat types",),
)
def _soft_ceilings(sketch: Sketch) -> None:
    floors = sketch.fields.get("soft_floors", {})
    for school, name in product(sketch.schools, SOFT_TYPES):
        ceiling = sketch.between(sketch.seats(school), floors.get(school, {}).get(name, 0))
        sketch.add_bound("soft_ceilings", school, name, ceiling)


@entry(
    "hard types", "any students of the type overseas", gives="types", replaces=("types", "terms")
)
def _overseas(sketch: Sketch) -> None:
    for student in sketch.students:
        if sketch.draw(2):
            sketch.add_type(student, "overseas")


@entry(
    "type maximums",
    "at each school a maximum for the type overseas, from 0 to {seats}",
    needs=("hard types",),
    wider=("a second type with maximums",),
)
def _type_maximums(sketch: Sketch) -> None:
    _maximums_for("overseas", sketch)


def _maximums_for(name: str, sketch: Sketch) -> None:
    for school in sketch.schools:
        maximum = sketch.between(sketch.held(school, of_type=name), sketch.seats(school))
        sketch.add_bound("type_maximums", school, name, maximum)


@entry(
    "a second type with maximums",
    "any other students of the type rural, which has such maximums too",
    share=1 / 2,
)
def _second_type(sketch: Sketch) -> None:
    for student in sketch.students:
        if "overseas" not in sketch.types.get(student, ()) and sketch.draw(2):
            sketch.add_type(student, "rural")
    _maximums_for("rural", sketch)


@entry(
    "type minimums",
    "at each school a minimum for the type overseas, from 0 to {seats}",
    needs=(EVERYONE, "hard types"),
    replaces=("a second type with maximums",),  # the mechanisms for minimums take one type
)
def _type_minimums(sketch: Sketch) -> None:
    for school in sketch.schools:
        closed = school in sketch.fields.get("may_close", ()) and not sketch.held(school)
        most = sketch.seats(school) if closed else sketch.held(school, of_type="overseas")
        sketch.add_bound("type_minimums", school, "overseas", sketch.between(most, 0))


# Resources


def _resources(sketch: Sketch, *, most: int) -> None:
    drawn = []
    sets = 2 ** len(sketch.schools)
    for _ in range(sketch.between(1, most)):
        fits = _schools_in(sketch, sketch.between(sets - 1, 0))
        drawn.append(Resource(sketch.between(1, len(sketch.students)), fits))
    sketch.fields["resources"] = dict(zip(names("r", len(drawn)), drawn, strict=True))
    if sketch.homes and not _can_seat(drawn, Counter(sketch.homes.values())):
        sketch.spoilt = True


def _can_seat(resources: list[Resource], waiting: Counter[Hashable]) -> bool:
    if not (resources and waiting):
        return not waiting
    first, *others = resources
    after = [waiting - Counter({c: first.capacity}) for c in first.schools if c in waiting]
    return any(_can_seat(others, left) for left in after or [waiting])


_EACH_RESOURCE = "each with a capacity from 1 to the number of students, that fit any schools"
entry("resources", f"one or two resources, {_EACH_RESOURCE}", wider=("more resources",))(
    partial(_resources, most=2)
)
entry("more resources", f"one to four resources, {_EACH_RESOURCE}", replaces=("resources",))(
    partial(_resources, most=4)
)


# Students who do not simply take one seat by their own list


@entry(
    "fixed students",
    "up to two fixed students, at any schools",
    share=1 / 2,
    family="fixed",
    audited=True,
)
def _fixed_students(sketch: Sketch) -> None:
    count = sketch.between(min(2, len(sketch.students)), 0)
    fixed = some_of(sketch.draw, sketch.students, count)
    for student in fixed:
        if student not in sketch.homes:
            sketch.homes[student] = one_of(sketch.draw, sketch.schools)
    sketch.fields["fixed"] = _sorted({s: sketch.homes[s] for s in fixed})


@entry(
    "couples",
    "up to two couples, each of which lists one to three pairs",
    share=1 / 2,
    family="couples",
    audited=True,
)
def _couples(sketch: Sketch) -> None:
    count = sketch.between(min(2, len(sketch.students) // 2), 0)
    drawn = some_of(sketch.draw, sketch.students, 2 * count)
    partners = sorted((min(two), max(two)) for two in zip(drawn[::2], drawn[1::2], strict=True))
    places = [*sketch.schools, None]
    pairs: list[Pair] = [pair for pair in product(places, places) if pair != (None, None)]
    sketch.fields["couples"] = tuple(
        Couple(two, tuple(some_of(sketch.draw, pairs, sketch.between(1, 3)))) for two in partners
    )


@entry(
    "student capacities",
    "one or two seats for each student",
    share=1 / 3,
    family="several-seats",
    audited=True,
)
def _student_capacities(sketch: Sketch) -> None:
    sketch.fields["student_capacities"] = {s: 2 for s in sketch.students if sketch.draw(2)}


@entry(
    "endowments",
    "for each student an endowment at any school, or none",
    share=RARE,
    family="endowments",
    audited=True,
)
def _endowments(sketch: Sketch) -> None:
    drawn = {s: one_of(sketch.draw, [*sketch.schools, None]) for s in sketch.students}
    sketch.fields["endowments"] = {s: school for s, school in drawn.items() if school}


# For a mechanism that honours every class of some form, one class of that form


for _class, _covers in stand_ins.COVERS.items():
    add(Feature(FORMS[_class.on], _covers, partial(draw_member, _class), share=RARE, audited=True))


# The lists


@entry("master list", "any master list", otherwise="the master list in the students' order")
def _master_list(sketch: Sketch) -> None:
    order = shuffled(sketch.draw, range(len(sketch.students)))
    sketch.master_order = None if order == sorted(order) else order


def _cut(odds: int, draw: Draw, row: Row) -> Row:
    """Cut one list in so many short."""
    return row if draw(odds) < odds - 1 else row[: draw(len(row))]


add(
    Feature(
        "short lists",
        gives="short lists",
        lists=Change(partial(_cut, 3), "of any length", "complete"),
        wider=("short priorities",),
    )
)
add(
    Feature(
        "short priorities",
        gives="short priorities",
        priorities=Change(partial(_cut, 8), "of any length", "complete"),
    )
)


def _in_turn(terms: tuple[int, int], draw: Draw, row: Row) -> Row:
    """Give each name's entries these terms, in this order."""
    seen: Counter[int] = Counter()
    entries = []
    for other, _, tied in row:
        entries.append((other, terms[seen[other]], tied))
        seen[other] += 1
    return entries


@entry(
    "salaries",
    "contracts that pay 1 or 2",
    gives="terms",
    lists=Change(partial(_in_turn, (2, 1)), "with a school's pay of 1 only after its 2"),
    priorities=Change(partial(_in_turn, (1, 2)), "with a student's pay of 2 only after her 1"),
    replaces=("terms",),
    family="salaries",
)
def _salaries(sketch: Sketch) -> None:
    sketch.terms = (None, 1, 2)
    sketch.her_terms = [(1, 2)] * len(sketch.students)


def _tie(draw: Draw, row: Row) -> Row:
    return [*row[:1], *((other, term, draw(3) == 2) for other, term, _ in row[1:])]


_TIES = Change(_tie, "with any ties, written in any order", "strict")
add(Feature("ties", gives="ties", lists=_TIES, priorities=_TIES, share=3 / 4, family="ties"))
