"""What the mechanisms for priorities and capacities alone have in common."""

from collections.abc import Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np

from choice_functions import Quotas
from choice_functions.holders.arrays import Ints
from choice_functions.refusal import Cause
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.trace import Why
from contracts_engine.market.matching import Matching
from contracts_engine.market.seats import preferred_to

Trade: TypeAlias = tuple[Sequence[int], Sequence[int]]  # the contracts that enter, and that leave


def propose_plainly(run: Run) -> Ints:
    """Run deferred acceptance, with any ties in their written order; return what is held."""
    run.propose(Quotas(run.priorities, run.market.constraints.capacities))
    return run.matching.held


def assign_after(run: Run, title: str, held: Ints, why: Why, trades: Sequence[Trade]) -> Ints:
    """End a run with what some trades make of a matching, and return that.

    The last stage of its trace starts from `held`, and has a round for each trade.
    """
    change = np.zeros(len(run.market.table), np.int8)
    change[held] = 1
    for side, step in enumerate((1, -1)):
        moved = np.fromiter(chain.from_iterable(trade[side] for trade in trades), np.intp)
        np.add.at(change, moved, np.int8(step))
    result = np.flatnonzero(change).astype(np.int32)
    if stage := run.narrate(title, why):
        rounds = [(held.tolist(), []), *trades]
        stage.log.extend((list(entering), list(left), []) for entering, left in rounds if entering)
    run.assign(Matching(run.market, result))
    return result


def conclude(run: Run, title: str, held: Ints, why: Why, trades: Sequence[Trade] = ()) -> None:
    """End a run with a matching that was not reached by offers, and tell its trace.

    After any trades, a final round turns down all that students list above their own, so that
    `why` sees the final matching.
    """
    result = assign_after(run, title, held, why, trades)
    if run.tracing and (wanted := preferred_to(run.market, result).tolist()):
        run.stages[-1].log.append((wanted, list(wanted), []))


def why_under_ties(refusal: Refusal) -> Cause:
    """Say why a contract does not block a matching that is weakly stable."""
    if refusal.full and not refusal.held:
        return Cause("capacity", "It has no seat.")
    names = refusal.names(refusal.held)
    return Cause("capacity", f"It is full, and ranks nobody that it holds ({names}) below her.")
