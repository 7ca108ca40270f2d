"""Running a scan's statements between and inside its passes, on numbers of unknown value."""

import ast
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from typing import NamedTuple

from choice_functions.scans.branching import Branches
from choice_functions.scans.built_ins import CONSUMERS, BuiltIns, Call
from choice_functions.scans.operations import Operations, as_number
from choice_functions.scans.outside import Outside
from choice_functions.scans.source import FunctionNode
from choice_functions.scans.syntax import annotations_of
from choice_functions.scans.unreadable import Unreadable
from choice_functions.scans.values import (
    OFFERS,
    AnOffer,
    BuiltIn,
    Dictionary,
    Frame,
    Function,
    Generated,
    Lazy,
    Module,
    Tally,
    Unsettled,
    UsersFunction,
    Value,
    set_of,
)

RESULT = "the result"  # the variable in which `return` leaves its value
DEEPEST = 12
_ERRORS = ArithmeticError, LookupError, RecursionError, StopIteration, TypeError, ValueError
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


class State(NamedTuple):
    """All that a scan remembers at some point."""

    waiting: Tally
    frames: list[Frame]  # of the calls that are under way, the rule's own first


class Exit(Enum):
    BREAK = 1
    CONTINUE = 2
    RETURN = 3


class MeetsPass(Unreadable):
    """The code loops over the offers, which cannot be run. The reader may take it apart."""

    def __init__(self) -> None:
        super().__init__(
            "a loop over `offers` cannot be inside another, or inside an expression. Count with "
            "`sum(... for y in offers)`, or call the helper in a statement of its own"
        )


class Interpreter:
    """One run of some code, which changes the state that it is given."""

    def __init__(
        self, state: State, branches: Branches, outside: Outside, tick: Callable[[], None]
    ) -> None:
        self.state = state
        self.do = Operations(branches, state.waiting)
        self.offer: AnOffer | None = None  # the one that a pass is looking at
        self.kept = False
        self._built_ins = BuiltIns(self.do, self._as_callable)
        self._outside = outside
        self._tick = tick

    @property
    def frame(self) -> Frame:
        return self.state.frames[-1]

    @contextmanager
    def reading(self, node: ast.stmt | ast.expr, frame: Frame) -> Iterator[None]:
        """Give this place to whatever goes wrong. An error on any way through is a refusal."""
        try:
            yield
        except (Unreadable, *_ERRORS) as error:
            raise _refusal(error).at(frame.definition.file, node) from None

    # Statements

    def block(self, statements: Sequence[ast.stmt]) -> Exit | None:
        for statement in statements:
            with self.reading(statement, self.frame):
                if leaving := self._statement(statement, self.frame):
                    return leaving
        return None

    def _statement(self, node: ast.stmt, frame: Frame) -> Exit | None:
        self._tick()
        match node:
            case ast.Assign(targets, source):
                self.assign_all(targets, self.value(source, frame))
            case ast.AnnAssign(target, _, source) if source:
                self.assign(target, self.value(source, frame), frame)
            case ast.AugAssign():
                self._update(node, frame)
            case ast.Expr(ast.Yield(source)):
                self._keep(source and self.value(source, frame))
            case ast.Expr(source):
                self.value(source, frame)
            case ast.If(test, body, otherwise):
                return self.block(body if self.holds(test, frame) else otherwise)
            case ast.For():
                return self._loop(node, frame)
            case ast.FunctionDef(name):
                self._bind(name, self._function(node, frame), frame)
            case ast.Return(source):
                frame.variables[RESULT] = source and self.value(source, frame)
                return Exit.RETURN
            case ast.Break():
                return Exit.BREAK
            case ast.Continue():
                return Exit.CONTINUE
            case ast.Pass() | ast.Nonlocal() | ast.AnnAssign(ast.Name()):
                pass
            case _:
                raise Unreadable("assign it a value")
        return None

    def _loop(self, node: ast.For, frame: Frame) -> Exit | None:
        if self.is_pass(node):
            raise MeetsPass
        for item in self.items(node.iter, frame):
            self.assign(node.target, item, frame)
            leaving = self.block(node.body)
            if leaving is Exit.BREAK:
                return None
            if leaving is Exit.RETURN:
                return leaving
        return self.block(node.orelse)

    def is_pass(self, node: ast.For) -> bool:
        """Tell whether a loop is over the offers, or over `enumerate` of them."""
        source = node.iter
        match source:
            case ast.Call(ast.Name() as function, [first, *_]):
                called = self.value(function, self.frame)
                if isinstance(called, BuiltIn) and called.name == "enumerate":
                    source = first
        return isinstance(source, ast.Name) and self.value(source, self.frame) is OFFERS

    def _keep(self, offer: Value) -> None:
        self.do.changing()
        if self.offer is None or offer is not self.offer:
            raise Unreadable("yield only the offer that `for x in offers` is looking at")
        if self.kept:
            raise Unreadable("an offer may be yielded twice. Add `continue` or `break` after it")
        self.kept = True
        self.state.waiting.append(offer, -1)

    def _update(self, node: ast.AugAssign, frame: Frame) -> None:
        target = node.target
        if isinstance(target, ast.Subscript):
            container, key = self.value(target.value, frame), self.value(target.slice, frame)
            old = self.do.entry(container, key)
        else:
            old = self.value(target, frame)
        change = self.value(node.value, frame)
        if isinstance(old, list | Tally) and isinstance(node.op, ast.Add):
            self.do.extend(old, change)
            new: Value = old
        elif isinstance(old, list | Dictionary):  # Python would change it in place
            raise Unreadable("change its entries one by one")
        else:
            new = self.do.arithmetic(node.op, old, change)
        if isinstance(target, ast.Subscript):
            self.do.set_entry(container, key, new)
        else:
            self.assign(target, new, frame)

    def assign_all(self, targets: Sequence[ast.expr], value: Value) -> None:
        for target in targets:
            self.assign(target, value, self.frame)

    def assign(self, target: ast.expr, value: Value, frame: Frame) -> None:
        self._tick()
        if isinstance(target, ast.Name):
            self._bind(target.id, value, frame)
        elif isinstance(value, Unsettled):
            raise Unreadable(value.reason)
        elif isinstance(target, ast.Subscript):
            container = self.value(target.value, frame)
            self.do.set_entry(container, self.value(target.slice, frame), value)
        else:
            assert isinstance(target, ast.Tuple | ast.List)
            parts = list(zip(target.elts, self.do.iterate(value), strict=True))
            for part, item in parts:
                self.assign(part, item, frame)

    # Names

    def _bind(self, name: str, value: Value, frame: Frame) -> None:
        owner = _owner(name, frame)
        if not isinstance(owner, Frame):
            raise Unreadable("a scan may change nothing outside itself. Pass it in `numbers`")
        if owner is not frame:
            self.do.changing()
        owner.variables[name] = value

    def _look_up(self, name: str, frame: Frame) -> Value:
        owner = _owner(name, frame)
        if not isinstance(owner, Frame):
            return self._outside.named(owner, name)
        if name not in owner.variables:
            raise Unreadable("it may have no value yet. Give it one before the loop")
        if isinstance(value := owner.variables[name], Unsettled):
            raise Unreadable(value.reason)
        return value

    # Expressions

    def holds(self, test: ast.expr, frame: Frame) -> bool:
        return self.do.truth(self.value(test, frame))

    def items(self, node: ast.expr, frame: Frame) -> Iterator[Value]:
        return self.do.iterate(self.value(node, frame, lazy=True))

    def value(self, node: ast.expr, frame: Frame, *, lazy: bool = False) -> Value:
        """Evaluate an expression. It may be `lazy` only if its items are about to be used."""
        self._tick()
        try:
            value = self._expression(node, frame)
            if not lazy and (isinstance(value, Lazy) or isinstance(node, ast.GeneratorExp)):
                raise Unreadable(Lazy.uses)
        except (Unreadable, *_ERRORS) as error:  # as `reading` does, but this is the inner loop
            raise _refusal(error).at(frame.definition.file, node) from None
        return value

    def _expression(self, node: ast.expr, frame: Frame) -> Value:
        match node:
            case ast.Name(name):
                return self._look_up(name, frame)
            case ast.Constant(constant):
                return constant
            case ast.Compare():
                return self._comparison(node, frame)
            case ast.Subscript(container, key):
                return self.do.entry(self.value(container, frame), self.value(key, frame))
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner, frame), name)
            case ast.BinOp(left, sign, right):
                return self.do.arithmetic(sign, self.value(left, frame), self.value(right, frame))
            case ast.BoolOp(joint, [*first, last]):
                for operand in first:
                    value = self.value(operand, frame)
                    if self.do.truth(value) == isinstance(joint, ast.Or):
                        return value
                return self.value(last, frame)
            case ast.UnaryOp(ast.Not(), operand):
                return not self.holds(operand, frame)
            case ast.UnaryOp(sign, operand):
                number = as_number(self.value(operand, frame))
                return -number if isinstance(sign, ast.USub) else number
            case ast.IfExp(test, body, otherwise):
                return self.value(body if self.holds(test, frame) else otherwise, frame)
            case ast.Call():
                return self._call(node, frame)
            case ast.YieldFrom():
                return self._run(self.entering(node, frame))
            case ast.Lambda():
                return self._function(node, frame)
            case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                return self._comprehension(node, frame)
        return self._display(node, frame)

    def _display(self, node: ast.expr, frame: Frame) -> Value:
        match node:
            case ast.Tuple(parts):
                return tuple(self._values(parts, frame))
            case ast.List(parts):
                return self._values(parts, frame)
            case ast.Set(parts):
                return set_of(iter(self._values(parts, frame)))
            case ast.Dict(keys, values):
                made = Dictionary()
                for key, value in zip(keys, values, strict=True):
                    made.put(key and self.value(key, frame), self.value(value, frame))
                return made
            case ast.Slice(low, high, step):
                return slice(*(part and self.value(part, frame) for part in (low, high, step)))
        raise Unreadable("write the values out")

    def _values(self, nodes: Sequence[ast.expr], frame: Frame) -> list[Value]:
        values: list[Value] = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                values += self.items(node.value, frame)
            else:
                values.append(self.value(node, frame))
        return values

    def _attribute(self, owner: Value, name: str) -> Value:
        if isinstance(owner, AnOffer) and name == "type":
            return owner.type
        if isinstance(owner, Module):
            return self._outside.named(owner.module, name)
        raise Unreadable(
            AnOffer.uses if isinstance(owner, AnOffer) else "call the method, or use a `lambda`"
        )

    def _comparison(self, node: ast.Compare, frame: Frame) -> bool:
        left = self.value(node.left, frame)
        for sign, operand in zip(node.ops, node.comparators, strict=True):
            searched = isinstance(sign, ast.In | ast.NotIn) and operand is node.comparators[-1]
            right = self.value(operand, frame, lazy=searched)
            if not self.do.compare(sign, left, right):
                return False
            left = right
        return True

    # Comprehensions

    def _comprehension(self, node: Comprehension, frame: Frame) -> Value:
        names = {
            part.id
            for loop in node.generators
            for part in ast.walk(loop.target)
            if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)
        }
        inner = Frame(frame.definition, frozenset(names), frame)
        source = self.value(node.generators[0].iter, frame, lazy=True)
        made: Value
        if (tally := self.do.tally(source)) is None:
            made = Generated(self._generate(node, 0, self.do.iterate(source), inner))
        elif isinstance(node, ast.DictComp):
            raise Unreadable("count with `Counter(y.type for y in ...)`")
        else:
            made = self._count(node, tally, inner)
        if isinstance(node, ast.GeneratorExp):
            return made
        kinds = {ast.ListComp: "list", ast.SetComp: "set", ast.DictComp: "dict"}
        return self._built_ins.function(kinds[type(node)])(made)

    def _generate(
        self, node: Comprehension, depth: int, items: Iterator[Value], frame: Frame
    ) -> Iterator[Value]:
        loop, *deeper = node.generators[depth:]
        for item in items:
            self.assign(loop.target, item, frame)
            if not all(self.holds(test, frame) for test in loop.ifs):
                continue
            if deeper:
                yield from self._generate(node, depth + 1, self.items(deeper[0].iter, frame), frame)
            elif isinstance(node, ast.DictComp):
                yield self.value(node.key, frame), self.value(node.value, frame)
            else:
                yield self.value(node.elt, frame)

    def _count(self, node: Comprehension, source: Tally, frame: Frame) -> Tally:
        """Run a comprehension once for each item of a tally, and count the results as often."""
        made = Tally()
        self.do.counting += 1
        for item, times in source.items():
            frame.variables.clear()
            for result in self._generate(node, 0, iter([item]), frame):
                made.append(result, times)
        self.do.counting -= 1
        return made

    # Calls

    def _function(self, node: FunctionNode, frame: Frame) -> Function:
        definition = self._outside.definition(node, frame.definition.file)
        for annotation in annotations_of(node):
            self._outside.check_annotation(
                _users_function(frame),
                annotation,
                local=lambda name: isinstance(_owner(name, frame), Frame),
            )
        positional = [*node.args.posonlyargs, *node.args.args]
        last = positional[len(positional) - len(node.args.defaults) :]
        written = zip(
            [*last, *node.args.kwonlyargs],
            [*node.args.defaults, *node.args.kw_defaults],
            strict=True,
        )
        defaults = {one.arg: self.value(default, frame) for one, default in written if default}
        return Function(definition, frame, defaults)

    def _call(self, node: ast.Call, frame: Frame) -> Value:
        if isinstance(node.func, ast.Attribute):
            owner, name = self.value(node.func.value, frame), node.func.attr
            if not isinstance(owner, Module):
                method = self._built_ins.method(owner, name)
                return self._apply(method, name, node, frame)
            called = self._attribute(owner, name)
        else:
            called = self.value(node.func, frame)
        name = called.name if isinstance(called, BuiltIn) else ""
        return self._apply(self._as_callable(called), name, node, frame)

    def _apply(self, call: Call, built_in: str, node: ast.Call, frame: Frame) -> Value:
        sources = len(node.args) if built_in == "zip" else int(built_in in CONSUMERS)
        compares_arguments = built_in in ("min", "max") and len(node.args) > 1
        if compares_arguments or any(isinstance(one, ast.Starred) for one in node.args):
            sources = 0
        lazy = [self.value(argument, frame, lazy=True) for argument in node.args[:sources]]
        # A tally was counted just now, where Python would count it after the other arguments.
        early = any(isinstance(source, Tally) for source in lazy)
        self.do.counting += early
        others, named = self._arguments(node.args[len(lazy) :], node.keywords, frame)
        self.do.counting -= early
        return call(*lazy, *others, **named)

    def _arguments(
        self, nodes: Sequence[ast.expr], keywords: Sequence[ast.keyword], frame: Frame
    ) -> tuple[list[Value], dict[str, Value]]:
        if keywords and any(isinstance(node, ast.Starred) for node in nodes):
            raise Unreadable("pass the arguments one by one")
        values = self._values(nodes, frame)
        return values, {str(word.arg): self.value(word.value, frame) for word in keywords}

    def _as_callable(self, called: Value) -> Call:
        if isinstance(called, BuiltIn):
            return self._built_ins.function(called.name)
        function = _as_function(called, generator=False)
        return lambda *values, **named: self._run(frame_for(function, values, named))

    def entering(self, node: ast.expr, frame: Frame) -> Frame:
        """Return the frame for `helper(...)`, or for `yield from helper(...)`."""
        call = node.value if isinstance(node, ast.YieldFrom) else node
        if not isinstance(call, ast.Call):
            raise MeetsPass
        function = _as_function(self.value(call.func, frame), generator=call is not node)
        return frame_for(function, *self._arguments(call.args, call.keywords, frame))

    def push(self, frame: Frame) -> None:
        if len(self.state.frames) == DEEPEST:
            raise Unreadable("its calls nest too deeply. Use a loop in place of recursion")
        self.state.frames.append(frame)

    def pop(self) -> Value:
        """End a call, and return its result."""
        return self.state.frames.pop().variables.pop(RESULT, None)

    def _run(self, frame: Frame) -> Value:
        self.push(frame)
        self.block(frame.definition.body)
        return self.pop()


def frame_for(function: Function, values: Sequence[Value], named: dict[str, Value]) -> Frame:
    definition = function.definition
    bound = definition.parameters.bind_partial(*values, **named).arguments
    variables = {}
    for name in definition.parameters.parameters:
        if name not in bound and name not in function.defaults:
            raise TypeError(f"{definition.name} is not given `{name}`")
        variables[name] = bound[name] if name in bound else function.defaults[name]
    return Frame(definition, definition.local, function.enclosing, variables)


def _as_function(called: Value, *, generator: bool) -> Function:
    if not isinstance(called, Function):
        raise Unreadable("expected a helper that is written with `def`")
    if called.definition.is_generator != generator:
        raise Unreadable("call a helper with `yield from` if it yields, and only then")
    return called


def _owner(name: str, frame: Frame | UsersFunction) -> Frame | UsersFunction:
    """Return the nearest frame in which a name is local, or else the user's function."""
    while isinstance(frame, Frame) and name not in frame.local:
        frame = frame.enclosing
    return frame


def _users_function(frame: Frame | UsersFunction) -> UsersFunction:
    return _users_function(frame.enclosing) if isinstance(frame, Frame) else frame


def _refusal(error: Exception) -> Unreadable:
    if isinstance(error, Unreadable):
        return error
    return Unreadable(f"it can raise {type(error).__name__}: {error}")
