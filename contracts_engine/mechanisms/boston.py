"""The Boston mechanism, or immediate acceptance."""

from choice_functions import Quotas
from choice_functions.holders.arrays import view
from choice_functions.holders.numbering import ArrayPriorities
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.market.join import by_place_then_rank


def _gone_for_good(refusal: Refusal) -> str:
    if not refusal.held:
        return "It has no seat."
    taken_by = refusal.names(refusal.held)
    return f"By the round in which she applied, its seats had gone for good to {taken_by}."


@mechanism(
    "boston",
    "immediate acceptance",
    honours={"capacities"},
    promises=("feasible", "nonwasteful"),
    lacks=("strategyproof", "fair"),
)
def boston(run: Run) -> None:
    """As deferred acceptance, but each round's acceptances are final.

    That is deferred acceptance with priorities that put first those who list the school higher.
    """
    market, table = run.market, run.market.table
    rank = by_place_then_rank(table.start.data, view(table.rank))
    rule = Quotas(ArrayPriorities(market.numbering, rank), market.constraints.capacities)
    run.propose(rule, title="Immediate acceptance", why=_gone_for_good)
