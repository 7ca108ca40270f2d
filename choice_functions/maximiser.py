"""The choice function that maximises a value function."""

from collections.abc import Callable
from itertools import compress, product
from math import inf

from attrs import field, frozen

from choice_functions.contract import Offers
from choice_functions.errors import ChoiceError, TooLargeError
from choice_functions.priority import Priority, as_priority
from choice_functions.rule import Known
from choice_functions.support.wording import show

MOST_OFFERS = 20


@frozen(eq=False)
class Maximiser:
    """Keep the subset of the offers with the highest `value`; `None` marks an infeasible one.

    Among equals, the subset with the earliest contract in `order` wins, so IRC holds.

    Parameters
    ----------
    value : callable
        Takes a frozenset of contracts, and returns a number or `None`.
    order : list
        Students or contracts. Whatever is not listed is unacceptable.
    concave : bool
        Whether the value is M♮-concave, and the empty set is feasible. The best contract is then
        added until none helps, which takes any number of offers. Otherwise every subset of up to
        20 offers is tried. `check_choice` tests this claim.

    Examples
    --------
    >>> from choice_functions import Contract
    >>> profit = lambda hired: 5 * min(len(hired), 1) - sum(x.term for x in hired)
    >>> Maximiser(profit, ["ann", "bo"])({Contract("ann", "f", 3), Contract("bo", "f", 2)})
    frozenset({Contract(student='bo', school='f', term=2)})

    References
    ----------
    Kojima, Tamura and Yokoo 2018.
    """

    value: Callable[[Offers], float | None]
    order: Priority = field(converter=as_priority)
    concave: bool = field(default=False, kw_only=True)

    @property
    def known(self) -> Known:
        """Adding the best contract in turn has both, even if the value is not concave."""
        return Known.IRC | Known.ONE_BY_ONE if self.concave else Known.IRC

    def worth(self, contracts: Offers) -> float:
        """Return the value of a set, or minus infinity if it is infeasible."""
        value = self.value(contracts)
        if value != value:
            raise ChoiceError(f"the value of {show(contracts)} is not a number")
        return -inf if value is None else value

    def __call__(self, offers: Offers) -> Offers:
        ranked = self.order.sort(offers)
        chosen: Offers = frozenset()
        if self.concave:
            while larger := [chosen | {x} for x in ranked if x not in chosen]:
                best = max([*larger, chosen], key=self.worth)
                if best == chosen or self.worth(best) == -inf:
                    break
                chosen = best
            return chosen
        if len(ranked) > MOST_OFFERS:
            raise TooLargeError(
                f"{len(ranked)} offers have 2^{len(ranked)} subsets, above the limit of "
                f"2^{MOST_OFFERS}; if the value is M♮-concave, pass concave=True"
            )
        picks = product((True, False), repeat=len(ranked))
        best = max((frozenset(compress(ranked, pick)) for pick in picks), key=self.worth)
        return chosen if self.worth(best) == -inf else best
