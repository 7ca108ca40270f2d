"""The one place that talks to HiGHS: integer points within linear bounds, and the best of them."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from math import ceil, inf, prod
from numbers import Real
from time import monotonic
from typing import Any, TypeAlias

import numpy as np

from choice_functions.errors import MarketError, SolverError
from choice_functions.support.wording import brief
from contracts_engine.support.solver_threads import run_interruptibly

TIME_LIMIT = 60.0
LARGEST_COST = 10**6  # of a merged objective, so that floating point still tells its values apart
LEAST_DUAL = 0.01  # far above rounding errors; to pin too little only costs time
FEW_VARIABLES = 1_000  # up to here, a yes or no comes sooner without trying fractions first
FEW_SOLVES = 3  # with no more than these to come, it does not pay to follow a guide
LOOSE_GAP = 0.2  # a guide is only followed roughly
Terms: TypeAlias = Mapping[int, int]  # a linear expression: {variable: coefficient}
Row: TypeAlias = tuple[Terms, float, float]  # an expression, its least value and its greatest


class Unsolved(SolverError):
    """A program was not solved. This has what was known of it by then."""

    point: list[int] | None = None  # the best that was found, checked exactly
    least: int | None = None  # the first objective is at least this at every point


def as_time_limit(given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not float(given) >= 0:
        raise MarketError(f"time_limit: expected seconds, not {brief(given)}")
    return float(given)


class IntegerProgram:
    def __init__(self) -> None:
        self._upper: list[int] = []
        self._rows: list[Row] = []

    def variable(self, upper: int = 1) -> int:
        """Add a whole number from 0 to `upper`, and return its index."""
        self._upper.append(upper)
        return len(self._upper) - 1

    def require(self, terms: Terms, low: float = -inf, high: float = inf) -> None:
        """Require low <= the sum of coefficient x variable <= high."""
        self._rows.append((terms, low, high))

    def solve(self, question: str, time_limit: float = TIME_LIMIT) -> list[int] | None:
        """Return a solution, checked exactly, or `None` if there is none.

        Anything else, a time-out included, raises `SolverError` and names the `question`.
        """
        return self.minimise([], question, time_limit)

    def minimise(
        self,
        objectives: Iterable[Terms],
        question: str,
        time_limit: float = TIME_LIMIT,
        guide: Terms | None = None,
    ) -> list[int] | None:
        """As `solve`, but minimise each objective in turn, at no cost to those before it.

        The gap is zero: each value is proved the least. The time limit is for all together.
        An objective needs no solve if the point in hand already has it as low as its variables
        go. A `guide` is an expression whose low points tend to be like that for many objectives.
        """
        if any(not terms and not low <= 0 <= high for terms, low, high in self._rows):
            return None
        if not self._upper:
            return []
        objectives = list(objectives)
        merged = list(self._merged(objectives))
        highs = _Highs(self._upper, question, time_limit)
        highs.add(self._rows)
        point, proved = None, 0
        try:
            for objective, parts in merged:
                moved = False
                if point is None or _value(objective, point) > self._span(objective)[0]:
                    better = highs.least(objective)
                    if better is None:
                        if point is None:
                            return None
                        raise highs.undecided("its answers contradict each other")
                    # Of two equally good points, the one that followed the guide is kept.
                    tied = guide and point and _value(objective, better) == _value(objective, point)
                    if moved := not tied:
                        point = better
                assert point is not None
                highs.add([(part, -inf, _value(part, point)) for part in parts])
                proved += 1
                if guide and moved and len(merged) - proved > FEW_SOLVES:
                    point = highs.low(guide) or point
            return highs.least({}) if point is None else point
        except Unsolved as error:
            found = filter(None, (point, highs.last_point()))
            error.point = min(found, key=lambda p: [_value(o, p) for o in objectives], default=None)
            if point is not None and proved:
                error.least = _value(objectives[0], point)
            elif merged and highs.bound > -inf:
                error.least = self._least_of_the_first(*merged[0], highs.bound)
            raise

    def _span(self, terms: Terms) -> tuple[int, int]:
        """Return the least and the most that an expression can be, whatever the rows."""
        ends = [a * self._upper[i] for i, a in terms.items()]
        least = sum(end for end in ends if end < 0)
        return least, sum(ends) - least

    def _weight(self, objective: Terms) -> int:
        least, most = self._span(objective)
        return 1 + most - least

    def _least_of_the_first(self, total: Terms, parts: list[Terms], bound: float) -> int:
        """From a lower bound on a weighted sum of objectives, find one on the first of them."""
        weight = prod(map(self._weight, parts[1:]))
        rest = {i: a - weight * parts[0].get(i, 0) for i, a in total.items()}
        return -((self._span(rest)[1] - ceil(bound - 0.5)) // weight)

    def _merged(self, objectives: Iterable[Terms]) -> Iterator[tuple[Terms, list[Terms]]]:
        """Yield weighted sums of successive objectives, each with those that it stands for.

        A step in one objective outweighs the whole range of the next. One solve of the sum is
        much quicker than a solve for each.
        """
        total: Terms = {}
        parts: list[Terms] = []
        for objective in objectives:
            weight = self._weight(objective)
            if weight * max(map(abs, total.values()), default=0) > LARGEST_COST:
                yield total, parts
                total, parts = {}, []
            weighted = {i: weight * a for i, a in total.items()}
            total = weighted | {i: weighted.get(i, 0) + a for i, a in objective.items()}
            parts.append(objective)
        if parts:
            yield total, parts


def _value(terms: Terms, point: list[int]) -> int:
    return sum(a * point[i] for i, a in terms.items())


class _Highs:
    """One model in the solver, which takes one objective after another."""

    def __init__(self, upper: list[int], question: str, time_limit: float) -> None:
        import highspy

        self.question = question
        self.deadline = monotonic() + time_limit
        self.rows: list[Row] = []
        self.upper = np.array(upper, float)
        self.columns = np.arange(len(upper), dtype=np.int32)
        self.whole = False  # whether the solver has been told that the variables are integers
        self.bound = -inf  # what is proved of the latest objective
        self.solver: Any = highspy.Highs()
        self.solver.setOptionValue("output_flag", False)
        self.solver.setOptionValue("mip_feasibility_tolerance", 1e-9)
        self.solver.setOptionValue("mip_rel_gap", 0.0)
        self.solver.addVars(len(upper), np.zeros(len(upper)), self.upper)

    def undecided(self, reason: str) -> Unsolved:
        return Unsolved(f"HiGHS could not decide {self.question}: {reason}")

    def add(self, rows: list[Row]) -> None:
        self.rows += rows
        expressions = [terms for terms, _, _ in rows]
        start = np.cumsum([0, *map(len, expressions)], dtype=np.int32)
        self.solver.addRows(
            len(rows),
            np.array([low for _, low, _ in rows], float),
            np.array([high for _, _, high in rows], float),
            start[-1],
            start[:-1],
            np.fromiter(chain.from_iterable(expressions), np.int32),
            np.fromiter(chain.from_iterable(terms.values() for terms in expressions), float),
        )

    def least(self, objective: Terms) -> list[int] | None:
        """Return a best integer point, or `None` if there is no integer point."""
        self._aim_at(objective)
        size = len(self.columns)
        # Under capacities and nested bounds, the best fractional point is already whole.
        if not self.whole and (objective or size > FEW_VARIABLES):
            if not self._run():
                return None
            if point := self._exact(objective):
                self._keep_optimal(point)
                return point
        self.whole = True
        self.solver.changeColsIntegrality(size, self.columns, np.ones(size, np.uint8))
        if not self._run():
            return None
        if point := self._exact(objective):
            return point
        raise self.undecided("its answer is inexact")

    def low(self, guide: Terms) -> list[int] | None:
        """Return an integer point at which an expression is low, if one comes easily."""
        self._aim_at(guide)
        self.solver.setOptionValue("mip_rel_gap", LOOSE_GAP)
        point = self.last_point() if self._run() else None
        self.solver.setOptionValue("mip_rel_gap", 0.0)
        self.solver.clearSolver()
        return point

    def last_point(self) -> list[int] | None:
        """Round the solver's point, and return it if it meets every row."""
        solution = self.solver.getSolution()
        if not solution.value_valid:
            return None
        rounded = np.rint(solution.col_value).clip(0, self.upper)
        point: list[int] = rounded.astype(np.int64).tolist()
        within = all(low <= _value(terms, point) <= high for terms, low, high in self.rows)
        return point if within else None

    def _aim_at(self, objective: Terms) -> None:
        costs = np.zeros(len(self.columns))
        costs[list(objective)] = list(objective.values())
        self.solver.changeColsCost(len(costs), self.columns, costs)
        self.bound = -inf

    def _keep_optimal(self, point: list[int]) -> None:
        """Pin what cannot move at no cost, which leaves the next objective a far smaller model.

        By complementary slackness, that is each variable and each row with a dual value.
        """
        solution = self.solver.getSolution()
        pinned = self.columns[np.abs(solution.col_dual) > LEAST_DUAL]
        values = np.array(point, float)[pinned]
        self.solver.changeColsBounds(len(pinned), pinned, values, values)
        for row in np.flatnonzero(np.abs(solution.row_dual) > LEAST_DUAL).tolist():
            value = _value(self.rows[row][0], point)
            self.solver.changeRowBounds(row, value, value)
        self.solver.clearSolver()  # so that presolve removes them

    def _run(self) -> bool:
        """Solve, and tell whether there is any point."""
        import highspy

        # HiGHS times a linear program over all its runs, and an integer one over this run.
        spent = 0.0 if self.whole else self.solver.getRunTime()
        self.solver.setOptionValue("time_limit", spent + max(0.0, self.deadline - monotonic()))
        run_interruptibly(self.solver)
        statuses = highspy.HighsModelStatus
        status, info = self.solver.getModelStatus(), self.solver.getInfo()
        if status == statuses.kOptimal:
            self.bound = info.mip_dual_bound if self.whole else info.objective_function_value
            return True
        if status == statuses.kInfeasible:
            return False
        cut_short = status in (statuses.kTimeLimit, statuses.kSolutionLimit)
        if cut_short and self.whole and info.valid and info.mip_node_count >= 0:
            self.bound = max(self.bound, info.mip_dual_bound)
        raise self.undecided(self.solver.modelStatusToString(status).lower())

    def _exact(self, objective: Terms) -> list[int] | None:
        """Return the solver's point if it meets every row and the proved bound."""
        point = self.last_point()
        # Objectives are whole numbers, so no point lies less than 1 below this one.
        return point if point and _value(objective, point) < self.bound + 0.5 else None
