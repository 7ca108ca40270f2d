"""The commands, in the order that help lists them."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated

import typer

import contracts_engine
from contracts_engine.cli import (
    audit,
    compare,
    exists,
    experiments,
    find_choice,
    fixed_point,
    markets,
    refute,
    solve,
    stable,
    verify,
)
from contracts_engine.cli.help import WithHeadings
from contracts_engine.cli.output import with_latex
from contracts_engine.core import loop
from contracts_engine.support import solver_threads

INTERRUPTED = 130

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _version(asked: bool) -> None:
    if asked:
        core = "interpreted" if loop.__file__.endswith(".py") else "compiled"
        print(f"contracts-engine {contracts_engine.__version__} ({core} core)")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_version,
            is_eager=True,
            help="Show the version, and whether the core is compiled.",
        ),
    ] = False,
) -> None:
    """Matching with contracts. Try: contracts-engine solve regional-example-2

    Exit status: 0 done, 1 a checked property fails, 2 bad input or work that failed,
    3 'exists' or 'find-choice' is undecided.
    """


def _ending_at_ctrl_c(command: Callable[..., None]) -> Callable[..., None]:
    """Python would wait for an interrupted solver's thread before it exits, so do not let it."""

    @wraps(command)
    def run(**given: object) -> None:
        try:
            command(**given)
        except KeyboardInterrupt:
            if solver_threads.is_running():
                sys.stdout.flush()
                os._exit(INTERRUPTED)
            raise

    return run


for command in (
    solve.solve,
    solve.explain,
    solve.trace,
    compare.compare,
    audit.audit,
    verify.verify,
    stable.stable,
    fixed_point.fixed_point,
    refute.constraint,
    refute.refute,
    exists.exists,
    find_choice.find_choice,
    markets.examples,
    markets.mechanisms,
    markets.tables,
    markets.inspect,
    markets.convert,
    markets.template,
    experiments.generate,
    experiments.sweep,
    experiments.reproduce,
):
    # Without a summary of its own, the list of commands would cut this line off.
    summary = (command.__doc__ or "").partition("\n")[0]
    app.command(cls=WithHeadings, short_help=summary)(_ending_at_ctrl_c(with_latex(command)))
