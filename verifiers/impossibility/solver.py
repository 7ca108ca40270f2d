"""The binding to the SAT solver: CaDiCaL, as the package python-sat ships it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

from choice_functions.errors import MarketError
from verifiers.deadline import Deadline

CONFLICTS = 500  # between looks at the clock


def solver_class() -> Any:
    try:
        from pysat.solvers import Cadical195
    except ImportError:
        raise MarketError(
            'properties that link profiles need a SAT solver: pip install ".[sat]" in the checkout'
        ) from None
    return Cadical195


class Solver:
    """Clauses, which may be added between questions. Use it in a `with` block.

    CaDiCaL cannot be interrupted, so it works in short slices. They run in a thread, because on
    the main thread python-sat takes Ctrl-C over and jumps out of the solver halfway.
    """

    def __init__(self) -> None:
        self._solver = solver_class()()
        self._thread = ThreadPoolExecutor(1)
        self.add: Callable[[Sequence[int]], None] = self._solver.add_clause

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._thread.shutdown()
        self._solver.delete()

    def satisfiable(self, deadline: Deadline, assumed: Sequence[int] = ()) -> bool:
        answer: bool | None = None
        while answer is None:
            deadline.check()
            self._solver.conf_budget(CONFLICTS)
            answer = self._thread.submit(self._solver.solve_limited, assumed).result()
        return answer

    def model(self) -> list[int]:
        """After a yes: variable v is true where entry v - 1 is positive."""
        model: list[int] = self._solver.get_model()
        return model

    def core(self) -> list[int]:
        """After a no: some of the assumptions, which cannot all hold."""
        core: list[int] = self._solver.get_core()
        return core
