"""Random sequences of a run's steps, some of which fail, against a plain model on sets."""

from collections import Counter
from copy import deepcopy
from itertools import cycle
from random import Random

import pytest

from choice_functions import Contract, Quota, Quotas, SetRanking
from contracts_engine import Market, MarketError, mechanism, solve
from contracts_engine.core.replay import Replay

STUDENTS, SCHOOLS = list("abcde"), list("xyz")


class Refused(Exception):
    """The step must raise, and leave the run as it was."""


class HeldTwice(Exception):
    """The step must raise, as it ends with a student held twice."""


def by_name(offers, seats):
    return sorted(offers)[:seats]


class Model:
    """A run, written from the manual. A school has a quota, or else a rule of its own."""

    def __init__(self, lists, priorities):
        self.lists, self.priorities = lists, priorities
        self.fixed, self.held, self.offered = set(), set(), set()
        self.untried = {}  # the contracts that each proposing student has not yet offered
        self.in_force = False

    @property
    def matching(self):
        return {x.student: x for x in self.fixed | self.held}

    def count(self, students):
        return Counter(x.school for s, x in self.matching.items() if s in students)

    def head_counts(self):
        return {c: self.count(STUDENTS)[c] for c in SCHOOLS}

    def choose(self, c, new):
        self.offered |= new
        offers = frozenset(
            x for x in (self.offered if self.cumulative else self.held | new) if x.school == c
        )
        if c in self.rules:
            kept = self.rules[c](offers)
        elif self.by_name:
            kept = by_name(offers, self.quotas[c])
        else:
            kept = [x for x in self.priorities[c] if x in offers][: self.quotas[c]]
        self.held = (self.held - offers) | set(kept)

    def play(self):
        while new := {
            row.pop(0) for s, row in self.untried.items() if row and s not in self.matching
        }:
            for c in {x.school for x in new}:
                self.choose(c, {x for x in new if x.school == c})

    def enter(self, students):
        barred = {*self.untried, *(x.student for x in self.fixed)}
        if len(set(students)) < len(students) or not set(students) <= set(STUDENTS) - barred:
            raise Refused
        for s in students:
            self.untried[s] = list(self.lists[s])
            if self.in_turn:
                self.play()
        self.play()
        if len(self.matching) < len(self.fixed | self.held):
            raise HeldTwice

    def propose(self, quotas, rules, by_name, students, cumulative, in_turn):
        self.quotas, self.rules, self.by_name = dict(quotas), rules, by_name
        self.cumulative, self.in_turn, self.in_force = cumulative, in_turn, True
        # Under cumulative offers, a rule inside `Quotas` is called like any other.
        self.lowerable = set() if by_name and cumulative else set(quotas)
        if students is None:
            students = [s for s in STUDENTS if s not in {x.student for x in self.fixed}]
        again = {x.student: self.lists[x.student].index(x) for x in self.held}
        self.untried = {
            s: self.lists[s][again[s] :] if s in again else []
            for s in self.untried
            if s not in students
        }
        self.held, self.offered = set(), set()
        self.enter(students)

    def resume(self, students):
        if not self.in_force:
            raise Refused
        self.enter(students)

    def lower(self, c, by):
        if not self.in_force or c not in self.lowerable or by < 0:
            raise Refused
        self.quotas[c] = max(0, self.quotas[c] - by)
        self.choose(c, set())
        self.enter([])

    def lower_until(self, feasible):
        if not self.in_force or self.lowerable != set(SCHOOLS):
            raise Refused
        for c in cycle(SCHOOLS):
            if feasible(tuple(self.head_counts().values())):
                return True
            if sum(self.quotas.values()) + len(self.fixed) <= len(STUDENTS):
                return False
            self.lower(c, 1)

    def fix(self):
        taken = Counter(x.school for x in self.held)
        self.in_force = self.in_force and self.lowerable == set(SCHOOLS)
        if self.in_force:
            self.quotas = {c: seats - taken[c] for c, seats in self.quotas.items()}
        self.fixed |= self.held
        self.held, self.offered, self.untried = set(), set(), {}
        return taken


class Trap:
    """Makes one of the coming calls of a rule or a predicate raise."""

    def set(self, random):
        self.calls, self.sprung = 0, False
        self.at = random.choice([1, 2, 3, *[None] * 12])
        self.error = random.choice([KeyError, KeyboardInterrupt])

    def tick(self):
        self.calls += 1
        if self.calls == self.at:
            self.sprung = True
            raise self.error

    def around(self, function):
        return lambda given: self.tick() or function(given)


class Trial:
    """Takes the same random steps in a run and in the model."""

    def __init__(self, random, seen):
        self.random, self.seen, self.trap = random, seen, Trap()
        self.market = Market.from_lists(
            {s: random.sample(SCHOOLS, random.randint(1, 3)) for s in STUDENTS},
            {c: random.sample(STUDENTS, 5) for c in SCHOOLS},
        )
        lists = {s: list(row) for s, row in self.market.preferences.items()}
        self.model = Model(lists, dict(self.market.priorities))
        self.ended = False

    def students(self):
        """Return some students, who are usually free to enter."""
        taken = {*self.model.untried, *self.model.matching}
        if self.random.random() < 0.75:
            return [s for s in STUDENTS if s not in taken and self.random.random() < 0.5]
        return self.random.choices([*STUDENTS, *STUDENTS, "nobody"], k=3)

    def propose(self, run):
        random, trap = self.random, self.trap
        form = random.choice(["joint", "by name", "mixed", "mixed"])
        quotas = {c: random.randint(0, 4) for c in SCHOOLS}
        rules = {}
        if form == "mixed":
            for c in random.sample(SCHOOLS, random.randint(0, 2)):
                row = self.market.priorities[c]
                sizes = random.choices([1, 2, 2, 3], k=3)
                rules[c] = SetRanking(random.sample(row, min(k, len(row))) for k in sizes)
                del quotas[c]
            rule = {c: Quota(run.priorities[c], seats) for c, seats in quotas.items()}
            rule |= {c: trap.around(own) for c, own in rules.items()}
        else:
            told = lambda offers, seats: trap.tick() or by_name(offers, seats)  # noqa: E731
            rule = Quotas(run.priorities, quotas, choice=told if form == "by name" else None)
        students = None if random.random() < 0.4 else self.students()
        how = {"cumulative": random.random() < 0.6, "in_turn": random.random() < 0.4}
        return (
            lambda: run.propose(rule, students, **how),
            lambda model: model.propose(quotas, rules, form == "by name", students, **how),
        )

    def resume(self, run):
        students, title = self.students(), self.random.choice([None, "More"])
        return lambda: run.resume(students, title=title), lambda model: model.resume(students)

    def lower(self, run):
        c, by = self.random.choice([*SCHOOLS * 3, "nowhere"]), self.random.randint(-1, 4)
        return lambda: run.lower(c, by), lambda model: model.lower(c, by)

    def lower_until(self, run):
        c, most = self.random.randrange(3), self.random.randint(0, 2)

        def feasible(counts):
            return counts[c] <= most

        return (
            lambda: run.lower_until(self.trap.around(feasible)),
            lambda model: model.lower_until(feasible),
        )

    def fix(self, run):
        return run.fix, Model.fix

    def take(self, name, run):
        """Take one step in both, and check what it returns or how it fails."""
        in_run, in_model = getattr(self, name)(run)
        after, trace = deepcopy(self.model), trace_of(run)
        try:
            expected = in_model(after)
        except (Refused, HeldTwice) as error:
            expected = type(error)
        self.trap.set(self.random)
        try:
            returned = in_run()
        except (MarketError, KeyboardInterrupt):
            assert self.trap.sprung or expected in (Refused, HeldTwice)
            assert not (self.trap.sprung and expected is Refused)
            at_once = name == "lower_until" and self.trap.calls == 1
            self.ended = not (expected is Refused or name == "propose" or at_once)
            assert self.ended or trace_of(run) == trace
            cause = "error" if self.trap.sprung else expected.__name__
            self.seen[name, cause] += 1
        else:
            assert returned == expected
            self.model = after
            self.seen[name, "after a recall"] += bool(trace and any(r[2] for r in trace[-1][1]))

    def mechanism(self, run):
        steps = ["propose", "resume", "lower", "lower_until", "fix"]
        for name in ["propose", *self.random.choices(steps, [3, 4, 4, 2, 1], k=9)]:
            self.take(name, run)
            if self.ended:
                for use in uses_of(run):
                    with pytest.raises(MarketError, match="no further use"):
                        use()
                return
            some = self.random.choices(STUDENTS, k=3)
            assert dict(run.matching) == self.model.matching
            assert run.head_counts == self.model.head_counts()
            assert run.count(some) == self.model.count(some)


def trace_of(run):
    return [(stage.title, deepcopy(stage.log)) for stage in run.stages]


def uses_of(run):
    yield from (lambda: run.matching, lambda: run.head_counts, lambda: run.count([]), run.fix)
    yield from (lambda: run.propose({}), lambda: run.resume([]), lambda: run.assign({}))
    yield from (lambda: run.lower("x"), lambda: run.lower_until(all))


def try_sequences(seeds):
    seen = Counter()
    for seed in seeds:
        trial, tracing = Trial(Random(seed), seen), seed % 3 > 0
        declared = mechanism("mine")(lambda run, trial=trial: trial.mechanism(run))
        try:
            outcome = solve(trial.market, declared, trace=tracing)
        except MarketError as error:
            if not (trial.ended and str(error).startswith("the run is of no further use")):
                raise
            continue
        assert not trial.ended
        assert dict(outcome.matching) == trial.model.matching
        replay = Replay(trial.market)
        for stage in outcome.trace or ():
            replay.begin(stage)
            for played in stage.log:
                replay.play(*played)
        assert not tracing or sorted(set().union(*replay.held)) == outcome.held.tolist()
    return seen


def test_a_run_equals_the_model_whatever_fails():
    seen = try_sequences(range(150))
    assert all(seen[name, "Refused"] for name in ("propose", "resume", "lower", "lower_until"))
    assert all(seen[name, "error"] for name in ("propose", "resume", "lower_until"))


@pytest.mark.slow
def test_a_run_equals_the_model_after_recalls_too():
    seen = try_sequences(range(150, 1500))
    assert all(seen[name, "after a recall"] for name in ("propose", "resume", "lower", "fix"))
    assert all(seen[name, "HeldTwice"] for name in ("propose", "resume", "lower"))


@pytest.mark.parametrize("side", ["students", "schools"])
def test_a_first_stage_that_fails_is_undone_where_students_have_several_seats(side):
    market = Market.from_lists(
        dict.fromkeys("ab", ("x", "y")), None, {"x": 1, "y": 2}, student_capacities={"b": 2}
    ).with_student_rules({"a": lambda offers: sorted(offers)[:1]})

    def fails_at_y(offers):
        return [] if all(x.school == "x" for x in offers) else None

    @mechanism("mine", honours={"capacities", "student capacities", "student rules"})
    def mine(run):
        with pytest.raises(MarketError, match="not a collection"):
            run.propose(fails_at_y, proposing=side)
        assert (run.head_counts, run.stages) == ({"x": 0, "y": 0}, [])
        run.propose({})

    held = solve(market, mine, trace=True).matching.contracts
    assert held == {Contract("a", "x"), Contract("b", "y")}
