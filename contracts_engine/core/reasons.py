"""Whose words say why a contract was turned down, and those for a market's own constraints."""

from collections import Counter
from collections.abc import Mapping, Sequence

from choice_functions import Quota, Quotas
from choice_functions.holders.numbering import ArrayPriority
from choice_functions.refusal import Cause
from choice_functions.rule import defines
from choice_functions.serial_tickets import SerialTickets
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.trace import Why
from contracts_engine.market.model import Market


def limit_in_the_way(market: Market, held: Sequence[int], x: int) -> Cause | None:
    """Name the narrowest limit that has no room for a contract beside these, if there is one."""
    table = market.limits
    totals = table.totals(held)
    if not (rows := table.obstacles(totals, x)):
        return None
    row = min(rows, key=lambda row: len(table.limits[row].weights))
    return Cause(*table.limits[row].obstacle(table.unscaled(row, totals[row]), *market.named([x])))


def predicate_in_the_way(market: Market, held: Sequence[int], x: int) -> Cause | None:
    """Name a constraint of the user's that does not allow a contract beside these."""
    if not (predicates := market.constraints.predicates):
        return None
    contracts = market.named([*held, x])
    counts = dict.fromkeys(market.schools, 0) | Counter(y.school for y in contracts)
    for predicate in predicates:
        if not predicate.allows(contracts, counts):
            name = f"constraint {predicate.kind}"
            return Cause(name, f"the {name} did not allow her there")
    return None


def _follows_the_market(refusal: Refusal) -> bool:
    """Tell whether the school's rule ranks its contracts as the market does, as cut-offs need."""
    rule = refusal.rule
    if hasattr(rule, "priorities"):
        priority = rule.priorities.get(refusal.school)
    elif isinstance(refusal.replay.stage.rule, Mapping):
        priority = getattr(rule, "priority", None)
    else:
        return isinstance(rule, SerialTickets)
    if isinstance(priority, ArrayPriority) and priority.rank is refusal.table.rank:
        return priority.school == refusal.c
    mine = refusal.market.priorities[refusal.school]
    return priority is not None and priority.sort(mine) == list(mine)


def reason(refusal: Refusal) -> Cause | str:
    """Give the stage's own words for a refusal, or else those of the school's rule."""
    stage = refusal.replay.stage
    if stage.by_schools and stage.why is None:
        plain = type(refusal.rule) in (Quota, Quotas) and _follows_the_market(refusal)
        kept = f"Its choice function has {refusal.names(refusal.held)}."
        return f"It never made her an offer. {refusal.by_quota().text if plain else kept}"
    if isinstance(stage.rule, Quotas) and stage.rule.choice is not None:
        return refusal.chosen_instead()
    why = stage.why or _words_of_the_rule(refusal)
    told: Cause | str = refusal.chosen_instead() if why is None else why(refusal)
    return told


def _words_of_the_rule(refusal: Refusal) -> Why | None:
    """Return the rule's method `why`. Ours give cut-offs in the market's own priorities."""
    if not defines(rule := refusal.rule, "why"):
        return None
    why: Why = rule.why
    is_ours = getattr(why, "__module__", "").startswith("choice_functions.")
    return None if is_ours and not _follows_the_market(refusal) else why
