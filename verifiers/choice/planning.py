"""Which members of a family are checked, and on how many sets of offers."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

from attrs import evolve, frozen

from choice_functions.errors import TooLargeError
from choice_functions.support.wording import listing, plural
from verifiers.choice.check import MOST_EXHAUSTIVE, default_budget, refuse_exhausting, replays
from verifiers.choice.members import RuleFamily
from verifiers.choice.ranges import Range, counted
from verifiers.spaces import Search, Space
from verifiers.verdicts import Scope

WHOLE = 2**21  # calls up to which a family is exhausted
MOST_WHOLE = 2**32  # the same, on request
SAMPLE = 2**19  # calls of a sample
OVERHEAD = 64  # making and judging a rule costs about as much as so many calls
SMALL = 14  # contracts up to which each rule of a sample is still called on every subset
MOST_SCREENED = 2**21  # values that are gone through, to count the calls that their rules take
MOST_RULED_OUT = 2**16  # draws that `where` may rule out before a sample ends


@frozen
class Members(Space[int]):
    """The rules of a family, each as the number of its parameters' values."""

    family: RuleFamily
    ranges: Mapping[str, Range]
    listed: Sequence[int] | None = None  # all of them, once `where` has been asked about each

    noun = "rule"

    @property
    def covers(self) -> str:
        values = listing(f"{name} ({counted(r.size)})" for name, r in self.ranges.items())
        admitted = " that `where` admits" if self.family.where else ""
        return f"rule from the values of {values}{admitted}"

    @property
    def bounds(self) -> Scope:
        ruled_out = ["values that `where` rules out"] if self.family.where else []
        return Scope(
            fixed="the rule's other settings",
            aside=["any other contract or value", "any holder", *ruled_out],
        )

    @property
    def size(self) -> int:
        return self.family.parameters.size if self.listed is None else len(self.listed)

    def __iter__(self) -> Iterator[int]:
        if self.listed is not None:
            return iter(self.listed)
        return filter(self.family.admits, range(self.size))

    def sample(self, random: Random) -> Iterator[int]:
        """Yield different members, the simplest values first and the others at random."""
        size = self.family.parameters.size
        drawn: set[int] = set()
        ruled_out = 0
        while len(drawn) < size and ruled_out < MOST_RULED_OUT:
            number = random.randrange(size) if drawn else 0
            if number in drawn:
                continue
            drawn.add(number)
            if self.family.admits(number):
                yield number
            else:
                ruled_out += 1


class Plan(NamedTuple):
    family: RuleFamily  # with how each member is checked
    search: Search[int]
    rules: int  # the most that the search yields
    cost: int  # the calls that one of them takes


def _screened(members: Members, limit: int) -> tuple[Members, int] | None:
    """List the members and count the most contracts, unless they take over `limit` calls."""
    listed = []
    calls = most = 0
    for number in members:
        n = members.family.count_contracts(number)
        calls += 2**n
        if calls > limit:
            return None
        listed.append(number)
        most = max(most, n)
    return evolve(members, listed=listed), most


def _most_contracts(members: Members) -> int:
    """Count the contracts. Where they vary, go by a few members."""
    family = members.family
    if not callable(family.contracts):
        return len(family.contracts)
    last = filter(family.admits, [members.size - 1])
    few = [*last, *islice(members.sample(Random(family.seed)), 200)]
    return max(map(family.count_contracts, few), default=0)


def _measured(members: Members, limit: int) -> tuple[Members, int, bool]:
    """Return the members, the most contracts, and whether all subsets take up to `limit` calls."""
    family = members.family
    uneven = family.where is not None or callable(family.contracts)
    if uneven and members.size <= MOST_SCREENED:
        if screened := _screened(members, limit):
            return *screened, True
        return members, _most_contracts(members), False
    n = _most_contracts(members)
    return members, n, members.size * 2**n <= limit


def plan(members: Members, exhaustive: bool | None, budget: int | None) -> Plan:
    """Exhaust a family that fits in the budget, and else share that among a sample."""
    limit = MOST_WHOLE if exhaustive else WHOLE if budget is None else budget
    members, n, fits = _measured(members, limit)
    size = members.size
    if exhaustive:
        refuse_exhausting(n)
        if not fits:
            raise TooLargeError(
                f"{counted(size)} rules on {plural(n, 'contract')} take more than the limit of "
                "2^32 calls; use fewer, or let the check sample"
            )
    cost = max(2**n, OVERHEAD)
    calls = SAMPLE if budget is None else budget
    sample = min(default_budget(n), 4 * cost, max(calls // max(size, 1), min(calls, 10_000)))
    if exhaustive is not False and fits and n <= MOST_EXHAUSTIVE:
        most, rules = MOST_EXHAUSTIVE, size
    else:
        most = SMALL if exhaustive is None else -1
        cost = cost if n <= most else max(sample, OVERHEAD)
        rules = min(size, max(1, calls // cost))
    rounds = replays(max(rules, 1) * 2 ** min(n, SMALL))
    family = evolve(members.family, most_exhausted=most, sample=sample, rounds=rounds)
    return Plan(family, Search(members, rules, family.seed), rules, cost)
