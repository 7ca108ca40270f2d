"""A small market and the options of a run, in which some features make a difference."""

import json
import re
from contextlib import suppress
from functools import cached_property
from inspect import signature
from itertools import chain, islice
from random import Random

from attrs import evolve

from contracts_engine import Market, MarketError, break_ties, solve
from contracts_engine.core.settings import Settings
from contracts_engine.market.constraints.classes import FORMS, KindName
from contracts_engine.market.typed_seats import has_soft_bounds, typed_seats
from contracts_engine.mechanisms import catalogue
from tests import naive
from tests.pairs.features import Draft, drawn_with, features
from verifiers import PROPERTIES

SIZES = [(3, 2)] * 7 + [(3, 3)]  # students and schools
ATTEMPTS = 2_000  # at a market that has the features
MOST_MATCHINGS = 130
CANDIDATES = {1: 30, 2: 4}  # that are tried for one in which the features bind, by their number


def mentions(text, phrase):
    """Tell whether a text has each word of a phrase, in the singular or the plural."""
    stems = (re.sub("(ies|y|s)$", "", word) if word[4:] else word for word in phrase.split())
    return all(re.search(rf"(?<![a-z]){re.escape(stem)}", text.lower()) for stem in stems)


def in_registry(kind):
    """Return a kind's name in the registry. A market calls a user's constraint by its class."""
    return FORMS[kind.of.on] if isinstance(kind, KindName) else kind


def without_kinds(market, kinds):
    bounds = market.constraints
    kept = frozenset(k for k in bounds.kinds if k not in kinds and in_registry(k) not in kinds)
    return evolve(market, constraints=bounds.only(kept))


def broken_kinds(reading):
    """Return the constraints that a matching breaks, as its market calls them."""
    called = {in_registry(kind): kind for kind in reading.market.kinds}
    return {called.get(name, name) for name in reading.broken()}


def on_seats(market):
    """Soft bounds count types of seat, so matchings are listed with those."""
    return typed_seats(market) if has_soft_bounds(market) else market


class Example:
    """A drawn market, with those of the features added that are no kind of constraint."""

    breadth = 1  # how many mechanisms' runs are explained, saved and so on

    def __init__(self, drawn, features, seed):
        self.drawn = drawn
        self.features = features
        self.seed = seed
        draft = Draft(drawn.without_code().to_dict(), has_soft_bounds(drawn))
        for feature in features:
            if feature.add:
                feature.add(draft, self.random(feature.name))
        market = Market.from_dict(draft.data).with_constraints(*drawn.constraints.own)
        if draft.rules:
            market = market.with_rules(draft.rules)
        if draft.student_rules:
            market = market.with_student_rules(draft.student_rules)
        self.market = market
        self.options = draft.options
        # What the uses share, so that nothing is worked out twice.
        self.outcomes = {}  # by mechanism
        self.seen = {}  # markets without the kinds that some mechanism ignores
        self.picked = {}  # matchings to audit
        self.kept = set()  # promises that a matching was found to keep

    def __str__(self):
        rules = {**self.market.rules_in_code, **self.market.student_rules_in_code}
        code = [*rules.items(), *self.market.constraints.own]
        document = json.dumps(naive.document(self.market))
        return f"market: {document}\nin code: {code}\noptions: {self.options}"

    def random(self, purpose):
        return Random(f"{self.seed} {purpose}")

    def given(self, *names):
        return {name: self.options[name] for name in names if name in self.options}

    def arguments(self, function):
        """Return the options for a function, or `None` if it has no argument for some feature."""
        known = signature(function).parameters
        if any(feature.option not in (None, *known) for feature in self.features):
            return None
        return self.given(*known)

    def is_named_in(self, text):
        """Tell whether a message names one of the features, or a kind that came with one."""
        phrases = [*chain.from_iterable(feature.called for feature in self.features)]
        phrases += self.market.kinds - {"capacities"}
        reason = text.partition("in the market {")[0]  # a search adds the whole document
        return any(mentions(reason, phrase) for phrase in phrases)

    # What the definitions read

    @cached_property
    def drawn_lots(self):
        """The market as the options make it. Only the draw is taken from the library."""
        market = self.market
        if "student_choice" in self.options:
            market = market.with_student_rules(self.options["student_choice"])
        if "complete_lists" in self.options:
            market = naive.completed(market)
        market = Settings(**self.given("lottery", "seed")).prepare(market).drawn
        return market.with_rules(self.options["choice"]) if "choice" in self.options else market

    @cached_property
    def truth(self):
        """The market in which results are judged."""
        return naive.with_fixed_listed(self.drawn_lots)

    @cached_property
    def strict(self):
        """The market as the options make it, with ties broken as a run breaks them."""
        how = self.options.get("ties", self.options.get("lottery", "written"))
        return break_ties(self.drawn_lots, how, **self.given("seed"))

    def as_honoured(self, market, declared):
        """Return one of these markets with only the constraints that a mechanism honours."""
        ignored = market.kinds - declared.honours
        if (key := (id(market), ignored)) not in self.seen:
            self.seen[key] = naive.with_fixed_listed(without_kinds(market, ignored))
        return typed_seats(self.seen[key]) if declared.typed else self.seen[key]

    def reading(self, matching, market=None, allocation=None, sample=()):
        market = market or on_seats(self.truth)
        return naive.Definitions(
            market, matching, allocation, sample, **self.given("feasible", "on")
        )

    def readings(self, market=None):
        market = market or on_seats(self.truth)
        return (self.reading(held, market) for held in naive.every_holding(market))

    def some_readings(self, market):
        """Return a few matchings to judge: any, feasible ones, and a stable one if there is one."""
        if id(market) not in self.picked:
            self.picked[id(market)] = self._pick(market, self.random("matchings"))
        return self.picked[id(market)]

    def _pick(self, market, random):
        every = list(self.readings(market))
        random.shuffle(every)
        everyone = naive.places_everyone(market)
        feasible = [reading for reading in every if reading.feasible(everyone)]
        stable = []
        with suppress(naive.Undefined):
            stable += islice(filter(naive.Definitions.stable, feasible), 1)
        picked = list(dict.fromkeys([every[0], *feasible[:2], *stable]))
        for reading in picked:
            reading.sample = random.sample(market.students, 1)
            fitting = list(filter(reading.fits, naive.allocations(market)))
            if fitting and market.constraints.resources:
                reading.allocation = random.choice(fitting)
        return picked

    # Whether a feature makes a difference

    def without(self, feature):
        if feature.option:
            other = Example(self.drawn, self.features, self.seed)
            del other.options[feature.option]
            return other
        others = [other for other in self.features if other is not feature]
        return Example(without_kinds(self.drawn, [feature.name]), others, self.seed)

    def binds(self, feature):
        """Tell whether it changes which matchings are feasible, or have the plainest properties."""
        other = self.without(feature)
        ours, theirs = on_seats(self.truth), on_seats(other.truth)
        theirs = typed_seats(theirs) if ours.typed else theirs
        holdings = naive.every_holding(ours)
        if set(holdings) != set(naive.every_holding(theirs)):
            return True
        feasible = []
        for held in holdings:
            both = self.reading(held, ours), other.reading(held, theirs)
            if both[0].feasible() != both[1].feasible():
                return True
            feasible += [both] * both[0].feasible()
        rational = ["individually-rational"] * PROPERTIES["individually-rational"].suits(ours)
        for name in (*rational, "stable", "fair"):
            with suppress(naive.Undefined):
                if any(first.says(name) != second.says(name) for first, second in feasible):
                    return True
        return False

    # Runs

    def solve(self, name):
        """Run a mechanism once, however many uses ask for its outcome or its refusal."""
        if name not in self.outcomes:
            try:
                self.outcomes[name] = solve(self.market, name, trace=True, **self.options)
            except MarketError as error:
                self.outcomes[name] = error
        if isinstance(self.outcomes[name], MarketError):
            raise self.outcomes[name]
        return self.outcomes[name]

    @cached_property
    def suited(self):
        """The mechanisms that run here, in a random order but with those that honour most first."""
        names, ran = list(catalogue.MECHANISMS), []
        self.random("mechanisms").shuffle(names)
        for name in names:
            try:
                ran.append(self.solve(name))
            except MarketError:
                continue  # `solve`, as a use, judges the refusal
        ran.sort(key=lambda outcome: len(self.market.kinds - outcome.honoured))
        return [outcome.mechanism for outcome in ran]


def _candidates(wanted, random):
    """Yield small feasible markets that have these features."""
    kinds = [feature.name for feature in wanted if not feature.add]
    found = False
    for attempt in range(ATTEMPTS):
        if found and attempt > ATTEMPTS // 20:
            return  # they are rare, so make do
        drawn = drawn_with(kinds, random, *random.choice(SIZES))
        if not set(map(in_registry, drawn.kinds)).issuperset(kinds):
            continue
        try:
            example = Example(drawn, wanted, random.getrandbits(32))
            small = len(naive.every_holding(on_seats(example.truth))) <= MOST_MATCHINGS
        except MarketError:
            continue  # both features fell on one student or school, which cannot have both
        if small and any(reading.feasible() for reading in example.readings()):
            found = True
            yield example


def example_of(names, number=0):
    """Return a market that has these features. They all bind, if a short search finds one so."""
    wanted = [feature for name, feature in features().items() if name in names]
    example = None
    candidates = _candidates(wanted, Random(f"{names} {number}"))
    for example in islice(candidates, CANDIDATES[len(names)]):
        if all(map(example.binds, wanted)):
            break
    assert example, f"no market was found that has {names}"
    return example
