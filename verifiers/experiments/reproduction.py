"""`reproduce`: run one of the papers' experiments, and set its figures beside ours."""

from collections.abc import Sequence
from functools import partial
from math import isnan
from typing import Any

from attrs import asdict, frozen

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import plural
from contracts_engine.formats.files import PathLike, as_path
from contracts_engine.support.display import Displayed, Grid, View
from contracts_engine.support.progress import Progress
from verifiers.experiments.figures import draw
from verifiers.experiments.panels import Panel, TradeOff
from verifiers.experiments.papers import EXPERIMENTS
from verifiers.experiments.results import SweepResult
from verifiers.experiments.sweeps import sweep


@frozen
class Cell:
    """`paper` is the paper's number, if it prints one; `quoted` is a bound or a rough figure."""

    row: str
    column: str
    paper: float | None
    mean: float
    standard_error: float | None
    quoted: str | None


@frozen(repr=False)
class Reproduction(Displayed):
    name: str
    instances: int
    seed: int
    _panels: Sequence[Panel | TradeOff]

    @property
    def cells(self) -> list[Cell]:
        cells = []
        for panel in (panel for panel in self._panels if isinstance(panel, Panel)):
            for label, curve in panel.curves.items():
                for x, (mean, error) in curve.items():
                    row = f"{panel.quantity} ({label})"
                    column = f"{panel.x}={x}"
                    stated = EXPERIMENTS[self.name].paper.get((row, column))
                    paper, quoted = (None, stated) if isinstance(stated, str) else (stated, None)
                    cells.append(
                        Cell(row, column, paper, mean, None if isnan(error) else error, quoted)
                    )
        return cells

    def draw(self, path: PathLike) -> None:
        """Draw the panels, with bands of two standard errors, to a .png, .svg or .pdf file."""
        draw(EXPERIMENTS[self.name].title, self._panels, as_path(path))

    def view(self) -> View:
        cells = [
            c
            for c in self.cells
            if c.paper or c.quoted or not c.column.startswith("rank=") or int(c.column[5:]) <= 3
        ]
        rows = [
            [
                c.row,
                c.column,
                c.quoted or (f"{c.paper:.3f}" if c.paper else ""),
                f"{c.mean:.3f}",
                "" if c.standard_error is None else f"{c.standard_error:.3f}",
            ]
            for c in cells
        ]
        heading = (
            f"{EXPERIMENTS[self.name].title}. {plural(self.instances, 'instance')}, "
            f"seed {self.seed}."
        )
        return [
            heading,
            Grid(["Quantity", "At", "Paper", "Ours", "Error"], rows),
            "Error is one standard error. Paper is blank where its text gives no figure.",
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "instances": self.instances,
            "seed": self.seed,
            "cells": list(map(asdict, self.cells)),
        }

    def __repr__(self) -> str:
        return f"<Reproduction of {self.name}>"


def _complete(*arguments: Any, **settings: Any) -> SweepResult:
    result = sweep(*arguments, **settings)
    for failure in result.failures[:1]:
        raise MarketError(f"the instance in {failure.path} failed: {failure.error}")
    return result


def reproduce(
    name: str,
    *,
    instances: int = 100,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> Reproduction:
    """Run one of the papers' `EXPERIMENTS`, and set its figures beside ours.

    Parameters
    ----------
    name : str
        A key of `EXPERIMENTS`, which names a paper's table or figure.
    instances : int
        Markets at each point. The papers use 100.
    seed, workers, scheduler, progress
        As for `sweep`.

    Returns
    -------
    reproduction
        Its `cells`, and `draw(path)` for the figure.

    Examples
    --------
    >>> len(reproduce("overlapping-types-table-1", instances=1, workers=1).cells)
    16
    """
    if name not in EXPERIMENTS:
        raise unknown("experiment", name, EXPERIMENTS)
    run = partial(
        _complete,
        instances=instances,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    return Reproduction(name, instances, seed, EXPERIMENTS[name].run(run))
