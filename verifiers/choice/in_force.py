"""The rules that are in force in a market, and what the theorems need of that market."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple, Self

from attrs import frozen

from choice_functions import ChoiceFunction, Contract, Quota
from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import series
from contracts_engine import MECHANISMS, Market, Mechanism, own_rules
from contracts_engine.market.choices import Choice, Rules, is_factory, made_for
from contracts_engine.market.completion import first_short_list
from contracts_engine.solving.fitting import as_seen_by, default_for
from contracts_engine.solving.solve import first_rule, own_kinds
from verifiers.choice import theorems
from verifiers.choice.examination import Examination
from verifiers.choice.guarantees import RuleFacts, guarantees
from verifiers.choice.registry import AXIOMS
from verifiers.choice.tables import at_one_school_each, repeats_a_student
from verifiers.proofs.of_a_rule import proved
from verifiers.theorems import Guarantee, Hypothesis
from verifiers.verdicts import Status

ALL_SCHOOLS = "all schools"
# The built-in mechanisms that are one stage of student-proposing deferred acceptance, under rules
# that no report changes. One run cannot show this of any other.
ONE_STAGE = frozenset(
    [
        *("da", "cumulative-offer", "greedy-da", "da-type-maximums"),
        *("da-ot", "da-ot-star", "acda-types"),
        *("da-regional-maximums", "flexible-da"),
        *("rsda-rq", "esda", "acda-regions", "ac-esda"),
        *("acda-ratio", "esda-ratio", "acda-resources"),
    ]
)


class RuleOn(NamedTuple):
    """A rule, with the contracts that it may be offered."""

    rule: ChoiceFunction
    contracts: Sequence[Contract]


def _by_label(rules: Rules, market: Market) -> dict[str, RuleOn]:
    if not isinstance(rules, Mapping):
        return {ALL_SCHOOLS: RuleOn(rules, market.contracts)}
    return {
        str(c): RuleOn(rule, getattr(market.rules.get(c), "contracts", market.priorities[c]))
        for c, rule in rules.items()
    }


def _at_each_school(rules: Rules, market: Market) -> Mapping[Hashable, ChoiceFunction]:
    return rules if isinstance(rules, Mapping) else dict.fromkeys(market.schools, rules)


def _only(school: str | None, rules: Mapping[str, RuleOn]) -> dict[str, RuleOn]:
    """Return the rule of this school, or all of them if none is named."""
    if school is None:
        return dict(rules)
    if school not in rules:
        raise unknown("school with a rule of its own", school, rules)
    return {school: rules[school]}


@frozen
class RulesInForce:
    """The schools' rules in a market, by label: those `to_check`, and the `others`."""

    market: Market  # with all its constraints, whether or not the rules keep them
    to_check: Mapping[str, RuleOn]
    others: Mapping[str, RuleOn]
    mechanism: Mechanism | None = None  # none for a user's own rules
    from_factory: bool = False
    notices: Sequence[str] = ()

    @classmethod
    def of_mechanism(
        cls, market: Market, mechanism: Mechanism | None, school: str | None, each_school: bool
    ) -> Self:
        """Take the rules of the named or the default mechanism; failing that, the schools' own."""
        try:
            mechanism = mechanism or default_for(market)
        except MarketError:
            mechanism = MECHANISMS["da"]
        seen = as_seen_by(mechanism, market)
        notices = []
        if (rules := first_rule(mechanism, market)) is None:
            rules = own_rules(seen)
            notices.append(
                f"{mechanism.name} does not begin with a stage of deferred acceptance, "
                "so these are the schools' own rules."
            )
        apart = each_school or school is not None
        to_check = _only(school, _by_label(_at_each_school(rules, seen) if apart else rules, seen))
        others = {name: on for name, on in _by_label(rules, seen).items() if name not in to_check}
        return cls(market, to_check, others, mechanism, notices=notices)

    @classmethod
    def of_choice(
        cls, market: Market, choice: Choice, school: str | None, each_school: bool
    ) -> Self:
        """Take a user's rules. A school that they leave out uses its own.

        One function is the rule of `each_school`, or else of the `school`, or else of all together.
        """
        rules = made_for(market, choice)
        apart = each_school or school is not None
        given = _by_label(_at_each_school(rules, market) if apart else rules, market)
        to_check = _only(school, given)
        notices = []
        if school is not None and not each_school and not isinstance(rules, Mapping):
            given = to_check
            notices.append(f"The rule is taken for that of {school} alone; the others keep theirs.")
        own = {} if ALL_SCHOOLS in given else _by_label(own_rules(market), market)
        others = {name: on for name, on in (own | given).items() if name not in to_check}
        return cls(market, to_check, others, None, is_factory(choice), notices)

    @property
    def of_students(self) -> dict[str, RuleOn]:
        """The students' rules. A list with a capacity has every axiom, and is not among them."""
        rules, lists = self.market.student_rules, self.market.preferences
        return {f"the student {s}": RuleOn(rule, lists[s]) for s, rule in rules.items()}

    @property
    def heading(self) -> str:
        whose = f"the rules of {self.mechanism.name}" if self.mechanism else "these rules"
        return f"in this market under {whose}"

    def overfills(self, exam: Examination) -> str | None:
        """Say where a user's rule keeps more than a school's capacity, if it is seen to."""
        if self.mechanism is not None:
            return None
        capacities = self.market.constraints.capacities
        for c in dict.fromkeys(x.school for x in exam.contracts):
            if c in capacities and (kept := exam.most_kept_at(c)) > capacities[c]:
                return f"{c} may keep {kept}, above its capacity of {capacities[c]}"
        return None

    def guarantees(
        self, checked: Sequence[RuleFacts], overfilled: str | None
    ) -> dict[str, Guarantee]:
        """Apply the theorems, given the facts about the rules `to_check` and `of_students`."""
        market = self.market
        rules = [*checked, *(_unchecked(label, on) for label, on in self.others.items())]
        table = theorems.SCHOOLS if market.one_seat_each else theorems.STUDENTS_AND_SCHOOLS
        return guarantees(table, rules, self.hypotheses(overfilled))

    def hypotheses(self, overfilled: str | None = None) -> list[Hypothesis]:
        """Check what the theorems need of the market, apart from the axioms of its rules."""
        return [
            *theorems.about_lists(self.market),
            theorems.CONTRACTS.unless(None),
            theorems.CONSTRAINTS.unless(self._uncovered() or overfilled),
            *self._about_mechanism(),
            self._about_lies(),
        ]

    def _uncovered(self) -> str | None:
        market, mechanism = self.market, self.mechanism
        # Fixed students are seated by changing the lists, which the rules here have not seen.
        covered = (mechanism.honours if mechanism else own_kinds(market)) - {"fixed students"}
        if beyond := sorted(market.kinds - covered):
            return f"the rules do not cover the market's {series(beyond)}"
        if mechanism and mechanism.complete and (gap := first_short_list(market)):
            return f"{mechanism.name} needs complete lists, and {gap}"
        return None

    def _about_mechanism(self) -> Iterator[Hypothesis]:
        """With a user's rules the mechanism is hers to pick, so nothing is found out about it."""
        mechanism = self.mechanism
        if mechanism is None:
            yield theorems.SAME_RULES if self.from_factory else theorems.SAME_RULES.unless(None)
            return
        name = mechanism.name
        if name in ONE_STAGE and mechanism is MECHANISMS[name]:
            yield from (h.unless(None) for h in (theorems.ONE_STAGE, theorems.SAME_RULES))
        else:
            why = (
                f"{name} is not known to be a single stage in which students propose to these rules"
            )
            yield from (h.unknown(why) for h in (theorems.ONE_STAGE, theorems.SAME_RULES))
        cumulative = mechanism is MECHANISMS["cumulative-offer"]
        why = f"these axioms are enough for cumulative-offer, and the mechanism is {name}"
        yield theorems.CUMULATIVE.unless(None if cumulative else why)

    def _about_lies(self) -> Hypothesis:
        """A lie may name a contract that the school lists and the student, in truth, does not."""
        checked = {x for on in self.to_check.values() for x in on.contracts}
        schools = [c for c in self.market.schools if self.to_check.keys() & {str(c), ALL_SCHOOLS}]
        listed = (x for c in schools for x in _listed_by(self.market, c))
        if (other := next((x for x in listed if x not in checked), None)) is None:
            return theorems.LIES.unless(None)
        if self.mechanism is not None:  # its rules are of one form on any contracts
            return theorems.LIES
        return theorems.LIES.unknown(f"a lie may name {other}, on which the rule was not checked")


def _unchecked(label: str, on: RuleOn) -> RuleFacts:
    """A list with a capacity has every axiom, and a `Scan` those that can be proved."""
    if type(on.rule) is not Quota:
        proofs = proved(on.rule, on.contracts, AXIOMS)
        keeps_one: Status = (
            "holds" if proofs and at_one_school_each(on.contracts) else "not-checked"
        )
        return RuleFacts(dict.fromkeys(proofs, "holds"), keeps_one, owner=label)
    keeps_two = repeats_a_student(on.contracts) and on.rule.capacity not in (0, 1)
    return RuleFacts(dict.fromkeys(AXIOMS, "holds"), "fails" if keeps_two else "holds", owner=label)


def _listed_by(market: Market, school: Hashable) -> Iterator[Contract]:
    """Yield the contracts that a school lists. An entry with no term stands for every term."""
    c, lists = market.school_number[school], market.school_lists
    if c in market.by_master_list:
        yield from (Contract(s, school, t) for s, t in product(market.students, market.terms))
        return
    for entry in range(lists.start[c], lists.start[c + 1]):
        term = 0 if lists.term is None else lists.term[entry]
        for t in [market.terms[term]] if term else market.terms:
            yield Contract(market.students[lists.other[entry]], school, t)
