"""What a scan takes from outside itself: its numbers, its types, and the names that it uses."""

import __future__

import ast
import builtins
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from functools import partial
from types import FunctionType, GenericAlias, ModuleType
from typing import Any

from choice_functions.scans.branching import Unknown
from choice_functions.scans.numbers import key_text, name_of
from choice_functions.scans.source import FunctionNode, source_of
from choice_functions.scans.syntax import WHOLE_NUMBERS, Definition, definition_of
from choice_functions.scans.unreadable import Unreadable
from choice_functions.scans.values import (
    BuiltIn,
    Dictionary,
    DictionaryKind,
    Function,
    Module,
    OutsideList,
    Unsettled,
    UsersFunction,
    Value,
    set_of,
)
from choice_functions.support.wording import brief

BUILT_IN_NAMES = (
    *("abs", "all", "any", "bool", "dict", "enumerate", "frozenset", "int", "len", "list", "max"),
    *("min", "next", "range", "reversed", "set", "sorted", "sum", "tuple", "zip"),
)
# By identity, so that a name which is given to something else is not taken for one of these.
_BUILT_INS = {
    id(known): BuiltIn(known.__name__)
    for known in [Counter, defaultdict, *(getattr(builtins, name) for name in BUILT_IN_NAMES)]
    if not isinstance(known, FunctionType)
}
_LIBRARIES = "builtins", "collections", "collections.abc", "typing"
_MISSING = object()
_ATOMS = type(None), bool, int, str, range


class Outside:
    """Gives the reader what is outside the rule, and can tell later whether any of it changed."""

    def __init__(self) -> None:
        self._read: dict[tuple[int, str], Value] = {}
        self._seen: list[tuple[Callable[[], object], Hashable]] = []
        self._definitions: dict[FunctionNode, Definition] = {}
        self._functions: dict[FunctionType, Function] = {}
        self._annotations: set[tuple[UsersFunction, ast.expr]] = set()

    def is_unchanged(self) -> bool:
        return all(fingerprint(look()) == before for look, before in self._seen)

    def named(self, owner: UsersFunction | ModuleType, name: str) -> Value:
        """Return what a name means in a module, or in a function that does not assign it."""
        if (id(owner), name) not in self._read:
            found = self._watch(partial(look_up, owner, name))
            if found is _MISSING:
                raise Unreadable(f"`{name}` is not defined")
            self._read[id(owner), name] = self.value(found, outside=True)
        return self._read[id(owner), name]

    def definition(self, node: FunctionNode, file: str) -> Definition:
        if node not in self._definitions:
            self._definitions[node] = definition_of(node, file)
        return self._definitions[node]

    def check_annotation(
        self, owner: UsersFunction, annotation: ast.expr, local: Callable[[str], bool]
    ) -> None:
        """Python evaluates a helper's annotations at its `def`, so they must do nothing there."""
        postponed = owner.__code__.co_flags & __future__.annotations.compiler_flag
        if postponed or (owner, annotation) in self._annotations:
            return
        names = {}
        for name in (part.id for part in ast.walk(annotation) if isinstance(part, ast.Name)):
            found = _MISSING if local(name) else self._watch(partial(look_up, owner, name))
            alone = isinstance(annotation, ast.Name)
            if found is _MISSING or not (alone or _is_standard_type(found)):
                raise Unreadable(f"`{name}` is not a standard type. Put the annotation in quotes")
            names[name] = found
        try:
            eval(compile(ast.Expression(annotation), "<annotation>", "eval"), names)
        except (AttributeError, LookupError, SyntaxError, TypeError) as error:
            raise Unreadable(f"an annotation can raise: {error}. Put it in quotes") from None
        self._annotations.add((owner, annotation))

    def function(self, function: object) -> Function:
        if type(function) is not FunctionType or type(function.__globals__) is not dict:
            raise Unreadable(
                f"{brief(function)} is not a plain function. Write it with `def`, with no "
                "decorator, and pass what else it needs in `numbers`"
            )
        if function not in self._functions:
            self._watch(lambda: function)
            code = function.__code__
            definition = self.definition(source_of(code), code.co_filename)
            self._functions[function] = made = Function(definition, function, {})
            for name, default in _defaults(function).items():
                try:
                    made.defaults[name] = self.value(default, outside=True)
                except Unreadable as refusal:  # it matters only if the default is used
                    made.defaults[name] = Unsettled(refusal.reason)
        return self._functions[function]

    def value(self, given: Any, *, outside: bool) -> Value:
        """Return the stand-in for a value. Subclasses can redefine anything, so none is read."""
        kind = type(given)
        if kind is Unknown or is_constant(given):
            return given
        if kind in (list, tuple):
            items = [self.value(item, outside=outside) for item in given]
            return tuple(items) if kind is tuple else OutsideList(items) if outside else items
        if kind is set and all(map(is_constant, given)):
            made = set_of(frozenset(given))
            made.outside = outside
            return made
        if (dictionary := _kind_of_dictionary(given)) and all(map(is_constant, given)):
            values = {key: self.value(item, outside=outside) for key, item in given.items()}
            return Dictionary(dictionary, values, outside=outside)
        if id(given) in _BUILT_INS:
            return _BUILT_INS[id(given)]
        if kind is ModuleType:
            return Module(given)
        if kind is FunctionType:
            return self.function(given)
        raise Unreadable(_objection(given))

    def _watch(self, look: Callable[[], object]) -> object:
        found = look()
        self._seen.append((look, fingerprint(found)))
        return found


def look_up(owner: Any, name: str) -> object:
    """Find a name as Python would: in the enclosing functions, the module, and the built-ins."""
    if isinstance(owner, ModuleType):
        return vars(owner).get(name, _MISSING)
    if name in owner.__code__.co_freevars and owner.__closure__:
        try:
            return owner.__closure__[owner.__code__.co_freevars.index(name)].cell_contents
        except ValueError:
            return _MISSING
    return owner.__globals__.get(name, owner.__builtins__.get(name, _MISSING))


def _is_standard_type(found: object) -> bool:
    """Tell whether an annotation can use this without any effect."""
    if isinstance(found, ModuleType):
        return found.__name__ in _LIBRARIES
    described = found if isinstance(found, type | GenericAlias) else type(found)
    return described.__module__ in (_LIBRARIES if described is found else ("typing",))


def is_constant(value: Any) -> bool:
    """Tell whether a value never changes, and behaves as its built-in type does."""
    kind = type(value)
    return kind in _ATOMS or (kind in (tuple, frozenset) and all(map(is_constant, value)))


def fingerprint(value: Any, within: tuple[int, ...] = ()) -> Hashable:
    """Return something that is equal for two values only if the reader cannot tell them apart."""
    kind, inside = type(value), (*within, id(value))
    if kind in _ATOMS:
        return kind.__name__, value
    if id(value) in within:
        return _Identity(value)
    if kind in (list, tuple):
        return kind, *(fingerprint(item, inside) for item in value)
    if kind in (set, frozenset):
        return kind, frozenset(fingerprint(item, inside) for item in value)
    if dictionary := _kind_of_dictionary(value):
        return dictionary, fingerprint(list(value.items()), inside)
    if kind is FunctionType:
        return value, value.__code__, fingerprint(_defaults(value), inside)
    return _Identity(value)


class _Identity:
    def __init__(self, value: object) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and self.value is other.value

    def __hash__(self) -> int:
        return id(self.value)


def _kind_of_dictionary(value: Any) -> DictionaryKind | None:
    if type(value) is defaultdict and value.default_factory in (int, list):
        return "defaultdict(int)" if value.default_factory is int else "defaultdict(list)"
    if type(value) is Counter and not vars(value):
        return "Counter"
    return "dict" if type(value) is dict else None


def _defaults(function: FunctionType) -> dict[str, object]:
    code = function.__code__
    positional = code.co_varnames[: code.co_argcount]
    last = zip(reversed(positional), reversed(function.__defaults__ or ()), strict=False)
    named = function.__kwdefaults__ or {}
    return dict(last) | {name: named[name] for name in named if name not in positional}


def _objection(value: object) -> str:
    if isinstance(value, float):
        return f"{value} is a float, and {WHOLE_NUMBERS}. For no limit, test for `None`"
    if callable(value):
        return (
            f"{name_of(value) if hasattr(value, '__name__') else brief(value)} is not a plain "
            f"function, nor one of {', '.join(BUILT_IN_NAMES)}, Counter and defaultdict"
        )
    shown = key_text(value) if isinstance(value, frozenset) else brief(value)
    return (
        f"{shown}, of class {type(value).__name__}, is not read. Use plain `int`, `str` and "
        "`None`, and tuples, lists, sets and dicts of those"
    )
