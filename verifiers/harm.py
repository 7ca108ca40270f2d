"""`find_harm`: from a failed axiom to a market in which the failure does damage."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import partial
from itertools import count, islice
from random import Random
from typing import Any, Literal

from attrs import frozen

from choice_functions import ChoiceFunction, ChoiceTable, Contract
from choice_functions.errors import ChoiceError, TooLargeError
from choice_functions.support.arguments import whole_number
from choice_functions.support.calling import ask
from choice_functions.support.wording import plural
from contracts_engine import Market, deferred_acceptance
from contracts_engine.formats import json_files
from contracts_engine.market.choices import Choice
from contracts_engine.support.display import Displayed, View, place
from contracts_engine.support.progress import Progress, reporting
from verifiers.choice.axioms import ChoiceWitness
from verifiers.choice.check import check_choice, ground_set
from verifiers.choice.offers import power_set
from verifiers.matchings.blocking_sets import by_student
from verifiers.matchings.enumeration import stable_matchings
from verifiers.matchings.stability import check_stability
from verifiers.mechanisms.incentives import Manipulation, check_strategyproof

MOST_TABLED = 6


@frozen(repr=False)
class Harm(Displayed):
    """A market confirmed by brute force, or `None` with the reason.

    A small rule for one school is in the market as a choice table. Otherwise pass `choice`
    along with the market.
    """

    kind: Literal["no-stable-matching", "manipulation"] | None
    reason: str
    market: Market | None = None
    choice: Choice | None = None
    manipulation: Manipulation | None = None

    def view(self) -> View:
        if self.market is None:
            return [self.reason]
        market = self.market
        lines = [
            f"  {s} prefers: {', '.join(map(place, row))}" for s, row in market.preferences.items()
        ]
        rivals = [c for c, seats in market.capacities.items() if seats is not None]
        lines += [
            f"  {c} has one seat, for: {', '.join(str(x.student) for x in market.priorities[c])}"
            for c in rivals
        ]
        return [self.reason, *lines]

    def to_dict(self) -> dict[str, Any]:
        market = None if self.market is None else json_files.with_text_names(self.market)
        return {
            "kind": self.kind,
            "reason": self.reason,
            "market": market,
            "needs_rule": self.choice is not None,
        }

    def __repr__(self) -> str:
        return f"<Harm: {self.kind}>"


def _markets(
    choose: ChoiceFunction,
    ground: tuple[Contract, ...],
    witnesses: list[ChoiceWitness],
    random: Random,
) -> Iterator[tuple[Market, Choice | None]]:
    """Yield markets around the witnesses, growing from one rival and no further contract."""
    taken = {x.school for x in ground}
    spare = list(islice((name for k in count(1) if (name := f"rival{k}") not in taken), 2))
    for attempt in count():
        witness = random.choice(witnesses)
        wide = attempt >= 150
        extra = random.sample(ground, min(len(ground), random.randint(0, 2) * wide))
        contracts = sorted(witness.contracts.union(extra), key=ground.index)
        rivals = spare[: 1 + (wide and random.random() < 0.5)]
        groups = by_student(contracts)
        # The others only fill seats: the students whose fate changes get the rivals.
        moved = {x.student for x in (witness.before ^ witness.after) | {witness.added}}
        others = [group[0].student for group in groups if group[0].student not in moved]
        active = [group[0].student for group in groups if group[0].student in moved]
        active = random.sample(active, min(len(active), 3)) + random.sample(
            others, min(len(others), int(wide))
        )
        preferences: dict[Hashable, list[Contract]] = {}
        for group in groups:
            s = group[0].student
            row = group + [Contract(s, c) for c in rivals if s in active and random.random() < 0.9]
            preferences[s] = random.sample(row, len(row))
        schools = list(dict.fromkeys(x.school for x in contracts))
        priorities: dict[Hashable, Any] = {
            c: [x for x in contracts if x.school == c] for c in schools
        }
        for c in rivals:
            applicants = [s for s in active if Contract(s, c) in preferences[s]]
            priorities[c] = random.sample(applicants, len(applicants))
        choice: Choice | None = None
        if len(schools) > 1:
            choice = partial(_with_rivals, choose, {c: priorities[c] for c in rivals})
        elif len(contracts) > MOST_TABLED:
            choice = {schools[0]: choose}
        else:
            priorities[schools[0]] = ChoiceTable(
                [(xs, ask(choose, xs)) for xs in power_set(contracts)]
            )
        capacities = {c: 1 if c in rivals else None for c in priorities}
        yield Market.from_lists(preferences, priorities, capacities), choice


def _with_rivals(
    choose: ChoiceFunction, rivals: Mapping[Hashable, list[Hashable]], offers: frozenset[Contract]
) -> list[Contract]:
    kept = list(choose(frozenset(x for x in offers if x.school not in rivals)))
    for school, priority in rivals.items():
        kept += [x for s in priority if (x := Contract(s, school)) in offers][:1]
    return kept


def _no_stable_matching(market: Market, choice: Choice | None) -> Harm | None:
    if check_stability(market, deferred_acceptance(market, choice), choice) or any(
        True for _ in stable_matchings(market, choice)
    ):
        return None
    return Harm(
        "no-stable-matching",
        "No matching of this market is stable; every one was tried.",
        market,
        choice,
    )


def _manipulation(market: Market, choice: Choice | None) -> Harm | None:
    try:
        lie = check_strategyproof("cumulative-offer", market, choice=choice, budget=500).witness
    except ChoiceError:  # the process ended with a student held twice
        return None
    if lie is None:
        return None
    for told, outcome in (
        (market, lie.truthful),
        (market.with_preferences(lie.lie), lie.manipulated),
    ):
        if dict(outcome.matching) not in stable_matchings(told, choice):
            return None
    reason = (
        f"The cumulative offer process is manipulable, and stable with and without the lie. {lie}"
    )
    return Harm("manipulation", reason, market, choice, lie)


def find_harm(
    choose: ChoiceFunction,
    contracts: Iterable[Contract],
    *,
    budget: int = 1_000,
    seed: int = 0,
    progress: Progress = None,
) -> Harm:
    """Look for preferences and one-seat rival schools that turn a failed axiom into harm.

    Up to `budget` markets are tried for one with no stable matching, then as many for one
    in which a student gains by lying.

    Parameters
    ----------
    choose : callable
        The rule.
    contracts : iterable of Contract
        The contracts that the rule may be offered, as for `check_choice`.
    budget : int
        The most markets to try for each kind of harm.
    seed : int
        The seed from which the markets are drawn.
    progress : bool or function, optional
        Whether to show a progress bar, or a function of (done, total).

    Returns
    -------
    harm
        Its `kind` is "no-stable-matching", "manipulation" or `None`, and it has the `market`.

    Examples
    --------
    >>> pair = [Contract("s1", "c"), Contract("s2", "c")]
    >>> find_harm(lambda offers: offers if len(offers) == 2 else (), pair).kind
    'no-stable-matching'
    """
    ground = ground_set(contracts)
    budget = whole_number(budget, "budget")
    report = check_choice(choose, ground, seed=seed, progress=progress)
    witnesses = [v.witness for v in report.values() if isinstance(v.witness, ChoiceWitness)]
    if not witnesses:
        return Harm(
            None, f"No harm was sought: substitutes, LAD and IRC do not fail on {report.method}."
        )
    always_stable = report["substitutes"].witness is None and report["irc"].witness is None
    checks = [_manipulation] if always_stable else [_no_stable_matching, _manipulation]
    tried = 0
    with reporting(progress, "Looking for harm") as tick:
        for check in checks:
            for market, choice in islice(_markets(choose, ground, witnesses, Random(seed)), budget):
                tick(tried := tried + 1, budget * len(checks))
                try:
                    if (harm := check(market, choice)) is not None:
                        return harm
                except TooLargeError as error:
                    return Harm(None, f"No harm was confirmed: {error}.")
    return Harm(
        None,
        f"No harm was found in {plural(tried, 'market')}; that does not show that there is none.",
    )
