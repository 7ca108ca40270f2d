"""The members of a family of rules: made by number, and checked many at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Any, NamedTuple

from attrs import frozen

from choice_functions import ChoiceFunction, Contract
from choice_functions.errors import ChoiceError, MarketError
from choice_functions.support.wording import brief
from verifiers.choice.axioms import StepAxiom
from verifiers.choice.check import (
    compare_steps,
    ground_set,
    sampled,
    status_on_steps,
    with_declarations,
)
from verifiers.choice.examination import Examination
from verifiers.choice.guarantees import Side, apparent_side
from verifiers.choice.own_axioms import asked_for
from verifiers.choice.ranges import Range
from verifiers.choice.registry import Axiom
from verifiers.choice.tables import Tabulator
from verifiers.choice.witnesses import with_parameters
from verifiers.verdicts import Status

Contracts = tuple[Contract, ...]


class Mark(NamedTuple):
    axiom: str
    status: Status
    size: int  # of the counterexample


class Record(NamedTuple):
    """All that is kept of a member. Most members of a family have the same."""

    marks: tuple[Mark, ...]
    keeps_one: Status
    own_holder: bool
    side: Side | None  # as its contracts show it
    offers: str  # those that it was called on, in words
    exhausted: bool


Tally = dict[Record, tuple[int, int]]  # how many members have each record, and the first of them


class Member(NamedTuple):
    number: int
    parameters: Mapping[str, Any]
    rule: ChoiceFunction
    contracts: Contracts


@contextmanager
def naming(parameters: Mapping[str, Any]) -> Iterator[None]:
    """Say in any error which member it came from."""
    try:
        yield
    except MarketError as error:
        raise type(error)(f"{with_parameters(parameters)}: {error}") from error.__cause__


def _fresh(value: Any) -> Any:
    """Copy plain containers, which many members share and a user's function may change."""
    if type(value) is dict:
        return {key: _fresh(part) for key, part in value.items()}
    return type(value)(map(_fresh, value)) if type(value) in (list, set) else value


def _called(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Any:
    try:
        return function(**_fresh(dict(parameters)))
    except MarketError:
        raise
    except Exception as error:
        name = getattr(function, "__name__", "the function")
        raise ChoiceError(f"{name} raised {type(error).__name__}: {error}") from error


@frozen
class RuleFamily:
    """All that a worker needs. A rule on more than `most_exhausted` contracts is sampled."""

    make_rule: Callable[..., ChoiceFunction]
    contracts: Contracts | Callable[..., Any]
    parameters: Range
    where: Callable[..., Any] | None
    axioms: list[Axiom]
    seed: int
    most_exhausted: int = 0
    sample: int = 0  # calls of a rule that is sampled
    rounds: int = 1  # of asking each rule everything again

    def ground(self, parameters: Mapping[str, Any]) -> Contracts:
        if not callable(self.contracts):
            return self.contracts
        return ground_set(_called(self.contracts, asked_for(self.contracts, parameters)))

    def count_contracts(self, number: int) -> int:
        if not callable(self.contracts):
            return len(self.contracts)
        with naming(parameters := self.parameters.at(number)):
            return len(self.ground(parameters))

    def admits(self, number: int) -> bool:
        if self.where is None:
            return True
        with naming(parameters := self.parameters.at(number)):
            answer = _called(self.where, asked_for(self.where, parameters))
            if answer is None:
                raise MarketError("where returned None, not True or False")
        return bool(answer)

    def member(self, number: int) -> Member:
        parameters = self.parameters.at(number)
        with naming(parameters):
            rule = _called(self.make_rule, parameters)
            if not callable(rule):
                raise MarketError(f"expected a choice function, not {brief(rule)}")
            return Member(number, parameters, rule, self.ground(parameters))

    def examine(self, members: Iterable[Member]) -> list[Examination]:
        """Call each member as it comes, and then compare the steps of many at once.

        `make_rule` may hand back one object with new settings each time, so a rule is called
        before the next is made.
        """
        exams = []
        tabulator = None
        for member in members:
            with naming(member.parameters):
                if len(member.contracts) > self.most_exhausted:
                    exam = self._sampled(member)
                else:
                    if tabulator is None or tabulator.contracts != member.contracts:
                        tabulator = Tabulator(member.contracts, self.seed)
                    exam = self._tabulated(member, tabulator)
            exam.parameters = member.parameters
            exams.append(exam)
        tabulated = (exam for exam in exams if exam.table is not None)
        for _, alike in groupby(tabulated, key=lambda exam: exam.contracts):
            compare_steps(list(alike), self.axioms)
        return exams

    def _tabulated(self, member: Member, tabulator: Tabulator) -> Examination:
        table, search = tabulator.tabulate(member.rule)
        tabulator.replay(member.rule, table, self.rounds)
        return Examination(member.rule, member.contracts, table, search, len(table), self.seed)

    def _sampled(self, member: Member) -> Examination:
        return sampled(member.rule, member.contracts, self.axioms, self.seed, _no_tick, self.sample)

    def record(self, number: int, exam: Examination) -> Record:
        axioms = with_declarations(self.axioms, exam.rule)
        if not all(isinstance(axiom, StepAxiom) for axiom in axioms):
            # These call the rule again, and later members may have changed its settings.
            exam.rule = self.member(number).rule
        marks = []
        for axiom in axioms:
            if isinstance(axiom, StepAxiom):
                step = exam.faults.get(axiom.name)
                size = 0 if step is None else len(step.offers) + 1
                marks.append(Mark(axiom.name, status_on_steps(exam, axiom), size))
                continue
            with naming(exam.parameters):
                verdict = exam.decide(axiom)
            marks.append(Mark(axiom.name, verdict.status, len(verdict.witness or ())))
        return Record(
            tuple(marks),
            exam.keeps_one,
            exam.has_users_holder,
            apparent_side(exam.contracts),
            exam.method,
            exam.search.exhausted,
        )

    def batch(self, numbers: Sequence[int]) -> Tally:
        """Check these members."""
        tally: Tally = {}
        for number, exam in zip(numbers, self.examine(map(self.member, numbers)), strict=True):
            count_in(tally, self.record(number, exam), 1, number)
        return tally


def count_in(tally: Tally, record: Record, count: int, first: int) -> None:
    before, earlier = tally.get(record, (0, first))
    tally[record] = before + count, min(first, earlier)


def _no_tick(done: int, total: int) -> None:
    pass
