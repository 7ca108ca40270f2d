"""`check_holder`: does a rule's incremental holder agree with its definition?"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations, product
from random import Random
from typing import Any

from attrs import asdict, evolve, frozen

from choice_functions import ChoiceFunction, Contract
from choice_functions.contract import Offers
from choice_functions.errors import MarketError, TooLargeError
from choice_functions.holders.agents import new_holder
from choice_functions.rule import has_own_holder
from choice_functions.support.arguments import numbered, whole_number
from choice_functions.support.calling import ask
from choice_functions.support.wording import brief, show
from contracts_engine.support.display import Typeset
from verifiers.choice.check import ground_set
from verifiers.choice.offers import smallest_first
from verifiers.choice.tables import repeats_a_student
from verifiers.spaces import Search, Space
from verifiers.verdicts import Scope, Verdict
from verifiers.written import plain, written

MOST_EXHAUSTIVE = 5  # contracts


@frozen
class Feeding:
    """A holder is made for `contracts`, in that order, and is given these `rounds` of offers.

    With `rival`, the rule makes a second holder after the first round, as for another school.
    """

    contracts: tuple[Contract, ...]
    rounds: tuple[Offers, ...]
    rival: bool


@frozen
class Disagreement(Feeding, Typeset):
    """After this run the holder has `held`, and the definition `chosen`."""

    held: Offers
    chosen: Offers

    def __str__(self) -> str:
        offers = ", then ".join(map(show, self.rounds))
        rival = ", with a second holder made after the first round" if self.rival else ""
        return (
            f"Made for {written(self.contracts)} and offered {offers}{rival}, the holder keeps "
            f"{show(self.held)} and the definition {show(self.chosen)}."
        )

    def to_dict(self) -> dict[str, Any]:
        return {name: plain(part) for name, part in asdict(self, recurse=False).items()}


def _disagreement(rule: Any, run: Feeding) -> Disagreement | None:
    holder = new_holder(rule, run.contracts)
    held: Offers = frozenset()
    for k, new in enumerate(run.rounds, 1):
        if {x.student for x in held} & {x.student for x in new}:
            return None  # shrinking has made a run that cannot happen
        present = held | new
        held = present - ask(holder.offer, new, among=present)
        if held != (chosen := ask(rule, present)):
            return Disagreement(run.contracts, run.rounds[:k], run.rival, held, chosen)
        if run.rival and k == 1:
            new_holder(rule, run.contracts)
    return None


def _first_disagreement(rule: Any, runs: Iterable[Feeding]) -> Disagreement | None:
    return next(filter(None, (_disagreement(rule, run) for run in runs)), None)


class Feedings(Space[Feeding]):
    """The runs that deferred acceptance could put a holder through.

    A market hands over some of the contracts: one school's in the order of its priority, and a
    joint rule's student by student. In each round, some of the students who are not held make
    one offer each. A run ends when none of them has a contract left.
    """

    noun = "run"
    covers = "run of offers, to a holder that is made for any of the contracts in any order"

    def __init__(self, rule: ChoiceFunction, contracts: tuple[Contract, ...]) -> None:
        self.rule = rule
        self.contracts = contracts
        self.joint = len({x.school for x in contracts}) > 1

    @property
    def bounds(self) -> Scope:
        fixed = ["that a student who is held makes no offer"]
        if self.joint:
            fixed.append("that the holder gets each student's contracts next to each other")
        return Scope(fixed=fixed, aside=f"any contract but these {len(self.contracts):,}")

    def __iter__(self) -> Iterator[Feeding]:
        for size in range(len(self.contracts) + 1):
            for order in permutations(self.contracts, size):
                if order == self._handed_over(order):
                    for rounds, rival in product(self._rounds(frozenset(), order), (False, True)):
                        yield Feeding(order, rounds, rival)

    def sample(self, random: Random) -> Iterator[Feeding]:
        n = len(self.contracts)
        while True:
            size = random.choice((n, random.randint(min(1, n), n)))
            order = self._handed_over(random.sample(self.contracts, size))
            yield Feeding(order, self._draw_rounds(order, random), rival=random.random() < 0.25)

    def _handed_over(self, order: Sequence[Contract]) -> tuple[Contract, ...]:
        if not self.joint:
            return tuple(order)
        turn = numbered(dict.fromkeys(x.student for x in order))
        return tuple(sorted(order, key=lambda x: turn[x.student]))

    def _rounds(self, held: Offers, waiting: Sequence[Contract]) -> Iterator[tuple[Offers, ...]]:
        """Yield every way in which a run can go on."""
        free = _not_held(waiting, held)
        if not free:
            yield ()
        for new in smallest_first(free):
            if new and not repeats_a_student(new):
                later = self._rounds(
                    ask(self.rule, held | new), [x for x in waiting if x not in new]
                )
                yield from ((new, *rounds) for rounds in later)

    def _draw_rounds(self, order: Sequence[Contract], random: Random) -> tuple[Offers, ...]:
        waiting = random.sample(order, len(order))
        rounds: list[Offers] = []
        held: Offers = frozenset()
        while free := list({x.student: x for x in _not_held(waiting, held)}.values()):
            new = frozenset(free[: random.choice((1, 1, 2, random.randint(1, len(free))))])
            waiting = [x for x in waiting if x not in new]
            rounds.append(new)
            held = ask(self.rule, held | new)
        return tuple(rounds)


def _not_held(waiting: Sequence[Contract], held: Offers) -> list[Contract]:
    placed = {x.student for x in held}
    return [x for x in waiting if x.student not in placed]


def _smaller(run: Feeding) -> Iterator[Feeding]:
    if run.rival:
        yield Feeding(run.contracts, run.rounds, rival=False)
    for x in run.contracts:
        rounds = tuple(xs - {x} for xs in run.rounds if xs != {x})
        yield Feeding(tuple(y for y in run.contracts if y != x), rounds, run.rival)
        if rounds != run.rounds:
            yield Feeding(run.contracts, rounds, run.rival)


def check_holder(
    rule: Any,
    contracts: Iterable[Contract],
    *,
    runs: int = 200,
    seed: int = 0,
    exhaustive: bool = False,
) -> Verdict[Disagreement]:
    """Run a rule's holder as deferred acceptance would, and compare it with the rule each round.

    Each run makes a holder for some of the contracts in some order, as a market would. Students
    who are not held then make offers, a few at a time.

    Parameters
    ----------
    rule : callable with a method `holder(contracts)`
        The rule. Calling it gives the definition that its holder must agree with.
    contracts : iterable of Contract
        One school's, or all the schools' for a joint rule.
    runs : int
        How many random runs to try.
    seed : int
        The seed from which the runs are drawn.
    exhaustive : bool
        Try every run in place of a sample, on up to 5 contracts.

    Returns
    -------
    verdict
        "fails" with a run from which no contract can be dropped. Otherwise "not-refuted", or
        "holds" if every run was tried.

    Examples
    --------
    >>> from choice_functions import Quota
    >>> check_holder(Quota(["s1", "s2"], 1), [Contract("s1", "c"), Contract("s2", "c")])
    <holder: not-refuted>
    """
    if not callable(getattr(rule, "holder", None)):
        raise MarketError(f"{brief(rule)} has no method holder(contracts)")
    ground = ground_set(contracts)
    runs, seed = whole_number(runs, "runs"), whole_number(seed, "seed")
    if exhaustive and len(ground) > MOST_EXHAUSTIVE:
        raise TooLargeError(
            f"every run is tried for up to {MOST_EXHAUSTIVE} contracts, not {len(ground):,}; "
            "use fewer contracts, or let the check sample"
        )
    feedings = Feedings(rule, ground)
    search = Search(feedings) if exhaustive else Search(feedings, runs, seed, sample=True)
    found = _first_disagreement(rule, search)
    while found and (smaller := _first_disagreement(rule, _smaller(found))):
        found = smaller
    verdict = search.verdict("holder", found)
    if has_own_holder(rule):
        return verdict
    unused = Scope(aside="that this holder is inherited, so deferred acceptance does not use it")
    return evolve(verdict, scope=verdict.scope | unused)
