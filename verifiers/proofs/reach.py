"""The hypotheses that carry a proof to students with several contracts, and to round robins."""

from collections.abc import Iterator

from attrs import frozen

from choice_functions.scans.table import Table
from contracts_engine.support.display import View
from verifiers.proofs.proof import Definitions, Proof, Query, Script, assumptions, deduced
from verifiers.proofs.smtlib import all_of, any_of, declared, passing


def may_skip(table: Table) -> bool:
    """Tell whether an invariant could show that a seated student's offers may be skipped.

    `len(offers)` falls when they are withdrawn, which no table shows.
    """
    return not table.counts_offers


def completion(substitutes: Proof, lad: Proof, skipping: Proof) -> Proof:
    return deduced(
        "The rule that does not skip a seated student's other offers has substitutes and LAD, and "
        "so IRC. If it keeps none of those offers, then skipping them changes nothing. So it keeps "
        "what the Scan keeps, or else two contracts of one student: it is a completion.",
        substitutes,
        lad,
        skipping,
    )


def irc_with_terms(skipping: Proof) -> Proof:
    return deduced(
        "A rejected contract is skipped or refused in each pass, and withdraws no other. So the "
        "run with it is the run without it, shown one more offer that it refuses.",
        skipping,
    )


@frozen(repr=False, slots=False)
class FinalRefusals(Proof):
    """There is one pass, and a type that it has refused stays refused."""

    @property
    def method(self) -> str:
        return "that a refused type stays refused"

    def scripts(self) -> Iterator[Script]:
        if len(self.table.passes) != 1:
            yield Script([], [Query("There is not just one pass.", "true")])
            return
        table, rows = Definitions(self.table), self.table.passes[0].step
        before, after = table.counters(0, "a"), table.counters(0, "b")
        moves = any_of(table.steps(0, kind, before, after, "kept") for kind in range(len(rows)))
        reopens = []
        for row in rows:
            kept_before, kept_after = (
                any_of(passing(path.guard, table.given | values) for path in row if path.keep)
                for values in (before, after)
            )
            reopens.append(f"(and (not {kept_before}) {kept_after})")
        query = Query("An offer makes room for a refused type.", all_of([moves, any_of(reopens)]))
        commands = [*table.commands(), *table.declare("a", "b"), *declared(["kept"], "Bool")]
        yield Script(commands, [table.one_path_applies("a"), query])

    def view(self) -> View:
        return [
            f"A proof {self.method}.",
            *assumptions(self.table),
            "The rule has one pass. Whatever the counters are, no offer takes them from values at "
            "which some type is refused to values at which it is kept.",
        ]


def round_robin(substitutes: Proof, lad: Proof, final: Proof) -> Proof:
    return deduced(
        "Let the types be schools that take turns in a fixed order, each offering its best "
        "remaining contract. A new contract adds one turn. A school's turns that are kept are its "
        "first few, so it keeps its best few, and the axioms carry over from turns to contracts.",
        substitutes,
        lad,
        final,
    )
