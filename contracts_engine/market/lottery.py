"""Drawing the priorities of schools that have none."""

import numpy as np

from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import unknown
from contracts_engine.market.lots import Lots
from contracts_engine.market.model import Market
from contracts_engine.market.rankings import Rankings
from contracts_engine.support import limits

LOTTERIES = ("single", "multiple")


def draw_priorities(market: Market, lottery: str | None, lots: Lots) -> Market:
    """Return the market with drawn priorities, or the same market if there are none to draw.

    A school has no priority if it follows the master list and the market gives none. A "single"
    lottery draws the master list. "multiple" lotteries also draw an order for each such school.
    Where the master list has ties, each draws within them.
    Ties in the lists are left to `break_ties`, whose single lottery is the one drawn here.
    """
    if lottery is None:
        return market
    if lottery not in LOTTERIES:
        raise unknown("lottery", lottery, LOTTERIES)
    tier = _master_tiers(market)
    if tier is None:
        return market
    n, schools = len(market.students), sorted(market.by_master_list)
    master = np.lexsort((lots.order_of_students(), tier)).astype(np.int32)
    if lottery == "single" or not schools:
        return market.rebuilt(master_order=master)
    limits.within(n * len(schools), limits.LIST_ENTRIES, "entries in the drawn priorities")
    drawn = lots.priorities(len(schools))
    if tier.any():
        drawn = np.take_along_axis(drawn, tier[drawn].argsort(kind="stable"), 1)
    orders = Rankings.from_orders(drawn)
    return market.rebuilt(
        master_order=master,
        school_lists=market.school_lists.replaced(schools, orders),
        by_master_list=(),
    )


def has_priorities_to_draw(market: Market) -> bool:
    return _master_tiers(market) is not None


def _master_tiers(market: Market) -> Ints | None:
    """Return each student's tier on the master list, if it leaves any order to be drawn.

    A master list with no ties of its own takes those of a priority that all schools share, if it
    is that priority or was not given.
    """
    n, m, lists = len(market.students), len(market.schools), market.school_lists
    if (own := market.master_tier) is not None:
        return own
    if market.by_master_list:
        return np.zeros(n, np.int32) if market.master_order is None and n > 1 else None
    if lists.tied is None or market.ties_broken or (np.diff(lists.start) != n).any():
        return None
    tiers = np.full((m, n), -1)
    tiers[lists.owner, lists.other] = lists.tier - lists.tier[lists.start[lists.owner]]
    if market.master_order is None:
        agrees = tiers[0, 0] == 0 and (np.diff(tiers[0]) >= 0).all()
    else:
        agrees = (lists.other.reshape(m, n) == market.master).all()
    return tiers[0] if agrees and (tiers == tiers[0]).all() else None
