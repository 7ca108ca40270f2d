"""A run in progress: what a mechanism hands its rules to."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints, view
from choice_functions.holders.base import IndexHolder
from choice_functions.priority import Priorities
from choice_functions.support.arguments import number_of, unknown, whole_number
from choice_functions.support.wording import brief
from contracts_engine.core.choosing import holder_for
from contracts_engine.core.quota_reduction import Goal, lower_in_turn
from contracts_engine.core.quotas_in_force import has_quota, quotas_of, with_quotas
from contracts_engine.core.recalls import Recalls
from contracts_engine.core.sides import schools_propose, students_loop
from contracts_engine.core.steps import Stepwise, step
from contracts_engine.core.students import Students
from contracts_engine.core.trace import Stage, Why
from contracts_engine.market.choices import Choice, Rules
from contracts_engine.market.lots import Lots
from contracts_engine.market.matching import Matching, as_contracts, locate_held
from contracts_engine.market.model import Market
from contracts_engine.market.own_rules import rules_for

SIDES = ("students", "schools")
NOBODY = view(())


class Run(Stepwise):
    """One run of a mechanism on one market. What is held when the mechanism ends is its result.

    A mechanism gets its run from `solve`. It hands choice functions to `propose`, looks at
    `head_counts`, and may go on with `lower`, `fix`, `resume` or another `propose`.

    A bad argument, or any error in `propose`, leaves the run as it was. If another step is
    stopped half-way, by a rule's error or by Ctrl-C, the run refuses every further use.

    Attributes
    ----------
    market : Market
        The market, with its ties broken and only the constraints that the mechanism honours.
    given : Market
        The same, with all its constraints.
    priorities : mapping
        {school: its contracts, best first}. Rules that are built on these start fastest.
    master_list : sequence
        The students in master-list order. Slices of it are the fastest way to name students.
    head_counts : dict
        {school: how many students it has}, whether held or fixed.
    matching : mapping
        {student: her contract}, whether held or fixed.
    random : numpy.random.Generator
        For the mechanism's own lottery. It comes from `solve`'s seed, which the outcome records,
        and is independent of the lots that drew the priorities or broke the ties.
    allocation : dict or None
        {resource: school}, for the mechanism to set.
    notices : list of str
        What the user should be told, for the mechanism to add to.
    options, sample, solver_calls
        What the outcome records under these names, for the mechanism to change.
    tracing : bool
        Whether the run keeps a trace. If not, titles and words for `explain` go unused.

    Examples
    --------
    The first student chooses before the others.

    >>> from choice_functions import Quotas
    >>> from contracts_engine import example, mechanism, solve
    >>> @mechanism("first-served")
    ... def first_served(run):
    ...     run.propose(Quotas(run.priorities, run.market.capacities), run.master_list[:1])
    ...     run.fix()
    ...     run.resume(run.master_list[1:])
    >>> solve(example("three-stable-matchings"), first_served).ranks["s1"]
    1
    """

    def __init__(self, market: Market, given: Market, trace: bool, lots: Lots | None) -> None:
        self.market = market
        self.given = given
        self.tracing = trace
        self.stages: list[Stage] = []
        self.notices: list[str] = []
        self.options: dict[str, Any] = {}
        self.allocation: dict[Hashable, Hashable] | None = None
        self.sample: tuple[Hashable, ...] | None = None
        self.solver_calls = 0
        self.lots = lots or Lots(0, len(market.students))
        self.read_master_list = False  # whether the mechanism has asked for it
        self._random: np.random.Generator | None = None
        self._loop = students_loop(market)
        self._rule: Rules | None = None  # the rule in force, and its holder
        self._holder: IndexHolder | None = None
        self._why: Why | None = None
        self._in_turn = False
        self._recalls: Recalls | None = None  # under cumulative offers
        self._lowered = False  # whether a quota of that rule has fallen
        self._just_fixed = False
        self._single: Rules | None = None  # the rule, while the run is one deferred acceptance
        self._assigned: Ints | None = None

    @property
    def priorities(self) -> Priorities:
        return self.market.array_priorities

    @property
    def master_list(self) -> Students:
        self.read_master_list = True
        return Students(self.market, self.market.master)

    @property
    def head_counts(self) -> dict[Hashable, int]:
        self._check_whole()
        if self._assigned is None:
            counts = self._loop.head_counts()
        else:
            schools = self.market.table.school.take(self._assigned)
            counts = np.bincount(schools, minlength=len(self.market.schools)).tolist()
        return dict(zip(self.market.schools, counts, strict=True))

    @property
    def matching(self) -> Matching:
        return Matching(self.market, self.held())

    @property
    def random(self) -> "np.random.Generator":
        if self._random is None:
            self._random = self.lots.for_the_mechanism()
        return self._random

    @step
    def propose(
        self,
        rule: Choice,
        students: Iterable[Hashable] | None = None,
        *,
        title: str | None = None,
        why: Why | None = None,
        cumulative: bool = False,
        in_turn: bool = False,
        proposing: str = "students",
    ) -> None:
        """Start a stage: students make offers to a rule until it rejects nobody.

        The rule never sees the seats that are fixed, so give it only those that remain. What
        is held and not fixed is offered to it again.

        Parameters
        ----------
        rule : callable or dict
            A choice function for all schools together, or {school: rule}. A school that is
            left out uses its own rule.
        students : list, optional
            Who starts from the top of her list. By default, everyone whose seat is not fixed.
        title : str, optional
            The stage's name in a trace.
        why : callable, optional
            Words for `explain`. It takes a refusal, which has the rejected `contract`, the
            contracts that its school `kept` and the `head_counts`, and returns a sentence.
        cumulative : bool
            Whether the rule chooses from every offer so far, and so may take a rejection back.
        in_turn : bool
            Whether each student waits until those before her are at rest.
        proposing : "students" or "schools"
            Which side makes the offers. Schools can make them only in a run of one stage.
        """
        if proposing not in SIDES:
            raise unknown("proposing side", proposing, SIDES)
        by_schools = proposing == "schools"
        if by_schools and (self._rule is not None or students is not None or in_turn or cumulative):
            raise MarketError("schools propose only to all students at once, in the first stage")
        self._check_open()
        if cumulative or self._rule is not None:
            self._check_one_seat("a second rule, and cumulative offers, need")
        rules = rules_for(self.market, rule)
        entering = self._entering(students, restarting=True)
        stage = None
        if self.tracing:
            usual = "Cumulative offers" if cumulative else "Deferred acceptance"
            title = title or ("Schools propose" if by_schools else usual)
            seats = quotas_of(rules, self.market)
            stage = Stage(
                title, rules, why, self.market, seats, self._just_fixed, by_schools=by_schools
            )
        log = None if stage is None else stage.log
        holder = recalls = assigned = None
        if by_schools:
            assigned = schools_propose(self.market, rules, log)
        else:
            holder = holder_for(rules, self.market.numbering, cumulative)
            recalls = Recalls(self._loop, self.market, rules) if cumulative else None
            self._undo_by(self._way_back())
            self._loop.log = log
            # A holder for which the order of offers is irrelevant takes nothing back.
            self._loop.history = None if recalls is None or holder.any_order else recalls.history
            self._loop.withdraw(entering)
            self._loop.admit(holder, entering, in_turn)
            if recalls is not None:
                recalls.settle()
        # The offers are at rest, and only now does the rule come into force.
        self._no_way_back()
        self._single = rules if self._rule is None and not in_turn else None
        self._rule, self._holder, self._recalls = rules, holder, recalls
        self._why, self._in_turn, self._assigned = why, in_turn, assigned
        self._lowered = self._just_fixed = False
        if stage is not None:
            self.stages.append(stage)

    @step
    def resume(self, students: Iterable[Hashable], *, title: str | None = None) -> None:
        """Let more students propose to the rule in force, without starting again.

        After `fix`, this needs a rule made of quotas, which then fall by the seats just fixed.

        Parameters
        ----------
        students : list
            Students who are neither proposing already nor fixed.
        title : str, optional
            The name of a new stage in the trace. Without one, the stage goes on.
        """
        holder = self._holder_in_force("resume")
        entering = self._entering(students, restarting=False)
        self._go_on()
        if self.tracing and (title is not None or self._just_fixed):
            self._open(title or "Deferred acceptance", {}, resumes=True)
        self._just_fixed = False
        self._play(holder, entering)

    @step
    def lower(self, school: Hashable, by: int = 1) -> None:
        """Lower a school's quota, though not below 0, and let whoever loses her seat go on.

        Parameters
        ----------
        school : hashable
            A school whose rule in force is a `Quota`, or `Quotas`.
        by : int
            How many seats it loses. No limit counts as the number of contracts in the market,
            and a quota above both that and a million counts as the larger of the two.
        """
        c = number_of(school, self.market.school_number, "school", "lower")
        holder = self._with_quotas([c])
        quota = max(0, holder.seats(c) - whole_number(by, "by"))
        self._go_on()
        self._lowered = True
        self._note_cut(c, quota)
        holder.lower(c, quota)
        self._play(holder, NOBODY)

    @step
    def lower_until(self, feasible: Callable[[tuple[int, ...]], bool]) -> bool:
        """Take one seat from each school in turn, as `lower` does, until the head counts pass.

        It gives up once there are no more seats than students, leaving aside those that are fixed.

        Parameters
        ----------
        feasible : callable
            A predicate on the tuple of head counts, in the order of the market's schools.

        Returns
        -------
        bool
            Whether they pass.
        """
        holder = self._with_quotas(range(len(self.market.schools)))
        goal = feasible if isinstance(feasible, Goal) else Goal(feasible)
        if goal.met(self._loop):
            return True
        self._go_on()
        self._lowered = True
        return lower_in_turn(self._loop, holder, goal, self._note_cut if self.tracing else None)

    @step
    def fix(self) -> dict[Hashable, int]:
        """Make the seats that are held final.

        Returns
        -------
        dict
            {school: how many seats became final}, for the schools where any did.
        """
        self._check_open()
        self._check_one_seat("fix needs")
        self._no_way_back()
        # The holder's quotas are about to fall by the fixed seats, which is no part of the rule.
        self._single, self._lowered = self.single_rule(), False
        if self._holder is not None and not self._holder.fix():
            self._holder = None
        self._just_fixed = True
        return self._by_name(self._loop.fix())

    def count(self, students: Iterable[Hashable]) -> dict[Hashable, int]:
        """Count some of the students at each school, whether they are held or fixed.

        Parameters
        ----------
        students : list
            Whom to count.

        Returns
        -------
        dict
            {school: how many of them it has}, for the schools that have any.
        """
        self._check_whole()
        self._check_one_seat("count needs")
        numbers = self._numbers(students)
        if self._assigned is None:
            return self._by_name(self._loop.count_of(numbers))
        table = self.market.table
        theirs = self._assigned[np.isin(table.student.take(self._assigned), numbers)]
        return self._by_name(Counter(table.school.take(theirs).tolist()))

    @step
    def assign(self, matching: Any) -> None:
        """End with a matching that was found without offers, in place of what is held.

        Parameters
        ----------
        matching : dict or set
            {student: her school or contract}, or a set of contracts.
        """
        single = self.market.one_seat_each and not isinstance(matching, Matching)
        held, strangers = locate_held(self.market, as_contracts(matching) if single else matching)
        if strangers:
            raise MarketError(f"the matching has {strangers[0]}, which the market lacks")
        self._no_way_back()
        self._assigned, self._single = held, None

    def trial(self) -> "Run":
        """Return a new, untraced run on the same market, in which to try something out."""
        return Run(self.market, self.given, False, self.lots)

    def retitle(self, ending: str) -> None:
        """Add to the title of the stage in progress, once you know how it ended.

        Parameters
        ----------
        ending : str
            What follows the title, after a comma.
        """
        if self.stages:
            self.stages[-1] = evolve(self.stages[-1], title=f"{self.stages[-1].title}, {ending}")

    # For the engine, and for the built-in mechanisms that make no offers.

    def held(self) -> Ints:
        """Return the numbers of the contracts that are held or fixed, ascending."""
        self._check_whole()
        return self._loop.held_contracts() if self._assigned is None else self._assigned

    def single_rule(self) -> Rules | None:
        """Return the rule as it now stands, if the run was one deferred acceptance under it."""
        if self._single is None or not self._lowered or self._holder is None:
            return self._single
        seats = map(self._holder.seats, range(len(self.market.schools)))
        quotas = dict(zip(self.market.schools, seats, strict=True))
        return with_quotas(self._single, quotas, unlimited=len(self.market.table))

    def narrate(self, title: str, why: Why) -> Stage | None:
        """Open a stage whose rounds the mechanism writes itself, if the run is traced."""
        self._rule, self._why = {}, why
        return self._open(title, {}) if self.tracing else None

    def _open(self, title: str, seats: Mapping[int, int | None], resumes: bool = False) -> Stage:
        assert self._rule is not None
        stage = Stage(title, self._rule, self._why, self.market, seats, self._just_fixed, resumes)
        self.stages.append(stage)
        self._loop.log = stage.log
        return stage

    def _note_cut(self, c: int, quota: int) -> None:
        if self.tracing:
            title = f"The quota of {self.market.schools[c]} falls to {quota}"
            self._open(title, {c: quota}, resumes=True)
        self._just_fixed = False

    def _numbers(self, students: Iterable[Hashable] | None) -> memoryview:
        if students is not None:
            return view(Students.of(self.market, students).numbers)
        if self._rule is None:
            return np.arange(len(self.market.students), dtype=np.int32).data
        return view(self._loop.not_fixed())

    def _entering(self, students: Iterable[Hashable] | None, restarting: bool) -> memoryview:
        """Return the numbers of these students, once it is sure that all can start to propose."""
        numbers = self._numbers(students)
        if students is None and restarting:
            return numbers
        if (s := self._loop.first_barred(numbers, restarting)) >= 0:
            raise MarketError(
                f"student {brief(self.market.students[s])} cannot start to propose: she is "
                "named twice or proposing already, or her seat is fixed"
            )
        return numbers

    def _by_name(self, counts: Mapping[int, int]) -> dict[Hashable, int]:
        return {self.market.schools[c]: count for c, count in counts.items()}

    def _way_back(self) -> Callable[[], None]:
        """Return what undoes a new stage's offers. The holder in force takes no part in them."""
        log, history = self._loop.log, self._loop.history
        saved = None if self._rule is None else self._loop.snapshot()

        def undo() -> None:
            if saved is None:
                self._loop = students_loop(self.market)
            else:
                self._loop.restore(saved)
                self._loop.log, self._loop.history = log, history

        return undo

    def _go_on(self) -> None:
        """Begin to change the holder in force, which cannot be undone."""
        self._no_way_back()
        if self._just_fixed:
            self._single = None

    def _play(self, holder: IndexHolder, students: memoryview) -> None:
        """Let these students enter, and play until everyone is at rest."""
        if self._recalls is not None:
            self._recalls.reopen()
        self._loop.admit(holder, students, self._in_turn)
        if self._recalls is not None:
            self._recalls.settle()

    def _check_one_seat(self, what_needs: str) -> None:
        if not self.market.one_seat_each:
            raise MarketError(
                f"{what_needs} a market in which each student has a list and one seat"
            )

    def _check_open(self) -> None:
        if self._assigned is not None:
            raise MarketError("the run has ended, as its matching was assigned")

    def _holder_in_force(self, verb: str) -> IndexHolder:
        self._check_open()
        if self._holder is None:
            raise MarketError(
                f"no rule is in force that can {verb}; propose one for the free seats"
            )
        return self._holder

    def _with_quotas(self, schools: Iterable[int]) -> IndexHolder:
        """Return the holder in force, once it is sure that these schools' quotas can fall."""
        holder = self._holder_in_force("be lowered")
        assert self._rule is not None
        for c in schools:
            if not has_quota(self._rule, self.market.schools[c]) or holder.seats(c) < 0:
                name = brief(self.market.schools[c])
                plain = "" if self._recalls is None else ", with no choice under cumulative offers"
                raise MarketError(
                    f"school {name} has no quota to lower; use Quota or Quotas{plain}"
                )
        return holder
