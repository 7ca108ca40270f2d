"""Stable matchings with couples, in the sense of Kojima, Pathak and Roth."""

from collections.abc import Hashable
from functools import partial

from choice_functions import Contract
from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.refusal import Cause
from choice_functions.support.wording import brief
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.market.constraints.couples import Couple, Pair, pair_text
from contracts_engine.market.model import Market
from contracts_engine.mechanisms.parts.applicants import Option
from contracts_engine.mechanisms.parts.best_so_far import with_best_so_far
from contracts_engine.mechanisms.parts.plain import conclude, propose_plainly
from contracts_engine.mechanisms.parts.stable_program import StableProgram
from contracts_engine.support.integer_program import TIME_LIMIT, Unsolved, as_time_limit


@mechanism(
    "couples",
    "Kojima, Pathak and Roth 2013",
    honours={"capacities", "couples"},
    promises=("feasible", "stable"),
)
def couples(run: Run, *, time_limit: float = TIME_LIMIT) -> None:
    """A stable matching where couples rank pairs of schools, by an integer program.

    Of the stable matchings, it has the least sum of ranks over single students and couples,
    counting only what the schools accept; being unplaced comes next after a list's end. It
    raises `InfeasibleError` once it has proved that there is none, and `SolverError` if it has
    no proof within `time_limit` seconds. That error has the best stable matching found, if any.
    Without couples it is deferred acceptance.
    """
    market = run.market
    seconds = as_time_limit(time_limit)
    if not market.constraints.couples:
        propose_plainly(run)
        return
    applicants = [list(_listed(market, couple).values()) for couple in market.constraints.couples]
    partners = {s for couple in market.constraints.couples for s in couple.students}
    for s, student in enumerate(market.students):
        if student not in partners:
            hers = range(market.table.start[s], market.table.start[s + 1])
            applicants.append([Option((x,), x, cost=x - hers.stop) for x in hers])
    program = StableProgram(market, applicants)
    run.solver_calls += 1
    try:
        held = program.best("which matching is stable with these couples", seconds)
    except Unsolved as stop:
        found, bound = (
            None if stop.point is None else program.held(stop.point),
            program.most_placed(),
        )
        raise with_best_so_far(stop, market, "stable matching", found, bound) from None
    if held is None:
        raise InfeasibleError("no stable matching exists in this market with couples")
    conclude(run, "A stable matching, by an integer program", held, partial(_why, market))


def _listed(market: Market, couple: Couple) -> dict[Pair, Option]:
    """Return the couple's pairs whose schools list the partners, best first."""
    table = market.table
    contracts: list[dict[Hashable, int]] = []
    for student in couple.students:
        s = market.student_number[student]
        hers = range(table.start[s], table.start[s + 1])
        contracts.append({market.schools[table.school[x]]: x for x in hers})
        if len(contracts[-1]) < len(hers):
            raise MarketError(
                f"student {brief(student)} has several contracts with one school, and her couple "
                "ranks only schools"
            )
    accepted = {}
    for pair in couple.preferences:
        wanted = [(hers, c) for hers, c in zip(contracts, pair, strict=True) if c is not None]
        if all(c in hers for hers, c in wanted):
            accepted[pair] = tuple(hers[c] for hers, c in wanted)
    return {
        pair: Option(accepted[pair], k, cost=k - len(accepted)) for k, pair in enumerate(accepted)
    }


def _why(market: Market, refusal: Refusal) -> Cause:
    """Say what stops each better pair of her couple that has this contract."""
    x: Contract = refusal.contract
    couple = next((c for c in market.constraints.couples if x.student in c.students), None)
    if couple is None:
        return refusal.by_quota()
    options = _listed(market, couple)
    hers = {y for option in options.values() for y in option.contracts}
    own = {y for y in hers if y in refusal.replay.held[market.table.school[y]]}
    told = []
    for pair in couple.preferences:
        if pair in options and set(options[pair].contracts) == own:
            break
        if pair[couple.students.index(x.student)] == x.school:
            obstacle = _obstacle(refusal, options[pair]) if pair in options else None
            words = obstacle or "the other school does not list her partner"
            told.append(f"For the couple's choice {pair_text(pair)}, {words}.")
    return Cause("couple", " ".join(told) or "Her couple lists it only below the pair that it has.")


def _obstacle(refusal: Refusal, option: Option) -> str:
    """Name a school that would not take its part of a pair, as one must in a stable matching."""
    market, table = refusal.market, refusal.table
    for c in table.school[list(option.contracts)].tolist():
        newcomers = [y for y in option.contracts if table.school[y] == c]
        lowest = table.rank[newcomers].max()
        above = [y for y in refusal.replay.held[c] - set(newcomers) if table.rank[y] < lowest]
        school = market.schools[c]
        if len(above) + len(newcomers) > market.constraints.capacities.get(school, len(table)):
            whom = "both of them" if len(newcomers) > 1 else refusal.names(newcomers)
            kept = f" once it has kept {refusal.names(sorted(above))}" if above else ""
            return f"{school} has no room for {whom}{kept}"
    raise AssertionError("the pair blocks")
