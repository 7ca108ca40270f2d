"""The stable matching that is best for both sides together."""

from choice_functions.support.wording import plural
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.lattice.poset import best_closed_set
from contracts_engine.lattice.walk import find_rotations
from contracts_engine.market.tiers import school_places, student_places
from contracts_engine.mechanisms.parts.plain import conclude, propose_plainly


@mechanism(
    "egalitarian",
    "Irving, Leather and Gusfield 1987",
    honours={"capacities", "student capacities"},
    promises=("feasible", "fair", "nonwasteful", "stable"),
    lacks=("strategyproof",),
)
def egalitarian(run: Run) -> None:
    """The stable matching with the least sum of both sides' ranks.

    Ranks are places in the lists as written, so an entry that the other side does not return
    still counts. Of several such matchings, it is the one that students like best.
    """
    market = run.market
    top = propose_plainly(run)
    found = find_rotations(market, top)
    cost = student_places(market) + school_places(market)
    gains = [int(cost[r.leaving].sum() - cost[r.entering].sum()) for r in found]
    if chosen := best_closed_set([r.after for r in found], gains):
        title = f"{len(chosen):,} of {plural(len(found), 'rotation')}, for the least total rank"
        trades = [(found[r].entering, found[r].leaving) for r in chosen]
        conclude(run, title, top, Refusal.by_quota, trades)
