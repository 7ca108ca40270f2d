"""The market: who lists whom, and under which constraints."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any, Self

from attrs import evolve, fields, frozen
from numpy.typing import ArrayLike

from choice_functions.errors import MarketError
from choice_functions.support.arguments import (
    as_list,
    as_mapping,
    is_about_unknown,
    number_of,
    numbered,
)
from choice_functions.support.calling import name_of
from choice_functions.support.wording import brief, listing
from choice_functions.written_out import WrittenOut
from contracts_engine.market import document
from contracts_engine.market.allowing import allowed_in
from contracts_engine.market.choices import Choice, made_for, student_rules_for
from contracts_engine.market.constraints import DECLARED, NOTHING, Constraints
from contracts_engine.market.constraints.couples import (
    partners_lists,
    refuse_partners,
    with_partners,
)
from contracts_engine.market.constraints.own import replaced
from contracts_engine.market.data import MarketData
from contracts_engine.market.description import document_tables
from contracts_engine.market.homes import numbered_homes, with_contracts_at, without_a_contract_at
from contracts_engine.market.inputs import (
    as_lists,
    as_matrix,
    check_rules,
    check_student_rules,
    read_master_list,
    read_types,
    set_rankings,
)
from contracts_engine.market.rankings import SCHOOL_SIDE, STUDENT_SIDE, Rankings, encode
from contracts_engine.market.table import pair
from contracts_engine.support import limits
from contracts_engine.support.display import MOST_ROWS, Displayed, View
from contracts_engine.support.readonly import ReadOnly

# The kinds of constraint that a mechanism may say it honours.
KIND_NAMES = (*DECLARED, "choice rules", "student rules")


@frozen(eq=False, repr=False, slots=False)
class Market(MarketData, Displayed):
    """Students, schools, their lists and the constraints. A market never changes.

    Build one with `from_lists`, `from_dict`, `from_utilities` or `read_market`. A contract is
    in the market when its student and its school both list it. `print` shows it as tables.

    Attributes
    ----------
    students, schools : tuple
        Their names, in the order given.
    contracts : tuple of Contract
        Every contract that both sides list.
    preferences, priorities : mapping
        Each student's contracts, and each school's, best first.
    capacities : mapping
        Each school's seats, or `None` where it has no limit.
    types : mapping
        {student: her types}, for the students who have any.
    master_list : tuple
        One order of all students, which is the order given unless another was named.
    constraints : Constraints
        The capacities and every other bound, with a field for each kind.
    notices : tuple of str
        What was dropped or assumed when the input was read.

    Examples
    --------
    >>> Market.from_lists({"ann": ["x", "y"], "bo": ["x"]}, {"x": ["bo", "ann"], "y": ["ann"]})
    <Market: 2 students, 2 schools, 3 contracts>

    References
    ----------
    Hatfield and Milgrom 2005, whose doctors and hospitals are our students and schools.
    """

    def __attrs_post_init__(self) -> None:
        if self.constraints.endowments:
            self._list_endowments()

    def _list_endowments(self) -> None:
        """A tenant can always keep her seat, so each side's list has the other, if only last."""
        for student in filter(self.constraints.endowments.__contains__, self.student_rules):
            raise MarketError(f"student {brief(student)}: endowments do not go with student rules")
        home = numbered_homes(self, self.constraints.endowments)
        if not (lacking := without_a_contract_at(self, home)).any():
            return
        who = listing(compress(self.students, lacking))
        remark = (
            f"So that these can keep their endowments, those went to the end of the lists: {who}."
        )
        hers, theirs = with_contracts_at(self, home)
        # The market is still being made, so its fields may be set.
        vars(self).update(student_lists=hers, school_lists=theirs, remarks=(*self.remarks, remark))
        vars(self).update(table=pair(self), typed=False)

    @classmethod
    def from_lists(
        cls,
        preferences: Mapping[Any, Any],
        priorities: Mapping[Any, Any] | None,
        capacities: Mapping[Any, int | None] | None = None,
        *,
        types: Mapping[Any, Any] | None = None,
        master_list: Sequence[Any] | None = None,
        **constraints: Any,
    ) -> Self:
        """Build a market from {student: schools}, {school: students} and {school: seats}.

        Lists are best first. An entry is a name, a `Contract` or a dict as in the file format,
        and a nested list is a tie. An entry that the other side does not return is dropped,
        with a notice.

        Parameters
        ----------
        preferences : dict
            {student: her list}. A `SetRanking` may stand for a list.
        priorities : dict or None
            {school: its list}, for every school. A `SetRanking` or a `ChoiceTable` may stand for
            a list, and `None` for the master list. `None` for the whole lets each school of
            `capacities` follow the master list.
        capacities : dict, optional
            {school: seats}. A school that is left out has no limit.
        types : dict, optional
            {student: a list of her types}.
        master_list : list, optional
            One order of all students. By default, the order of `preferences`. A list inside it
            is a tie, which only a lottery reads.
        **constraints
            Any other field of `Market.constraints`, such as `minimums` or `regions`.

        Returns
        -------
        Market

        Examples
        --------
        >>> lists = {"ann": ["x"], "bo": ["x"]}
        >>> market = Market.from_lists(lists, None, {"x": 2}, minimums={"x": 1})
        >>> [contract.student for contract in market.priorities["x"]]
        ['ann', 'bo']
        """
        hint = "priorities must name every school, with None to follow the master list"
        if priorities is None:
            hint = "without priorities, capacities must name every school, with None for no limit"
            if capacities is None:
                raise MarketError(hint)
            priorities = dict.fromkeys(as_mapping(capacities, "capacities"))
        try:
            return cls._of_lists(
                preferences, priorities, capacities, types, master_list, **constraints
            )
        except MarketError as error:
            if not is_about_unknown(error, "school"):
                raise
            raise MarketError(f"{error} ({hint})") from None

    @classmethod
    def _of_lists(
        cls,
        preferences: Mapping[Any, Any],
        priorities: Mapping[Any, Any],
        capacities: Mapping[Any, int | None] | None,
        types: Mapping[Any, Any] | None,
        master_list: Sequence[Any] | None,
        **constraints: Any,
    ) -> Self:
        as_mapping(preferences, "preferences")
        limits.within(len(preferences), limits.STUDENTS, "students")
        limits.within(len(as_mapping(priorities, "priorities")), limits.SCHOOLS, "schools")
        students, schools, terms = numbered(preferences), numbered(priorities), numbered([None])
        bounds = Constraints().changed(schools, {"capacities": capacities, **constraints}, students)
        rules = {c: r for c, r in priorities.items() if isinstance(r, WrittenOut)}
        lists: dict[Any, Any] = {c: [] if row is None else row for c, row in priorities.items()}
        lists.update({c: rule.contracts for c, rule in rules.items()})
        preferences = with_partners(preferences, bounds.couples)
        hers = set_rankings(preferences)
        check_rules(rules, bounds)
        check_student_rules(hers, bounds)
        master_order, master_tied = read_master_list(master_list, students)
        missing = [c for c in schools if capacities and c not in capacities]
        return cls(
            tuple(students),
            tuple(schools),
            encode(as_lists(preferences, hers), schools, terms, STUDENT_SIDE),
            encode(lists, students, terms, SCHOOL_SIDE),
            bounds,
            tuple(terms),
            read_types(types, students),
            master_order,
            tuple(c for c, row in enumerate(priorities.values()) if row is None),
            ReadOnly(rules),
            master_tied=master_tied,
            student_rules=ReadOnly(hers),
            remarks=(f"No capacity, so no limit, at: {listing(missing)}.",) if missing else (),
        )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Build a market from a document in the market format.

        Parameters
        ----------
        data : dict
            What a market file holds, as `json.load` or `to_dict` returns it.

        Returns
        -------
        Market

        Examples
        --------
        >>> students = {"ann": {"preferences": ["x"]}}
        >>> schools = {"x": {"capacity": 1, "priorities": ["ann"]}}
        >>> Market.from_dict({"format": 1, "students": students, "schools": schools})
        <Market: 1 student, 1 school, 1 contract>
        """
        return cls._of_lists(**document.arguments(data))

    @classmethod
    def from_utilities(
        cls, students: ArrayLike, schools: ArrayLike, capacities: ArrayLike | None = None
    ) -> Self:
        """Build a market from each side's utilities, with the names 0, 1, 2 and so on.

        Higher is better, equal utilities tie, and NaN or minus infinity is unacceptable.

        Parameters
        ----------
        students : array
            A row for each student, with her utility for each school.
        schools : array
            A row for each school, with its utility for each student.
        capacities : array, optional
            Each school's seats. By default no school has a limit.

        Returns
        -------
        Market

        Examples
        --------
        >>> market = Market.from_utilities([[0.2, 0.9]], [[1], [1]], [1, 1])
        >>> [contract.school for contract in market.preferences[0]]
        [1, 0]
        """
        wants, accepts = as_matrix(students, "students"), as_matrix(schools, "schools")
        n, m = wants.shape
        if accepts.shape != (m, n):
            raise MarketError(f"schools: expected {m} x {n} utilities, not {accepts.shape}")
        seats = [None] * m if capacities is None else as_list(capacities, "capacities")
        if len(seats) != m:
            raise MarketError(f"capacities: expected {m}, one a school, not {len(seats)}")
        bounds = Constraints().changed(numbered(range(m)), {"capacities": dict(enumerate(seats))})
        lists = Rankings.from_scores(wants), Rankings.from_scores(accepts)
        return cls(tuple(range(n)), tuple(range(m)), *lists, bounds)

    def to_dict(self) -> dict[str, Any]:
        """Return the market as a document in the market format, with nothing left out.

        Returns
        -------
        dict
            What `from_dict` reads back.

        Raises
        ------
        MarketError
            If the market has a rule or a constraint that a file cannot hold.

        Examples
        --------
        >>> market = Market.from_lists({"ann": ["x"]}, {"x": ["ann"]}, {"x": 1})
        >>> market.to_dict()["students"]
        {'ann': {'preferences': ['x']}}
        """
        for school, rule in self.rules_in_code.items():
            raise MarketError(
                f"school {brief(school)}: a file cannot hold the rule {brief(rule)}; only one "
                "school's SetRanking or ChoiceTable is saved. Save the market without it, "
                "and give the rule as a choice when solving"
            )
        for student, rule in self.student_rules_in_code.items():
            raise MarketError(
                f"student {brief(student)}: a file cannot hold the rule {brief(rule)}; only a "
                "student's SetRanking is saved"
            )
        written = partial(document.written_lists, terms=self.terms, ties=not self.ties_broken)
        hers = written(self.student_lists, STUDENT_SIDE, self.schools)
        theirs = written(self.school_lists, SCHOOL_SIDE, self.students)
        priorities: dict[Hashable, Any] = dict(zip(self.schools, theirs, strict=True))
        priorities.update({self.schools[c]: None for c in self.by_master_list})
        return document.describe(
            {**dict(zip(self.students, hers, strict=True)), **self.student_rules},
            {**priorities, **self.rules},
            self.types,
            self.written_master_list(),
            self.constraints,
        )

    def without_code(self) -> Self:
        """Return this market with only the rules and constraints that a file can hold."""
        theirs, hers = self.rules_in_code, self.student_rules_in_code
        return evolve(
            self,
            rules={c: rule for c, rule in self.rules.items() if c not in theirs},
            constraints=evolve(self.constraints, own=()),
            joint_rule=None,
            student_rules={s: rule for s, rule in self.student_rules.items() if s not in hers},
        )

    def described(self) -> dict[str, Any]:
        """Return the market's document, in which code that no file can hold is only named."""
        data = self.without_code().to_dict()
        for school, rule in self.rules_in_code.items():
            data["schools"][school]["rule"] = name_of(rule)
        for student, rule in self.student_rules_in_code.items():
            data["students"][student]["rule"] = name_of(rule)
        if self.constraints.own:
            data["constraints"] = list(map(str, self.constraints.own))
        return data

    def allows(self, contracts: Any) -> bool:
        """Tell whether some contracts meet every hard constraint, capacities included.

        Lists play no part, and a student may appear twice unless the market gives her a capacity.
        So you can ask whether a school has room for her beside all who are placed.

        Parameters
        ----------
        contracts : collection of Contract
            Or an outcome, a matching, or {student: her school}.

        Returns
        -------
        bool

        Examples
        --------
        >>> market = Market.from_lists({"ann": ["x"], "bo": ["x"]}, None, {"x": 1})
        >>> market.allows(market.contracts[:1]), market.allows(market.contracts)
        (True, False)
        """
        return allowed_in(self, contracts)

    def with_constraints(self, *own: Any, **changes: Any) -> Self:
        """Return this market with some kinds of constraint replaced.

        Parameters
        ----------
        *own
            Constraints of your own, from `@constraint`. They replace those of the same class.
        **changes
            Fields of `Market.constraints`, each replaced whole. `None` removes one, and
            `own=None` all of your own.

        Returns
        -------
        Market

        Examples
        --------
        >>> market = Market.from_lists({"ann": ["x"]}, {"x": ["ann"]}, {"x": 1})
        >>> market.with_constraints(capacities={"x": 3}).capacities["x"]
        3
        """
        if own:
            changes["own"] = replaced(changes.get("own", self.constraints.own) or (), own)
        bounds = self.constraints.changed(self.school_number, changes, self.student_number)
        check_rules(self.rules, bounds)
        check_student_rules(self.student_rules, bounds)
        market = self
        if bounds.couples != self.constraints.couples:
            singles = evolve(self, constraints=evolve(bounds, couples=()))
            market = singles.with_preferences(partners_lists(bounds.couples))
        market = evolve(market, constraints=bounds)
        if any(constraint.on == "limits" for constraint in bounds.own):
            _ = market.limits, market.idle_limits  # so that a mistake in them is reported here
        return market

    def with_preferences(self, preferences: Mapping[Any, Any]) -> Self:
        """Return this market with the lists of some students replaced, as when they misreport.

        Parameters
        ----------
        preferences : dict
            {student: her new list}, as for `from_lists`. The others keep theirs.

        Returns
        -------
        Market

        Examples
        --------
        >>> market = Market.from_lists({"ann": ["x", "y"]}, {"x": ["ann"], "y": ["ann"]})
        >>> market.with_preferences({"ann": ["y"]}).contracts
        (Contract(student='ann', school='y', term=None),)
        """
        which = sorted(
            number_of(s, self.student_number, "student", "preferences")
            for s in as_mapping(preferences, "preferences")
        )
        given = {self.students[s]: preferences[self.students[s]] for s in which}
        refuse_partners(given, self.constraints.couples)
        rankings, terms = set_rankings(given), numbered(self.terms)
        check_student_rules(rankings, self.constraints)
        new = encode(as_lists(given, rankings), self.school_number, terms, STUDENT_SIDE)
        kept = {s: rule for s, rule in self.student_rules.items() if s not in given}
        return self.rebuilt(
            student_lists=self.student_lists.replaced(which, new),
            terms=tuple(terms),
            student_rules=ReadOnly({**kept, **rankings}),
        )

    def with_rules(self, choice: Choice | None) -> Self:
        """Return this market with choice functions in place of schools' priorities.

        `da` and `cumulative-offer` then run these rules, and the verifiers judge by them. A
        market with any rule but a `SetRanking` or a `ChoiceTable` cannot be saved.

        Parameters
        ----------
        choice : dict, callable or None
            {school: rule}, which leaves the other schools as they are; one rule for all schools
            together; or a function whose one parameter is named `market`, which is called now
            to make either. `None` removes every rule, which leaves the lists as priorities.

        Returns
        -------
        Market

        Examples
        --------
        >>> from contracts_engine import solve
        >>> market = Market.from_lists({"ann": ["x"], "bo": ["x"]}, {"x": ["ann", "bo"]})
        >>> list(solve(market.with_rules({"x": lambda offers: [max(offers)]})).matching)
        ['bo']
        """
        if choice is None:
            return self.rebuilt(rules=NOTHING, joint_rule=None)
        given = made_for(self, choice)
        if not isinstance(given, Mapping):
            everywhere = ReadOnly(dict.fromkeys(self.schools, given))
            return evolve(self, rules=everywhere, joint_rule=given)
        kept = self.rules if self.joint_rule is None else {}
        changes: dict[str, Any] = {"rules": ReadOnly({**kept, **given}), "joint_rule": None}
        # As in a file, a rule that is written out says which contracts its school lists.
        lists = {
            c: rule.contracts for c in self.schools if isinstance(rule := given.get(c), WrittenOut)
        }
        if not lists:
            return evolve(self, **changes)
        check_rules(given, self.constraints)
        which = [self.school_number[c] for c in lists]
        terms = numbered(self.terms)
        new = encode(lists, self.student_number, terms, SCHOOL_SIDE)
        return self.rebuilt(
            school_lists=self.school_lists.replaced(which, new),
            terms=tuple(terms),
            by_master_list=tuple(c for c in self.by_master_list if self.schools[c] not in lists),
            **changes,
        )

    def with_student_rules(self, student_choice: Any) -> Self:
        """Return this market with choice functions in place of students' lists and capacities.

        A student's rule chooses among the contracts on her list, and may take several. A market
        with such a rule cannot be saved; a `SetRanking` that is given as her preferences can.

        Parameters
        ----------
        student_choice : dict or callable
            {student: rule}, which leaves the other students as they are; one rule, which each
            student applies to her own contracts; or a function whose one parameter is named
            `market`, which is called now to make either.

        Returns
        -------
        Market

        Examples
        --------
        >>> from contracts_engine import solve
        >>> market = Market.from_lists({"ann": ["x", "y"]}, {"x": ["ann"], "y": ["ann"]})
        >>> len(solve(market.with_student_rules({"ann": lambda offers: offers})).matching.of("ann"))
        2
        """
        given = student_rules_for(self, student_choice)
        check_student_rules(given, self.constraints)
        return evolve(self, student_rules=ReadOnly({**self.student_rules, **given}))

    def rebuilt(self, **changes: Any) -> Self:
        """Return this market with other lists, and its contracts paired again."""
        kept = {f.name: getattr(self, f.name) for f in fields(Market) if f.name != "table"}
        if "master_order" in changes:
            kept["master_tied"] = None
        return type(self)(**{**kept, "typed": False, **changes})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Market):
            return NotImplemented
        orders = [(m.students, m.schools, list(m.constraints.resources)) for m in (self, other)]
        if orders[0] != orders[1] or self.rules != other.rules:
            return False
        if (self.student_rules, self.constraints.own) != (
            other.student_rules,
            other.constraints.own,
        ):
            return False
        first, second = (
            evolve(m.without_code(), rules=NOTHING, student_rules=NOTHING) for m in (self, other)
        )
        return self.joint_rule == other.joint_rule and first.to_dict() == second.to_dict()

    def __hash__(self) -> int:
        return hash((self.students, self.schools))

    def view(self) -> View:
        # Only the lists that a table has room for are written out, as a market may be large.
        shown = evolve(
            self,
            student_lists=self.student_lists.of_first(MOST_ROWS),
            school_lists=self.school_lists.of_first(MOST_ROWS),
        )
        by_master_list = (self.schools[c] for c in self.by_master_list)
        return document_tables(shown.described(), by_master_list) or [f"{self.size}."]

    def __repr__(self) -> str:
        return f"<Market: {self.size}>"


def check_market(market: Any) -> None:
    if not isinstance(market, Market):
        raise MarketError(
            f"expected a Market, not {brief(market)}; see read_market and Market.from_dict"
        )
