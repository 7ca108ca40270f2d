"""The source of a pytest test that replays a counterexample."""

import inspect
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine import MECHANISMS, Mechanism
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass
from verifiers.constraints.every import ShapeClass
from verifiers.matchings.properties import Property
from verifiers.mechanisms import stand_ins
from verifiers.mechanisms.between import OwnBetween
from verifiers.mechanisms.promises import Claim
from verifiers.mechanisms.runners import Runner
from verifiers.mechanisms.wanted import MechanismProperty

_TEST = '''"""Replays a counterexample. Once the mechanism is repaired, expect "holds"."""

{standard}

{ours}

HERE = Path(__file__).parent


def test_{stem}():
    market = read_market(HERE / "{stem}.json")
{added}    verdict = check_property({call})
    assert verdict.status == "fails"
'''
_OURS = ("choice_functions", "contracts_engine", "verifiers")


def replaying_test(run: Runner, claim: Claim | None, own: Sequence[Constraint], file: Path) -> str:
    """Return a test that reads the market in `file`, and adds the constraints that are code."""
    source = _Source(file.parent)
    call = [source.of(run.mechanism), "market", source.of(claim), *source.keywords(run.options)]
    added = f"    market = market.with_constraints({source.listed(own)})\n" if own else ""
    lines: dict[bool, list[str]] = {False: [], True: []}
    for module, names in sorted(source.imports.items()):
        lines[module.startswith(_OURS)].append(f"from {module} import {', '.join(sorted(names))}")
    standard, ours = map("\n".join, lines.values())
    call_text = ", ".join(call)
    return _TEST.format(standard=standard, ours=ours, stem=file.stem, added=added, call=call_text)


class _Source:
    """Writes values as Python, and notes what that must import. A user's code is loaded by path."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self.imports = {
            "pathlib": {"Path"},
            "contracts_engine": {"read_market"},
            "verifiers": {"check_property"},
        }

    def _imported(self, module: str, name: str) -> str:
        self.imports.setdefault(module, set()).add(name)
        return name

    def listed(self, values: Iterable[Any]) -> str:
        return ", ".join(map(self.of, values))

    def keywords(self, options: Mapping[str, Any]) -> list[str]:
        return [
            f"{key}={self.of(value)}" if key.isidentifier() else f"**{self.of({key: value})}"
            for key, value in options.items()
        ]

    def of(self, value: Any) -> str:
        if isinstance(value, MechanismProperty) and (rival := value.rival):
            arguments = [self.of(rival.mechanism), *self.keywords(rival.options)]
            return f"{self._imported('verifiers', 'dominates')}({', '.join(arguments)})"
        if isinstance(value, OwnBetween) and not _is_decorated(value):
            changes, comparison = self.of(value.changed), self.of(value.function)
            return f"{self._imported('verifiers', 'between')}({changes})({comparison})"
        if isinstance(value, Property | MechanismProperty):
            function = getattr(value, "function", None)
            return repr(value.name) if function is None else self._loaded(function, value.name)
        if isinstance(value, Mechanism):
            built_in = MECHANISMS.get(value.name) is value
            return repr(value.name) if built_in else self._loaded(value.function, brief(value))
        if isinstance(value, Constraint):
            return f"{self.of(value.of_class)}({', '.join(self.keywords(value.parameters))})"
        if isinstance(value, ConstraintClass):
            return self._class(value)
        return self._loaded(value, brief(value)) if callable(value) else self._data(value)

    def _class(self, of_class: ConstraintClass) -> str:
        if of_class in stand_ins.COVERS:
            return self._imported(stand_ins.__name__, of_class.name)
        if isinstance(of_class, ShapeClass):
            shapes = [*map(self.of, [*sorted(of_class.shape), *of_class.tests])]
            maker = self._imported("verifiers", "every_constraint")
            return f"{maker}({', '.join([*shapes, f'on={of_class.on!r}'])})"
        function, what = of_class.function, f"the constraint {of_class.name}"
        # It is usually under its function's name, but `constraint(function)` may have any.
        spaces = [getattr(function, "__globals__", {}), vars(sys.modules["__main__"])]
        names = [k for space in spaces for k, v in space.items() if _is_copy(v, of_class)]
        if not names:
            raise _cannot_load(what)
        return self._loaded(function, what, names[0])

    def _data(self, value: Any) -> str:
        if isinstance(value, np.generic):
            return self.of(value.item())
        if isinstance(value, np.ndarray):
            return f"{self._imported('numpy', 'array')}({self.of(value.tolist())})"
        if isinstance(value, Mapping):
            return f"{{{', '.join(f'{self.of(k)}: {self.of(v)}' for k, v in value.items())}}}"
        if isinstance(value, Contract):
            parts = self.listed([value.student, value.school, value.term])
            return f"{self._imported('choice_functions', 'Contract')}({parts})"
        if isinstance(value, Fraction):
            return f"{self._imported('fractions', 'Fraction')}({str(value)!r})"
        if isinstance(value, set | frozenset):
            return f"frozenset([{', '.join(sorted(map(self.of, value)))}])"
        if type(value) is list:
            return f"[{self.listed(value)}]"
        if type(value) is tuple:
            return f"({self.listed(value)}{',' * (len(value) == 1)})"
        if type(value) is float and not isfinite(value):
            return f"float('{value}')"
        if value is None or type(value) in (bool, int, float, str, bytes, range):
            return repr(value)
        raise MarketError(f"a test cannot state {brief(value)}; use numbers, text and containers")

    def _loaded(self, function: Any, what: str, name: str | None = None) -> str:
        file = function.__code__.co_filename if inspect.isfunction(function) else ""
        # Pickling a declaration renames its function.
        if not os.path.isfile(file) or not (
            name or function.__qualname__.removesuffix(".function").isidentifier()
        ):
            raise _cannot_load(what)
        path = Path(os.path.relpath(file, self.home)).as_posix()
        run_path = self._imported("runpy", "run_path")
        return f"{run_path}(str(HERE / {path!r}))[{name or function.__name__!r}]"


def _is_decorated(claim: OwnBetween) -> bool:
    """Tell whether its function's name, in its file, stands for the property."""
    return isinstance(getattr(claim.function, "__globals__", {}).get(claim.name), OwnBetween)


def _is_copy(value: Any, of_class: ConstraintClass) -> bool:
    """A class of the main script comes back from a worker as a copy."""
    if not isinstance(value, ConstraintClass) or value.on != of_class.on:
        return False
    ours, theirs = value.function, of_class.function
    plain = inspect.isfunction(ours) and inspect.isfunction(theirs) and not ours.__closure__
    return ours is theirs or (plain and ours.__code__ == theirs.__code__)


def _cannot_load(what: str) -> MarketError:
    return MarketError(f"a test cannot load {what}; define it at the top level of a file")
