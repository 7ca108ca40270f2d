"""Drawing the priorities of schools that have none."""

import numpy as np

from choice_functions.arguments import unknown
from choice_functions.arrays import Ints
from contracts_engine.market.lots import Lots
from contracts_engine.market.model import Market
from contracts_engine.market.rankings import Rankings
from contracts_engine.support import limits

LOTTERIES = ("single", "multiple")


def draw_priorities(market: Market, lottery: str | None, lots: Lots) -> Market:
    """Return the market with drawn priorities, or the same market if there are none to draw.

    A school has no priority if it follows the master list and the market gives none. A "single"
    lottery draws the master list. "multiple" lotteries also draw an order for each such school.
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
    orders = Rankings.from_orders(lots.priorities(len(schools)))
    return market.rebuilt(
        master_order=master,
        school_lists=market.school_lists.replaced(schools, orders),
        by_master_list=(),
    )


def has_priorities_to_draw(market: Market) -> bool:
    return _master_tiers(market) is not None


def _master_tiers(market: Market) -> Ints | None:
    """Return each student's tier on the master list, if it leaves any order to be drawn.

    A master list has no ties of its own. It takes those of a list that all schools share, such
    as an order by score.
    """
    n, m, lists = len(market.students), len(market.schools), market.school_lists
    if market.by_master_list:
        return np.zeros(n, np.int32) if market.master_order is None and n > 1 else None
    if lists.tied is None or market.ties_broken or (np.diff(lists.start) != n).any():
        return None
    in_order = (lists.other.reshape(m, n) == market.master).all()
    tied_alike = (lists.tied.reshape(m, n) == lists.tied[:n]).all()
    return lists.tier[market.master_rank] if in_order and tied_alike else None
