"""A digest of code and of the values that it reads, the same in every process."""

import dis
import sys
import sysconfig
from collections.abc import Iterator
from functools import cached_property
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path, PurePath
from site import getusersitepackages
from types import (
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np

from choice_functions.support.wording import brief
from contracts_engine import Market
from contracts_engine.support import cached
from contracts_engine.support.plug_ins import OUR_PACKAGES

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_LIBRARIES = (
    *map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib")),
    getusersitepackages(),
)
# What Python and its class builders record about a class, which adds nothing to its methods.
_BOOKKEEPING = ("__", "_abc_")
# What these keep in an object was worked out from the rest, and is no part of its state.
_CACHES = cached_property, cached.cached_property


class OpaqueError(Exception):
    """A value, such as an open file or a generator, whose state cannot be read."""


def fingerprint(value: Any) -> str:
    """Digest a value with all that it reaches: closures, defaults, globals and objects' state.

    An installed library counts by its name and version. Files and the environment are not read.
    """
    try:
        return _Walk().digest(value)
    except RecursionError:
        raise OpaqueError("a value that is nested too deeply") from None


def _library(module: str | None) -> str | None:
    """Return the name and version of an installed module, or `None` for a user's own."""
    top = (module or "").partition(".")[0]
    if top == "__main__" or top not in sys.modules:
        return None
    file = getattr(sys.modules[top], "__file__", None)
    if top in sys.stdlib_module_names and file is None:
        return module
    if top in OUR_PACKAGES or (file and any(map(Path(file).is_relative_to, _LIBRARIES))):
        return f"{module} {getattr(sys.modules[top], '__version__', '')}"
    return None


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _imported(module: str) -> Any:
    """Describe a module that a function imports as it runs, whether or not it has yet."""
    top = module.partition(".")[0]
    if not top or top in ("__main__", *OUR_PACKAGES, *sys.stdlib_module_names):
        return module
    spec = find_spec(top)
    if spec is None or any(map(Path(spec.origin or "").is_relative_to, _LIBRARIES)):
        return module
    folders = spec.submodule_search_locations
    files = [file for folder in folders or () for file in sorted(Path(folder).rglob("*.py"))]
    return [file.read_bytes() for file in files or [Path(spec.origin or "")] if file.is_file()]


class _Walk:
    def __init__(self) -> None:
        self.open: dict[int, int] = {}  # what is being described, with its depth
        self.done: dict[int, tuple[Any, str]] = {}  # the value is kept, so its id is not reused

    def digest(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) in self.done:
            return self.done[id(value)][1]
        if id(value) in self.open:
            return f"the enclosing value {len(self.open) - self.open[id(value)]}"
        self.open[id(value)] = len(self.open)
        parts = list(map(self.digest, _parts(value)))
        if isinstance(value, set | frozenset):
            parts.sort()
        del self.open[id(value)]
        digest = sha256(ascii([type(value).__name__, *parts]).encode()).hexdigest()
        self.done[id(value)] = value, digest
        return digest


def _parts(value: Any) -> list[Any]:
    if type(value) in (list, tuple, set, frozenset):
        return list(value)
    if type(value) in (dict, MappingProxyType):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return [type(value), frozenset(value), getattr(value, "__dict__", None)]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, sha256(value.tobytes()).digest()]
    if isinstance(value, PurePath):
        return [str(value)]
    if isinstance(value, Market):  # without what it has worked out and kept since it was made
        return [getattr(value, field.name) for field in Market.__attrs_attrs__ if field.init]
    return _code(value) or _state(value)


def _code(value: Any) -> list[Any] | None:
    """Return the parts of a function, a class or a module, and `None` for anything else."""
    if isinstance(value, CodeType):
        names = value.co_names, value.co_varnames, value.co_freevars
        return [value.co_code, value.co_consts, value.co_exceptiontable, names]
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, ModuleType):
        return [_library(value.__name__) or _members(value)]
    if isinstance(value, type):
        library = _library(value.__module__)
        return [value.__qualname__, library or (value.__bases__, _members(value))]
    return None


def _function(function: FunctionType) -> list[Any]:
    code = function.__code__
    library = _library(function.__globals__.get("__name__"))
    if library and "<" not in code.co_qualname:  # not a closure or a lambda
        return [library, code.co_qualname]
    cells = []
    for cell in function.__closure__ or ():
        try:
            cells.append(cell.cell_contents)
        except ValueError:  # not yet assigned
            cells.append(...)
    parts = [code, cells, function.__defaults__, function.__kwdefaults__, vars(function)]
    for instruction in () if library else _instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            parts.append(function.__globals__.get(instruction.argval))
        elif instruction.opname == "IMPORT_NAME":
            parts.append(_imported(instruction.argval))
    return parts


def _state(value: Any) -> list[Any]:
    """Return what pickling would save, and the class."""
    try:
        saved = value.__reduce_ex__(4)
    except Exception:
        raise OpaqueError(brief(value)) from None
    if isinstance(saved, str):  # saved by name, as a compiled or a cached function is
        return [getattr(value, "__name__", saved), getattr(value, "__wrapped__", None)]
    maker, arguments, state, items, entries = (*saved, None, None, None)[:5]
    if isinstance(state, dict):
        state = {
            name: part
            for name, part in state.items()
            if not isinstance(getattr(type(value), str(name), None), _CACHES)
        }
    return [type(value), maker, arguments, state, list(items or ()), list(entries or ())]


def _members(owner: type | ModuleType) -> dict[str, Any]:
    return {
        name: member
        for name, member in vars(owner).items()
        if (isinstance(member, FunctionType) and name != "__hash__")  # attrs salts its own
        or not (name.startswith(_BOOKKEEPING) or isinstance(member, MemberDescriptorType))
    }
