"""Z3, and the time and effort that it may spend."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from math import inf
from time import monotonic
from typing import Any, TypeVar

from verifiers.proofs.smtlib import asserted

T = TypeVar("T")

STEPS_A_SECOND = 3_000_000  # roughly
STEPS_A_QUERY = 1_000  # what it costs to put even the easiest question
MOST_STEPS = 2**32 - 1  # that Z3 can be told to stop at


class OutOfTime(Exception):
    """The whole call must end."""


class OutOfSteps(Exception):
    """This attempt must end, and may succeed with more steps."""


class Budget:
    """The seconds that a call has left, and the steps that its present attempt has left.

    Effort is shared out in Z3's steps, which do not depend on how busy the machine is.
    """

    def __init__(self, seconds: float = inf) -> None:
        self.deadline = monotonic() + seconds
        self.steps: float = inf
        self.at_work: Any = None  # the context in which Z3 was last asked

    @property
    def seconds_left(self) -> float:
        return self.deadline - monotonic()

    def spend(self, steps: int = 0) -> None:
        if self.seconds_left <= 0:
            raise OutOfTime
        self.steps -= steps
        if self.steps <= 0:
            raise OutOfSteps

    def watch(self, work: Callable[[], T]) -> T:
        """Do work that calls Z3, and stop Z3 at the deadline or at Ctrl-C.

        Python handles no signal while its main thread is inside Z3, so the work gets another.
        """
        with ThreadPoolExecutor(1) as pool:
            try:
                job = pool.submit(work)
                while not job.done() and (left := self.seconds_left) > 0:
                    wait([job], min(left, 0.2))
            except BaseException:
                self.deadline = -inf
                raise
            finally:
                idle = pool.submit(lambda: None)
                while wait([idle], 0.02).not_done:
                    if self.at_work is not None:
                        self.at_work.interrupt()
                self.at_work = None
        return job.result()


class Solver:
    """Answers questions about whole numbers, given some declarations and assertions.

    One for `large` questions simplifies each afresh. The other kind is quick at many small ones.
    """

    def __init__(self, commands: Iterable[str], budget: Budget, *, large: bool = False) -> None:
        import z3

        self._z3 = z3
        self._budget = budget
        self._large = large
        self._context = z3.Context()
        if large:
            steps = ("simplify", "propagate-values", "solve-eqs", "smt")
            self._solver = z3.Then(*steps, ctx=self._context).solver()
        else:
            self._solver = z3.SimpleSolver(ctx=self._context)
        self._solver.set(ctrl_c=False)
        self._limit_steps()
        self._solver.from_string("\n".join(commands))
        self._steps_taken = 0
        self._constants: dict[str, Any] = {}

    def find(self, claim: str, wanted: Mapping[str, str] | None = None) -> dict[str, int] | None:
        """Return values that make the claim true, or `None` if Z3 proves that there are none.

        `wanted` has the symbol for each name whose value is to be returned. A solver that has
        raised an exception must not be asked again.
        """
        self._budget.spend(STEPS_A_QUERY)
        self._budget.at_work = self._context
        try:
            found = self._ask(claim, wanted or {})
        except self._z3.Z3Exception as error:
            self._budget.spend()
            if "resource limit" in str(error) or "canceled" in str(error):
                raise OutOfSteps from None
            raise
        return found

    def is_possible(self, claim: str) -> bool:
        return self.find(claim) is not None

    def _ask(self, claim: str, wanted: Mapping[str, str]) -> dict[str, int] | None:
        z3, solver = self._z3, self._solver
        if self._large:
            self._limit_steps()
        solver.push()
        solver.from_string(asserted(claim))
        answer = solver.check()
        self._budget.spend()  # nothing that Z3 says once it was interrupted is used
        if answer not in (z3.sat, z3.unsat):
            raise OutOfSteps
        found = None
        if answer == z3.sat:
            model = solver.model() if wanted else None
            found = {name: self._value(model, symbol) for name, symbol in wanted.items()}
        if self._large:
            taken = solver.statistics().get_key_value("rlimit count")
            self._budget.steps -= taken - self._steps_taken
            self._steps_taken = taken
        solver.pop()
        return found

    def _value(self, model: Any, symbol: str) -> int:
        if symbol not in self._constants:
            self._constants[symbol] = self._z3.Int(symbol, self._context)
        return int(model.eval(self._constants[symbol], model_completion=True).as_long())

    def _limit_steps(self) -> None:
        steps = self._budget.steps
        self._solver.set(rlimit=0 if steps > MOST_STEPS else max(1, int(steps)))  # 0: no limit
