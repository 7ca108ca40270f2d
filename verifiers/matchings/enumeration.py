"""Every stable matching of a small market, and the order among them."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cache, cached_property
from itertools import combinations
from typing import Any

from attrs import field, frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.errors import MarketError
from choice_functions.support.wording import brief, plural, show
from contracts_engine import Market
from contracts_engine.core.settings import Settings
from contracts_engine.market.choices import Choice, made_for
from contracts_engine.market.fixed_seats import seat_fixed
from contracts_engine.market.matching import contracts_in
from contracts_engine.market.model import check_market
from contracts_engine.market.own_rules import OWN_KINDS
from contracts_engine.market.student_rules import rules_of_students
from contracts_engine.market.ties import break_ties
from contracts_engine.support.display import Displayed, View, shortened
from verifiers.matchings.blocking_sets import by_student, candidate_sets
from verifiers.matchings.blocks import Chooser, choosers
from verifiers.matchings.case import UNLIMITED, Assignment, Case
from verifiers.matchings.listing import DictMatching, as_matching, every_holding, refuse_too_many
from verifiers.matchings.scopes import the_markets
from verifiers.matchings.seating import on_seats, uncounted
from verifiers.matchings.two_sided import two_sided_blocks
from verifiers.spaces import Search, Space
from verifiers.verdicts import Scope

# The most matchings, as powers of ten. Under substitutes most are never visited.
MOST_UNDER_ANY_RULE = 6
MOST_UNDER_SUBSTITUTES = 13


def with_seats(market: Market, choice: Choice | None, like: Any = None) -> Market:
    """Seat the fixed students. Type the seats for soft bounds, or if the matching `like` does."""
    check_market(market)
    market = on_seats(on_seats(seat_fixed(market), choice, like), choice)
    if why := uncounted(market, choice):
        raise MarketError(why)
    return market


@frozen(eq=False)
class StableMatchings(Space[Assignment]):
    """The stable matchings of a market whose seats are ready, as `with_seats` makes them."""

    noun = "stable matching"

    market: Market
    choice: Choice | None

    @property
    def covers(self) -> str:
        return "stable matching"

    @property
    def bounds(self) -> Scope:
        rules = "the schools' own rules" if self.choice is None else "the given choice functions"
        ties = ["ties, broken in written order"] if self.market.has_ties else []
        aside = the_markets(self.market.constraints.kinds - OWN_KINDS)
        return Scope(fixed=["this market", rules, *ties], aside=aside)

    def __iter__(self) -> Iterator[Assignment]:
        market = self.market
        if market.several_seats:
            found = _two_sided(break_ties(market), self.choice)
        else:
            found = _one_seat(market, choosers(market, self.choice))
        # A fixed student comes first in her school's priority, but a rule need not read that.
        return (m for m in found if all(s in m for s in market.constraints.fixed))


def stable_matchings(market: Market, choice: Choice | None = None) -> Iterator[Assignment]:
    """Yield every stable matching under `choice`, or under the market's own rules.

    A matching is stable if each rule keeps all it holds and no set of contracts blocks. Fixed
    students must have their seats. The search is exhaustive and assumes no axiom of a user's
    rule, so a large market is refused with `TooLargeError`.

    Parameters
    ----------
    market : Market
        A small market. Ties are read in written order.
    choice : choice function, {school: choice function} or rules(market), optional
        The schools' rules. A school that is left out uses its own.

    Yields
    ------
    {student: contract}
        Each also has `contracts` and `of`, which serve where students may have several seats.

    Examples
    --------
    >>> from contracts_engine import example
    >>> [m["s1"].school for m in stable_matchings(example("three-stable-matchings"))]
    ['c1', 'c2', 'c3']
    >>> list(stable_matchings(example("theory-complements-no-stable")))
    []

    References
    ----------
    Hatfield and Milgrom, "Matching with contracts", 2005.
    """
    return iter(StableMatchings(with_seats(market, choice), choice))


def _one_seat(market: Market, rule_of: Mapping[Hashable, Chooser]) -> Iterator[Assignment]:
    pruned = all(choose.path_independent for choose in rule_of.values())
    limit = MOST_UNDER_SUBSTITUTES if pruned else MOST_UNDER_ANY_RULE
    refuse_too_many((len(row) + 1 for row in market.preferences.values()), limit)
    return _enumerate(market, rule_of)


def _two_sided(market: Market, choice: Choice | None) -> Iterator[Assignment]:
    """Try each set of contracts that the students could hold."""
    rules = None if choice is None else made_for(market, choice)
    empty = Case.of(market, {}, Settings(choice=rules))
    # Without a rule, a school keeps no more than its capacity.
    plain = choice is None and not market.rules
    seats = empty.by_school(market.constraints.capacities, UNLIMITED) if plain else None
    cases = map(empty.with_held, every_holding(empty, seats))
    return (as_matching(case) for case in cases if not two_sided_blocks(case, UNLIMITED).blocks)


def _enumerate(market: Market, rule_of: Mapping[Hashable, Chooser]) -> Iterator[Assignment]:
    lists = [row for row in market.preferences.values() if row]
    cached: dict[Chooser, Callable[[Offers], Offers]] = {c: cache(c) for c in rule_of.values()}
    # later[i][rule]: the contracts of students i, i + 1, ... with that rule.
    later = [
        {
            c: frozenset(x for row in lists[i:] for x in row if rule_of[x.school] is c)
            for c in cached
        }
        for i in range(len(lists) + 1)
    ]

    def viable(picks: list[int]) -> bool:
        """Tell whether the first students' picks may extend to a stable matching, or are one."""
        held: dict[Chooser, list[Contract]] = {c: [] for c in cached}
        desired: dict[Chooser, list[Contract]] = {c: [] for c in cached}
        for row, pick in zip(lists, picks, strict=False):
            for x in row[: pick + 1]:
                (held if row[pick : pick + 1] == (x,) else desired)[rule_of[x.school]].append(x)
        for c, choose in cached.items():
            holds = frozenset(held[c])
            if c.path_independent:
                # What it takes even against every later offer, it takes against fewer.
                most = holds | later[len(picks)][c]
                if not holds <= choose(holds.union(desired[c])):
                    return False
                if any(x in choose(most | {x}) for x in desired[c]):
                    return False
            elif len(picks) == len(lists):
                groups = by_student(desired[c])
                sets = candidate_sets(groups, len(groups))
                if choose(holds) != holds or any(new <= choose(holds | new) for new in sets):
                    return False
        return True

    stack: list[list[int]] = [[]]
    while stack:
        picks = stack.pop()
        if not viable(picks):
            continue
        if len(picks) < len(lists):
            stack += ([*picks, pick] for pick in range(len(lists[len(picks)]), -1, -1))
        else:
            picked = (row[k] for row, k in zip(lists, picks, strict=True) if k < len(row))
            yield DictMatching.holding(market, picked)


@frozen(eq=False, repr=False, slots=False)
class StableSet(Displayed):
    """The stable matchings, ordered by the students' unanimous preference."""

    market: Market
    matchings: tuple[Assignment, ...]
    _rule_of: Mapping[Hashable, Chooser]
    scope: Scope = field(kw_only=True)

    @cached_property
    def _better(self) -> list[set[int]]:
        """For each matching, those that every student likes no more than it."""
        if self.market.several_seats:
            return self._blair_order()
        ranks = [
            [row.index(m[s]) if s in m else len(row) for s, row in self.market.preferences.items()]
            for m in self.matchings
        ]
        return [{j for j, b in enumerate(ranks) if all(map(int.__le__, a, b))} for a in ranks]

    def _blair_order(self) -> list[set[int]]:
        """One matching is above another if each student chooses her part of it from both."""
        rules = rules_of_students(self.market)
        choose = {s: Chooser(f"student {brief(s)}", rule) for s, rule in rules.items()}
        parts = [
            {s: frozenset(x for x in contracts_in(m) if x.student == s) for s in choose}
            for m in self.matchings
        ]
        return [
            {j for j, b in enumerate(parts) if all(choose[s](a[s] | b[s]) == a[s] for s in choose)}
            for a in parts
        ]

    @property
    def student_optimal(self) -> Assignment | None:
        """The matching that every student likes best, if there is one."""
        pairs = zip(self.matchings, self._better, strict=True)
        return next((m for m, below in pairs if len(below) == len(self.matchings)), None)

    @property
    def school_optimal(self) -> Assignment | None:
        """The matching that every rule picks over any other, if there is one."""

        def beats(a: Assignment, b: Assignment) -> bool:
            for choose in dict.fromkeys(self._rule_of.values()):
                mine, other = (
                    frozenset(x for x in contracts_in(m) if self._rule_of[x.school] is choose)
                    for m in (a, b)
                )
                if choose(mine | other) != mine:
                    return False
            return True

        return next((a for a in self.matchings if all(beats(a, b) for b in self.matchings)), None)

    @property
    def is_lattice(self) -> bool:
        """Whether any two matchings have a least upper and a greatest lower bound."""
        below = self._better
        return self.student_optimal is not None and all(
            (a & b) in below for a, b in combinations(below, 2)
        )

    @property
    def edges(self) -> list[tuple[int, int]]:
        """Pairs (i, j) in which students prefer matching i to j, with none in between."""
        below = self._better
        return [
            (i, j)
            for i, worse in enumerate(below)
            for j in sorted(worse - {i})
            if not any(j in below[k] for k in worse - {i, j})
        ]

    def graph(self) -> Any:
        """Return `edges` as a `networkx.DiGraph`; node i has the attribute "matching"."""
        import networkx

        graph = networkx.DiGraph()
        graph.add_nodes_from((i, {"matching": m}) for i, m in enumerate(self.matchings))
        graph.add_edges_from(self.edges)
        return graph

    def ends(self, matching: Assignment) -> str:
        ends = {"student-optimal": self.student_optimal, "school-optimal": self.school_optimal}
        return ", ".join(name for name, end in ends.items() if end is matching)

    def view(self) -> View:
        rows = ((i, show(contracts_in(m)), self.ends(m)) for i, m in enumerate(self.matchings))
        count = len(self.matchings)
        ties = ", with ties broken in written order" if self.market.has_ties else ""
        return [
            f"{plural(count, 'stable matching')}{ties}.",
            *shortened(["", "Matching", "End"], rows, count),
            *([str(Scope(aside=self.scope.aside))] if self.scope.aside else []),
        ]

    def __repr__(self) -> str:
        return f"<StableSet of {plural(len(self.matchings), 'matching')}>"


def stable_set(market: Market, choice: Choice | None = None) -> StableSet:
    """Return all stable matchings, with the optimal ends and the lattice where they exist.

    One matching is above another if every student likes it at least as much. Under substitutes
    and IRC, one stable matching is best for all students and one for all schools. Under other
    rules either may be missing, and there may be no stable matching at all.

    Parameters
    ----------
    market : Market
        A small market, as for `stable_matchings`.
    choice : choice function, {school: choice function} or rules(market), optional
        The schools' rules. A school that is left out uses its own.

    Returns
    -------
    StableSet
        With the `matchings`; `student_optimal` and `school_optimal`, each a matching or `None`;
        `is_lattice`; the order as `edges` or as a `graph()`; and the `scope` of the search.

    Examples
    --------
    >>> from contracts_engine import example
    >>> stable = stable_set(example("three-stable-matchings"))
    >>> len(stable.matchings), stable.is_lattice, stable.edges
    (3, True, [(0, 1), (1, 2)])

    References
    ----------
    Hatfield and Milgrom, "Matching with contracts", 2005.
    """
    return stable_set_of(with_seats(market, choice), choice)


def stable_set_of(market: Market, choice: Choice | None) -> StableSet:
    """The same for a market whose seats are ready, as `with_seats` makes them."""
    search = Search(StableMatchings(market, choice))
    matchings = tuple(search)
    return StableSet(market, matchings, choosers(market, choice), scope=search.scope)
