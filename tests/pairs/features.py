"""All that a market or a run can have: each kind of constraint in the registry, and the rest."""

from collections.abc import Callable
from itertools import combinations
from random import Random

from attrs import Factory, define, frozen

from choice_functions import Contract
from contracts_engine.market.constraints import KINDS
from contracts_engine.market.lottery import LOTTERIES
from contracts_engine.market.ties import TIE_BREAKS
from contracts_engine.mechanisms import catalogue
from tests import naive
from verifiers.mechanisms.draws import all_features
from verifiers.mechanisms.families import Family


@define
class Draft:
    """A market's document while features are added, with what no document holds."""

    data: dict
    typed: bool  # whether each contract will be put on a type of seat
    options: dict = Factory(dict)  # of `solve`
    rules: object = None  # for `with_rules`
    student_rules: object = None

    def seats(self, school):
        return self.data["schools"][school].get("capacity", 2)

    def contracts(self, s, c, term):
        """Return the contracts that an entry of a list stands for."""
        seats = self.data["students"][s].get("types") if self.typed and term is None else None
        return [Contract(s, c, t) for t in seats or [term]]


@frozen
class Feature:
    name: str
    called: tuple[str, ...]  # a refusal names it if it has all the words of one of these
    add: Callable[[Draft, Random], None] | None = None  # `None` for a kind of constraint
    option: str | None = None  # the argument that brings it, if the market does not


def drawn_with(kinds, random, students, schools):
    """Draw a market from the verifiers' table, with capacities unless a kind rules them out.

    It need not be feasible.
    """
    needed = [m for m in catalogue.MECHANISMS.values() if m.needs in kinds]
    plain = [] if any("capacities" in m.refuses for m in needed) else ["capacities"]
    table = all_features()
    assert table.keys() >= {*kinds}, f"the verifiers cannot draw each of {kinds}"

    def low(k):  # small bounds are the ones that bind
        return random.randrange(min(k, 2) if random.random() < 0.7 else k)

    family = Family(table[name] for name in (*kinds, *plain, "master list"))
    return family.market(family.sketch(students, schools, low).setting(), random.randrange)


# Lists


def _terms(draft, random):
    """One student and one school get two contracts, on her types if she has two."""
    s, c = (random.choice(list(draft.data[side])) for side in ("students", "schools"))
    student, school = draft.data["students"][s], draft.data["schools"][c]
    terms = student["types"][:2] if len(student.get("types", ())) > 1 else ["low", "high"]
    sides = [(student["preferences"], "school", c), (school["priorities"], "student", s)]
    for row, key, name in sides[: random.choice([1, 2, 2])]:
        if name in row:
            row.remove(name)
            for term in terms:
                row.insert(random.randint(0, len(row)), {key: name, "term": term})


def _ties(side, key):
    def add(draft, random):
        for entry in draft.data[side].values():
            if len(row := entry[key]) > 1 and random.random() < 0.6:
                k = random.randrange(len(row) - 1)
                row[k : k + 2] = [row[k : k + 2]]
        if how := random.choice([None, None, *TIE_BREAKS]):
            draft.options["ties"] = how

    return add


def _complete_lists(draft, random):
    for side, key in (("students", "preferences"), ("schools", "priorities")):
        del random.choice(list(draft.data[side].values()))[key][-1:]
    draft.options["complete_lists"] = True


def _lottery(name):
    def add(draft, random):
        for entry in random.sample(list(draft.data["schools"].values()), random.randint(1, 2)):
            del entry["priorities"]
        draft.data.pop("master_list", None)
        draft.options |= {"lottery": name, "seed": random.randrange(1, 100)}

    return add


# Rules. Each is greedy on a matroid, so it has substitutes, IRC and the law of aggregate demand.


@frozen
class Picky:
    """Take offers in `order`, up to some `seats`, but one for each name and one of the `rivals`."""

    side: str  # the part of a contract that it ranks
    order: tuple
    seats: int
    rivals: tuple

    def __call__(self, offers):
        kept = {}
        for name in self.order:
            theirs = sorted((x for x in offers if getattr(x, self.side) == name), key=str)
            if theirs and len(kept) < self.seats:
                kept.setdefault(self.rivals if name in self.rivals else name, theirs[0])
        return frozenset(kept.values())

    def ranking(self, contracts):
        """Return the same rule as a ranking of sets."""
        order = sorted(contracts, key=lambda x: (self.order.index(getattr(x, self.side)), str(x)))
        sets = (xs for k in range(self.seats, 0, -1) for xs in combinations(order, k))
        return [
            [{self.side: getattr(x, self.side)} | ({"term": x.term} if x.term else {}) for x in xs]
            for xs in sets
            if self(xs) == set(xs)
        ]


@frozen
class Together:
    """One rule for all schools."""

    rules: tuple  # of (school, rule)

    def __call__(self, offers):
        return {x for c, rule in self.rules for x in rule([y for y in offers if y.school == c])}


def _picky(side, names, seats, random):
    order = tuple(random.sample(list(names), len(names)))
    return Picky(side, order, seats, order[1:3] if random.random() < 0.5 else ())


def _school_rules(draft, random):
    students, schools = draft.data["students"], draft.data["schools"]
    return {c: _picky("student", students, draft.seats(c), random) for c in schools}


def _one_of(rules, random):
    return dict([random.choice(list(rules.items()))])


def _written_rule(draft, random):
    ((c, rule),) = _one_of(_school_rules(draft, random), random).items()
    row = naive.tiers(draft.data["schools"][c].pop("priorities", draft.data["students"]))
    contracts = [x for tier in row for s, term in tier for x in draft.contracts(s, c, term)]
    draft.data["schools"][c]["set_ranking"] = rule.ranking(contracts)


def _rule_in_code(draft, random):
    rules = _school_rules(draft, random)
    draft.rules = (
        Together(tuple(rules.items())) if random.random() < 0.4 else _one_of(rules, random)
    )


def _choice(draft, random):
    draft.options["choice"] = _one_of(_school_rules(draft, random), random)


def _student_rule(draft, random):
    s = random.choice(list(draft.data["students"]))
    return s, _picky("school", draft.data["schools"], random.randint(1, 2), random)


def _written_student_rule(draft, random):
    s, rule = _student_rule(draft, random)
    row = naive.tiers(draft.data["students"][s].pop("preferences"))
    contracts = [x for tier in row for c, term in tier for x in draft.contracts(s, c, term)]
    draft.data["students"][s]["set_ranking"] = rule.ranking(contracts)


def _student_rule_in_code(draft, random):
    draft.student_rules = dict([_student_rule(draft, random)])


def _student_choice(draft, random):
    draft.options["student_choice"] = dict([_student_rule(draft, random)])


# Predicates. With capacities each is a matroid, so the mechanisms that take it keep their promises.


@frozen
class AtMost:
    """A limit on each school, and one on all of them."""

    each: int
    total: int

    def __call__(self, counts):
        return max(counts, default=0) <= self.each and sum(counts) <= self.total


@frozen
class Apart:
    """No school has two of these students."""

    students: frozenset

    def __call__(self, held):
        theirs = {(x.student, x.school) for x in held if x.student in self.students}
        return len(theirs) == len({school for _, school in theirs})


def _on_counts(draft, random):
    draft.options["feasible"] = AtMost(random.randint(1, 2), random.randint(2, 3))


def _on_contracts(draft, random):
    rivals = frozenset(random.sample(list(draft.data["students"]), 2))
    draft.options |= {"feasible": Apart(rivals), "on": "contracts"}


RULES = ("rule", "choice")
STUDENT_RULES = ("student rule", "student_choice")
PREDICATE = ("predicate", "feasible:", "'feasible'")
# They are added in this order, so each may rely on what those below it would remove.
OTHERS = (
    Feature("terms", ("term", "several contracts"), _terms),
    Feature("tied preferences", ("ties",), _ties("students", "preferences")),
    Feature("tied priorities", ("ties",), _ties("schools", "priorities")),
    Feature("complete_lists", ("lists completed",), _complete_lists, "complete_lists"),
    *(Feature(f"{name} lottery", ("lottery",), _lottery(name), "lottery") for name in LOTTERIES),
    Feature("written rule", RULES, _written_rule),
    Feature("rule in code", RULES, _rule_in_code),
    Feature("choice", RULES, _choice, "choice"),
    Feature("written student rule", STUDENT_RULES, _written_student_rule),
    Feature("student rule in code", STUDENT_RULES, _student_rule_in_code),
    Feature("student_choice", STUDENT_RULES, _student_choice, "student_choice"),
    Feature("predicate on counts", PREDICATE, _on_counts, "feasible"),
    Feature("predicate on contracts", (*PREDICATE, "'on'"), _on_contracts, "feasible"),
)


def features():
    """Return every feature by name, as the registry of kinds stands at this moment."""
    kinds = [Feature(name, (name,)) for k in KINDS.values() for name in k.declared]
    return {feature.name: feature for feature in (*kinds, *OTHERS)}


def pairs():
    """Return the names of each two features, but for two values of one argument."""
    return [
        (first.name, second.name)
        for first, second in combinations(features().values(), 2)
        if first.option is None or first.option != second.option
    ]
