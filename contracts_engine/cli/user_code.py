"""Loading a user's code, given as FILE.py:NAME. The file is run, as an import would run it."""

import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any
from zlib import crc32

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief
from contracts_engine import Mechanism
from contracts_engine.cli.options import parameters, value_of
from contracts_engine.cli.output import divert_prints
from contracts_engine.support import plug_ins
from contracts_engine.support.plug_ins import PlugIn


def is_code(argument: str) -> bool:
    return argument.endswith(".py") or (
        argument.rpartition(":")[2].isidentifier()
        and ":" in argument
        and not Path(argument).exists()
    )


def _module(source: str) -> ModuleType:
    """Load a file, or a module that is either under the working folder or installed."""
    if Path(source).is_file():
        path = Path(source).resolve()
        # The name must hide no other module, and two folders may have files of one name.
        name = f"{path.stem.replace('.', '_')}_plugin_{crc32(bytes(path)):x}"
        return plug_ins.load(PlugIn.read(name, path.parent, path.name))
    stem = source.replace(".", "/")
    for entry in (f"{stem}/__init__.py", f"{stem}.py"):
        if Path(entry).is_file() and source not in sys.modules:
            return plug_ins.load(PlugIn.read(source, Path.cwd(), entry))
    return import_module(source)


def _defining(spec: str) -> tuple[Mapping[str, Any], Any]:
    source, _, name = spec.rpartition(":")
    if not source or not name.isidentifier():
        raise MarketError(f"{spec}: expected FILE.py:NAME, such as my_rule.py:choose")
    if source.endswith(".py") and not Path(source).is_file():
        raise MarketError(f"{source}: no such file")
    divert_prints()
    try:
        names = vars(_module(source))
    except (Exception, SystemExit) as error:
        raise MarketError(f"{source}: loading it raised {type(error).__name__}: {error}") from None
    if name not in names:
        raise unknown("name", name, [key for key in names if not key.startswith("_")], source)
    return names, names[name]


def value(spec: str) -> Any:
    """Return whatever the name after the colon stands for."""
    return _defining(spec)[1]


def namespace(spec: str) -> tuple[Mapping[str, Any], Any]:
    """Return the names that a file or module defines, and the code that the spec names."""
    names, code = _defining(spec)
    if not callable(code) and not isinstance(code, Mapping | Mechanism):
        raise MarketError(f"{spec}: {brief(code)} is not callable")
    return names, code


def load(spec: str) -> Any:
    return namespace(spec)[1]


def named_or_loaded(argument: str) -> Any:
    return load(argument) if is_code(argument) else argument


def with_options(argument: str) -> tuple[Any, dict[str, Any]]:
    """Read a mechanism and its options from NAME,OPTION=VALUE."""
    name, *options = argument.split(",")
    given = {key: value_of(text) for key, text in parameters(options, "--mechanism").items()}
    return named_or_loaded(name), given
