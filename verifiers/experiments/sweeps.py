"""`sweep`: a grid of parameters x instances x mechanisms x measures."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.support.arguments import whole_number
from choice_functions.support.calling import call_own
from choice_functions.support.wording import brief
from contracts_engine import Market, generate, write_market
from contracts_engine.formats.files import PathLike, as_path, naming, write_text
from contracts_engine.market.constraints.ranges import Numbered
from contracts_engine.support import plug_ins
from contracts_engine.support.progress import Progress, reporting
from verifiers.experiments.checkpoint import Checkpoint
from verifiers.experiments.gauges import Gauge, Measure, as_gauge
from verifiers.experiments.results import Failure, SweepResult
from verifiers.matchings.measures import Measured
from verifiers.mechanisms.families import Part, family_of, names_a_family
from verifiers.mechanisms.features import Own
from verifiers.mechanisms.runners import MechanismLike, Runner
from verifiers.mechanisms.small_markets import seeded_market
from verifiers.workers import run_tasks

BATCH = 10
Values: TypeAlias = list[tuple[str, str, float]]  # mechanism, measure, value


@frozen
class Plan:
    """All that a worker needs. An instance's seed depends on its number, and on nothing else."""

    generator: Callable[..., Market]
    points: Sequence[Mapping[str, Any]]
    runners: Mapping[str, Runner]
    measures: Mapping[str, Gauge]
    instances: int
    seed: int

    def seed_of(self, instance: int) -> int:
        return self.seed * 10**9 + instance

    def tasks(self) -> Iterator[tuple[int, int]]:
        """Yield each batch as its point and its first instance."""
        for point in range(len(self.points)):
            for first in range(0, self.instances, BATCH):
                yield point, first

    def market(self, point: int, instance: int) -> Market:
        arguments = {"seed": self.seed_of(instance), **self.points[point]}
        market: Market = call_own("the generator", self.generator, **arguments)
        if not isinstance(market, Market):
            raise MarketError(f"the generator returned {brief(market)}, not a Market")
        return market

    def values(self, market: Market, instance: int) -> Values:
        runs = {label: run.seeded(self.seed_of(instance)) for label, run in self.runners.items()}
        measured: dict[str, Measured] = {}
        for label, run in runs.items():
            measured[label] = Measured(market, run(market), measured, run.settings)
        values: Values = []
        for label, result in measured.items():
            for name, measure in self.measures.items():
                value = measure(runs[label], market, result)
                parts = (
                    {f"{name}:{key}": v for key, v in value.items()}
                    if isinstance(value, dict)
                    else {name: value}
                )
                values += [(label, key, float(v)) for key, v in parts.items()]
        # Without these cycles the market is freed at once, and the next one reuses its memory.
        for result in measured.values():
            result.case.memo.clear()
        measured.clear()
        return values

    def batch(self, task: tuple[int, int]) -> tuple[int, int, list[Values | str]]:
        """Return each instance's values, or the error that it raised."""
        point, first = task
        results: list[Values | str] = []
        for instance in range(first, min(first + BATCH, self.instances)):
            market = self.market(point, instance)
            try:
                results.append(self.values(market, instance))
            except Exception as error:
                results.append(f"{type(error).__name__}: {error}")
        return point, first, results


def _labelled(items: Iterable[Any] | str, kind: str) -> dict[str, Any]:
    if isinstance(items, Mapping):
        labelled = dict(items)
    else:
        listed = (
            [items] if isinstance(items, str) or not isinstance(items, Iterable) else list(items)
        )
        labels = (x[0] if isinstance(x, tuple) else x for x in listed)
        labelled = {
            getattr(label, "__name__", str(label)): x
            for label, x in zip(labels, listed, strict=True)
        }
        if len(labelled) < len(listed):
            raise MarketError(f"two {kind}s have the same name; pass a dict of labels")
    if not labelled:
        raise MarketError(f"give at least one {kind}")
    return labelled


def _axis(values: Any) -> list[Any]:
    listed = values.tolist() if isinstance(values, np.ndarray) else values
    several = isinstance(listed, list | tuple | range | Numbered)
    return list(dict.fromkeys(listed)) if several else [listed]


def _as_generator(given: Any) -> Callable[..., Market]:
    if isinstance(given, str):
        return partial(generate, given)
    return partial(seeded_market, family_of(given)) if names_a_family(given) else given


def sweep(
    generator: str | Callable[..., Market] | Own | Sequence[Part],
    grid: Mapping[str, Any],
    mechanisms: Iterable[MechanismLike] | Mapping[str, Any],
    measures: Iterable[Measure] | Mapping[str, Measure] = ("placed", "mean-rank", "envy", "claims"),
    *,
    instances: int = 100,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    failures: PathLike = "sweep-failures",
    progress: Progress = None,
) -> SweepResult:
    """Run every mechanism on the same random instances at each point of a grid.

    Parameters
    ----------
    generator : str, callable or class of constraints
        A family of `generate`, or a function of `seed` and the grid's parameters. A class, or a
        list as `refute` takes it, gives that search's random markets, of the grid's `students`
        and `schools`.
    grid : dict
        Each parameter's value, or a list of them, such as the `members` of a class.
    mechanisms : list, or dict by label
        Names, (name, options) pairs or callables. One that takes a `seed` gets the instance's.
    measures : list, or dict by label
        Names from `MEASURES`, or functions of (market, result) that return a number. A property,
        named or your own, counts 0 where it is seen to fail and 1 elsewhere.
    instances : int
        Markets at each point.
    seed : int
        Instance k is drawn with the seed `seed * 10**9 + k`, at every point of the grid.
    workers : int, optional
        Local processes; by default, one a core.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    checkpoint : path, optional
        Finished work is saved there, and the same sweep does not repeat it.
    failures : path
        An instance that raises is saved in this folder, and the sweep goes on. Its file only
        names any rule or constraint that is code.
    progress : bool or function, optional
        Whether to show a progress bar, or a function of (done, total).

    Returns
    -------
    result
        Its `rows`, `means()` and `failures`.

    Examples
    --------
    >>> result = sweep("plain", {"students": 8, "schools": 3}, ["da"], ["fair"], instances=5)
    >>> result.means()[0]["mean"]
    1.0
    """
    axes = {name: _axis(values) for name, values in grid.items()}
    if clash := {"seed", "instance", "mechanism", "measure", "value"}.intersection(axes):
        raise MarketError(f"grid: {min(clash)!r} cannot be a parameter")
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    chosen, wanted = _labelled(mechanisms, "mechanism"), _labelled(measures, "measure")
    gauges = {name: as_gauge(measure) for name, measure in wanted.items()}
    runners = {
        label: Runner(*m) if isinstance(m, tuple) else Runner(m, {}) for label, m in chosen.items()
    }
    make = _as_generator(generator)
    count, seed = whole_number(instances, "instances"), whole_number(seed, "seed")
    if not (points and 0 < count <= 10**9 and seed < 10**9):
        raise MarketError(
            "a sweep needs a point in its grid, 1 to 10^9 instances and a seed below 10^9"
        )
    plan = Plan(make, points, runners, gauges, count, seed)
    described = {
        "generator": generator,
        "grid": axes,
        "mechanisms": chosen,
        "measures": wanted,
        "instances": count,
        "seed": seed,
        "plug-ins": [plug_in.files for plug_in in plug_ins.loaded()],
    }
    saved = None if checkpoint is None else Checkpoint(as_path(checkpoint), described)
    done = {(point, first): results for point, first, results in saved.batches} if saved else {}
    total = len(points) * len(range(0, count, BATCH))
    resumed = set(done)
    left = (task for task in plan.tasks() if task not in resumed)
    if total - len(done) <= 1:
        workers = 1
    with reporting(progress, "Running instances") as tick:
        for point, first, results in run_tasks(
            plan.batch, left, workers, scheduler, total - len(done)
        ):
            done[point, first] = results
            if saved:
                saved.add([point, first, results])
            tick(len(done), total)
    rows: list[tuple[Any, ...]] = []
    failed = []
    for point, first in plan.tasks():
        for instance, result in enumerate(done[point, first], first):
            if isinstance(result, str):
                path = _save(plan, point, instance, as_path(failures))
                failed.append(Failure(points[point], instance, result, path))
            else:
                rows += [(*points[point].values(), instance, *value) for value in result]
    return SweepResult(tuple(axes), rows, tuple(failed))


def _save(plan: Plan, point: int, instance: int, folder: Path) -> Path:
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"point-{point}-seed-{plan.seed_of(instance)}.json"
    market = plan.market(point, instance)
    if market.without_code() == market:
        write_market(market, path)
    else:
        write_text(path, json.dumps(market.described(), indent=1, default=str) + "\n")
    return path
