"""Following a scan from pass to pass, and writing each down as rows of a table.

Between passes, each way through the code is a *world*. At a pass the worlds are merged into one
state, and the loop's body is run on it for each type. If that changes more than the counters, the
state is merged with the results and the body is run again, until it stands for every iteration.
"""

import ast
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from itertools import count
from typing import TypeVar

from attrs import evolve, frozen

from choice_functions.scans.branching import (
    MOST_WAYS,
    Branches,
    follows,
    known_from,
    too_many_ways,
)
from choice_functions.scans.interpreter import RESULT, Exit, Interpreter, MeetsPass, State
from choice_functions.scans.linear import Form, Guard, opposite, variable
from choice_functions.scans.merging import Merged, copy_of
from choice_functions.scans.operations import as_number
from choice_functions.scans.outside import Outside
from choice_functions.scans.syntax import Definition
from choice_functions.scans.table import Pass, Path, Row
from choice_functions.scans.tidying import STOPPED
from choice_functions.scans.unreadable import Unreadable
from choice_functions.scans.values import AnOffer, Cursor, Frame, Tally, Zipped

MOST_PASSES = 200
MOST_MERGES = 40
# A label names a later point of the code, at which a world that skips ahead will run again.
Label = int
RUNNING, ENDED = 0, 1
_BROKEN, _RETURNED = -1, -2  # how a step can leave its pass, other than by ending the rule
_PLACE = "(place in the loop)"
T = TypeVar("T")
Exits = Mapping[Exit | None, Label]


@frozen
class World:
    guard: Guard  # on the given numbers, and on the counters as the last pass ended
    state: State
    label: Label = RUNNING
    reordered: bool = False  # whether it only shows another order of some set
    kept: bool = False


class Passes:
    """Reads a scan into `passes`. The first counts the offers, for a rule that asks about them."""

    def __init__(
        self,
        types: Sequence[Hashable],
        branches: Branches,
        outside: Outside,
        tick: Callable[[], None],
    ) -> None:
        self.passes: list[Pass] = []
        self.are_fixed = True  # see `Table.fixed_passes`
        self.count_offers = False  # see `Table.counts_offers`
        self._types = types
        self._branches = branches
        self._outside = outside
        self._tick = tick
        self._worlds: list[World] = []
        self._labels = count(ENDED + 1)

    def read(self, frame: Frame) -> None:
        counted = [Tally() for _ in self._types]
        for tally, kind in zip(counted, self._types, strict=True):
            tally.append(AnOffer(kind))
        merged = Merged(
            [State(tally, [frame]) for tally in [Tally(), *counted]], self._branches, self._tick
        )
        enter, *step = (
            {name: merged.numbers[name][k] for name in merged.counters}
            for k in range(len(counted) + 1)
        )
        step = [{name: variable(name) + by for name, by in one.items()} for one in step]
        rows = tuple((Path((), {**one, STOPPED: variable(STOPPED)}),) for one in step)
        start = (Path((), {**enter, STOPPED: Form()}),)
        self.passes.append(Pass((*merged.counters, STOPPED), start, rows, 0))
        self._worlds = [World((), merged.state)]
        self._block(frame.definition.body, frame.definition, {None: RUNNING, Exit.RETURN: ENDED})

    def ways(self, world: World, action: Callable[[Interpreter], Label]) -> list[World]:
        """Run some code in a world, once for each way. The code returns where to go on."""

        def run() -> tuple[Interpreter, Label]:
            state = copy_of(world.state, self._branches)
            interpreter = Interpreter(state, self._branches, self._outside, self._tick)
            return interpreter, action(interpreter)

        worlds = []
        for guard, reordered, (done, label) in self._branches.each_way(run, world.guard):
            self.are_fixed &= not done.do.counted_offers
            self.count_offers |= done.do.counted_offers or done.do.sized_offers
            worlds.append(World(guard, done.state, label, world.reordered or reordered, done.kept))
        return worlds

    def _run(self, node: ast.stmt, action: Callable[[Interpreter], Label | None]) -> None:
        def placed(interpreter: Interpreter) -> Label:
            with interpreter.reading(node, interpreter.frame):
                return action(interpreter) or RUNNING

        worlds: list[World] = []
        for world in self._worlds:
            worlds += self.ways(world, placed) if world.label == RUNNING else [world]
            if len(worlds) > MOST_WAYS:
                raise too_many_ways()
        self._worlds = worlds

    def _move(self, old: Label, new: Label) -> None:
        self._worlds = [evolve(w, label=new) if w.label == old else w for w in self._worlds]

    def _running(self) -> list[World]:
        return [world for world in self._worlds if world.label == RUNNING]

    def _block(self, statements: Sequence[ast.stmt], within: Definition, exits: Exits) -> None:
        for statement in statements:
            try:
                self._statement(statement, within, exits)
            except Unreadable as refusal:
                raise refusal.at(within.file, statement) from None
            except RecursionError:
                too_deep = Unreadable("its lists or tuples nest too deeply. Use a counter")
                raise too_deep.at(within.file, statement) from None

    def _statement(self, node: ast.stmt, within: Definition, exits: Exits) -> None:
        try:
            self._run(node, lambda it: exits[it.block([node])])
            return
        except MeetsPass:
            if not isinstance(node, ast.If | ast.For | ast.Expr | ast.Assign):
                raise
        if isinstance(node, ast.If):
            self._choice(node, within, exits)
        elif not isinstance(node, ast.For):
            self._call(node)
        elif node.orelse:
            raise Unreadable("set a flag before `break`, and test it after the loop")
        elif self._agreed(node, lambda it: it.is_pass(node)):
            self._pass(node, exits)
        else:
            self._loop(node, within, exits)

    def _agreed(self, node: ast.stmt, question: Callable[[Interpreter], T]) -> T:
        """Run some code, and return its answer, which must be the same in every running world."""
        answers: list[T] = []
        self._run(node, lambda it: answers.append(question(it)))
        if any(answer is not answers[0] for answer in answers):
            raise Unreadable("what runs here depends on the numbers. Choose with `if` and `else`")
        return answers[0]

    def _choice(self, node: ast.If, within: Definition, exits: Exits) -> None:
        otherwise, done = next(self._labels), next(self._labels)
        self._run(node, lambda it: RUNNING if it.holds(node.test, it.frame) else otherwise)
        self._block(node.body, within, exits)
        self._move(RUNNING, done)
        self._move(otherwise, RUNNING)
        self._block(node.orelse, within, exits)
        self._move(done, RUNNING)

    def _loop(self, node: ast.For, within: Definition, exits: Exits) -> None:
        """Unroll a loop that has passes in it."""
        place = f"(loop at {node.lineno}:{node.col_offset})"
        done = next(self._labels)

        def begin(it: Interpreter) -> None:
            it.frame.variables[place] = it.items(node.iter, it.frame)

        def advance(it: Interpreter) -> Label:
            cursor = it.frame.variables[place]
            if not isinstance(cursor, Cursor | Zipped):
                raise Unreadable("a loop around passes must be over a list that no test changes")
            for item in cursor:
                it.assign(node.target, item, it.frame)
                return RUNNING
            del it.frame.variables[place]
            return done

        self._run(node, begin)
        while self._running():
            again = next(self._labels)
            self._run(node, advance)
            self._block(node.body, within, {**exits, Exit.BREAK: done, Exit.CONTINUE: again})
            self._move(again, RUNNING)
        self._move(done, RUNNING)

    def _call(self, node: ast.Expr | ast.Assign) -> None:
        """Follow a call into a helper that has passes in it."""

        def enter(it: Interpreter) -> Definition:
            it.push(it.entering(node.value, it.frame))
            return it.frame.definition

        helper, done = self._agreed(node, enter), next(self._labels)
        self._block(helper.body, helper, {None: RUNNING, Exit.RETURN: done})
        self._run(node, lambda it: it.frame.variables.update({RESULT: None}))
        self._move(done, RUNNING)
        self._run(node, lambda it: it.assign_all(getattr(node, "targets", []), it.pop()))

    def _pass(self, node: ast.For, exits: Exits) -> None:
        if len(self.passes) > MOST_PASSES:
            raise Unreadable(f"it makes more than {MOST_PASSES} passes")
        self._run(node, lambda it: _begin_counting(it, node))
        # A placeholder, so that a number which is returned from inside the loop is a counter.
        self._run(node, lambda it: it.frame.variables.update({RESULT: 0}))
        head, steps = self._settle(node, exits)
        # Worlds that skip this pass keep a state of their own for each place that they go to.
        groups = {RUNNING: self._running()}
        for world in self._worlds:
            if world.label != RUNNING:
                groups.setdefault(world.label, []).append(world)
        states = {
            label: Merged([world.state for world in worlds], self._branches, self._tick)
            for label, worlds in groups.items()
            if label not in (RUNNING, ENDED)
        }
        self.are_fixed &= not states
        counters = list({name: None for one in (head, *states.values()) for name in one.counters})
        # The values of `STOPPED`, which says at the end of the pass where the run goes on.
        labels = {*groups, *(world.label for row in steps for world in row)}
        in_order = sorted(labels, key=lambda label: (label != RUNNING, label != _BROKEN, label))
        codes = dict(zip(in_order, count()))
        enter = _entering(groups, {RUNNING: head, **states}, counters, codes)
        columns = count(len(groups[RUNNING]))
        step = tuple(
            row_of([(w, _stepping(head, next(columns), counters, codes[w.label])) for w in row])
            for row in steps
        )
        self.passes.append(Pass((*counters, STOPPED), enter, step, node.lineno))
        self._worlds = _leaving(head, states, codes, exits[Exit.RETURN])

    def _settle(self, node: ast.For, exits: Exits) -> tuple[Merged, list[list[World]]]:
        """Return a state for the top of the loop, and the ways through the body for each type.

        The columns of that state are the running worlds, and then those ways in order.
        """
        entries = [world.state for world in self._running()]
        head = Merged(entries, self._branches, self._tick)
        for _ in range(MOST_MERGES):
            top = World((), head.state)
            steps = [self.ways(top, partial(_step, node, kind, exits)) for kind in self._types]
            results = [world.state for row in steps for world in row]
            wider = Merged([*entries, *results, head.state], self._branches, self._tick)
            if wider.shape == head.shape and _stands_for_itself(wider):
                return wider, steps
            head = wider
        raise Unreadable("the loop keeps making new entries. Count by type, in a fixed dict")


def _stands_for_itself(merged: Merged) -> bool:
    """Tell whether the last of the merged states already had these very counters."""
    return all(merged.numbers[name][-1] == variable(name) for name in merged.counters)


def _begin_counting(it: Interpreter, node: ast.For) -> None:
    match node.iter:
        case ast.Name():
            return
        case ast.Call(_, [_], []):
            it.frame.variables[_PLACE] = 0
        case ast.Call(_, [_, start], []) | ast.Call(_, [_], [ast.keyword("start", start)]):
            it.frame.variables[_PLACE] = as_number(it.value(start, it.frame))
        case _:
            raise Unreadable("write `enumerate(offers)` or `enumerate(offers, start)`")


def _step(node: ast.For, kind: Hashable, exits: Exits, it: Interpreter) -> Label:
    """Run the body of a pass on one offer."""
    it.offer = AnOffer(kind)
    item: object = it.offer
    if isinstance(node.iter, ast.Call):
        place = as_number(it.frame.variables[_PLACE])
        it.frame.variables[_PLACE], item = place + 1, (place, item)
    with it.reading(node, it.frame):
        it.assign(node.target, item, it.frame)
    leaving = it.block(node.body)
    if leaving is Exit.RETURN:
        return ENDED if exits[leaving] == ENDED else _RETURNED
    return _BROKEN if leaving is Exit.BREAK else RUNNING


def _entering(
    groups: Mapping[Label, Sequence[World]],
    states: Mapping[Label, Merged],
    counters: Sequence[str],
    codes: Mapping[Label, int],
) -> Row:
    """Return the ways into a pass. A counter that a world never reads may start anywhere."""
    anywhere = {name: one.numbers[name][0] for one in states.values() for name in one.counters}
    ways = []
    for label, worlds in groups.items():
        own = states[label].numbers if label in states else {}
        for k, world in enumerate(worlds):
            after = {name: own[name][k] if name in own else anywhere[name] for name in counters}
            ways.append((world, {**after, STOPPED: Form(codes[label])}))
    return row_of(ways)


def _stepping(head: Merged, column: int, counters: Sequence[str], code: int) -> dict[str, Form]:
    unchanged = {name: variable(name) for name in counters}
    changed = {name: head.numbers[name][column] for name in head.counters}
    return {**unchanged, **changed, STOPPED: variable(STOPPED) + code}


def _leaving(
    head: Merged, states: Mapping[Label, Merged], codes: Mapping[Label, int], returned: Label
) -> list[World]:
    """Return a world for each value of `STOPPED`. After `break`, a run goes on as if it had not."""
    stopped, worlds = variable(STOPPED), []
    for label, code in codes.items():
        if label != _BROKEN:
            highest = codes.get(_BROKEN, code) if label == RUNNING else code
            at_least = (-stopped + code,) if code else ()
            at_most = (stopped - highest,) if highest < len(codes) - 1 else ()
            goes_to = returned if label == _RETURNED else label
            worlds.append(World(at_least + at_most, states.get(label, head).state, goes_to))
    return worlds


def row_of(ways: Sequence[tuple[World, Mapping[str, Form]]]) -> Row:
    """Return the paths of these ways, having checked that the order of a set changes none."""
    paths = [(Path(world.guard, after, world.kept), world.reordered) for world, after in ways]
    row = tuple(path for path, reordered in paths if not reordered)
    for other in (path for path, reordered in paths if reordered):
        known = known_from(other.guard)
        for path in row:
            alike = (path.after, path.keep) == (other.after, other.keep)
            if not alike and not any(follows(opposite(test), known) for test in path.guard):
                raise Unreadable(
                    "the result may depend on the order of a set, or of a dict that grows with "
                    "the offers. Loop over it with `sorted`"
                )
    return row
