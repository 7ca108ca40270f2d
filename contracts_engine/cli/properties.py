"""Reading `--property`: a name, the user's own function, or a comparison with a mechanism."""

from typing import Annotated, Any

from typer import Option

from contracts_engine.cli import user_code

DOMINATES = "dominates:"
Properties = Annotated[
    list[str] | None,
    Option(
        "--property",
        metavar="NAME|FILE.py:NAME",
        help="Check this, or your function of (market, outcome), in place of the promises; "
        "may be repeated.",
    ),
]


def read_properties(arguments: list[str] | None) -> list[Any] | None:
    return [_read(argument) for argument in arguments] if arguments else None


def _read(argument: str) -> Any:
    from verifiers.mechanisms.promises import dominates
    from verifiers.mechanisms.wanted import WHEN_POSSIBLE

    if argument.startswith(DOMINATES):
        return dominates(user_code.named_or_loaded(argument.removeprefix(DOMINATES)))
    is_code = user_code.is_code(argument) and not argument.startswith(WHEN_POSSIBLE)
    return user_code.value(argument) if is_code else argument
