"""The papers' definitions, read literally and slowly. The fast code is held equal to these.

A new kind of constraint needs one method of `Feasibility`, and a new property one of
`Definitions` or `Runs`.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property, wraps
from itertools import chain, combinations, permutations, product, zip_longest
from math import inf

from choice_functions import Contract, SetRanking
from contracts_engine import Market, own_rules
from contracts_engine.market.student_rules import rules_of_students
from contracts_engine.market.ties import break_ties
from contracts_engine.market.typed_seats import typed_seats
from tests.support import every_matching, subsets


class Undefined(AssertionError):
    """Nothing here defines what was asked, so no answer of the library can be accepted."""


def once(function):
    """Keep what a function says of a market on the market, which never changes."""

    @wraps(function)
    def kept(market):
        if function.__name__ not in (memo := vars(market).setdefault("naive", {})):
            memo[function.__name__] = function(market)
        return memo[function.__name__]

    return kept


def students(contracts):
    return {x.student for x in contracts}


def axioms(choose, ground):
    sets = subsets(ground)
    c = {a: frozenset(choose(a)) for a in sets}
    pairs = [(a, b) for a in sets for b in sets if a <= b]
    triples = [(y, z, x) for y in sets for z in ground for x in ground if z not in c[y | {z}]]
    reachable, steps = [frozenset()], []
    for a in reachable:
        for x in set(ground) - a:
            if x.student not in students(c[a]):
                steps.append((a, a | {x}))
                reachable += [] if a | {x} in reachable else [a | {x}]
    return {
        "substitutes": all(a - c[a] <= b - c[b] for a, b in pairs),
        "irc": all(c[a] == c[b] for a, b in pairs if c[b] <= a),
        "lad": all(len(c[a]) <= len(c[b]) for a, b in pairs),
        "path-independence": all(c[a | b] == c[c[a] | b] for a in sets for b in sets),
        "unilateral-substitutes": all(
            z not in c[y | {z, x}] for y, z, x in triples if z.student not in students(y)
        ),
        "bilateral-substitutes": all(
            z not in c[y | {z, x}] for y, z, x in triples if not students([z, x]) & students(y)
        ),
        "weak-substitutes": all(
            a - c[a] <= b - c[b] for a, b in pairs if len(students(b)) == len(b)
        ),
        "observable-substitutes": all(a - c[a] <= b - c[b] for a, b in steps),
        "observable-size-monotonicity": all(len(c[a]) <= len(c[b]) for a, b in steps),
    }


@once
def document(market):
    return market.without_code().to_dict()


def rebuilt(market, data):
    """Return the market of another document, with this one's rules in code and types of seat."""
    other = Market.from_dict(data)
    if market.constraints.own:
        other = other.with_constraints(own=market.constraints.own)
    if market.rules_in_code:
        other = other.with_rules(market.joint_rule or market.rules_in_code)
    if market.student_rules_in_code:
        other = other.with_student_rules(market.student_rules_in_code)
    return typed_seats(other) if market.typed else other


def edited(market, section, changes):
    """Return a market with some keys of some of its students or schools replaced."""
    data = document(market)
    entries = {name: entry | changes.get(name, {}) for name, entry in data[section].items()}
    return rebuilt(market, {**data, section: entries})


def tiers(row):
    """Return a written list as tiers of (name, term)."""

    def pair(entry):
        if not isinstance(entry, dict):
            return entry, None
        return entry.get("school", entry.get("student")), entry.get("term")

    return [list(map(pair, tier if isinstance(tier, list) else [tier])) for tier in row]


def names_in(row):
    return [name for tier in tiers(row) for name, _ in tier]


def with_entries(market, pairs, both_sides=True):
    """Return the market with each (student, school) at the end of the lists that omit it."""
    data = document(market)
    data = data | {side: dict(data[side]) for side in ("students", "schools")}

    def add(side, key, owner, name):
        entry = data[side][owner]
        if key in entry and name not in names_in(entry[key]):
            data[side][owner] = entry | {key: [*entry[key], name]}

    for s, c in pairs:
        add("students", "preferences", s, c)
        if both_sides:
            add("schools", "priorities", c, s)
    return market if data == document(market) else rebuilt(market, data)


def partners(market):
    return {s for couple in market.constraints.couples for s in couple.students}


def completed(market):
    singles = [s for s in market.master_list if s not in partners(market)]
    return with_entries(market, product(singles, market.schools))


def with_fixed_listed(market):
    """A fixed student has a contract with her school, whatever the lists say."""
    return with_entries(market, market.constraints.fixed.items())


def entry_for(row, name, term):
    """Return the tier of a written list that stands for a contract, and the entry in it."""
    return next(
        (tier, entry)
        for entry in ((name, term), (name, None))
        for tier in tiers(row)
        if entry in tier
    )


def indifferent(market, x, y):
    if not market.has_ties or y is None or x.student in market.student_rules:
        return x == y
    row = document(market)["students"][x.student]["preferences"]
    (first, one), (second, other) = (entry_for(row, z.school, z.term) for z in (x, y))
    return x == y or (first == second and one != other)


def prefers(market, x, own):
    row = market.preferences[x.student]
    return own is None or (row.index(x) < row.index(own) and not indifferent(market, x, own))


def outranks(market, x, y):
    fixed = market.constraints.fixed
    row = sorted(market.priorities[x.school], key=lambda z: z.student not in fixed)
    if x.school != y.school or row.index(x) >= row.index(y):
        return False
    written = market.has_ties and document(market)["schools"][x.school].get("priorities")
    if not written:
        return True
    (first, one), (second, other) = (entry_for(written, z.student, z.term) for z in (x, y))
    return first != second or one == other


def with_their_contracts(market, rules):
    """Return each rule with the contracts that it chooses among. One may serve all schools."""
    if not isinstance(rules, Mapping):
        return [(rules, set(market.contracts))]
    return [(rule, set(market.priorities[c])) for c, rule in rules.items()]


def is_stable(market, matching, rules):
    for choose, theirs in with_their_contracts(market, rules):
        schools = {x.school for x in theirs}
        held = frozenset(x for x in matching.values() if x.school in schools)
        if frozenset(choose(held)) != held:
            return False
        desired = [x for x in theirs if prefers(market, x, matching.get(x.student))]
        for new in subsets(desired)[1:]:
            if len(students(new)) == len(new) and new <= frozenset(choose(held | new)):
                return False
    return True


def is_stable_on_both_sides(market, held):
    """Everyone keeps what they hold, and there is no new set whose signers all choose it."""
    agents = sides(market)
    if any(frozenset(rule(held & theirs)) != held & theirs for rule, theirs in agents):
        return False
    return not any(
        all(new & theirs <= frozenset(rule((held | new) & theirs)) for rule, theirs in agents)
        for new in subsets(set(market.contracts) - held)[1:]
    )


def is_stable_with_couples(market, held):
    """Kojima, Pathak and Roth's definition, which reads strict priorities and capacities alone."""
    if market.rules or market.student_rules:
        raise Undefined("stability with couples is not defined under rules")

    def would_take(new):
        offers = {*held, *new}
        rows = ((x, [y for y in market.priorities[x.school] if y in offers]) for x in new)
        return all(x in row[: market.capacities[x.school]] for x, row in rows)

    singles = (x for x in market.contracts if x.student not in partners(market))
    if any(would_take([x]) for x in filter(Definitions(market, held).wants, singles)):
        return False
    at = {x.student: x.school for x in held}
    for couple in market.constraints.couples:
        own = tuple(map(at.get, couple.students))
        pairs = [*couple.preferences, (None, None)]
        if own not in pairs:
            return False
        for pair in pairs[: pairs.index(own)]:
            wanted = [(s, c) for s, c in zip(couple.students, pair, strict=True) if c is not None]
            rows = ([x for x in market.preferences[s] if x.school == c] for s, c in wanted)
            if any(map(would_take, product(*rows))):
                return False
    return would_take(held)


@once
def school_rules(market):
    return own_rules(market)


@once
def sides(market):
    """Return (rule, the contracts it chooses among) for every student and every school."""
    hers = [(rule, set(market.preferences[s])) for s, rule in rules_of_students(market).items()]
    return hers + with_their_contracts(market, school_rules(market))


def seats_of(market, s):
    """A rule takes the place of her capacity."""
    return inf if s in market.student_rules else market.constraints.student_capacities.get(s, 1)


@once
def every_holding(market):
    """Return each set of contracts that gives no student more than her seats."""
    rows = (
        [hers for hers in subsets(row) if len(hers) <= seats_of(market, s)]
        for s, row in market.preferences.items()
    )
    return [frozenset(chain(*picks)) for picks in product(*rows)]


def is_complete(market):
    pairs = {(x.student, x.school) for x in market.contracts}
    return len(pairs) == len(market.students) * len(market.schools)


def places_everyone(market):
    """Tell whether feasibility means placing every student, where no mechanism says."""
    if market.several_seats or "schools that may close" in market.kinds:
        return False
    lower = market.kinds & {"minimums", "regional minimums", "type minimums"}
    return "ratio" in market.kinds or bool(lower and is_complete(market))


def allocations(market):
    usable = {name: r.schools for name, r in market.constraints.resources.items() if r.schools}
    return [dict(zip(usable, homes, strict=True)) for homes in product(*usable.values())]


def named(definitions, prefix, name):
    """Return the method that defines a kind of constraint or a property."""
    method = prefix + name.replace("-", "_").replace(" ", "_")
    if not hasattr(definitions, method):
        raise Undefined(f"tests/naive.py does not define {name!r}; give it a method {method}")
    return getattr(definitions, method)


@once
def constraints_of(market):
    """Return the definition of each constraint that a matching in this market must meet."""
    names = [name for kind, _ in market.constraints.present for name in kind.declared]
    always = ["student capacities", "predicate"]
    return {name: named(Feasibility, "meets_", name) for name in (*names, *always)}


class Feasibility:
    """One matching: {student: contract}, or a set of contracts.

    For each kind of constraint, `meets_<its name in honours>` says whether the matching meets it.
    """

    def __init__(self, market, matching, feasible=None, on="counts"):
        self.market = market
        self.b = market.constraints
        self.held = frozenset(matching.values() if isinstance(matching, Mapping) else matching)
        self.predicate = feasible
        self.on = on
        self.count = Counter(x.school for x in self.held)

    @cached_property
    def typed(self):
        return Counter((x.school, t) for x in self.held for t in self.types(x.student))

    def types(self, s):
        return set(self.market.types.get(s, ()))

    def of(self, s):
        return frozenset(x for x in self.held if x.student == s)

    def capacity(self, c):
        return self.b.capacities.get(c, inf)

    def is_closed(self, c):
        return c in self.b.may_close and not self.count[c]

    def inside(self, region):
        return sum(self.count[c] for c in region.schools)

    def fits(self, allocation):
        return all(
            k <= sum(self.b.resources[r].capacity for r in allocation if allocation[r] == c)
            for c, k in self.count.items()
        )

    def broken(self):
        """Return the names of the constraints that the matching breaks."""
        return {name for name, meets in constraints_of(self.market).items() if not meets(self)}

    def feasible(self, everyone=False):
        left_out = everyone and len(students(self.held)) < len(self.market.students)
        return not left_out and not self.broken()

    def meets_capacities(self):
        return all(k <= self.capacity(c) for c, k in self.count.items())

    def meets_minimums(self):
        return all(self.count[c] >= p or self.is_closed(c) for c, p in self.b.minimums.items())

    def meets_type_minimums(self):
        rows = self.b.type_minimums.items()
        return all(self.typed[c, t] >= row[t] or self.is_closed(c) for c, row in rows for t in row)

    def meets_type_maximums(self):
        rows = self.b.type_maximums.items()
        return all(self.typed[c, t] <= row[t] for c, row in rows for t in row)

    def meets_regional_minimums(self):
        return all(self.inside(r) >= r.minimum for r in self.b.regions.values())

    def meets_regional_maximums(self):
        return all(
            r.maximum is None or self.inside(r) <= r.maximum for r in self.b.regions.values()
        )

    def meets_ratio(self):
        excess = [self.count[c] - self.b.minimums.get(c, 0) for c in self.market.schools]
        return min(excess) >= self.b.ratio * max(excess) and min(excess) >= bool(self.b.minimums)

    def meets_resources(self):
        return any(map(self.fits, allocations(self.market)))

    def meets_fixed_students(self):
        return all({x.school for x in self.of(s)} == {c} for s, c in self.b.fixed.items())

    def meets_student_capacities(self):
        holders = [x.student for x in self.held]
        return all(holders.count(s) <= seats_of(self.market, s) for s in holders)

    def meets_couples(self):
        at = {x.student: x.school for x in self.held}
        return all(
            tuple(map(at.get, couple.students)) in (*couple.preferences, (None, None))
            for couple in self.b.couples
        )

    def meets_predicate(self):
        counts = tuple(self.count[c] for c in self.market.schools)
        return not self.predicate or self.predicate(counts if self.on == "counts" else self.held)

    def meets_budgets(self):
        def used(c, thing):
            theirs = (self.b.needs.get(x.student, {}) for x in self.held if x.school == c)
            return sum(needs.get(thing, 0) for needs in theirs)

        return all(used(c, t) <= row[t] for c, row in self.b.budgets.items() for t in row)

    def own(self, on, given):
        """Return what the functions of the user's constraints of one form say."""
        return [x.of_class.function(given, **x.parameters) for x in self.b.own if x.on == on]

    def meets_constraints_on_counts(self):
        return all(self.own("counts", tuple(self.count[c] for c in self.market.schools)))

    def meets_constraints_on_contracts(self):
        return all(self.own("contracts", self.held))

    def meets_constraints_as_limits(self):
        def weight(limit, x):
            keys = (x, Contract(x.student, x.school), x.school)
            factor = 1 if limit.per_student is None else limit.per_student.get(x.student, 0)
            return factor * next((limit.weights[key] for key in keys if key in limit.weights), 0)

        def meets(limit):
            total = sum(weight(limit, x) for x in self.held)
            lapsed = limit.unless_closed is not None and not self.count[limit.unless_closed]
            enough = limit.low is None or lapsed or total >= limit.low
            return enough and (limit.high is None or total <= limit.high)

        return all(map(meets, chain(*self.own("limits", self.market))))

    def forbids_nothing(self):
        return True

    # Soft bounds only guide a school's choice, and closing only lifts minimums.
    meets_soft_floors = meets_soft_ceilings = meets_schools_that_may_close = forbids_nothing
    meets_endowments = forbids_nothing  # to keep one is a property: individual rationality


class Definitions(Feasibility):
    """Each method named for a property returns the students who can complain, or if it holds."""

    def __init__(self, market, matching, allocation=None, sample=(), feasible=None, on="counts"):
        super().__init__(market, matching, feasible, on)
        self.allocation = allocation
        self.sample = sample

    def says(self, name, everyone=False):
        method = named(self, "", name)
        return method(everyone) if method.__code__.co_argcount > 1 else method()

    def has(self, name, everyone=False):
        said = self.says(name, everyone)
        return not said if isinstance(said, set) else said

    def other(self, matching):
        return Definitions(self.market, matching, feasible=self.predicate, on=self.on)

    @cached_property
    def matching(self):
        if self.market.several_seats:
            raise Undefined("this definition is for students who have one seat")
        return {x.student: x for x in self.held}

    @cached_property
    def seats(self):
        return Counter((x.school, x.term) for x in self.held)

    def of_type(self, c, t):
        """Count a type's students at a school, or its unmatched ones if that is `None`."""
        if c is None:
            return sum(t in self.types(s) for s in self.market.students if s not in self.matching)
        return self.typed[c, t]

    def floor(self, c, t):
        return self.b.soft_floors.get(c, {}).get(t, 0)

    def ceiling(self, c, t):
        return self.b.soft_ceilings.get(c, {}).get(t, self.b.capacities.get(c, inf))

    def gives_up(self, s):
        """Return the contract that a student would drop for a better one, if her seats are full."""
        hers = [x for x in self.market.preferences[s] if x in self.held]
        return hers[-1] if hers and len(hers) >= seats_of(self.market, s) else None

    def wants(self, x):
        s = x.student
        if x in self.held or self.b.fixed.get(s, x.school) != x.school:
            return False
        if s in self.market.student_rules:
            return x in self.market.student_rules[s](self.of(s) | {x})
        return seats_of(self.market, s) > 0 and prefers(self.market, x, self.gives_up(s))

    def desired(self):
        if self.b.couples:
            raise Undefined("this definition is for students who have lists of their own")
        return list(filter(self.wants, self.market.contracts))

    def outranks(self, x, y):
        return outranks(self.market, x, y)

    def envy(self, justified=lambda x, y: True):
        return students(
            x
            for x in self.desired()
            for y in self.held
            if x.student != y.student and self.outranks(x, y) and justified(x, y)
        )

    def above(self, x, y):
        order = sorted(self.market.master_list, key=lambda s: s not in self.b.fixed)
        return order.index(x.student) < order.index(y.student)

    def moved(self, x):
        return self.other(self.held - {self.gives_up(x.student)} | {x})

    def claims(self, test):
        return students(x for x in self.desired() if test(x, self.gives_up(x.student)))

    def fair(self):
        return self.envy()

    def master_list_fair(self):
        return self.envy(self.above)

    def fair_within_type(self):
        if any(x.term for x in self.market.contracts) and not self.b.type_maximums:
            return self.envy(lambda x, y: x.term == y.term)
        return self.envy(lambda x, y: self.types(x.student) == self.types(y.student))

    def fair_after_sample(self):
        return self.envy(lambda x, y: y.student not in self.sample)

    def fair_counting_all_types(self):
        return self.envy(
            lambda x, y: all(
                self.typed[y.school, t] > self.floor(y.school, t)
                for t in self.types(y.student) - self.types(x.student)
            )
        )

    def fair_with_floors(self):
        return self.envy(
            lambda x, y: (
                x.term == y.term or self.seats[y.school, y.term] > self.floor(y.school, y.term)
            )
        )

    def displaces(self, x, y):
        c, held, wanted = x.school, self.seats[y.school, y.term], self.seats[x.school, x.term]
        if wanted < self.ceiling(c, x.term):
            return held > self.floor(c, y.term)
        return held > self.ceiling(c, y.term)

    def fair_with_ceilings(self):
        return self.envy(lambda x, y: x.term == y.term or self.displaces(x, y))

    def two_types(self, hers, theirs):
        (name,) = self.b.types_in("type_minimums", "type_maximums") or ["overseas"]

        def justified(x, y):
            overseas = name in self.types(x.student), name in self.types(y.student)
            if overseas != (hers, theirs) or not self.above(x, y):
                return False
            home = getattr(self.matching.get(x.student), "school", None)
            gains, loses = (x.school, home) if hers else (home, x.school)
            cap = self.b.type_maximums.get(gains, {}).get(name, inf)
            least = self.b.type_minimums.get(loses, {}).get(name, 0)
            return hers == theirs or (
                self.of_type(gains, name) < min(cap, self.capacity(gains))
                and self.of_type(loses, name) > least
            )

        return self.envy(justified)

    def fair_among_domestic(self):
        return self.two_types(False, False)

    def fair_among_overseas(self):
        return self.two_types(True, True)

    def fair_domestic_to_overseas(self):
        return self.two_types(False, True)

    def fair_overseas_to_domestic(self):
        return self.two_types(True, False)

    def may_move(self, x, own):
        free = self.count[x.school] < self.capacity(x.school)
        if self.market.several_seats:
            return free and self.moved(x).feasible()
        if own is None or own.school != x.school:
            return self.moved(x).feasible()
        alone = self.b.kinds <= {"capacities", "soft floors", "soft ceilings", "fixed students"}
        granted = self.outranks(x, own) or (alone and free and not self.predicate)
        return granted and self.moved(x).meets_predicate()

    def nonwasteful(self):
        return self.claims(self.may_move)

    def no_strong_claim(self):
        def test(x, own):
            evens = own is None or self.count[own.school] - self.count[x.school] >= 2
            return evens and self.may_move(x, own)

        return self.claims(test)

    def no_seat_claim(self):
        def test(x, own):
            swap = own is not None and self.outranks(x, own) and self.displaces(x, own)
            return swap or self.count[x.school] < self.capacity(x.school)

        return self.claims(test)

    def no_claim_by_floor(self):
        return self.claims(
            lambda x, own: self.seats[x.school, x.term] < self.floor(x.school, x.term)
        )

    def no_claim_by_type(self):
        def test(x, own):
            over = any(k > self.ceiling(c, t) for (c, t), k in self.seats.items() if c == x.school)
            return over and self.seats[x.school, x.term] < self.ceiling(x.school, x.term)

        return self.no_claim_by_floor() | self.claims(test)

    def no_claim_counting_all_types(self):
        return self.claims(
            lambda x, own: any(
                self.typed[x.school, t] < self.floor(x.school, t) for t in self.types(x.student)
            )
        )

    def nonwasteful_with_allocation(self):
        return self.claims(
            lambda x, own: self.may_move(x, own) and self.moved(x).fits(self.allocation)
        )

    def very_weakly_nonwasteful(self):
        covers = [a for a in allocations(self.market) if self.fits(a)]
        lists = {s: row for s, row in self.market.preferences.items() if s not in self.matching}
        return {
            s
            for s, row in lists.items()
            if all(any(self.moved(x).fits(a) for x in row) for a in covers)
        }

    def as_good(self, x, s):
        own = self.matching.get(s)
        return own is None if x is None else indifferent(self.market, x, own)

    def dominated(self, strongly, everyone):
        if self.b.couples:
            raise Undefined("this definition is for students who have lists of their own")
        for other in every_matching(self.market):
            better = {s for s, x in other.items() if prefers(self.market, x, self.matching.get(s))}
            rest = [s for s in self.market.students if s not in better]
            kept = not rest if strongly else all(self.as_good(other.get(s), s) for s in rest)
            if better and kept and self.other(other).feasible(everyone):
                return True
        return False

    def pareto_efficient(self, everyone=False):
        return not self.dominated(False, everyone)

    def weakly_pareto_efficient(self, everyone=False):
        return not self.dominated(True, everyone)

    def stable(self):
        """Under ties, this is stability for some way of breaking them.

        Of the constraints, it reads only those that are part of somebody's choice.
        """
        if not (self.meets_fixed_students() and self.meets_student_capacities()):
            return False
        market = seated(self.market)
        if not self.held <= set(market.contracts):
            return False
        ways = strict_priorities(market)
        if self.b.couples:
            return any(is_stable_with_couples(way, self.held) for way in ways)
        if market.several_seats:
            strict = chain.from_iterable(map(strict_preferences, ways))
            return any(is_stable_on_both_sides(way, self.held) for way in strict)
        return any(is_stable(market, self.matching, school_rules(way)) for way in ways)

    def signing_at_no_loss(self):
        """Yield each contract that costs neither side anything, and whether one of them gains."""
        for x in set(self.market.contracts) - set(self.matching.values()):
            own = self.matching.get(x.student)
            rivals = [y for y in self.matching.values() if y.school == x.school]
            free = len(rivals) < self.capacity(x.school)
            she_gains = prefers(self.market, x, own)
            it_gains = free or any(self.outranks(x, y) for y in rivals)
            it_loses = not free and all(self.outranks(y, x) for y in rivals)
            if (she_gains or indifferent(self.market, x, own)) and not it_loses:
                yield x, she_gains or it_gains

    def strongly_stable(self):
        return students(x for x, gain in self.signing_at_no_loss() if gain)

    def super_stable(self):
        return students(x for x, _ in self.signing_at_no_loss())

    def individually_rational(self):
        return students(x for x in self.desired() if self.b.endowments.get(x.student) == x.school)

    def core(self):
        """No group can share out its own seats so that one gains and none loses."""
        for group in subsets(self.market.students)[1:]:
            seats = Counter(self.b.endowments[s] for s in group if s in self.b.endowments)
            for picks in product(*([*self.market.preferences[s], None] for s in group)):
                if Counter(x.school for x in picks if x) <= seats:
                    gains = [
                        x and prefers(self.market, x, self.matching.get(x.student)) for x in picks
                    ]
                    level = map(self.as_good, picks, group)
                    if any(gains) and all(a or b for a, b in zip(gains, level, strict=True)):
                        return False
        return True

    def resource_efficient(self):
        entries = document(self.market)["students"].values()
        lists = [tiers(entry["preferences"]) for entry in entries]

        def tier_of(row, school):
            return next((k for k, tier in enumerate(row) if school in dict(tier)), inf)

        def unanimous(p, q):
            accepts = students(self.market.priorities[p]) == set(self.market.students)
            return accepts and all(tier_of(row, p) < tier_of(row, q) for row in lists)

        return not any(
            unanimous(p, home)
            for r, home in self.allocation.items()
            for p in self.b.resources[r].schools
        )


@once
def seated(market):
    """Return the market in which a fixed student lists only her school, which ranks her first."""
    fixed, data = market.constraints.fixed, document(market)
    if not fixed:
        return market

    def only(row, names):
        written = (tier if isinstance(tier, list) else [tier] for tier in row)
        kept = ([x for x in tier if names_in([x])[0] in names] for tier in written)
        return list(filter(None, kept))

    hers = {s: {"preferences": only(data["students"][s]["preferences"], [fixed[s]])} for s in fixed}
    theirs = {}
    for c, entry in data["schools"].items():
        if "set_ranking" not in entry and "choice_table" not in entry:
            row = entry.get("priorities", market.master_list)
            theirs[c] = {"priorities": only(row, fixed) + only(row, {*market.students} - {*fixed})}
    return edited(edited(market, "students", hers), "schools", theirs)


def tie_breaks(market, section, key):
    """Return the market with one side's ties broken, in every way."""
    rows = {name: entry.get(key, ()) for name, entry in document(market)[section].items()}
    ways = {
        name: [
            {key: [entry for tier in order for entry in tier]}
            for order in product(*(permutations(x if isinstance(x, list) else [x]) for x in row))
        ]
        for name, row in rows.items()
        if any(isinstance(x, list) for x in row)
    }
    if not ways:
        return [market]
    picks = product(*ways.values())
    return [edited(market, section, dict(zip(ways, pick, strict=True))) for pick in picks]


@once
def strict_priorities(market):
    return tie_breaks(market, "schools", "priorities")


@once
def strict_preferences(market):
    return tie_breaks(market, "students", "preferences")


def place(market, s, x):
    """Return the tier of her written list that has a contract. Being unplaced comes next."""
    row = tiers(document(market)["students"][s]["preferences"])
    if x is None:
        return len(row)
    entries = ((x.school, x.term), (x.school, None))
    return next((k for entry in entries for k, tier in enumerate(row) if entry in tier), inf)


def likes_better(market, s, new, old):
    """Tell whether a student strictly prefers her part of one set of contracts to another's."""
    new, old = (frozenset(x for x in held if x.student == s) for held in (new, old))
    rule = market.student_rules.get(s)
    if isinstance(rule, SetRanking):
        sets = [*rule.sets, frozenset(), old]
        return new != old and new in sets and sets.index(new) < sets.index(old)
    if rule is not None:
        listed = all(place(market, s, x) < inf for x in new)
        return listed and new != old and frozenset(rule(new | old)) == new
    rows = (sorted(place(market, s, x) for x in hers) for hers in (new, old))
    seats = list(zip_longest(*rows, fillvalue=place(market, s, None)))
    no_worse = len(new) <= seats_of(market, s) and all(a <= b for a, b in seats)
    return no_worse and any(a < b for a, b in seats)


def can_grow(market, contracts):
    """Tell whether the other students can be seated, anywhere, so as to meet every bound."""
    left = [s for s in market.students if s not in students(contracts)]
    ways = product(*([Contract(s, c) for c in market.schools] for s in left))
    return any(Feasibility(market, [*contracts, *way]).feasible() for way in ways)


def binds(market, held, x, constraint, **predicate):
    """Tell whether a constraint, as `explain` names it, keeps a contract out beside these."""
    bounds, here = market.constraints, [y for y in held if y.school == x.school]
    full = len(here) == market.capacities[x.school]
    kind, _, name = constraint.partition(" ")
    if kind == "capacity":
        return full
    if kind == "region":
        region = bounds.regions[name]
        inside = sum(y.school in region.schools for y in held)
        return x.school in region.schools and inside == region.maximum
    if kind == "cap":
        name = name.removeprefix("on ")
        same = [y for y in here if name in market.types.get(y.student, ())]
        return name in market.types[x.student] and len(same) == bounds.type_maximums[x.school][name]
    others = [y for y in held if y.student != x.student]
    broken = Feasibility(market, [*others, x], **predicate).broken()
    # Where the school is full, that is what these should have said.
    if constraint in ("tickets", "shared seats"):
        return not full and not can_grow(market, [*others, x])
    if constraint in constraints_of(market):
        return not full and constraint in broken
    return bool(broken - {"capacities"})


class Runs:
    """A mechanism on one market. Each method named for a property says whether it holds."""

    def __init__(self, run, market):
        self.run = run  # from a market to {student: contract}
        self.market = market
        self.result = run(market)

    def gains(self, s, other):
        return likes_better(self.market, s, other.values(), self.result.values())

    def loses(self, s, other):
        return likes_better(self.market, s, self.result.values(), other.values())

    def lies(self, group):
        """Yield the result of every strict list, of any schools and terms, that they could tell."""

        def lists(s):
            every = [Contract(s, c, t) for c in self.market.schools for t in self.market.terms]
            return [row for k in range(len(every) + 1) for row in permutations(every, k)]

        for rows in product(*map(lists, group)):
            yield self.run(self.market.with_preferences(dict(zip(group, rows, strict=True))))

    def nobody_gains(self, size):
        return not any(
            all(self.gains(s, other) for s in group)
            for group in combinations(self.market.students, size)
            for other in self.lies(group)
        )

    def strategyproof(self):
        return self.nobody_gains(1)

    def group_strategyproof(self):
        return self.nobody_gains(1) and self.nobody_gains(2)

    def non_bossy(self):
        return all(
            other == self.result or other.get(s) != self.result.get(s)
            for s in self.market.students
            for other in self.lies([s])
        )

    def respects_improvements(self):
        """For strict priorities with no terms."""
        lists = {c: entry["priorities"] for c, entry in document(self.market)["schools"].items()}

        def higher(s, row):
            others = [t for t in row if t != s]
            places = range(row.index(s) if s in row else len(row) + 1)
            return [row, *([*others[:k], s, *others[k:]] for k in places)]

        for s in self.market.students:
            for rows in product(*(higher(s, row) for row in lists.values())):
                changes = {c: {"priorities": row} for c, row in zip(lists, rows, strict=True)}
                if self.loses(s, self.run(edited(self.market, "schools", changes))):
                    return False
        return True

    def resource_monotonic(self):
        larger = (
            self.run(edited(self.market, "schools", {c: {"capacity": seats + 1}}))
            for c, seats in self.market.constraints.capacities.items()
        )
        return not any(self.loses(s, other) for other in larger for s in self.market.students)

    def type_strategyproof(self):
        """For lists that name no type of seat."""
        return not any(
            self.gains(s, self.run(edited(self.market, "students", {s: {"types": sorted(kept)}})))
            for s, hers in self.market.types.items()
            for kept in subsets(hers)[:-1]
        )

    def school_may_gain(self, c, changes):
        """Some responsive preference likes a set better if it has more of the best few."""
        row = document(self.market)["schools"][c]["priorities"]

        def worth(matching, cut):
            held = [s for s, x in matching.items() if x.school == c]
            return sum(s in row[:cut] for s in held)

        other = self.run(edited(self.market, "schools", {c: changes}))
        return any(worth(other, cut) > worth(self.result, cut) for cut in range(len(row) + 1))

    def school_strategyproof(self):
        """For strict priorities with no terms."""
        students = self.market.students
        lists = [list(row) for k in range(len(students) + 1) for row in permutations(students, k)]
        schools = self.market.schools
        return not any(self.school_may_gain(c, {"priorities": r}) for c in schools for r in lists)

    def capacity_strategyproof(self):
        seats = self.market.constraints.capacities
        return not any(
            self.school_may_gain(c, {"capacity": k})
            for c in self.market.schools
            for k in range(seats.get(c, len(self.market.students)))
        )

    def stable_matchings(self):
        strict = break_ties(self.market)
        every = every_matching(strict)
        return strict, [m for m in every if is_stable(strict, m, own_rules(strict))]

    def student_optimal(self):
        strict, stable = self.stable_matchings()
        return self.result in stable and not any(
            prefers(strict, x, self.result.get(s)) for other in stable for s, x in other.items()
        )

    def school_optimal(self):
        strict, stable = self.stable_matchings()

        def at(c, matching):
            return frozenset(x for x in matching.values() if x.school == c)

        return self.result in stable and all(
            frozenset(choose(at(c, self.result) | at(c, other))) == at(c, self.result)
            for c, choose in own_rules(strict).items()
            for other in stable
        )
