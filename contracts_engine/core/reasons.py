"""Why each built-in rule turns a contract down, in words."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import choice_functions as rules
from choice_functions.numbering import ArrayPriority
from choice_functions.regions import Region, RegionTree
from choice_functions.serial_tickets import SerialTickets
from choice_functions.wording import listing, plural
from contracts_engine.core.refusal import Cause, Refusal
from contracts_engine.core.replay import Replay
from contracts_engine.market.model import Market


def chosen_instead(refusal: Refusal) -> str:
    """Say what is true of any rule."""
    return f"Its choice function rejected her and kept {refusal.names(refusal.rivals)}."


def quota(refusal: Refusal) -> Cause:
    constraint = "capacity" if refusal.full else "quota"
    if not refusal.held:
        none = "It has no seat." if refusal.full else "It has no seat open in this stage."
        return Cause(constraint, none)
    state = "It is full" if refusal.full else "The seats open in this stage are full"
    held = plural(len(refusal.held), "student")
    return Cause(constraint, f"{state}, with {held}.{refusal.earlier()} {refusal.cut_off()}")


def artificial_cap(refusal: Refusal) -> Cause:
    if refusal.full:
        return quota(refusal)
    return Cause(
        "quota",
        f"Its quota was fixed in advance at {len(refusal.held)}, so that every constraint is "
        f"met. {refusal.cut_off()}",
    )


def full_at_her_turn(refusal: Refusal) -> Cause:
    if not refusal.held:
        return quota(refusal)
    before = refusal.names(refusal.held)
    return Cause("capacity", f"At her turn it was full: {before} chose before her.")


def soft_bounds(refusal: Refusal) -> Cause:
    rank, market, rule = refusal.table.rank, refusal.market, refusal.rule
    lower = [y for y in refusal.rivals if rank[y] > rank[refusal.x]]
    if not lower:
        return quota(refusal)
    term = refusal.contract.term
    count = Counter(x.term for x in market.named(refusal.rivals))
    terms = dict.fromkeys(x.term for x in market.named(lower))
    reserves = [f"{t} (floor {rule.floors[t]})" for t in terms if count[t] <= rule.floors.get(t, 0)]
    why = [f"its reserve for {', '.join(reserves)} comes first"] if reserves else []
    if len(reserves) < len(terms):
        why.append(f"{term} has reached its ceiling of {rule.ceilings[term]}")
    both = " and ".join(why)
    return Cause(both, f"It is full. She outranks {refusal.names(lower)}, but {both}.")


def like_her(refusal: Refusal) -> list[int]:
    """Return the rivals that count toward her cap, under `TypeCaps`."""
    type_of, rivals = refusal.rule.type_of, refusal.rivals
    named = zip(rivals, refusal.market.named(rivals), strict=True)
    return [y for y, contract in named if type_of(contract) == type_of(refusal.contract)]


def type_caps(refusal: Refusal) -> Cause:
    kind, same = refusal.rule.type_of(refusal.contract), like_her(refusal)
    # Within a stage, a cap that is reached displaces nobody of another type.
    if len(same) != refusal.rule.caps.get(kind) and refusal.at_quota:
        return quota(refusal)
    if refusal.rule.types is None:
        state = f"Its seats of type {kind} are capped at {len(same)}"
    else:
        state = f"It is at its maximum of {len(same)} for {kind}"
    return Cause(f"cap on {kind}", f"{state}.{refusal.earlier()} {refusal.cut_off(same)}")


def tickets_used(
    rule: rules.RegionalMinimums | SerialTickets, replay: Replay
) -> Iterator[tuple[str, int, int]]:
    """Yield (label, used, total) for each node of the rule's region tree, schools first."""
    tree, market = rule.tree, replay.market
    tickets = tree.tickets(len(market.students))
    counts = dict(zip(market.schools, replay.counts, strict=True))
    load = [counts.get(c, 0) for c in tree.leaf] + [0] * (len(tickets) - len(tree.leaf))
    for r, parent in enumerate(tree.parent):
        used = min(load[r], tickets[r])
        if parent >= 0:
            load[parent] += load[r] - used
        yield tree.label[r], used, tickets[r]


def _no_ticket(tree: RegionTree, tickets: Sequence[int], refusal: Refusal) -> str:
    path = tree.path(tree.leaf[refusal.school])
    mine = [f"{tickets[r]} of {tree.label[r]}" for r in path if tickets[r]]
    others = [label for r, label in enumerate(tree.label) if tickets[r] and r not in path]
    gone = (
        f"the tickets it can use were gone ({', '.join(mine)})" if mine else "it can use no ticket"
    )
    reserved = f"; the others are reserved for {listing(others, 6)}" if others else ""
    return f"It had a free seat, but {gone}{reserved}."


def regional_minimums(refusal: Refusal) -> Cause:
    if refusal.at_quota:
        return quota(refusal)
    words = _no_ticket(refusal.rule.tree, refusal.rule.tickets, refusal)
    return Cause("tickets", f"{words} {refusal.cut_off()}")


def serial_tickets(refusal: Refusal) -> Cause:
    if refusal.full:
        return full_at_her_turn(refusal)
    tree = refusal.rule.tree
    words = _no_ticket(tree, tree.tickets(len(refusal.market.students)), refusal)
    return Cause("tickets", f"At her turn: {words}")


def extended_seats(refusal: Refusal) -> Cause:
    if refusal.at_quota:
        return artificial_cap(refusal)
    standard = plural(refusal.rule.minimums.get(refusal.school, 0), "standard seat")
    return Cause(
        "shared seats",
        f"Its {standard} and its turns at the shared seats went to "
        f"{plural(len(refusal.held), 'student')}; the other seats are kept for other schools' "
        f"minimums. {refusal.cut_off()}",
    )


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


def _full_region(
    refusal: Refusal, regions: Mapping[Any, Region], counts: Sequence[int]
) -> Cause | None:
    """Name the smallest of the school's regions that these head counts fill, if there is one."""
    number = refusal.market.school_number
    for name, region in sorted(regions.items(), key=lambda item: len(item[1].schools)):
        inside = sum(counts[number[c]] for c in region.schools if c in number)
        if refusal.school in region.schools and inside == region.maximum:
            return Cause(f"region {name}", f"region {name} was at its maximum of {inside}")
    return None


def _under_maximums(refusal: Refusal, taken_by: str) -> Cause | str:
    if refusal.at_quota:
        return quota(refusal)
    replay = refusal.replay
    counts = [k - fixed for k, fixed in zip(replay.counts, replay.fixed_counts, strict=True)]
    if (cause := _full_region(refusal, refusal.rule.regions, counts)) is None:
        return chosen_instead(refusal)
    return Cause(cause.constraint, f"It had a free seat, but {cause.text}, with {taken_by}.")


def regional_maximums(refusal: Refusal) -> Cause | str:
    return _under_maximums(refusal, "contracts that come before hers")


def regional_targets(refusal: Refusal) -> Cause | str:
    return _under_maximums(refusal, "the schools' targets and the turns that come before hers")


_REASONS: dict[type, Callable[[Refusal], Cause | str]] = {
    rules.Quota: quota,
    rules.Quotas: quota,
    rules.SoftBounds: soft_bounds,
    rules.TypeCaps: type_caps,
    rules.RegionalMinimums: regional_minimums,
    rules.ExtendedSeats: extended_seats,
    rules.RegionalTargets: regional_targets,
    SerialTickets: serial_tickets,
}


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
    """Give the stage's own words for a refusal, or else those that go with the school's rule."""
    stage = refusal.replay.stage
    if stage.by_schools and stage.why is None:
        plain = type(refusal.rule) in (rules.Quota, rules.Quotas) and _follows_the_market(refusal)
        kept = f"Its choice function has {refusal.names(refusal.held)}."
        return f"It never made her an offer. {quota(refusal).text if plain else kept}"
    if isinstance(stage.rule, rules.Quotas) and stage.rule.choice is not None:
        return chosen_instead(refusal)
    if stage.why is not None:
        told: Cause | str = stage.why(refusal)
        return told
    if type(refusal.rule) in _REASONS and _follows_the_market(refusal):
        return _REASONS[type(refusal.rule)](refusal)
    return chosen_instead(refusal)
