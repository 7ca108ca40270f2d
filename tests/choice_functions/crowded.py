"""Markets with more offers than seats, and the compiled rules with bounds that bind in them."""

import choice_functions as rules
from choice_functions import Contract, HeadCounts, Region
from contracts_engine import Market

FOR_ONE = ["SoftBounds", "TypeCaps", "Reserves", "OverlappingReserves", "SlotSpecific", "Blocks"]
FOR_ALL = ["RegionalMaximums", "RegionalTargets", "RegionalMinimums", "ExtendedSeats"]
FOR_ALL += ["Greedy", "RoundRobin"]
TERMS = [(None,), ("p", "q", "r")]


class Crowded:
    """A market in which schools lose many offers. A method with a rule's name makes that rule."""

    def __init__(self, random, terms=(None,), several_seats=True):
        self.random, self.terms = random, terms
        students, self.schools = [f"s{i}" for i in range(30)], list("uvwxyz")
        every = {s: [Contract(s, c, t) for c in self.schools for t in terms] for s in students}
        several = random.sample(students, random.choice([0, 0, 8]) * several_seats)
        self.market = Market.from_lists(
            {s: random.sample(row, random.randint(2, 6)) for s, row in every.items()},
            dict.fromkeys(self.schools),
            student_capacities=dict.fromkeys(several, 2),
        )
        self.lists = {c: self.shuffled(row) for c, row in self.market.priorities.items()}
        self.types = {s: random.sample("abcdefghij", random.randint(0, 3)) for s in students}
        self.seats = {c: random.randint(3, 7) for c in self.schools}

    def shuffled(self, row):
        return self.random.sample(list(row), len(row) * 9 // 10)

    def few(self, names, most=2):
        return {name: self.random.randint(0, most) for name in names}

    def choice(self, name):
        make = getattr(self, name)
        return make() if name in FOR_ALL else {c: make(c) for c in self.schools}

    def SoftBounds(self, c):
        floors = self.few(self.terms, 1)
        ceilings = {t: floor + self.random.randint(0, 2) for t, floor in floors.items()}
        return rules.SoftBounds(self.lists[c], self.seats[c], floors, ceilings)

    def TypeCaps(self, c):
        types = {s: hers[0] for s, hers in self.types.items() if hers}
        seats = self.random.choice([None, self.seats[c]])
        return rules.TypeCaps(self.lists[c], seats, self.few("abcdefgh", 1), types)

    def Reserves(self, c):
        blocks = self.few(
            self.random.sample([*"abcdefghij", None], self.random.choice([4, 11])), 1
        ).items()
        return rules.Reserves(self.lists[c], blocks, self.types)

    def OverlappingReserves(self, c):
        reserves = self.few(self.random.sample("abcdefghij", self.random.randint(2, 10)), 1)
        reserves["a"] = self.random.randint(0, 3)
        seats = sum(reserves.values()) + self.random.randint(0, 1)
        return rules.OverlappingReserves(self.lists[c], seats, reserves, self.types)

    def SlotSpecific(self, c):
        slots = [self.shuffled(self.lists[c]) for _ in range(3)]
        return rules.SlotSpecific(self.random.choices(slots, k=5))

    def Blocks(self, c):
        first = getattr(self, self.random.choice(FOR_ONE[:-1]))(c)
        later = [rules.Quota(self.shuffled(self.lists[c])[::2], seats) for seats in (2, 1)]
        if self.random.random() < 0.5:
            later[self.random.randrange(2)] = self.OverlappingReserves(c)
        transfers = self.random.choice([{}, {0: 2}, {0: 1, 1: 2}, {0: 2, 1: 2}])
        return rules.Blocks([first, *later], transfers=transfers if first.capacity else {})

    def maximums(self):
        sizes = {"uv": 6, "uvw": 10, "yz": 7}
        return {name: Region(name, maximum=most) for name, most in sizes.items()}

    def RegionalMaximums(self):
        order = self.shuffled(self.market.contracts)
        return rules.RegionalMaximums(
            order, self.schools, capacities=self.seats, regions=self.maximums()
        )

    def RegionalTargets(self):
        targets = self.few(self.schools, 3)
        return rules.RegionalTargets(
            self.lists, targets, capacities=self.seats, regions=self.maximums()
        )

    def RegionalMinimums(self):
        regions = {"uv": Region("uv", 5), "uvw": Region("uvw", 9), "yz": Region("yz", 5)}
        minimums = self.few(self.schools)
        return rules.RegionalMinimums(
            self.lists, 18, capacities=self.seats, minimums=minimums, regions=regions
        )

    def ExtendedSeats(self):
        minimums = self.few(self.schools, 3)
        return rules.ExtendedSeats(self.lists, 20, capacities=self.seats, minimums=minimums)

    def matroid(self):
        return HeadCounts(lambda k: max(k) <= 5 and sum(k[:3]) <= 9 and sum(k) <= 20, self.schools)

    def Greedy(self):
        return rules.Greedy(self.shuffled(self.market.contracts), self.matroid(), matroid=True)

    def RoundRobin(self):
        return rules.RoundRobin(self.lists, self.matroid(), matroid=True)
