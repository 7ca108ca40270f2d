"""Seeded random markets."""

from collections.abc import Callable, Mapping
from functools import cache
from inspect import signature
from typing import Any

import numpy as np
from attrs import fields

from choice_functions.support.arguments import unknown, whole_number
from contracts_engine.generators import markets
from contracts_engine.generators.markets import Tastes
from contracts_engine.market.model import Market

FAMILIES: Mapping[str, tuple[Callable[..., Market], Mapping[str, Any]]] = {
    "plain": (markets.plain, {"students": 100, "schools": 10}),
    "overlapping-types": (markets.overlapping_types, {"students": 256, "schools": 8}),
    "regional": (markets.regional, {"students": 512, "schools": 64, "alpha": 0.6}),
    "two-types": (markets.two_types, {"students": 100, "schools": 10}),
    "ratio": (markets.ratio, {"students": 800, "schools": 20, "model": "mallows"}),
    "resources": (
        markets.resources,
        {"students": 200, "schools": 10, "model": "mallows", "theta": 0.5},
    ),
}


@cache
def defaults(family: str) -> Mapping[str, Any]:
    """Return every parameter of a family, with its default."""
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    build, tastes = FAMILIES[family]
    own = {
        name: p.default
        for name, p in signature(build).parameters.items()
        if p.kind is p.KEYWORD_ONLY
    }
    return {**{field.name: field.default for field in fields(Tastes)}, **tastes, **own}


def generate(family: str = "plain", *, seed: int = 0, **parameters: Any) -> Market:
    """Draw a random market from a family, such as that of a paper's experiments.

    Parameters
    ----------
    family : str
        "plain", which has only capacities and minimums, or one with a paper's constraints:
        "overlapping-types", "regional", "two-types", "ratio" or "resources".
    seed : int
        The same arguments give the same market under one version of NumPy.
    **parameters
        Every family takes `students` and `schools`; the `length` of a student's list; and the
        `model` of preferences: "uniform", "linear" (with `alpha`, the weight of the value that
        all students share), "mallows" (with `theta`) or "plackett-luce" (with `spread`).
        `contracts-engine generate FAMILY --parameters` lists them all, with their defaults.

    Returns
    -------
    Market
        Its students are "s1", "s2" and so on, and its schools "c1", "c2" and so on.

    Examples
    --------
    >>> generate("ratio", students=12, schools=3, ratio="1/2")
    <Market: 12 students, 3 schools, 36 contracts>
    """
    values = dict(defaults(family))
    for name, value in parameters.items():
        if name not in values:
            raise unknown("parameter", name, values, family)
        values[name] = value.item() if isinstance(value, np.generic) else value
    tastes = Tastes(**{field.name: values.pop(field.name) for field in fields(Tastes)})
    return FAMILIES[family][0](np.random.default_rng(whole_number(seed, "seed")), tastes, **values)
