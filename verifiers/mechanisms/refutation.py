"""What `refute` returns: a counterexample that can be replayed, or what was searched."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.support.wording import plural
from contracts_engine import Market, write_market
from contracts_engine.formats.files import PathLike, as_path, naming, write_text
from contracts_engine.support.display import Displayed, View
from verifiers.mechanisms.contrast import Contrast
from verifiers.mechanisms.promises import Claim
from verifiers.mechanisms.replay import replaying_test
from verifiers.mechanisms.runners import Runner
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
    _holds: bool = False  # whether the family has no markets but those that were decided

    @property
    def status(self) -> Status:
        return "holds" if self._holds else "not-refuted" if self.market is None else "fails"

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
        if self._holds:
            where = f"in all {plural(self.sampled, 'market')}"
            return [
                f"{self._run.name}: holds {where}: {', '.join(self.properties)}.",
                str(self.scope),
            ]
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
        """Write the market file and a pytest test that replays it; return their paths.

        A constraint of your own is code, so it is the test that adds it to the market.
        """
        if self.market is None:
            raise MarketError("nothing was found, so there is nothing to save")
        home = as_path(folder)
        paths = self.paths(home)
        test = replaying_test(self._run, self._claim, self.market.constraints.own, paths[0])
        market = self.market.with_constraints(own=None)
        market.to_dict()  # so that a rule which no file can hold is refused before any is written
        with naming(home):
            home.mkdir(parents=True, exist_ok=True)
        write_market(market, paths[0])
        write_text(paths[1], test)
        return paths

    def __repr__(self) -> str:
        return f"<Refutation of {self._run.name}: {self.status}>"

    # Defined last, since it hides the built-in `property` in this class.
    @property
    def property(self) -> str | None:
        return None if self.verdict is None else self.verdict.name
