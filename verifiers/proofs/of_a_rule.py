"""What can be proved of a `Scan` on some contracts, for checks that would otherwise sample."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from math import inf
from threading import Lock
from time import monotonic

from attrs import asdict

from choice_functions import Contract, Scan
from choice_functions.errors import ChoiceError, MarketError
from choice_functions.priority import Priority
from choice_functions.scan import FEW_TYPES, has_enough_orders
from choice_functions.scans.numbers import key_text
from choice_functions.scans.reader import read, read_generally
from choice_functions.scans.table import Table
from verifiers.proofs.completion import ProvedCompletable, TableCompletion
from verifiers.proofs.consequences import needs, proof_of
from verifiers.proofs.deciding import Inquiry
from verifiers.proofs.flaws import Subject
from verifiers.proofs.proof import Proved
from verifiers.proofs.solver import Budget, OutOfTime
from verifiers.verdicts import Scope

SECONDS = 10  # at the very most: one round of attempts usually ends far sooner
# A market may have a thousand schools that share a function and no proof. Together they get the
# seconds of so many calls, and after those this share of the time that passes.
CALLS_IN_FULL, SHARE = 6, 0.1
MOST_REMEMBERED = 2_000

_inquiries: dict[Hashable, tuple[Inquiry, dict[str, float]]] = {}  # with each claim's seconds
_used: dict[Hashable, tuple[float, float]] = {}  # by a function's code: its seconds, and when
_lock = Lock()


def is_plain_scan(rule: object) -> bool:
    """Tell whether a rule is a `Scan`, and not of a subclass that changes what it keeps."""
    return isinstance(rule, Scan) and all(
        getattr(type(rule), name) is getattr(Scan, name)
        and name not in getattr(rule, "__dict__", ())
        for name in ("__call__", "type_of", "types_among")
    )


def proved(
    rule: object, contracts: Iterable[Contract], axioms: Iterable[str], seconds: float = SECONDS
) -> dict[str, Proved]:
    """Return a verdict for each of these axioms that is proved on all subsets of the contracts.

    A missing axiom may hold or fail. Of anything but a `Scan` that can be read, nothing is proved.
    """
    if not isinstance(rule, Scan) or not is_plain_scan(rule):
        return {}
    orders = list(dict.fromkeys(rule.orders or [rule.priority]))
    ground = frozenset(contracts)
    acceptable = [x for x in ground if any(o.place(x) is not None for o in orders)]
    terms = len({(x.student, x.school) for x in acceptable}) < len(acceptable)
    wanted = [axiom for axiom in axioms if needs(axiom, terms)]
    if not wanted or not acceptable or not _rank_all(orders, acceptable):
        return {}
    types = rule.types_among(acceptable)
    if len({key_text(kind) for kind in map(rule.type_of, acceptable)}) > len(types):
        return {}  # two are equal and yet a rule can tell them apart, as 1 and True
    with _time_for(rule, seconds) as budget:
        found = _on_types(rule, types, wanted, budget, terms=terms, several=len(orders) > 1)
    if (verdict := found.get("completable")) is not None:
        completion = TableCompletion.of(rule, verdict.proof.table, ground)
        found["completable"] = ProvedCompletable(
            **asdict(verdict, recurse=False), completion=completion
        )
    return found


def _on_types(
    rule: Scan,
    types: tuple[Hashable, ...],
    wanted: list[str],
    budget: Budget,
    *,
    terms: bool,
    several: bool,
) -> dict[str, Proved]:
    """`terms` is whether a student has two contracts at a school, `several` whether orders vary."""
    found: dict[str, Proved] = {}
    for table in _tables(rule, types, budget):
        if not has_enough_orders(rule, table):
            continue
        claims = {claim for axiom in wanted if axiom not in found for claim in needs(axiom, terms)}
        inquiry = _settled(Subject(rule.rule, rule.numbers, table), claims, several, budget)
        for axiom in wanted:
            proof = proof_of(axiom, inquiry.proofs, terms)
            if axiom not in found and proof is not None and (proof.any_orders or not several):
                scope = Scope(varied="the offers, over all subsets of the contracts")
                method = f"proved {proof.method}"
                found[axiom] = Proved(axiom, "holds", method=method, scope=scope, proof=proof)
        if len(found) == len(wanted) or not table.given:
            break
    return {axiom: found[axiom] for axiom in wanted if axiom in found}


@contextmanager
def _time_for(rule: Scan, seconds: float) -> Iterator[Budget]:
    """Give one call its part of its function's time. What is already proved needs none."""
    code, start = getattr(rule.rule, "__code__", None), monotonic()
    used, when = _used.get(code, (0, start))
    used = max(0, used - SHARE * (start - when))
    yield Budget(min(seconds, CALLS_IN_FULL * seconds - used))
    with _lock:
        if code not in _used and len(_used) >= MOST_REMEMBERED:
            del _used[next(iter(_used))]
        _used[code] = used + monotonic() - start, start


def _rank_all(orders: list[Priority], acceptable: list[Contract]) -> bool:
    """Tell whether each priority ranks all these contracts, and in an order that nothing moves."""
    return all(
        len(ranked := order.sort(acceptable)) == len(acceptable)
        and ranked == order.sort(reversed(acceptable))
        for order in orders
    )


def _tables(rule: Scan, types: tuple[Hashable, ...], budget: Budget) -> Iterator[Table]:
    """Yield the table for all numbers, whose proofs other schools share, and then for its own.

    The clock cannot stop the first reading, which takes minutes with hundreds of types.
    """
    with suppress(MarketError, OutOfTime):
        if len(types) <= FEW_TYPES:
            table, given = read_generally(rule.rule, types, rule.numbers)
            if all(given[name] >= 0 for name in table.given) and table.allows(given):
                yield table
        yield read(rule.rule, types, rule.numbers, watch=budget.spend)


def _settled(
    subject: Subject, claims: Collection[str], any_orders: bool, budget: Budget
) -> Inquiry:
    """Try each claim once for each function and table."""
    key = (subject.rule, repr(subject.table), any_orders)
    seconds = budget.seconds_left
    with _lock:
        if key not in _inquiries and len(_inquiries) >= MOST_REMEMBERED:
            del _inquiries[next(iter(_inquiries))]
        inquiry, tried = _inquiries.setdefault(key, (Inquiry(subject), {}))
        if untried := {claim for claim in claims if 2 * tried.get(claim, 0) < seconds}:
            # A function that differs from its table is left to the checks that call it.
            with suppress(ChoiceError):
                inquiry.settle(untried, budget, simplest=False, any_orders=any_orders, rounds=1)
            # What the clock cut short is tried again, but only with twice the time.
            tried |= dict.fromkeys(untried, seconds if inquiry.out_of_time else inf)
        return inquiry
