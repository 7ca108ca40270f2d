"""Offers that are a few runs of one type each, for a rule whose order and types are known.

A rule that goes down its priority with counters sees only how many of each type come when. Its
flaws often need many of one type in a row, which a set that is drawn blindly seldom has.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from random import Random
from typing import Any, NamedTuple, TypeAlias

from choice_functions import ChoiceFunction, Contract, Reserves, Scan, TypeCaps
from choice_functions.contract import Offers
from choice_functions.errors import MarketError
from choice_functions.priority import Priority, PriorityLike, as_priority
from choice_functions.rule import Rule
from choice_functions.support.calling import call_own
from choice_functions.support.wording import brief
from verifiers.choice.axioms import Step

TypeOf: TypeAlias = Callable[[Contract], Hashable]
Types: TypeAlias = Mapping[Any, Any] | TypeOf
MOST_RUNS = 4
TYPES_ADDED = 4  # at each set of offers
MOST_EDGES = 3  # of one run


class Lineup(NamedTuple):
    """Contracts in a rule's order, best first, with their types."""

    ranked: Sequence[Contract]
    types: Sequence[Hashable]

    @property
    def has_types(self) -> bool:
        return len(set(self.types)) > 1


def _own_priority(rule: ChoiceFunction) -> Priority | None:
    orders = (getattr(rule, name, None) for name in ("priority", "order") if isinstance(rule, Rule))
    return next((order for order in orders if isinstance(order, Priority)), None)


def _own_types(rule: ChoiceFunction) -> TypeOf:
    """Return the types that a rule reads. Failing that, guess that they are the terms."""
    if isinstance(rule, Scan | TypeCaps | Reserves):
        return lambda x: None if rule.priority.place(x) is None else _type_under(rule, x)
    return lambda x: x.term


def _type_under(rule: Scan | TypeCaps | Reserves, x: Contract) -> Hashable:
    if isinstance(rule, Reserves):
        return tuple(t for t, _ in rule.precedence if t is not None and rule.eligibility.has(x, t))
    return rule.type_of(x)


def _named_types(types: Types, contracts: Sequence[Contract]) -> list[Hashable]:
    if isinstance(types, Mapping):
        if contracts and not any(x in types or x.student in types for x in contracts):
            raise MarketError("types: it names none of these contracts or their students")
        named = [types.get(x, types.get(x.student)) for x in contracts]
    elif callable(types):
        named = [call_own("types", types, x) for x in contracts]
    else:
        raise MarketError(
            f"types: expected {{student: type}} or a function of a contract, not {brief(types)}"
        )
    try:
        kinds = [frozenset(t) if isinstance(t, list | set) else t for t in named]
        set(kinds)
    except TypeError as error:
        raise MarketError(f"types: a type is a name, or a list of names ({error})") from None
    return kinds


def lineup_of(
    rule: ChoiceFunction,
    contracts: Sequence[Contract],
    priority: PriorityLike | None = None,
    types: Types | None = None,
) -> Lineup:
    """Go by what the user names, or else by the rule, or else by the contracts as given."""
    order = _own_priority(rule) if priority is None else as_priority(priority)
    ranked = list(contracts) if order is None else order.sort(contracts)
    if priority is not None and contracts and not ranked:
        raise MarketError("priority: it names none of these contracts or their students")
    kinds = list(map(_own_types(rule), ranked)) if types is None else _named_types(types, ranked)
    return Lineup(ranked, kinds)


class Runs:
    """Lets one run grow, and adds a contract of each type wherever its effect changes."""

    def __init__(self, choose: Callable[[Offers], Offers], lineup: Lineup, random: Random) -> None:
        self.choose = choose
        self.random = random
        self.place = {x: k for k, x in enumerate(lineup.ranked)}
        self.type_of = dict(zip(lineup.ranked, lineup.types, strict=True))
        self.of_type: dict[Hashable, list[Contract]] = {}
        for x, kind in self.type_of.items():
            self.of_type.setdefault(kind, []).append(x)

    def draw(self) -> list[list[Contract]]:
        """Return a few runs, each after the one before it in the order."""
        random = self.random
        runs, last = [], random.randint(0, 2 * len(self.of_type)) - 1
        for _ in range(random.randint(1, MOST_RUNS)):
            later = [x for x in random.choice([*self.of_type.values()]) if self.place[x] > last]
            most = random.choice((3, len(later) // 4, len(later) // 2, len(later)))
            if run := later[: random.randint(1, max(1, most))]:
                runs.append(run)
                last = self.place[run[-1]]
        return runs or [self.random.choice([*self.of_type.values()])]

    def steps(self) -> Iterator[Step]:
        """Yield steps without end."""
        while True:
            runs = self.draw()
            growing = runs.pop(self.random.randrange(len(runs)))
            yield from self.growth(frozenset().union(*runs), growing)

    def growth(self, offers: Offers, run: list[Contract]) -> Iterator[Step]:
        before, usual, edges = self.choose(offers), None, 0
        earlier = offers
        for x in run:
            after = self.choose(larger := offers | {x})
            yield Step(offers, x, before, after)
            effect = x in after, {self.type_of[y] for y in before - after}
            if usual is not None and effect != usual and (edges := edges + 1) <= MOST_EDGES:
                yield from self.additions(earlier)
                yield from self.additions(offers)
            earlier, offers, before, usual = offers, larger, after, effect
        yield from self.additions(offers)

    def additions(self, offers: Offers) -> Iterator[Step]:
        """Add the best, the worst and any other contract of some types, each alone."""
        before, rows = self.choose(offers), list(self.of_type.values())
        for row in self.random.sample(rows, min(TYPES_ADDED, len(rows))):
            if others := [x for x in row if x not in offers]:
                for x in dict.fromkeys((others[0], others[-1], self.random.choice(others))):
                    yield Step(offers, x, before, self.choose(offers | {x}))
