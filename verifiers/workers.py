"""Running independent tasks here, on local cores with joblib, or on a Dask cluster."""

import logging
import pickle
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from functools import lru_cache
from itertools import islice
from operator import length_hint
from threading import Lock
from time import monotonic
from typing import Any, TypeVar

from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.support.arguments import whole_number
from contracts_engine.support import plug_ins
from contracts_engine.support.plug_ins import PlugIn

T = TypeVar("T")
R = TypeVar("R")
PATIENCE = 15  # seconds to wait for a scheduler to answer, or for it to have a worker
PARTS = 100  # a long list goes to local workers in about this many parts, as each costs time
DIED = (
    "a worker process died, as it does when code exits, crashes or runs out of memory; "
    "run with one worker to see why"
)


def run_tasks(
    work: Callable[[T], R],
    tasks: Iterable[T],
    workers: int | None,
    scheduler: str | None,
    count: int = 0,
) -> Generator[R, None, None]:
    """Yield results as they come. Tasks are taken lazily; `workers=None` uses every core.

    `count` is the number of tasks, if it is known and they have no length.
    """
    if workers is not None and whole_number(workers, "workers") == 0:
        raise MarketError("workers: expected at least 1")
    if scheduler is not None:
        yield from _on_dask(_Parcel.of(work, quiet=False), iter(tasks), scheduler)
    elif workers == 1:
        yield from map(work, tasks)
    else:
        from joblib import Parallel, delayed

        parcel = _Parcel.of(work, quiet=sys.stdout is sys.stderr)
        size = min(20, max(1, length_hint(tasks, count) // PARTS))
        pool = Parallel(workers or -1, return_as="generator_unordered", batch_size=size)
        try:
            yield from pool(delayed(parcel)(task) for task in tasks)
        except BrokenExecutor as error:
            raise MarketError(DIED) from error


@frozen(repr=False)
class _Parcel:
    """Work for another process. It is unpacked there, once the plug-ins have been loaded."""

    pickled: bytes
    plug_ins: tuple[PlugIn, ...]
    quiet: bool  # what the work prints goes to standard error, as it does here

    @classmethod
    def of(cls, work: Callable[[Any], Any], quiet: bool) -> "_Parcel":
        import cloudpickle  # type: ignore[import-untyped]

        try:
            return cls(cloudpickle.dumps(work), plug_ins.loaded(), quiet)
        except Exception as error:
            raise MarketError(
                f"the work cannot be sent to other processes ({error}); run it with one worker"
            ) from error

    def __call__(self, task: Any) -> Any:
        with redirect_stdout(sys.stderr) if self.quiet else nullcontext():
            work = self.unpacked()
            try:
                return work(task)
            except MarketError:
                raise
            except (Exception, SystemExit) as error:
                raise MarketError(f"a worker raised {type(error).__name__}: {error}") from error

    def unpacked(self) -> Any:
        try:
            with _UNPACKING:
                if self.plug_ins != plug_ins.loaded():  # a worker may outlive many runs
                    _unpickled.cache_clear()
                    plug_ins.unload()
                for plug_in in self.plug_ins:
                    plug_ins.load(plug_in)
                return _unpickled(self.pickled)
        except (Exception, SystemExit) as error:
            raise MarketError(
                f"a worker could not load the work: {type(error).__name__}: {error}"
            ) from error


_UNPACKING = Lock()  # a Dask worker runs tasks in several threads
_unpickled = lru_cache(maxsize=1)(pickle.loads)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """Yield a Dask client. Its own complaints are silenced: we report what goes wrong."""
    try:
        from distributed import Client
    except ImportError:
        raise MarketError('a scheduler needs Dask: pip install ".[dask]" in the checkout') from None
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        try:
            client = Client(address, timeout=PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise MarketError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=2)
    finally:
        log.setLevel(level)


def _on_dask(parcel: _Parcel, tasks: Iterator[Any], address: str) -> Generator[Any, None, None]:
    with _connected(address) as client:
        from distributed import KilledWorker, wait

        lost = f"the Dask scheduler at {address} was lost"
        running: set[Any] = set()
        staffed = monotonic()
        try:
            while True:
                if client.status != "running":
                    raise MarketError(lost)
                threads = sum(client.nthreads(callback_timeout=PATIENCE).values())
                if threads:
                    staffed = monotonic()
                elif monotonic() > staffed + PATIENCE:
                    raise MarketError(
                        f"the Dask scheduler at {address} has had no workers for {PATIENCE} seconds"
                    )
                # The scheduler gives a lost worker's tasks to another, so only a window is kept.
                room = max(0, 2 * max(1, threads) - len(running))
                running |= {client.submit(parcel, task, pure=False) for task in islice(tasks, room)}
                if not running:
                    return
                with client.as_current(), suppress(TimeoutError):
                    wait(running, timeout=1, return_when="FIRST_COMPLETED")
                for future in [future for future in running if future.done()]:
                    try:
                        result = future.result(timeout=PATIENCE)
                    except TimeoutError:  # lost with its worker, and being worked out again
                        break
                    running.remove(future)
                    yield result
        except KilledWorker as error:
            raise MarketError(DIED) from error
        except MarketError:
            raise
        except (Exception, CancelledError) as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise MarketError(lost) from error
