"""The stable matchings of a small market, drawn as a diagram."""

from html import escape

from choice_functions import Quotas
from choice_functions.errors import MarketError
from contracts_engine import Market, Outcome
from contracts_engine.market.choices import Rules
from contracts_engine.market.matching import contracts_in
from contracts_engine.support.display import place, printable
from verifiers.matchings.enumeration import StableSet, stable_set

MOST_STUDENTS = 9
MOST_MATCHINGS = 24
LINE = 16
GAP = 34
LETTER = 7.6
NOT_DRAWN = (
    "<p>Drawn only for the operator or a single run of deferred acceptance, with up to "
    f"{MOST_STUDENTS} students.</p>"
)
OWN = "under the schools' choice functions"


def lattice_of_run(outcome: Outcome) -> str:
    """Draw the stable set that the run chose from, if it was one run of deferred acceptance."""
    if not outcome.trace or outcome.choice is None:
        return NOT_DRAWN
    market = outcome.trace[0].market
    if "stable" in outcome.declaration.promises:
        under = OWN
    elif isinstance(outcome.rule, Quotas) and outcome.rule.choice is None:
        if outcome.rule.priorities is not market.array_priorities:
            return NOT_DRAWN  # its priorities are not the ones that the page shows
        under = "under the final quotas"
    else:
        under = "under the mechanism's choice function"
    return lattice_under(market, outcome.choice, outcome, under)


def lattice_under(market: Market, rules: Rules, outcome: Outcome, under: str = OWN) -> str:
    """Draw the matchings that are stable under these rules, and mark the outcome's."""
    if len(market.students) > MOST_STUDENTS:
        return NOT_DRAWN
    try:
        stable = stable_set(market, rules)
    except MarketError as error:
        return f"<p>Not drawn: {escape(printable(error))}.</p>"
    count = len(stable.matchings)
    words = (
        f"{count or 'No'} {'matchings are' if count > 1 else 'matching is'} stable {escape(under)}."
    )
    if not 0 < count <= MOST_MATCHINGS:
        return f"<p>{words}</p>"
    order = " Students prefer the higher end of each line." if count > 1 else ""
    return f'<p>{words}{order}</p><div class="scroll">{_diagram(stable, outcome)}</div>'


def _diagram(stable: StableSet, outcome: Outcome) -> str:
    edges = stable.edges
    depth = [0] * len(stable.matchings)
    for _ in depth:
        for above, below in edges:
            depth[below] = max(depth[below], depth[above] + 1)
    held = [contracts_in(matching) for matching in stable.matchings]
    ours = [set(contracts) == outcome.matching.contracts for contracts in held]
    labels = []
    for matching, contracts, is_ours in zip(stable.matchings, held, ours, strict=True):
        pairs = [printable(f"{x.student}: {place(x)}") for x in contracts] or ["nobody placed"]
        tags = [tag for tag in (stable.ends(matching), "this run" * is_ours) if tag]
        labels.append(
            [", ".join(tags), *("  ".join(pairs[i : i + 3]) for i in range(0, len(pairs), 3))]
        )
    width = max(len(line) for label in labels for line in label) * LETTER + 24
    height = max(map(len, labels)) * LINE + 14
    levels = [[i for i, d in enumerate(depth) if d == level] for level in range(max(depth) + 1)]
    span = max(map(len, levels)) * (width + GAP)
    at = {
        i: (span * (k + 0.5) / len(row), 2 + level * (height + GAP))
        for level, row in enumerate(levels)
        for k, i in enumerate(row)
    }
    parts = [
        f'<line x1="{at[a][0]:.0f}" y1="{at[a][1] + height}" x2="{at[b][0]:.0f}" y2="{at[b][1]}"/>'
        for a, b in edges
    ]
    for i, (x, y) in at.items():
        parts.append(
            f'<rect class="{"ours" * ours[i]}" x="{x - width / 2:.0f}" '
            f'y="{y}" width="{width:.0f}" height="{height}" rx="6"/>'
        )
        parts += [
            f'<text class="{"tag" * (k == 0)}" x="{x:.0f}" '
            f'y="{y + (k + 1) * LINE + 1}">{escape(line)}</text>'
            for k, line in enumerate(labels[i])
        ]
    size = f'width="{span:.0f}" height="{len(levels) * (height + GAP) - GAP + 4}"'
    return f'<svg role="img" aria-label="The stable matchings" {size}>{"".join(parts)}</svg>'
