"""Putting the page together. Users' text enters it only escaped, or as JSON data."""

import json
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from attrs import frozen

from choice_functions.errors import MarketError
from contracts_engine import Outcome
from contracts_engine.core.iteration import Iteration
from contracts_engine.formats.files import PathLike, as_path, write_text
from contracts_engine.solving.fixed_points import CycleError, FixedPoint
from contracts_engine.support.display import View, as_html, printable
from verifiers.matchings.audit import audit
from verifiers.page.lattice import lattice_of_run, lattice_under
from verifiers.page.pairs import operator_data
from verifiers.page.rounds import run_data


@frozen(repr=False)
class TracePage:
    html: str

    def save(self, path: PathLike) -> None:
        write_text(as_path(path), self.html)

    def _repr_html_(self) -> str:
        return (
            '<iframe sandbox="allow-scripts" title="A run, '
            f'step by step" srcdoc="{escape(self.html)}" '
            'style="width:100%;height:720px;border:1px solid #ccc"></iframe>'
        )


def _part(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _steps(data: dict[str, Any]) -> str:
    text = json.dumps(data).replace("<", "\\u003c")
    return Template(_part("steps.html")).substitute(data=text, script=_part("steps.js"))


def _summary(steps: View, outcome: Outcome | None) -> str:
    result = "" if outcome is None else f"<h2>Result</h2>{as_html(outcome.view())}"
    return f"<h2>The run in summary</h2>{as_html(steps)}{result}"


def _verdicts(outcome: Outcome, lattice: str) -> str:
    checked = as_html(audit(outcome.given, outcome).view())
    return Template(_part("verdicts.html")).substitute(audit=checked, lattice=lattice)


def _page(title: str, run: str, verdicts: str) -> TracePage:
    page = Template(_part("page.html")).substitute(
        title=escape(printable(title)), style=_part("page.css"), run=run, verdicts=verdicts
    )
    return TracePage(page)


def _operator_page(iteration: Iteration, outcome: Outcome | None) -> TracePage:
    if iteration.is_small:
        run = _steps(operator_data(iteration, outcome))
    else:
        run = _summary(iteration.view(), outcome)
    verdicts = ""
    if outcome is not None:
        verdicts = _verdicts(outcome, lattice_under(iteration.market, iteration.rules, outcome))
    return _page(f"The operator on {iteration.market.size}", run, verdicts)


def trace_page(outcome: Outcome | FixedPoint | CycleError) -> TracePage:
    """Return a page that goes through a run step by step, and says why each offer is rejected.

    The last step has the result, what `explain` says to each student, the audit and, for a small
    market, the lattice of stable matchings. A large run is summarised. The page is one file, and
    needs no network.

    Parameters
    ----------
    outcome : Outcome, FixedPoint or ChoiceError
        An outcome that was solved with `trace=True`; or what `fixed_point` returned; or the error
        that it raised because the operator cycles.

    Returns
    -------
    TracePage
        It shows itself in Jupyter. `save(path)` writes it, and `html` is its text.

    Examples
    --------
    >>> from contracts_engine import Market, solve
    >>> market = Market.from_lists({"ann": ["x"], "bo": ["x"]}, {"x": ["bo", "ann"]}, {"x": 1})
    >>> "x rejects ann. It is full" in trace_page(solve(market, trace=True)).html
    True
    """
    if isinstance(outcome, FixedPoint):
        return _operator_page(outcome.iteration, outcome.outcome)
    if isinstance(outcome, CycleError):
        return _operator_page(outcome.iteration, None)
    if (trace := getattr(outcome, "trace", None)) is None:
        raise MarketError(
            "a page needs an outcome that was solved with trace=True, or a result of fixed_point"
        )
    run = _steps(run_data(outcome)) if trace and trace.is_small else _summary(trace.view(), outcome)
    title = f"{outcome.mechanism} on {outcome.market.size}"
    return _page(title, run, _verdicts(outcome, lattice_of_run(outcome)))
