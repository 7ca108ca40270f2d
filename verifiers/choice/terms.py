"""Manipulation by terms (Hatfield, Kominers and Westkamp 2021).

With this rule's school alone in the market, can a student gain under the cumulative offer
process by ranking her contracts differently? Sets of contracts are bitmasks here.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from itertools import permutations, product
from math import perm, prod
from operator import or_
from typing import Any

from attrs import field, frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from verifiers.choice.completion import COMPLETABLE
from verifiers.choice.examination import PART, PARTS, Examination, RuleAxiom
from verifiers.choice.tables import repeats_a_student
from verifiers.choice.witnesses import Counterexample
from verifiers.spaces import Search, Space
from verifiers.verdicts import Scope, Verdict
from verifiers.written import written

NAME = "non-manipulable-by-terms"
MOST_PROFILES = 20_000
UNILATERAL = ("unilateral-substitutes", "lad", "irc")
Ranking = tuple[int, ...]
Profile = tuple[Ranking, ...]
Table = Sequence[int] | Mapping[int, int]


@frozen(slots=False)
class TermsWitness(Counterexample):
    """Under these `preferences` the `student` gets `truthful`, and `manipulated` by her `lie`."""

    preferences: Mapping[Hashable, tuple[Contract, ...]] = field(hash=False)
    student: Hashable
    lie: tuple[Contract, ...]
    truthful: Contract | None
    manipulated: Contract

    @property
    def contracts(self) -> Offers:
        return frozenset(self.lie).union(*self.preferences.values())


class Profiles(Space[Profile]):
    """Each student's list of any of her contracts. A contract is its bit."""

    noun = "profile"
    covers = "profile of the students' lists"

    def __init__(self, contracts: Sequence[Contract]) -> None:
        self.contracts = contracts
        self.owned: dict[Hashable, list[int]] = {}
        for i, x in enumerate(contracts):
            self.owned.setdefault(x.student, []).append(1 << i)

    @property
    def size(self) -> int:
        counts = map(len, self.owned.values())
        return prod(sum(perm(k, length) for length in range(k + 1)) for k in counts)

    @cached_property
    def lists(self) -> list[list[Ranking]]:
        """For each student, the lists that she could have."""
        return [
            [ranking for length in range(len(bits) + 1) for ranking in permutations(bits, length)]
            for bits in self.owned.values()
        ]

    def __iter__(self) -> Iterator[Profile]:
        return product(*self.lists)


def held_in_the_end(table: Table, profile: Profile) -> int:
    """Run the cumulative offer process."""
    offered = 0
    while True:
        held = table[offered]
        before = offered
        for ranking in profile:
            for x in ranking:
                if held & x:
                    break
                if not before & x:
                    offered |= x
                    break
        if offered == before:
            return held


def gains_by_lying(
    held: Mapping[Profile, int], lists: list[list[Ranking]]
) -> Iterator[tuple[Profile, int, Ranking]]:
    """Yield each profile, student and lie that gets her a contract above all that she holds."""
    for s, hers in enumerate(lists):
        for others in product(*lists[:s], *lists[s + 1 :]) if len(hers) > 2 else ():
            got = {told: held[*others[:s], told, *others[s:]] for told in hers}
            attainable = reduce(or_, got.values())
            for truth in hers:
                best = next((x for x in truth if attainable & x), 0)
                if best & ~got[truth]:
                    lie = next(told for told in hers if got[told] & best)
                    yield (*others[:s], truth, *others[s:]), s, lie


def _manipulation(exam: Examination, profiles: Profiles) -> Verdict[TermsWitness]:
    """Try every profile, and show the manipulation with the fewest contracts."""
    named = {1 << i: x for i, x in enumerate(profiles.contracts)}
    table = exam.table_on(profiles.contracts)
    search = Search(profiles)
    held = {profile: held_in_the_end(table, profile) for profile in search}
    gains = gains_by_lying(held, profiles.lists)
    smallest = min(gains, key=lambda gain: len(set(gain[2]).union(*gain[0])), default=None)
    if smallest is None:
        return Verdict(NAME, search.status, method=search.method)
    profile, s, lie = smallest
    truthful, manipulated = (
        next((named[x] for x in profile[s] if held[told] & x), None)
        for told in (profile, (*profile[:s], lie, *profile[s + 1 :]))
    )
    assert manipulated is not None
    preferences = {
        student: tuple(named[x] for x in ranking)
        for student, ranking in zip(profiles.owned, profile, strict=True)
        if ranking
    }
    told = tuple(named[x] for x in lie)
    reason = (
        f"With the lists {written(preferences)}, {manipulated.student} gets "
        f"{truthful or 'nothing'}; by listing {written(told)} she gets {manipulated}."
    )
    witness = TermsWitness(reason, preferences, manipulated.student, told, truthful, manipulated)
    return Verdict(NAME, "fails", witness)


def _decide(exam: Examination) -> Verdict[Any]:
    def holds(method: str) -> Verdict[Any]:
        return Verdict(NAME, "holds", method=method)

    contracts = exam.contracts
    if not repeats_a_student(contracts) and exam.search.exhausted:
        return holds("no student has two contracts")
    if exam.proves("substitutes", "lad"):
        return holds("by substitutes + lad")
    if exam.proves(*UNILATERAL) and exam.keeps_two is None:
        return holds(f"by {' + '.join(UNILATERAL)}")
    if exam.search.exhausted and (profiles := Profiles(contracts)).size <= MOST_PROFILES:
        return _manipulation(exam, profiles)
    if exam.decide(COMPLETABLE):
        return holds("by the completion")
    for part in exam.parts():
        if (verdict := _manipulation(exam, Profiles(part))).status == "fails":
            return verdict
    beyond = (
        "a sample cannot decide it"
        if exam.search.sampled
        else f"it is decided for up to {MOST_PROFILES:,} profiles"
    )
    tried = f"{PARTS} sets of up to {PART} contracts were tried"
    return Verdict(NAME, "not-refuted", method=f"{beyond}; {tried}")


NON_MANIPULABLE = RuleAxiom(
    NAME,
    "With this school alone, no student gains under cumulative offers by ranking her contracts "
    "differently.",
    _decide,
    needs=("substitutes", *UNILATERAL),
    scope=Scope(
        varied="each student's list of her contracts",
        fixed="that all who are not held make their offers together",
    ),
)
