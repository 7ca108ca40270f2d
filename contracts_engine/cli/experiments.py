"""Commands for random markets and simulations."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import contracts_engine as engine
from choice_functions.errors import MarketError
from choice_functions.support.wording import plural
from contracts_engine.cli import own_constraints, user_code
from contracts_engine.cli.options import (
    Json,
    Scheduler,
    Seed,
    Workers,
    one_of,
    parameters,
    value_of,
)
from contracts_engine.cli.output import notify, print_json, report, show
from contracts_engine.cli.overwriting import refuse_overwrite
from contracts_engine.generators import FAMILIES, defaults
from contracts_engine.generators.markets import MODELS
from contracts_engine.support.display import Grid

Instances = Annotated[int, Option(help="Markets at each point.")]


def generate(
    family: Annotated[
        str, Argument(metavar="[FAMILY]", help=f"One of: {', '.join(FAMILIES)}.")
    ] = "plain",
    students: Annotated[int | None, Option(help="By default, as in the family's paper.")] = None,
    schools: Annotated[int | None, Option(help="By default, as in the family's paper.")] = None,
    model: Annotated[str | None, one_of(MODELS, "How preferences are drawn.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Any other parameter; may be repeated."),
    ] = None,
    listed: Annotated[
        bool, Option("--parameters", help="List the family's parameters instead.")
    ] = False,
    seed: Seed = 0,
    output: Annotated[
        Path | None,
        Option(help="A .json or .xlsx file, or a new folder; by default, JSON is printed."),
    ] = None,
) -> None:
    """Write a seeded random market."""
    if listed:
        show([Grid(["Parameter", "Default"], list(defaults(family).items()))])
        return
    named: dict[str, Any] = {"students": students, "schools": schools, "model": model}
    given = {name: value_of(text) for name, text in parameters(settings, "--set").items()}
    market = engine.generate(
        family, **{"seed": seed, **{k: v for k, v in named.items() if v is not None}, **given}
    )
    if output is None:
        print_json(market.to_dict())
    else:
        engine.write_market(market, output)
        notify([f"Wrote {output}: {market.size}."])


def sweep(
    family: Annotated[
        str,
        Argument(
            metavar="FAMILY|FILE.py:NAME",
            help="A family of 'generate', or your function of a seed and the grid.",
        ),
    ],
    mechanism: Annotated[
        list[str],
        Option(metavar="NAME[,OPTION=VALUE]", help="A mechanism or FILE.py:NAME; may be repeated."),
    ],
    grid: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B,C", help="A parameter and its values; may be repeated."),
    ] = None,
    measure: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A measure or FILE.py:NAME; by default placed, mean-rank, envy and claims.",
        ),
    ] = None,
    own: own_constraints.Constraints = None,
    instances: Instances = 100,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Annotated[
        Path | None,
        Option(
            help="Write every row to this CSV file. The same command resumes if it is interrupted."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run mechanisms on the same random markets over a grid of parameters."""
    from verifiers.experiments import sweep

    if output is not None and output.suffix.lower() != ".csv":
        raise MarketError(f"{output}: expected a name ending in .csv")
    axes = {
        name: list(map(value_of, text.split(",")))
        for name, text in parameters(grid, "--grid").items()
    }
    more: dict[str, Any] = (
        {"measures": {name: user_code.named_or_loaded(name) for name in measure}} if measure else {}
    )
    if output is not None:
        more |= {
            "checkpoint": output.with_suffix(".checkpoint"),
            "failures": output.with_suffix(".failures"),
        }
        code = [family, *(argument.split(",")[0] for argument in mechanism), *(measure or ())]
        refuse_overwrite(output, *filter(user_code.is_code, code), *own_constraints.specs(own))
    mechanisms = {argument: user_code.with_options(argument) for argument in mechanism}
    generator = user_code.named_or_loaded(family)
    result = sweep(
        own_constraints.in_generator(own, generator) if own else generator,
        axes,
        mechanisms,
        instances=instances,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=True,
        **more,
    )
    if output is not None:
        result.to_csv(output)
        more["checkpoint"].unlink()
        notify([f"Wrote {output}."])
    if as_json:
        print_json(
            {
                "means": result.means(),
                "failures": [{"file": str(f.path), "error": f.error} for f in result.failures],
            }
        )
    else:
        show(result.view())
    if result.failures:
        raise MarketError(f"the means leave out {plural(len(result.failures), 'failed instance')}")


def reproduce(
    name: Annotated[
        str | None,
        Argument(metavar="[NAME]", help="A table or figure; without it, they are listed."),
    ] = None,
    figure: Annotated[
        Path | None,
        Option("--figure", "--output", help="Where to draw it; for a figure, NAME.png by default."),
    ] = None,
    instances: Instances = 100,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run one of the papers' experiments, with its figures beside ours."""
    from verifiers.experiments import EXPERIMENTS, figures, reproduce

    if name is None:
        titles = {key: experiment.title for key, experiment in EXPERIMENTS.items()}
        if as_json:
            print_json(titles)
        else:
            show([Grid(["Name", "What it is"], list(titles.items()))])
        return
    if figure is not None:
        figures.check_drawable(figure)
    elif "figure" in name and not as_json and name in EXPERIMENTS:
        figure = Path(f"{name}.png") if figures.can_draw() else None
        notify([] if figure else ['To draw the figure, pip install ".[plot]" in the checkout.'])
    result = reproduce(
        name, instances=instances, seed=seed, workers=workers, scheduler=scheduler, progress=True
    )
    if figure is not None:
        result.draw(figure)
        notify([f"Wrote {figure}."])
    report(result, as_json)
