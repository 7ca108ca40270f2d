"""The completion of a `Scan`: its table, which skips none of a seated student's offers."""

from collections.abc import Collection, Hashable, Mapping
from typing import Self

from attrs import field, frozen

from choice_functions import Contract, Scan
from choice_functions.contract import Offers
from choice_functions.errors import MarketError
from choice_functions.scans.numbers import with_each_number
from choice_functions.scans.table import Table
from choice_functions.support.wording import show
from verifiers.proofs.proof import Proved


@frozen(eq=False, repr=False)
class TableCompletion:
    """A choice function on the checked `contracts`.

    It keeps the table and not the function, so that a report can always be pickled.
    """

    contracts: Collection[Contract]
    _table: Table
    _given: Mapping[str, int]
    _types: Mapping[Contract, Hashable]  # of the acceptable contracts, best first
    _orders: list[list[Contract]]  # of each pass, if each has its own

    @classmethod
    def of(cls, rule: Scan, table: Table, contracts: Collection[Contract]) -> Self:
        given: dict[str, int] = {}
        with_each_number(rule.numbers, given.setdefault)
        types = {x: rule.type_of(x) for x in rule.priority.sort(contracts)}
        orders = [order.sort(contracts) for order in rule.orders or ()]
        return cls(contracts, table, given, types, orders)

    def __call__(self, offers: Offers) -> Offers:
        offers = frozenset(offers)
        if unchecked := offers.difference(self.contracts):
            raise MarketError(f"the completion was not worked out for {show(unchecked)}")
        ranked = [x for x in self._types if x in offers]
        place = {x: k for k, x in enumerate(ranked)}
        orders = [[place[x] for x in order if x in place] for order in self._orders]
        kept = self._table.kept([self._types[x] for x in ranked], self._given, orders)
        return frozenset(ranked[k] for k in kept)


@frozen(repr=False)
class ProvedCompletable(Proved):
    """The verdict that a `Scan` is completable, with its proof and the completion."""

    completion: TableCompletion = field(kw_only=True, eq=False)
