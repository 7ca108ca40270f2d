"""Choice functions that are written out: a ranking of sets, or a table of every choice."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain, combinations

from attrs import field, frozen

from choice_functions.contract import Contract, Offers
from choice_functions.errors import MarketError
from choice_functions.rule import Known
from choice_functions.support.wording import show

Rows = Iterable[tuple[Iterable[Contract], Iterable[Contract]]]


def _sets(sets: Iterable[Iterable[Contract]]) -> tuple[Offers, ...]:
    return tuple(map(frozenset, sets))


def _rows(rows: Rows | Mapping[Offers, Iterable[Contract]]) -> dict[Offers, Offers]:
    table: dict[Offers, Offers] = {}
    for left, right in rows.items() if isinstance(rows, Mapping) else rows:
        offered, chosen = frozenset(left), frozenset(right)
        if offered in table:
            raise MarketError(f"two rows are for the offers {show(offered)}")
        if not chosen <= offered:
            raise MarketError(f"{show(chosen - offered)} is chosen from {show(offered)}")
        table[offered] = chosen
    return table


def _in_order(sets: Iterable[Offers]) -> tuple[Contract, ...]:
    return tuple(dict.fromkeys(chain.from_iterable(sorted(xs, key=repr) for xs in sets)))


@frozen
class SetRanking:
    """Choose the first of `sets` that is wholly on offer, or nothing if none is.

    Parameters
    ----------
    sets : list of collections of contracts
        The acceptable sets, best first.

    Examples
    --------
    >>> ann, bo = Contract("ann", "c"), Contract("bo", "c")
    >>> both_or_neither = SetRanking([[ann, bo]])
    >>> both_or_neither({ann}), len(both_or_neither({ann, bo}))
    (frozenset(), 2)
    """

    known = Known.IRC

    sets: tuple[Offers, ...] = field(converter=_sets)

    @property
    def contracts(self) -> tuple[Contract, ...]:
        """Every contract that the ranking mentions."""
        return _in_order(self.sets)

    def __call__(self, offers: Offers) -> Offers:
        return next((chosen for chosen in self.sets if chosen <= offers), frozenset())


@frozen
class ChoiceTable:
    """Look the choice up in rows of (offered, chosen), one for each non-empty subset.

    Contracts that the table never mentions are unacceptable.

    Parameters
    ----------
    rows : list of pairs, or dict
        The contracts offered, and those chosen from them.

    Examples
    --------
    >>> ann, bo = Contract("ann", "c"), Contract("bo", "c")
    >>> table = ChoiceTable([([ann], [ann]), ([bo], [bo]), ([ann, bo], [bo])])
    >>> table(frozenset({ann, bo})) == {bo}
    True
    """

    rows: dict[Offers, Offers] = field(converter=_rows)
    _known: Offers = field(init=False, repr=False)

    @_known.default
    def _mentioned(self) -> Offers:
        return frozenset(self.contracts)

    def __attrs_post_init__(self) -> None:
        contracts = self.contracts
        for size in range(1, len(contracts) + 1):
            for offered in combinations(contracts, size):
                if frozenset(offered) not in self.rows:
                    raise MarketError(f"no row is for the offers {show(offered)}")

    @property
    def contracts(self) -> tuple[Contract, ...]:
        """Every contract that the table mentions."""
        return _in_order(self.rows)

    @cached_property
    def known(self) -> Known:
        """IRC, if no row changes when it loses a rejected contract."""
        rows = self.rows.items()
        irc = all(self(offered - {x}) == kept for offered, kept in rows for x in offered - kept)
        return Known.IRC if irc else Known.NOTHING

    def __call__(self, offers: Offers) -> Offers:
        return self.rows.get(self._known.intersection(offers), frozenset())


WrittenOut = SetRanking | ChoiceTable
