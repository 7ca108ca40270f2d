"""The `stable` command."""

from collections.abc import Iterable
from itertools import islice
from math import log10
from typing import Annotated, Any

from typer import Option

from choice_functions import Contract
from choice_functions.errors import TooLargeError
from choice_functions.support.wording import listing, plural
from choice_functions.support.wording import show as show_contracts
from contracts_engine import Market, break_ties, rotations
from contracts_engine.cli import user_code
from contracts_engine.cli.audit import Rule
from contracts_engine.cli.options import Json, grouped
from contracts_engine.cli.output import notify, print_json, show
from contracts_engine.cli.reading_options import MarketOrTables, Tables
from contracts_engine.core.outcome import entry
from contracts_engine.lattice.stable_matchings import BUDGET, ROTATING, Rotations
from contracts_engine.market.choices import made_for
from contracts_engine.market.matching import contracts_in
from contracts_engine.support.display import MOST_ROWS, View, shortened

LISTED = 1_000_000  # by default, the most contracts in all the matchings that are listed
MOST_DIGITS = 1_000  # of a count that is written in full


@grouped
def stable(
    source: Tables,
    market: MarketOrTables = None,
    choice: Rule = None,
    limit: Annotated[
        int | None,
        Option(min=0, help="Under capacities alone: the most matchings to list."),
    ] = None,
    budget: Annotated[
        int, Option(min=0, help="Under capacities alone: the most steps to spend on counting.")
    ] = BUDGET,
    as_json: Json = False,
) -> None:
    """Count and list the stable matchings; under any rule but capacities, of a small market."""
    given = source.announced(market)
    if given.has_ties:
        notify(["Ties were broken in written order; other orders may give other matchings."])
    if choice is not None or not given.kinds <= ROTATING:
        _by_search(given, choice, as_json)
        return
    found = rotations(break_ties(given))
    try:
        count = found.count(budget)
    except TooLargeError as error:
        notify([f"Not counted: {error}."])
        count = None
    listed = _Listing(found, count, limit)
    if as_json:
        print_json(listed.to_dict())
    else:
        show(listed.view(given.has_ties))


def _entries(contracts: Iterable[Contract]) -> list[dict[str, Any]]:
    return [entry(x.student, x.school, x.term) for x in contracts]


def _by_search(market: Market, choice: str | None, as_json: bool) -> None:
    from verifiers import stable_set

    found = stable_set(market, None if choice is None else made_for(market, user_code.load(choice)))
    rows: list[dict[str, Any]] = [
        {"matching": _entries(contracts_in(m)), "end": found.ends(m)} for m in found.matchings
    ]
    view = found.view()
    if market.constraints.own:
        for row, matching in zip(rows, found.matchings, strict=True):
            row["feasible"] = market.allows(contracts_in(matching))
        allowed = listing(k for k, row in enumerate(rows) if row["feasible"]) or "none"
        view.append(f"Of these, the market's constraints, with your own, allow: {allowed}.")
    if as_json:
        print_json({"stable": rows, "edges": found.edges})
    else:
        show(view)


class _Listing:
    """The stable matchings, or some of them: best first for the first student, and so on."""

    def __init__(self, found: Rotations, count: int | None, limit: int | None) -> None:
        self.found = found
        self.count = count
        if limit is None:
            limit = max(1, LISTED // (len(found.matching_after(()).held) + len(found) + 1))
        sets = islice(found.closed_sets(), limit)
        held = {applied: found.matching_after(applied).held for applied in sets}
        self.sets = sorted(held, key=lambda applied: held[applied].tolist())
        self.held = [held[applied] for applied in self.sets]

    def end(self, applied: tuple[int, ...]) -> str:
        ends = {"student-optimal": 0, "school-optimal": len(self.found)}
        return ", ".join(name for name, size in ends.items() if len(applied) == size)

    def view(self, had_ties: bool) -> View:
        market, count = self.found.market, self.count
        if count is None:
            heading = "The stable matchings were not counted"
        elif log10(count) > MOST_DIGITS:
            heading = f"About 10^{log10(count):.0f} stable matchings"
        else:
            heading = plural(count, "stable matching")
        view: View = [f"{heading}{', with ties broken in written order' if had_ties else ''}."]
        if len(market.students) > MOST_ROWS or len(self.sets) != count:
            return [*view, *self.found.view(), f"--json lists {len(self.sets):,} of the matchings."]
        rows = (
            (k, show_contracts(market.named(held)), self.end(applied))
            for k, (applied, held) in enumerate(zip(self.sets, self.held, strict=True))
        )
        return [*view, *shortened(["", "Matching", "End"], rows, len(self.sets))]

    def to_dict(self) -> dict[str, Any]:
        market, graph = self.found.market, self.found.graph()
        number = {applied: k for k, applied in enumerate(self.sets)}
        edges = [
            (number[above], k)
            for applied, k in number.items()
            for i in range(len(applied))
            if (above := applied[:i] + applied[i + 1 :]) in number
        ]
        written = self.count is not None and log10(self.count) <= MOST_DIGITS
        return {
            "count": self.count if written else None,
            "complete": len(self.sets) == self.count,
            "stable": [
                {"matching": _entries(market.named(held)), "end": self.end(applied)}
                for applied, held in zip(self.sets, self.held, strict=True)
            ],
            "edges": sorted(edges),
            "rotations": [
                {key: _entries(sorted(contracts, key=str)) for key, contracts in facts.items()}
                | {"after": sorted(graph.predecessors(r))}
                for r, facts in graph.nodes(data=True)
            ],
        }
