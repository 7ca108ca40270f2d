"""A sweep's tidy rows, and their means."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import fsum, nan, sqrt
from pathlib import Path
from typing import Any, NamedTuple

from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.support.wording import plural
from contracts_engine.formats.files import PathLike, as_path, replacing
from contracts_engine.formats.writing import csv_bytes, guarded
from contracts_engine.support.display import Displayed, Grid, View


class Estimate(NamedTuple):
    mean: float
    standard_error: float  # NaN for a single instance

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        n = len(values)
        mean = fsum(values) / n
        return cls(
            mean, sqrt(fsum((v - mean) ** 2 for v in values) / (n - 1) / n) if n > 1 else nan
        )


@frozen
class Failure:
    """An instance on which a mechanism or a measure raised. It has no rows."""

    parameters: Mapping[str, Any]
    instance: int
    error: str
    path: Path


@frozen(repr=False, slots=False)
class SweepResult(Displayed):
    """`rows` hold the parameters, then the instance, the mechanism, the measure and its value."""

    parameters: tuple[str, ...]
    rows: Sequence[tuple[Any, ...]]
    failures: tuple[Failure, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.parameters, "instance", "mechanism", "measure", "value")

    @cached_property
    def samples(self) -> Mapping[tuple[Any, ...], list[float]]:
        """The values by (*parameters, mechanism, measure), in the order of the instances."""
        samples: dict[tuple[Any, ...], list[float]] = {}
        for *point, _, mechanism, measure, value in self.rows:
            samples.setdefault((*point, mechanism, measure), []).append(value)
        return samples

    def means(self) -> list[dict[str, Any]]:
        """Return the mean and its standard error for each point, mechanism and measure."""
        keys = (*self.parameters, "mechanism", "measure")
        return [
            {
                **dict(zip(keys, key, strict=True)),
                **Estimate.of(values)._asdict(),
                "instances": len(values),
            }
            for key, values in self.samples.items()
        ]

    def to_csv(self, path: PathLike) -> None:
        with replacing(as_path(path)) as draft:
            draft.write_bytes(csv_bytes(guarded([self.columns, *self.rows], typed=False)))

    def to_frame(self) -> Any:
        """Return the rows as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise MarketError(
                'a DataFrame needs pandas: pip install ".[pandas]" in the checkout'
            ) from None
        return pandas.DataFrame(list(self.rows), columns=list(self.columns))

    def view(self) -> View:
        rows = [
            [*key, *(f"{v:.4g}" for v in Estimate.of(values)), len(values)]
            for key, values in self.samples.items()
        ]
        header = [*self.parameters, "Mechanism", "Measure", "Mean", "Standard error", "Instances"]
        failed = [f"  {f.path}: {f.error}" for f in self.failures[:10]]
        return [
            Grid(header, rows),
            *([f"{plural(len(self.failures), 'instance')} failed:", *failed] if failed else []),
        ]

    def __repr__(self) -> str:
        return f"<SweepResult of {plural(len(self.rows), 'row')}>"
