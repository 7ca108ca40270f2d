"""What the mechanisms for priorities and capacities alone have in common."""

from collections.abc import Iterable, Sequence

import numpy as np

from choice_functions import Quotas
from choice_functions.holders.arrays import Ints
from choice_functions.refusal import Cause
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.trace import Why
from contracts_engine.market.matching import Matching
from contracts_engine.market.seats import preferred_to


def propose_plainly(run: Run) -> Ints:
    """Run deferred acceptance, with any ties in their written order; return what is held."""
    run.propose(Quotas(run.priorities, run.market.constraints.capacities))
    return run.matching.held


def conclude(
    run: Run,
    title: str,
    held: Ints,
    why: Why,
    trades: Iterable[tuple[Sequence[int], Sequence[int]]] = (),
) -> None:
    """End a run with a matching that was not reached by offers, and tell its trace.

    The last stage starts from `held`, and has a round for each trade of (entering, leaving)
    contracts. Its final round turns down all that students list above their own, so that `why`
    sees the final matching.
    """
    stage = run.narrate(title, why)
    rounds = [(held.tolist(), []), *trades]
    final = set(rounds[0][0])
    for entering, leaving in rounds[1:]:
        final.difference_update(leaving)
        final.update(entering)
    result = np.array(sorted(final), np.int32)
    if stage:
        wanted = preferred_to(run.market, result).tolist()
        rounds.append((wanted, wanted))
        stage.log.extend((list(entering), list(left), []) for entering, left in rounds if entering)
    run.assign(Matching(run.market, result))


def why_under_ties(refusal: Refusal) -> Cause:
    """Say why a contract does not block a matching that is weakly stable."""
    if refusal.full and not refusal.held:
        return Cause("capacity", "It has no seat.")
    names = refusal.names(refusal.held)
    return Cause("capacity", f"It is full, and ranks nobody that it holds ({names}) below her.")
