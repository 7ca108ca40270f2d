"""SD-RQ's choice function (Goto et al. 2014, section 5.1)."""

from attrs import frozen

from choice_functions.contract import Offers
from choice_functions.holders.arrays import Ground
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.tickets import Ledger, TicketsHolder
from choice_functions.priority import Priority
from choice_functions.refusal import Cause, Refused, no_ticket
from choice_functions.regions import RegionTree
from choice_functions.rule import Known, Rule


@frozen(eq=False)
class SerialTickets(Rule):
    """Scan the offers in one `order`, keeping each whose school has a seat and a ticket.

    The compiled form never displaces anyone, so it is for the students of a market with the
    tree's schools who propose in turn, in that order.
    """

    known = Known.IRC | Known.ONE_BY_ONE

    order: Priority
    tree: RegionTree
    seats: list[int]  # by school
    tickets: list[int]  # by node of the tree

    def _ledger(self) -> Ledger:
        return Ledger(self.seats, self.tree.parent, self.tickets)

    def __call__(self, offers: Offers) -> Offers:
        ledger, chosen = self._ledger(), []
        for x in self.order.sort(offers):
            if ledger.has_room(c := self.tree.leaf[x.school]):
                ledger.use(c, 1)
                chosen.append(x)
        return frozenset(chosen)

    def why(self, refusal: Refused) -> Cause:
        if refusal.full:
            return refusal.at_her_turn()
        words = no_ticket(self.tree, self.tree.tickets(refusal.students), refusal.contract.school)
        return Cause("tickets", f"At her turn: {words}")

    def compiled(self, numbering: Numbering) -> IndexHolder | None:
        if not numbering.singly or numbering.schools != tuple(self.tree.leaf):
            return None
        ground = Ground(numbering.school, numbering.rank, numbering.demand)
        return TicketsHolder(ground, self._ledger())
