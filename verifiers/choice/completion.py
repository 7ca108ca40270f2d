"""Substitutable completions (Hatfield and Kominers, "Hidden Substitutes").

A completion chooses from each set what the rule does, or else two contracts of one student.
Deferred acceptance never offers two together, so it cannot tell the completion from the rule.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from attrs import field, frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.errors import MarketError, TooLargeError
from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import plural, show
from contracts_engine.support.display import View, shortened
from verifiers.choice.examination import PART, PARTS, Examination, RuleAxiom
from verifiers.choice.offers import power_set
from verifiers.choice.tables import members, repeats_a_student
from verifiers.choice.witnesses import Counterexample
from verifiers.verdicts import Verdict
from verifiers.written import entries

NAME = "completable"
MOST_CONTRACTS = 10
MOST_VISITS = 40_000  # sets that one search may fill in


@frozen(eq=False, repr=False)
class Completion:
    """A choice function on the checked `contracts`: the rule, but for the `differences`.

    It keeps the rule's table and not the rule, so that a report can always be pickled.
    """

    contracts: Sequence[Contract]
    _table: Ints
    differences: Mapping[Offers, Offers]  # from offers to what the completion keeps

    def __call__(self, offers: Offers) -> Offers:
        offers = frozenset(offers)
        if unchecked := offers.difference(self.contracts):
            raise MarketError(f"the completion was not worked out for {show(unchecked)}")
        mask = sum(1 << i for i, x in enumerate(self.contracts) if x in offers)
        return self.differences.get(offers) or members(self.contracts, int(self._table[mask]))


@frozen(repr=False)
class Completed(Verdict[Any]):
    """The verdict that a rule is completable, with the completion."""

    completion: Completion = field(kw_only=True, eq=False)

    def view(self) -> View:
        differences = self.completion.differences
        rows = ([show(offers), show(chosen)] for offers, chosen in differences.items())
        header = ["Offered", "The completion keeps"]
        return [*super().view(), *shortened(header, rows, len(differences))]

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {"offered": entries(offers), "chosen": entries(chosen)}
            for offers, chosen in self.completion.differences.items()
        ]
        return {**super().to_dict(), "completion": rows}


@frozen(slots=False)
class NoCompletion(Counterexample):
    """Contracts on which the rule has no completion with substitutes and LAD."""

    contracts: Offers


class _Search:
    """Fills in each set after its subsets. Sets and choices are bitmasks.

    Substitutes and LAD leave an option only where every smaller subset is kept whole. Each choice
    carries its `blame`, the sets whose options led to it, as the bits of a number. A dead end
    goes straight back to the latest set that is to blame.
    """

    def __init__(self, contracts: Sequence[Contract], table: list[int]) -> None:
        self.table = table
        self.has_two = [repeats_a_student(xs) for xs in power_set(contracts)]
        self.bits = [1 << i for i in range(len(contracts))]
        self.choice = [0] * len(table)
        self.blame = [0] * len(table)
        self.options: dict[int, Iterator[int]] = {}
        self.failed: dict[int, int] = {}  # by set: the blame for its options that are ruled out

    def run(self) -> list[int] | None:
        offers = 1
        for _ in range(MOST_VISITS):
            if offers == len(self.table):
                return self.choice
            blame = self.fill(offers)
            while blame is not None:
                if not blame:
                    return None
                offers = blame.bit_length() - 1
                self.failed[offers] |= blame & ~(1 << offers)
                blame = self.try_next(offers)
            offers += 1
        raise TooLargeError("the search for a completion did not end")

    def may_keep(self, offers: int, chosen: int) -> bool:
        return chosen == self.table[offers] or self.has_two[chosen]

    def try_next(self, offers: int) -> int | None:
        chosen = next(self.options[offers], None)
        if chosen is None:
            return self.failed[offers]
        self.choice[offers] = chosen
        return None

    def fill(self, offers: int) -> int | None:
        """Choose from this set and return `None`, or return the blame for being unable to."""
        choice, blame = self.choice, self.blame
        bits = [x for x in self.bits if offers & x]
        smaller = [offers ^ x for x in bits]
        # What a subset rejects is rejected here too, and so leaves the choice as it was without it.
        forced = [
            (blame[subset] | blame[offers ^ x], choice[offers ^ x])
            for subset in smaller
            if (rejected := subset & ~choice[subset])
            for x in bits
            if rejected & x
        ]
        if not forced:
            whole = [offers, *smaller]
            whole.sort(key=lambda chosen: chosen != self.table[offers])
            self.options[offers] = (chosen for chosen in whole if self.may_keep(offers, chosen))
            self.failed[offers] = 0
            for subset in smaller:
                self.failed[offers] |= blame[subset]
            blame[offers] = 1 << offers
            return self.try_next(offers)
        blame[offers], chosen = min(forced)
        choice[offers] = chosen
        if not self.may_keep(offers, chosen):
            return blame[offers]
        clashes = [
            blame[offers] | blame[subset]
            for subset in smaller
            if chosen & subset & ~choice[subset] or chosen.bit_count() < choice[subset].bit_count()
        ]
        return min(clashes, default=None)


def completed_table(contracts: Sequence[Contract], table: list[int]) -> list[int] | None:
    """Return the table of a completion with substitutes and LAD, if the rule has one."""
    return _Search(contracts, table).run()


def _has_none(exam: Examination, contracts: Sequence[Contract]) -> bool:
    try:
        return completed_table(contracts, exam.table_on(contracts)) is None
    except TooLargeError:
        return False


def _refuted(exam: Examination, contracts: Sequence[Contract]) -> Verdict[Any]:
    for x in contracts:
        if _has_none(exam, fewer := [y for y in contracts if y != x]):
            contracts = fewer
    reason = f"On {show(contracts)} every completion breaks substitutes or LAD."
    return Verdict(NAME, "fails", NoCompletion(reason, frozenset(contracts)))


def _completed(exam: Examination, differences: Mapping[Offers, Offers], method: str) -> Completed:
    assert exam.table is not None
    completion = Completion(exam.contracts, exam.table, differences)
    return Completed(NAME, "holds", method=method, completion=completion)


def _by_search(exam: Examination) -> Verdict[Any]:
    contracts = exam.contracts
    table = exam.table_on(contracts)
    if (completed := completed_table(contracts, table)) is None:
        return _refuted(exam, contracts)
    differing = [offers for offers, chosen in enumerate(completed) if chosen != table[offers]]
    differences = {
        members(contracts, offers): members(contracts, completed[offers])
        for offers in sorted(differing, key=int.bit_count)
    }
    method = f"a completion differs from the rule at {plural(len(differences), 'set')}"
    return _completed(exam, differences, method)


def _decide(exam: Examination) -> Verdict[Any]:
    if NAME in exam.proofs:
        return exam.proofs[NAME]
    if exam.proves("substitutes", "lad"):
        return _completed(exam, {}, "the rule is its own completion")
    faults = [exam.faults[name].contracts for name in COMPLETABLE.needs if name in exam.faults]
    for contracts in sorted(faults, key=len):
        if not repeats_a_student(contracts):
            reason = (
                f"The rule breaks substitutes or LAD on {show(contracts, 60)}. No student has two "
                "of these, so a completion cannot differ from it there."
            )
            return Verdict(NAME, "fails", NoCompletion(reason, contracts))
    if exam.table is None:
        beyond = "a sample cannot decide it"
    elif len(exam.contracts) > MOST_CONTRACTS:
        beyond = f"it is decided for up to {MOST_CONTRACTS} contracts"
    else:
        try:
            return _by_search(exam)
        except TooLargeError as error:
            beyond = str(error)
    for part in exam.parts():
        if _has_none(exam, part):
            return _refuted(exam, part)
    tried = f"{PARTS} sets of up to {PART} contracts were tried"
    return Verdict(NAME, "not-refuted", method=f"{beyond}; {tried}")


COMPLETABLE = RuleAxiom(
    NAME,
    "Substitutes, LAD and IRC can all be had by letting the rule keep two contracts of one "
    "student from some sets.",
    _decide,
    needs=("substitutes", "lad"),
)
