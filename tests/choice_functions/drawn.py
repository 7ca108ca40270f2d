"""Small markets with every feature that a holder meets, and each public rule drawn for them."""

from collections import Counter

import choice_functions as rules
from choice_functions import Contract, Region
from contracts_engine import Market
from tests.support import subsets

STUDENTS, SCHOOLS = [f"s{i}" for i in range(7)], list("xyz")
COUNTS = [0, 1, 1, 2, 2, 3, 2**31, 2**40]


def drawn_market(random, several_seats=False):
    terms = random.choice([[None], [None], ["u", "v"]])
    every = [Contract(s, c, t) for s in STUDENTS for c in SCHOOLS for t in terms]
    every = [x for x in random.sample(every, len(every)) if random.random() < 0.8]
    priorities = {c: random.choice([None, random.sample(STUDENTS, 6)]) for c in SCHOOLS}
    return Market.from_lists(
        {s: [x for x in every if x.student == s] for s in STUDENTS},
        priorities,
        student_capacities={s: random.randint(0, 3) for s in STUDENTS if several_seats},
    )


def reserve_first(offers, seats, reserved):
    for x in offers:
        if x.type == "u" and reserved > 0:
            reserved -= 1
            yield x
    for x in offers:
        if seats + reserved > 0:
            seats -= 1
            yield x


def skip_a_share(offers, seats, reserved):
    """This lacks substitutes and IRC, and may turn down some of what it has just kept."""
    skipped = (len(offers) - reserved) // 3
    for x in offers:
        if x.type == "v" and skipped > 0:
            skipped -= 1
        elif seats > 0:
            seats -= 1
            yield x


class Draw:
    """Makes rules at random. Each method with a rule's name makes that rule.

    With a `school`, their priorities are often the market's own for it.
    """

    def __init__(self, random, market, school=None):
        self.random, self.market, self.school = random, market, school

    def rule(self, name):
        return getattr(self, name)()

    def count(self):
        return self.random.choice(COUNTS)

    def limit(self):
        return self.random.choice([None, *COUNTS])

    def order(self, school=None):
        """Return a priority in one of its forms: the market's own, or students and contracts."""
        random, market = self.random, self.market
        school = school if school in SCHOOLS else self.school
        contracts = market.contracts if school is None else market.priorities[school]
        written = market.to_dict()["schools"].get(school, {}).get("priorities", STUDENTS)
        entries = [*STUDENTS, *contracts, "stranger"]
        forms = [contracts, written, random.sample(STUDENTS, 5), random.sample(entries, 6), []]
        forms.append(market.array_priorities[random.choice([school or "x", "y"])])
        return random.choices(forms, [4, 4, 4, 4, 1, 4])[0]

    def lists(self):
        """Return priorities that may leave out a school of the market, or have another."""
        if self.random.random() < 0.2:
            return self.market.array_priorities
        schools = self.random.sample([*SCHOOLS, "elsewhere"], self.random.randint(2, 4))
        return {c: self.order(c) for c in schools}

    def seats(self, schools):
        return {c: self.count() for c in list(schools)[1:]}

    def types(self):
        return {s: self.random.sample("uv", self.random.randint(0, 2)) for s in STUDENTS}

    def contracts(self, size):
        every = self.market.priorities.get(self.school, self.market.contracts)
        return self.random.sample(every, min(size, len(every)))

    def own_choice(self):
        """Return a user's rule for `Quotas`. Some lack substitutes, or even IRC."""
        return self.random.choice(
            [
                frozenset,
                lambda offers, seats: sorted(offers, key=str)[:seats],
                lambda offers, seats: sorted(offers, key=str)[: (seats + 1) // 2],
                lambda offers: sorted(offers, key=str)[-2:],
                lambda offers: offers if len(offers) > 1 else (),
                lambda offers: sorted(offers, key=str)[len(offers) // 3 :],
            ]
        )

    def predicate(self):
        """Return a test of sets of contracts, and whether it is a matroid."""

        def nested(k):
            return k[0] + k[1] <= 2 and sum(k) <= 4 and k[2] < 3

        def crossing(k):
            return k[0] + k[1] <= 2 and k[1] + k[2] <= 2

        def few_of_a_term(chosen):
            return max(Counter(x.term for x in chosen).values(), default=0) <= 2

        return self.random.choice(
            [
                (rules.HeadCounts(nested, SCHOOLS), True),
                (rules.HeadCounts(nested, SCHOOLS[::-1]), True),
                (rules.HeadCounts(crossing, SCHOOLS, hereditary=True), False),
                (rules.HeadCounts(crossing, SCHOOLS).__call__, False),
                (rules.HeadCounts(lambda k: max(k) - min(k) <= 1, SCHOOLS), False),
                (few_of_a_term, True),
            ]
        )

    def Quota(self):
        return rules.Quota(self.order(), self.limit())

    def Quotas(self):
        lists, choice = self.lists(), self.own_choice()
        choice = self.random.choice([None, choice, choice, {next(iter(lists)): choice}])
        return rules.Quotas(lists, self.seats(lists), choice=choice)

    def SoftBounds(self):
        floors, capacity = {"u": self.random.randint(0, 2)}, self.random.choice([2, 3, None])
        return rules.SoftBounds(self.order(), capacity, floors, {"v": self.count()})

    def TypeCaps(self):
        types = self.random.choice([None, {s: self.random.choice("uvw") for s in STUDENTS[1:]}])
        return rules.TypeCaps(self.order(), self.limit(), {"u": self.count(), "v": 1}, types)

    def Reserves(self):
        kinds = self.random.choices([*"uv", None], k=self.random.randint(0, 3))
        return rules.Reserves(self.order(), [(t, self.count()) for t in kinds], self.types())

    def OverlappingReserves(self):
        reserves = {"u": self.random.randint(0, 1), "v": self.count() % 3}
        capacity = sum(reserves.values()) + self.count()
        return rules.OverlappingReserves(self.order(), capacity, reserves, self.types())

    def SlotSpecific(self):
        slots = [self.order()] * 2 + [self.order()]
        return rules.SlotSpecific(slots[self.random.randint(0, 3) :])

    def Blocks(self):
        kinds = ["Quota", "SoftBounds", "TypeCaps", "Reserves", "OverlappingReserves"]
        first = self.rule(self.random.choice([*kinds, "SlotSpecific", "Blocks"]))
        transfers = self.random.choice([{}, {1: 2}, {0: 2}, {0: 1, 1: 2}, {0: 2, 1: 2}])
        if getattr(first, "capacity", None) is None:
            transfers = {1: 2}
        later = [rules.Quota(self.order(), self.count()) for _ in "12"]
        return rules.Blocks([first, *later], transfers=transfers)

    def Scan(self):
        rule = self.random.choice([reserve_first, skip_a_share])
        types = {s: self.random.choice("uvw") for s in [*STUDENTS, "stranger"]}
        numbers = {"seats": self.count(), "reserved": self.count()}
        return rules.Scan(rule, self.order(), self.random.choice([None, types]), numbers)

    def ExtendedSeats(self):
        lists, n = self.lists(), self.random.choice([5, 2**33])
        minimums = {next(iter(lists)): n - 3}
        return rules.ExtendedSeats(lists, n, capacities=self.seats(lists), minimums=minimums)

    def RegionalMinimums(self):
        lists, n = self.lists(), self.random.choice([5, 2**33])
        regions = {"r": Region(list(lists)[:2], n - 2)}
        return rules.RegionalMinimums(lists, n, capacities=self.seats(lists), regions=regions)

    def RegionalMaximums(self):
        schools = list(self.lists())
        regions = {"r": Region(schools[:2], maximum=self.count())}
        seats = self.seats(schools)
        return rules.RegionalMaximums(self.order(), schools, capacities=seats, regions=regions)

    def RegionalTargets(self):
        lists, most = self.lists(), self.count()
        regions = {"r": Region(list(lists)[:2], maximum=most)}
        targets = {next(iter(lists)): min(1, most)}
        return rules.RegionalTargets(lists, targets, capacities=self.seats(lists), regions=regions)

    def Greedy(self):
        feasible, matroid = self.predicate()
        return rules.Greedy(self.order(), feasible, matroid=matroid and self.random.random() < 0.8)

    def RoundRobin(self):
        feasible, matroid = self.predicate()
        return rules.RoundRobin({c: self.order(c) for c in SCHOOLS}, feasible, matroid=matroid)

    def Maximiser(self):
        return rules.Maximiser(lambda kept: len(kept) if len(kept) < 3 else None, self.contracts(4))

    def SetRanking(self):
        return rules.SetRanking([self.contracts(size) for size in (3, 2, 2, 1, 1)])

    def ChoiceTable(self):
        sets = subsets(self.contracts(3))
        return rules.ChoiceTable({xs: sorted(xs, key=str)[len(xs) % 2 :] for xs in sets})


# Every public name is a rule unless it is listed here, so a new rule needs a method of `Draw`.
NOT_RULES = {"ChoiceFunction", "Contract", "HeadCounts", "Holder", "Region"}
RULES = [name for name in rules.__all__ if name not in NOT_RULES]
