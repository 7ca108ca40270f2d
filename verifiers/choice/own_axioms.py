"""Axioms written as plain functions: `axiom(choose, offers)` is true where it holds."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from inspect import Parameter, signature
from itertools import islice
from random import Random
from typing import Any

from attrs import field, frozen

from choice_functions import ChoiceFunction, Contract
from choice_functions.contract import Offers
from choice_functions.errors import ChoiceError, InconsistentChoiceError, MarketError
from choice_functions.support.calling import name_of
from choice_functions.support.wording import show
from verifiers.choice.examination import Examination, RuleAxiom
from verifiers.choice.offers import OfferSets, smallest_first
from verifiers.choice.sampling import without_runs
from verifiers.choice.steering import Steering
from verifiers.choice.witnesses import Counterexample
from verifiers.spaces import Search
from verifiers.verdicts import Undecided, Verdict, reason_against

CALLS_PER_SET = 20  # an axiom asks the rule about several sets, so a sample has fewer


@frozen(slots=False)
class OffersWitness(Counterexample):
    """Offers at which an axiom fails, and the rule's choice. No contract can be dropped."""

    offers: Offers
    chosen: Offers

    @property
    def contracts(self) -> Offers:
        return self.offers


def asked_for(function: Callable[..., Any], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a family's parameters that a function names, or all if it takes any."""
    taken = signature(function).parameters
    takes_any = any(p.kind is Parameter.VAR_KEYWORD for p in taken.values())
    return {name: value for name, value in parameters.items() if takes_any or name in taken}


@frozen
class OwnAxiom(RuleAxiom):
    function: Callable[..., Any] = field(kw_only=True)


def own_axiom(function: Callable[..., Any]) -> OwnAxiom:
    name = name_of(function)
    inner = function.func if isinstance(function, partial) else function
    decide = partial(_decide_own, name, function)
    return OwnAxiom(name, inner.__doc__ or "", decide, function=function)


def takes_offers(function: Callable[..., Any], named: Mapping[str, Any]) -> bool:
    """Tell an axiom that is asked at each set of offers from one that is asked once."""
    for arguments in ([None, None], [None]):
        with suppress(TypeError):
            signature(function).bind(*arguments, **named)
            return len(arguments) == 2
    raise MarketError(
        f"{name_of(function)}{signature(function)}: an axiom takes (choose, offers) or (choose), "
        "and then any of a family's parameters by name"
    )


def objection(
    function: Callable[..., Any], choose: ChoiceFunction, /, *offers: Offers, **named: Any
) -> str | None:
    """Ask an axiom, and return its reason if it fails. It may raise `Undecided`."""
    try:
        answer = function(choose, *offers, **named)
    except MarketError:
        raise
    except Exception as error:
        given = "".join(f", {show(xs)}" for xs in offers)
        raise ChoiceError(
            f"the axiom {name_of(function)}(choose{given}) raised {type(error).__name__}: {error}"
        ) from error
    return reason_against(answer, name_of(function))


def _decide_own(name: str, function: Callable[..., Any], exam: Examination) -> Verdict[Any]:
    named = asked_for(function, exam.parameters)
    left_open: Undecided | None = None

    def fault(*offers: Offers) -> str | None:
        nonlocal left_open
        try:
            return objection(function, exam.choose, *offers, **named)
        except Undecided as why:
            left_open = left_open or why
            return None

    if takes_offers(function, named):
        verdict = check_each_set(name, fault, exam)
    elif (reason := fault()) is None:
        verdict = Verdict(name, "holds", method="as that function says")
    else:
        verdict = Verdict(name, "fails", OffersWitness(reason, frozenset(), frozenset()))
    if left_open is not None and verdict.status != "fails":
        return Verdict(name, left_open.status, method=str(left_open))
    return verdict


def check_each_set(
    name: str, fault: Callable[[Offers], str | None], exam: Examination
) -> Verdict[Any]:
    """Look for the smallest offers at which `fault` gives a reason."""
    sets = SteeredSets(exam)
    sampled = exam.search.sampled
    search = Search(sets, sets.sample_size if sampled else None, exam.seed, sample=sampled)
    found = next(filter(fault, search), None)
    if found is None:
        return Verdict(name, search.status, method=search.method if sampled else "")
    if sampled:
        found = _shrunk(fault, [x for x in exam.contracts if x in found])
    if (reason := fault(found)) is None:
        raise InconsistentChoiceError(f"{name} failed at {show(found)}, and then held there")
    chosen = exam.choose(found)
    told = f"Offered {show(found, 60)}, the rule keeps {show(chosen, 60)}: {reason}"
    return Verdict(name, "fails", OffersWitness(told, found, chosen))


def _shrunk(fault: Callable[[Offers], str | None], offers: list[Contract]) -> Offers:
    """Drop runs of contracts while the fault stays; search a small remainder completely."""
    while len(offers) > 10:
        fewer = next((xs for xs in without_runs(offers) if fault(frozenset(xs))), None)
        if fewer is None:
            return frozenset(offers)
        offers = fewer
    return next(filter(fault, smallest_first(offers)), frozenset(offers))


class SteeredSets(OfferSets):
    """The sets of offers, of which a sample is steered by the rule's own answers."""

    def __init__(self, exam: Examination) -> None:
        super().__init__(exam.contracts)
        self.choose = exam.choose
        self.sample_size = max(1, exam.budget // CALLS_PER_SET)

    def sample(self, random: Random) -> Iterator[Offers]:
        """Yield small sets and steered ones, these also without what is already rejected."""
        contracts = self.contracts
        yield frozenset(contracts)
        yield from smallest_first(contracts, self.sample_size // 8)
        steps = Steering(self.choose, contracts, random).steps() if contracts else ()
        for step in islice(steps, 0, None, 7):
            few = random.sample(contracts, min(len(contracts), random.randint(1, 6)))
            yield from (step.contracts, step.before | {step.added}, frozenset(few))
