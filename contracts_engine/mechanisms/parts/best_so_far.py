"""What a mechanism says when its integer program stops before it has a proof."""

from choice_functions.errors import SolverError
from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import plural
from contracts_engine.market.matching import Matching
from contracts_engine.market.model import Market


def with_best_so_far(
    cause: SolverError, market: Market, sought: str, held: Ints | None, bound: int
) -> SolverError:
    """Return an error that carries the best matching found, and a bound on the size of any."""

    verb, unit = ("places", "student") if market.one_seat_each else ("has", "contract")
    found = (
        f"No {sought} was found"
        if held is None
        else f"The best {sought} found {verb} {plural(len(held), unit)}"
    )
    error = SolverError(f"{cause}. {found}, and none {verb} more than {plural(bound, unit)}.")
    error.bound = bound
    if held is not None:
        error.matching, error.size = Matching(market, held), len(held)
    return error
