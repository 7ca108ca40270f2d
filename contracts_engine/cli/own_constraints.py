"""Reading `--constraint`: the user's own constraints, as FILE.py:NAME[,PARAMETER=VALUE]."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from random import Random
from typing import Annotated, Any

from typer import Option

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief, listing
from contracts_engine import Market, generate
from contracts_engine.cli import user_code
from contracts_engine.cli.options import parameters
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass

METAVAR = "FILE.py:NAME[,KEY=VALUE]"
Constraints = Annotated[
    list[str] | None,
    Option(
        "--constraint",
        metavar=METAVAR,
        help="A constraint of your own, from @constraint, with any parameters; may be repeated.",
    ),
]
_Part = str | Constraint | ConstraintClass | None  # of a family that the searches draw themselves
_NEXT_PARAMETER = re.compile(r",\s*(?=[\w-]+=)")  # other commas belong to a value or to a path


def specs(arguments: Iterable[str] | None) -> list[str]:
    """Return the FILE.py:NAME of each argument."""
    return [_NEXT_PARAMETER.split(argument)[0] for argument in arguments or ()]


def _value(text: str, place: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        if text.isidentifier() and text.lower() not in ("true", "false", "none"):
            return text
        raise MarketError(f"{place}: expected JSON or a word, not {text!r}") from None


def _required(of_class: ConstraintClass) -> list[str]:
    """Return the parameters that have no default."""
    given = of_class.parameters.items()
    return [name for name, p in given if p.default is p.empty and p.kind is not p.VAR_KEYWORD]


def load(argument: str) -> Constraint | ConstraintClass:
    """Return what an argument names. A class stays one unless it is given parameters."""
    spec, *texts = _NEXT_PARAMETER.split(argument)
    named = user_code.value(spec)
    if not isinstance(named, Constraint | ConstraintClass):
        raise MarketError(f"{spec}: expected a constraint; declare its function with @constraint")
    given = {k: _value(text, f"{spec}, {k}") for k, text in parameters(texts, spec).items()}
    if not given:
        return named
    if isinstance(named, Constraint):
        return named.of_class(**{**named.parameters, **given})
    return named(**given)


def member(argument: str) -> Constraint:
    """Return the one constraint that an argument names, for a market to carry."""
    named = load(argument)
    if isinstance(named, Constraint):
        return named
    if missing := _required(named):
        raise MarketError(
            f"{argument} is a class of constraints, which needs {listing(missing)}. Give "
            f"--constraint {argument}{''.join(f',{name}=VALUE' for name in missing)}, or write "
            f"mine = {named.name}(...) in the file and name that"
        )
    return named()


def searched(arguments: Sequence[str], family: object) -> list[Any]:
    """Return the parts of the family that a search draws: any that is named, and these."""
    if not isinstance(family, _Part):
        raise MarketError("beside --constraint, --constraints takes a family's name or a class")
    return [*([] if family is None else [family]), *map(load, arguments)]


def in_family(arguments: Sequence[str], family: Any) -> Any:
    """Return what `refute` searches. To markets of the user's own, the constraints are added."""
    if isinstance(family, _Part):
        return searched(arguments, family)
    own = list(map(member, arguments))
    if callable(family):
        return partial(_constrained, family, own)
    given = family if isinstance(family, Iterable) else [family]
    markets = (_as_market(market).with_constraints(*own) for market in given)
    return list(markets) if isinstance(given, Sequence) else markets


def in_generator(arguments: Sequence[str], generator: Any) -> Callable[..., Market]:
    """Return a sweep's generator, with these constraints added to each of its markets."""
    make = partial(generate, generator) if isinstance(generator, str) else generator
    return partial(_constrained, make, list(map(load, arguments)))


def _as_market(given: object) -> Market:
    if not isinstance(given, Market):
        raise MarketError(f"expected a market for --constraint, not {brief(given)}")
    return given


def _constrained(
    make: Callable[..., Market],
    own: Sequence[Constraint | ConstraintClass],
    /,
    seed: int,
    **point: Any,
) -> Market:
    """Make a market. A class takes its parameters from the grid's point, and draws the others."""
    taken = {name for x in own if isinstance(x, ConstraintClass) for name in x.parameters}
    market = _as_market(make(seed=seed, **{k: v for k, v in point.items() if k not in taken}))
    draw = Random(f"constraints {seed}").randrange
    members = []
    for x in own:
        if isinstance(x, Constraint):
            members.append(x)
            continue
        given = {name: point[name] for name in x.parameters if name in point}
        if x.over is None and x.parameters:
            members.append(x(**given))
        else:
            members.append(x.draw(draw, market.students, market.schools).with_parameters(**given))
    return market.with_constraints(*members)
