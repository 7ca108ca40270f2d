"""HiGHS runs in a thread apart, because the thread that runs it is deaf to Ctrl-C."""

import os
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_idle: list["ThreadPoolExecutor"] = []  # a new thread would cost more than a small program does
_busy: set[int] = set()  # the ids of the solvers that are running


def run_interruptibly(solver: Any) -> None:
    """Run a solver. An interrupt is raised at once, and leaves the solver no time to go on."""
    from concurrent.futures import ThreadPoolExecutor, wait

    try:
        thread = _idle.pop()
    except IndexError:
        thread = ThreadPoolExecutor(1, "HiGHS")
    try:
        running = thread.submit(_run, solver)
        while not wait([running], 0.1).done:  # on Windows, an endless wait is deaf too
            pass
    except BaseException:
        solver.setOptionValue("time_limit", 0.0)
        thread.shutdown(wait=False)
        raise
    _idle.append(thread)
    running.result()


def is_running() -> bool:
    """Tell whether a solver is at work. An interrupted one is, until it next reads its clock."""
    return bool(_busy)


def _run(solver: Any) -> None:
    _busy.add(id(solver))
    try:
        solver.run()
    finally:  # HiGHS's own workers belong to this thread, and must end before it does
        getattr(solver, "resetThreadScheduler", solver.resetGlobalScheduler)(True)
        _busy.discard(id(solver))


def _stop_threads() -> None:
    """A forked child has none of these threads, and would wait for them for ever."""
    with suppress(IndexError):
        while True:
            _idle.pop().shutdown()
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_stop_threads, after_in_child=_idle.clear)
