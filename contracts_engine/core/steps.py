"""A step of a run happens whole, or not at all, or else it is the run's last."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from choice_functions.errors import MarketError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Owner = TypeVar("Owner", bound="Stepwise")


def _nothing() -> None:
    """Undo a step that has changed nothing yet."""


class Stepwise:
    """Something that only its methods marked `@step` change.

    A step checks its arguments first. Before it changes anything, it calls `_undo_by` or
    `_no_way_back`. If it then raises and cannot be undone, every further use is refused.
    """

    _step: str | None = None  # the one that has begun and not ended
    _undo: Callable[[], None] | None = None
    _failure: BaseException | None = None

    def _undo_by(self, undo: Callable[[], None]) -> None:
        self._undo = undo

    def _no_way_back(self) -> None:
        self._undo = None

    def _check_whole(self) -> None:
        if (error := self._failure) is not None:
            cause = type(error).__name__ + (f": {error}" if str(error) else "")
            raise MarketError(
                f"the run is of no further use, as {self._step} stopped half-way with {cause}"
            ) from error


def step(
    method: Callable[Concatenate[Owner, Arguments], Result],
) -> Callable[Concatenate[Owner, Arguments], Result]:
    """Mark a method that changes a run. A rule or a predicate that it calls may only look."""
    name = method.__name__

    @wraps(method)
    def guarded(run: Owner, /, *arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if run._step is not None:
            run._check_whole()
            raise MarketError(f"{name} cannot be called while {run._step} is in progress")
        run._undo = _nothing
        try:
            run._step = name
            result = method(run, *arguments, **options)
            run._step = None
        except BaseException as error:
            run._step, run._failure = name, error
            if run._undo is not None:
                run._undo()
                run._step = run._failure = None
            raise
        return result

    return guarded
