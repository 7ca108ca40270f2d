"""From a predicate on head counts to one on sets of contracts."""

from collections.abc import Hashable

from attrs import field, frozen

from choice_functions.contract import Offers
from choice_functions.support.arguments import numbered, unknown
from choice_functions.support.calling import CountPredicate, allows


@frozen(eq=False)
class HeadCounts:
    """Turn a predicate on head counts, a tuple in the order of `schools`, into one on sets.

    Parameters
    ----------
    feasible : callable
        Takes the number of contracts at each school, and returns `True` or `False`.
    schools : list
        The schools, in the order of the tuple.
    hereditary : bool
        Whether it stays true when a student leaves. `Greedy` then stops asking about a school
        that is out of reach. `check_constraint` tells whether this is so.

    Examples
    --------
    >>> from choice_functions import Contract
    >>> at_most_one = HeadCounts(lambda counts: sum(counts) <= 1, ["x", "y"])
    >>> at_most_one({Contract("ann", "x"), Contract("bo", "y")})
    False
    """

    feasible: CountPredicate
    schools: dict[Hashable, int] = field(converter=numbered)
    hereditary: bool = field(default=False, kw_only=True)

    def __call__(self, contracts: Offers) -> bool:
        counts = [0] * len(self.schools)
        for x in contracts:
            if x.school not in self.schools:
                raise unknown("school", x.school, self.schools, "head counts")
            counts[self.schools[x.school]] += 1
        return allows(self.feasible, tuple(counts))
