"""From the passes as they were read to a table that holds only what can affect the result."""

from collections.abc import Sequence, Set

from attrs import evolve

from choice_functions.scans.linear import Form, is_given, opposite, variable
from choice_functions.scans.table import Pass, Path, Row

# The counter that is above 0 once a run has left a pass, or if it never entered.
STOPPED = "(loop has stopped)"


def tidied(passes: Sequence[Pass]) -> list[Pass]:
    """Drop the counters that no later test can see, and make stopping part of each step.

    As read, a step that leaves the loop adds to `STOPPED`, but no step looks at it.
    """
    needed: Set[str] = set()
    done = []
    for one in reversed(passes):
        one = _with_stopping(_only_needed(one, needed | {STOPPED}), STOPPED in needed)
        needed = _names([one.enter])
        done.append(one)
    return done[::-1]


def _only_needed(one: Pass, needed: Set[str]) -> Pass:
    while True:
        step = tuple(_restricted(row, needed) for row in one.step)
        if _names(step) <= needed:
            counters = tuple(name for name in one.counters if name in needed)
            return Pass(counters, _restricted(one.enter, needed), step, one.line)
        needed = {*needed, *_names(step)}


def _names(rows: Sequence[Row]) -> set[str]:
    forms = {form for row in rows for path in row for form in (*path.guard, *path.after.values())}
    return {name for form in forms for name in form.names() if not is_given(name)}


def _restricted(row: Row, needed: Set[str]) -> Row:
    """Keep only these counters, and the tests that then make a difference."""
    return _without_idle_tests(
        tuple(
            evolve(path, after={name: form for name, form in path.after.items() if name in needed})
            for path in row
        )
    )


def _without_idle_tests(row: Row) -> Row:
    """Where all paths begin with one test or its opposite, drop it if both sides go on alike."""
    if len(row) == 1 or not all(path.guard for path in row):
        return row
    sides: dict[Form, list[Path]] = {}
    for path in row:
        sides.setdefault(path.guard[0], []).append(evolve(path, guard=path.guard[1:]))
    rests = {test: _without_idle_tests(tuple(paths)) for test, paths in sides.items()}
    first = row[0].guard[0]
    if len(rests) == 2 and rests[first] == rests.get(opposite(first)):
        return rests[first]
    return tuple(
        evolve(path, guard=(test, *path.guard)) for test, paths in rests.items() for path in paths
    )


def _with_stopping(one: Pass, seen_later: bool) -> Pass:
    stopped = variable(STOPPED)
    step = one.step
    if not seen_later and _stopping_changes_nothing(one):
        step = tuple(
            tuple(evolve(path, after={**path.after, STOPPED: stopped}) for path in row)
            for row in step
        )
    stops = any(path.after[STOPPED] != stopped for row in step for path in row)
    if not (seen_later or stops or any(path.after[STOPPED] != Form() for path in one.enter)):
        return _only_needed(evolve(one, step=step), set(one.counters) - {STOPPED})
    rest = Path((opposite(stopped),), {name: variable(name) for name in one.counters})
    step = tuple(
        (*(evolve(path, guard=(stopped, *path.guard)) for path in row), rest) for row in step
    )
    return evolve(one, step=step)


def _stopping_changes_nothing(one: Pass) -> bool:
    """Tell whether the loop stops only where every later offer would be passed over anyway.

    That is so if it stops by the same tests for every type, without keeping or counting: nothing
    then changes, so the same tests would stop it at each later offer.
    """
    stopping = [
        [path for path in row if path.after[STOPPED] != variable(STOPPED)] for row in one.step
    ]
    counted = [name for name in one.counters if name != STOPPED]
    return len({frozenset(path.guard for path in row) for row in stopping}) == 1 and all(
        not path.keep and all(path.after[name] == variable(name) for name in counted)
        for row in stopping
        for path in row
    )
