"""What `refute` returns: a counterexample that can be replayed, or what was searched."""

import inspect
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.wording import brief, plural
from contracts_engine import MECHANISMS, Market, Mechanism, write_market
from contracts_engine.formats.files import PathLike, as_path, naming, write_text
from contracts_engine.support.display import Displayed, View
from verifiers.matchings.properties import Property
from verifiers.mechanisms.contrast import Contrast
from verifiers.mechanisms.promises import Claim
from verifiers.mechanisms.runners import Runner
from verifiers.mechanisms.wanted import MechanismProperty
from verifiers.verdicts import Scope, Status, Verdict


class Size(NamedTuple):
    students: int
    schools: int
    markets: int


@frozen(repr=False)
class Refutation(Displayed):
    """A small `market` that breaks `property`, or an account of what was searched."""

    _run: Runner
    properties: tuple[str, ...]
    exhausted: tuple[Size, ...]
    sampled: int
    scope: Scope
    domain: str  # what the markets of an exhausted size range over
    market: Market | None = None
    verdict: Verdict[Any] | None = None
    _claim: Claim | None = None

    @property
    def status(self) -> Status:
        return "not-refuted" if self.market is None else "fails"

    @property
    def reason(self) -> str | None:
        """Why the property fails, in one line."""
        witness = None if self.verdict is None else self.verdict.witness
        return None if witness is None else str(getattr(witness, "reason", witness))

    def view(self) -> View:
        if self.market is None or self.verdict is None:
            return self._account()
        heading = f"{self._run.name}: {self.verdict.name} fails in a market of {self.market.size}."
        if isinstance(self.verdict.witness, Contrast):
            reason, *tables = self.verdict.witness.view()
            return [heading, f"  {reason}", *tables]
        return [heading, f"  {self.reason}", *self.market.view()]

    def _account(self) -> View:
        view: View = [f"{self._run.name}: not refuted: {', '.join(self.properties)}."]
        if self.exhausted:
            sizes = ", ".join(f"{n} x {m} ({total:,})" for n, m, total in self.exhausted)
            view.append(f"Sizes exhausted, as students x schools (markets): {sizes}.")
            view.append(f"That is every market with {self.domain}.")
        sampled = "Tried beyond those" if self.exhausted else "Tried"
        return [*view, f"{sampled}: {plural(self.sampled, 'market')}.", str(self.scope)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "mechanism": self._run.name,
            "status": self.status,
            "market": self.market.described() if self.market else None,
            "property": self.property,
            "reason": self.reason,
            "verdict": None if self.verdict is None else self.verdict.to_dict(),
            "tried": list(self.properties),
            "exhausted": [size._asdict() for size in self.exhausted],
            "domain": self.domain,
            "sampled": self.sampled,
            "scope": self.scope.to_dict(),
        }

    def paths(self, folder: PathLike) -> tuple[Path, Path]:
        """Return the market file and the test that `save` would write."""
        stem = re.sub(r"\W+", "_", f"{self._run.name}_{self.property}", flags=re.ASCII).strip("_")
        return as_path(folder) / f"{stem}.json", as_path(folder) / f"test_{stem}.py"

    def save(self, folder: PathLike) -> tuple[Path, Path]:
        """Write the market file and a pytest test that replays it; return their paths."""
        if self.market is None:
            raise MarketError("nothing was found, so there is nothing to save")
        home = as_path(folder)
        paths = self.paths(home)
        arguments = [_source(self._run.mechanism, home), "market", _source(self._claim, home)]
        call = ", ".join([*arguments, *_keywords(self._run.options, home)])
        test = _TEST.format(
            runpy="from runpy import run_path\n" if "run_path(" in call else "",
            names="check_property, dominates" if "dominates(" in call else "check_property",
            stem=paths[0].stem,
            call=call,
        )
        with naming(home):
            home.mkdir(parents=True, exist_ok=True)
        write_market(self.market, paths[0])
        write_text(paths[1], test)
        return paths

    def __repr__(self) -> str:
        return f"<Refutation of {self._run.name}: {self.status}>"

    # Defined last, since it hides the built-in `property` in this class.
    @property
    def property(self) -> str | None:
        return None if self.verdict is None else self.verdict.name


_TEST = '''"""Replays a counterexample. Once the mechanism is repaired, expect "holds"."""

from pathlib import Path
{runpy}
from contracts_engine import read_market
from verifiers import {names}

HERE = Path(__file__).parent


def test_{stem}():
    market = read_market(HERE / "{stem}.json")
    verdict = check_property({call})
    assert verdict.status == "fails"
'''


def _keywords(options: Mapping[str, Any], home: Path) -> list[str]:
    return [f"{key}={_source(value, home)}" for key, value in options.items()]


def _source(value: Any, home: Path) -> str:
    """Return Python source for an argument, loading a user's code from its file."""
    if isinstance(value, MechanismProperty) and (rival := value.rival):
        arguments = [_source(rival.mechanism, home), *_keywords(rival.options, home)]
        return f"dominates({', '.join(arguments)})"
    if isinstance(value, Property | MechanismProperty):
        function = getattr(value, "function", None)
        return repr(value.name) if function is None else _loaded(function, value, home)
    if isinstance(value, Mechanism):
        built_in = MECHANISMS.get(value.name) is value
        return repr(value.name) if built_in else _loaded(value.function, value, home)
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{k!r}: {_source(v, home)}' for k, v in value.items())}}}"
    return _loaded(value, value, home) if callable(value) else repr(value)


def _loaded(function: Any, value: Any, home: Path) -> str:
    file = function.__code__.co_filename if inspect.isfunction(function) else ""
    # Pickling a Mechanism renames its function.
    if (
        not os.path.isfile(file)
        or not function.__qualname__.removesuffix(".function").isidentifier()
    ):
        what = value.name if isinstance(value, Property) else brief(value)
        raise MarketError(f"a test cannot load {what}; define it at the top level of a file")
    path = Path(os.path.relpath(file, home)).as_posix()
    return f"run_path(str(HERE / {path!r}))[{function.__name__!r}]"
