"""A frame: a market without the students' lists, and what a mechanism can pick on it."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, permutations, product
from math import perm, prod
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.errors import MarketError, TooLargeError
from choice_functions.support.arguments import as_list, as_mapping, number_of, unknown
from choice_functions.support.calling import name_of
from choice_functions.support.wording import brief, plural
from contracts_engine import Limit, Market
from contracts_engine.core.settings import Settings
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.market.description import document_tables
from contracts_engine.market.model import check_market
from contracts_engine.market.rankings import Rankings
from contracts_engine.market.typed_seats import has_soft_bounds
from contracts_engine.support.display import View, place
from verifiers.deadline import Unsettled
from verifiers.matchings.audit import audit
from verifiers.matchings.case import Case
from verifiers.matchings.properties import properties_for
from verifiers.matchings.true_lists import TrueList
from verifiers.mechanisms.student_lists import Entries, foreign_types
from verifiers.verdicts import Undecided

Ranking: TypeAlias = tuple[Contract, ...]  # one student's list, best first
Profile: TypeAlias = tuple[Ranking, ...]  # a list for each student, in the market's order
LISTS = {"complete": "complete lists", "any": "lists of any length"}
MOST_STUDENTS = 16
MOST_SCHOOLS = 7  # or contracts that one student can list
MOST_FRAMES = 50_000  # of one size, beyond which a search samples them
MOST_CANDIDATES = 200_000
FEW_PROFILES = 20_000  # up to which students may name terms that their own lists do not
OTHER_TERMS = "terms that a student's own list does not name, at a school that takes her on any"


@frozen(cache_hash=True)
class Candidate:
    """What a mechanism may pick at a profile: a matching, and where any resources go."""

    seats: tuple[Contract | None, ...]  # by student
    allocation: tuple[tuple[Hashable, Hashable], ...] = ()

    @property
    def matching(self) -> dict[Hashable, Contract]:
        return {x.student: x for x in self.seats if x is not None}

    def __str__(self) -> str:
        placed = ", ".join(f"{s} at {place(x)}" for s, x in self.matching.items())
        resources = ", ".join(f"{name} to {school}" for name, school in self.allocation)
        return (placed or "nobody placed") + (f"; {resources}" if resources else "")

    def to_dict(self) -> dict[str, Any]:
        data = {"matching": {s: _entry(x) for s, x in self.matching.items()}}
        return {**data, "allocation": dict(self.allocation)} if self.allocation else data


def _entry(x: Contract) -> Any:
    """Return an entry of a student's list as the market format has it."""
    return x.school if x.term is None else {"school": x.school, "term": x.term}


@frozen(slots=False)
class Frame:
    """Everything that stays fixed while the students' lists vary."""

    market: Market
    lists: str = "complete"
    feasible: Callable[[Any], bool] | None = None
    on: str = "counts"

    def __attrs_post_init__(self) -> None:
        check_market(self.market)
        if not isinstance(self.lists, str) or self.lists not in LISTS:
            raise unknown("value of lists", self.lists, LISTS)
        if self.feasible is not None and not callable(self.feasible):
            raise MarketError(f"feasible: expected a function, not {brief(self.feasible)}")
        if not self.market.students or not self.market.schools:
            raise MarketError("a frame needs at least one student and one school")
        if self.market.several_seats or self.market.kinds & {"couples", "fixed students"}:
            raise MarketError(
                "in a frame each student has one seat, which her own list decides; so it cannot "
                "have students with capacities or rules, couples or fixed students"
            )
        _within(len(self.market.students), MOST_STUDENTS, "students")
        _within(len(self.market.schools), MOST_SCHOOLS, "schools")
        _within(max(map(len, self.options)), MOST_SCHOOLS, "contracts of one student")
        matchings = prod(len(row) + 1 for row in self.options)
        allocations = prod(map(len, self._homes))
        _within(matchings * allocations, MOST_CANDIDATES, "matchings")

    @cached_property
    def options(self) -> Profile:
        """What each student can list: all that she could in a lie, if that leaves few profiles.

        A complete list ranks all of her options, and her own list must be one. Under soft bounds,
        an entry with no term stands for several seats. Both keep to the terms that she names.
        """
        named = self._named
        if self.lists == "complete" or has_soft_bounds(self.market):
            return named
        few = prod(map(self._count, self._accepted)) <= FEW_PROFILES
        return self._accepted if few else named

    @property
    def left_out(self) -> list[str]:
        """The reports that a mechanism on this frame need not take."""
        aside = ["lists with ties", *(["shorter lists"] if self.lists == "complete" else [])]
        if self.lists == "any" and self.market.constraints.endowments:
            aside.append("a tenant's lists without her endowment, to which a market adds it")
        pairs = zip(self._accepted, self.options, strict=True)
        return aside + [OTHER_TERMS] * any({*every} - {*hers} for every, hers in pairs)

    @cached_property
    def _accepted(self) -> Profile:
        """Every school, on each term on which it would accept her."""
        if len(self.market.terms) == 1:
            return self._named
        bare = self.market_at(((),) * len(self.market.students))
        entries = Entries(bare, omitted=True)

        def hers(s: int) -> Ranking:
            foreign = foreign_types(bare, bare.students[s])
            row = (x for x in entries.of(TrueList(bare, s)) if x.term not in foreign)
            every = dict.fromkeys([*self._named[s], *row])
            return tuple(sorted(every, key=lambda x: bare.school_number[x.school]))

        return tuple(map(hers, range(len(bare.students))))

    @cached_property
    def _named(self) -> Profile:
        """Every school, on each term that it names for her, or else that she names for it."""
        market = self.market
        hers = _terms(market, market.student_lists)
        theirs = _terms(market, market.school_lists)

        def contracts(s: int, c: int) -> list[Contract]:
            student = market.students[s]
            school = market.schools[c]
            terms = theirs[c].get(s, [None])
            if terms == [None]:
                terms = [term for term in hers[s].get(c, ()) if term is not None] or terms
            elif None in terms:
                raise MarketError(
                    f"school {brief(school)} ranks {brief(student)} both with and without a "
                    "term; in a frame, give each of her entries a term"
                )
            return [Contract(student, school, term) for term in terms]

        return tuple(
            tuple(x for c in range(len(market.schools)) for x in contracts(s, c))
            for s in range(len(market.students))
        )

    def _lengths(self, options: Ranking) -> range:
        return range(len(options) if self.lists == "complete" else 0, len(options) + 1)

    def _count(self, options: Ranking) -> int:
        """Count her lists. A market adds a tenant's endowment to one that lacks it."""
        homes = self._endowed(options)
        lacking = (perm(len(options) - len(homes), k) for k in self._lengths(options) if homes)
        return sum(perm(len(options), k) for k in self._lengths(options)) - sum(lacking)

    def _endowed(self, options: Ranking) -> set[Contract]:
        """Return those of a student's options of which each list of hers has one, if any."""
        homes = self.market.constraints.endowments
        return {x for x in options if x.student in homes and homes[x.student] == x.school}

    @cached_property
    def list_counts(self) -> tuple[int, ...]:
        return tuple(map(self._count, self.options))

    @property
    def profile_count(self) -> int:
        return prod(self.list_counts)

    @cached_property
    def rankings(self) -> tuple[tuple[Ranking, ...], ...]:
        """Every list that each student can report, shortest first."""

        def hers(options: Ranking) -> tuple[Ranking, ...]:
            homes = self._endowed(options)
            every = (
                ranking for k in self._lengths(options) for ranking in permutations(options, k)
            )
            return tuple(ranking for ranking in every if not homes or homes.intersection(ranking))

        return tuple(map(hers, self.options))

    def profile(self, numbers: Sequence[int]) -> Profile:
        """Return the profile in which each student reports her list of this number."""
        return tuple(rankings[k] for rankings, k in zip(self.rankings, numbers, strict=True))

    def market_at(self, profile: Profile) -> Market:
        return self.market.with_preferences(dict(zip(self.market.students, profile, strict=True)))

    def written(self, profile: Profile) -> dict[Hashable, list[Any]]:
        """Return a profile as `Market.with_preferences` takes it."""
        return {s: list(map(_entry, r)) for s, r in zip(self.market.students, profile, strict=True)}

    def read(self, lists: Any) -> Profile:
        """Read {student: list}, refusing what is not a profile of this frame."""
        for student in as_mapping(lists, "a profile"):
            number_of(student, self.market.student_number, "student", "a profile")
        return tuple(self._read_list(s, lists) for s in range(len(self.options)))

    def profile_of(self, market: Market) -> Profile:
        """Read a market's lists. An entry that is no option stands for the contracts it makes."""
        return self._joined(self._meanings(market))

    def _joined(self, meanings: list[list[list[Contract]]]) -> Profile:
        rankings = (tuple(chain.from_iterable(hers)) for hers in meanings)
        return self.read(self.written(tuple(rankings)))

    def _meanings(self, market: Market) -> list[list[list[Contract]]]:
        """Return what each entry of each student stands for."""
        made: dict[int, list[Contract]] = {}
        entries = market.table.entries_of(np.arange(len(market.table), dtype=np.int32))
        for entry, x in zip(entries.tolist(), market.contracts, strict=True):
            made.setdefault(entry, []).append(x)

        def hers(s: int) -> list[list[Contract]]:
            written = enumerate(TrueList(market, s).truth, int(market.student_lists.start[s]))
            return [[x] if x in self.options[s] else made.get(i, []) for i, x in written]

        return list(map(hers, range(len(market.students))))

    def profile_in(self, market: Market) -> Profile | None:
        """Return a market's lists if they are a profile of the frame."""
        if market.student_lists.tied is None and all(map(all, meanings := self._meanings(market))):
            with suppress(MarketError):
                return self._joined(meanings)
        return None

    @cached_property
    def bare(self) -> Market:
        return without_lists(self.market)

    @cached_property
    def _numbers(self) -> list[dict[Ranking, int]]:
        return [{ranking: i for i, ranking in enumerate(hers)} for hers in self.rankings]

    def numbers(self, profile: Profile) -> tuple[int, ...]:
        """Return the number of each student's list."""
        return tuple(hers[ranking] for hers, ranking in zip(self._numbers, profile, strict=True))

    def _read_list(self, s: int, lists: Mapping[Any, Any]) -> Ranking:
        student = self.market.students[s]
        options = self.options[s]
        where = f"the list of {brief(student)}"
        entries = as_list(lists.get(student), where)
        known = list(map(_entry, options))
        for entry in entries:
            if entry not in known:
                raise MarketError(f"{where}: {brief(entry)} is not among {brief(known)}")
        ranking = tuple(options[known.index(entry)] for entry in entries)
        if len(set(ranking)) < len(ranking):
            raise MarketError(f"{where}: an entry is listed twice")
        if len(ranking) not in self._lengths(options):
            raise MarketError(f"{where} is short, and this frame has only complete lists")
        if (homes := self._endowed(options)) and homes.isdisjoint(ranking):
            raise MarketError(f"{where} lacks her endowment, which every list of a tenant has")
        return ranking

    @property
    def _homes(self) -> list[list[tuple[Hashable, Hashable]]]:
        resources = self.market.constraints.resources.items()
        return [[(name, c) for c in r.schools] for name, r in resources if r.schools]

    def candidates(self, market: Market) -> Iterator[Candidate]:
        """Yield each matching of contracts that both sides list, with each allocation."""
        allocations = list(product(*self._homes))
        for seats in product(*((*row, None) for row in market.preferences.values())):
            for allocation in allocations:
                yield Candidate(seats, allocation)

    @cached_property
    def _limits(self) -> list[Limit]:
        """The limits of the user's own, where the students list all that they can."""
        return _own_limits(self.market_at(self.options))

    def has_its_limits(self, market: Market) -> bool:
        """Tell whether the limits that are made for a profile's market are the frame's."""

        def meaning(limits: list[Limit]) -> set[Any]:
            rows = ((limit, tuple(map(limit.weight, market.contracts))) for limit in limits)
            binding = ((limit, row) for limit, row in rows if any(row) or not limit.is_met_by(0))
            return {(limit.low, limit.high, limit.unless_closed, row) for limit, row in binding}

        return meaning(_own_limits(market)) == meaning(self._limits)

    def audit(self, market: Market, candidate: Candidate, properties: Sequence[Any]) -> list[Any]:
        """Return the verdicts of those properties that fail. One left open has not passed."""
        report = audit(
            market,
            candidate.matching,
            properties=properties,
            allocation=dict(candidate.allocation),
            feasible=self.feasible,
            on=self.on,
        )
        for name, verdict in report.items():
            if verdict.status not in ("holds", "fails"):
                raise Unsettled(f"{name} could not be checked: {verdict.method}")
        return [verdict for verdict in report.values() if verdict.status == "fails"]

    def judge(self, market: Market, properties: Sequence[Any]) -> Callable[[Candidate], bool]:
        """Return a test of whether `audit` would pass a candidate, which reads the market once."""
        if len(market.terms) > 1 or has_soft_bounds(market):  # the matching says how to read it
            return lambda candidate: not self.audit(market, candidate, properties)
        wanted = properties_for(market, properties)
        nobody = Case.of(market, {}, Settings(feasible=self.feasible, on=self.on))
        number = {x: k for k, x in enumerate(market.contracts)}

        def passes(candidate: Candidate) -> bool:
            held = [number.get(x, -1) for x in candidate.seats if x is not None]
            if -1 not in held:
                case = nobody.with_held(np.array(held, np.int32), dict(candidate.allocation))
                with suppress(Undecided):
                    return not any(len(known.found(case).students) for known in wanted)
            return not self.audit(market, candidate, properties)

        return passes

    @property
    def size(self) -> str:
        students = plural(len(self.market.students), "student")
        return f"{students}, {plural(len(self.market.schools), 'school')}, {LISTS[self.lists]}"

    def to_dict(self) -> dict[str, Any]:
        """Return the market's document, with the name of any code that a file cannot hold."""
        document = self.market.described()
        if self.feasible is not None:
            given = self.feasible
            document["predicate"] = str(given) if isinstance(given, Constraint) else name_of(given)
        return document

    def view(self) -> View:
        """Show the market's tables, but for the students' lists."""
        market = self.market
        document = self.to_dict()
        document["students"] = {s: {"types": list(hers)} for s, hers in market.types.items()}
        if market.by_master_list:
            document["master_list"] = list(market.master_list)
        return document_tables(document, (market.schools[c] for c in market.by_master_list))


def without_lists(market: Market) -> Market:
    return market.with_preferences({student: [] for student in market.students})


def _own_limits(market: Market) -> list[Limit]:
    stating = (member for member in market.constraints.own if member.on == "limits")
    return [limit for member in stating for limit in member.limits(market)]


def _terms(market: Market, lists: Rankings) -> list[dict[int, list[Hashable]]]:
    """Return the terms in each list of one side, by the number of the other party."""
    found: list[dict[int, list[Hashable]]] = []
    for tiers in lists.rows(ties=False):
        found.append({})
        for ((other, term),) in tiers:
            found[-1].setdefault(other, []).append(market.terms[term])
    return found


def _within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(f"the frame has {count:,} {what}, above the limit of {limit:,}")
