"""`prove`: does a scan have an axiom for every number of contracts, and if not, why not."""

from collections.abc import Callable, Hashable, Iterable
from numbers import Real

from choice_functions import Scan
from choice_functions.errors import MarketError
from choice_functions.scan import has_enough_orders
from choice_functions.scans.numbers import Numbers, key_text, name_of, plain_numbers
from choice_functions.scans.offers import ScanFunction
from choice_functions.scans.reader import read
from choice_functions.support.arguments import as_mapping, unknown
from choice_functions.support.wording import brief, series
from verifiers.choice.registry import AXIOMS, DEFAULT_AXIOMS
from verifiers.choice.scan_report import ProofReport, report_on, report_unread
from verifiers.proofs.consequences import needs
from verifiers.proofs.deciding import FINAL_REFUSALS, Inquiry
from verifiers.proofs.flaws import Subject
from verifiers.proofs.invariant_proof import SKIPPING
from verifiers.proofs.of_a_rule import is_plain_scan
from verifiers.proofs.solver import Budget, OutOfTime

PROVABLE = (*DEFAULT_AXIOMS, "path-independence", "completable")
ONE_TYPE = (None,)


def prove(
    rule: ScanFunction | Scan,
    types: Iterable[Hashable] | None = None,
    numbers: Numbers | None = None,
    *,
    where: Callable[..., object] | None = None,
    axioms: str | Iterable[str] = DEFAULT_AXIOMS,
    seconds: float = 60,
) -> ProofReport:
    """Prove a scan's axioms for every number of contracts, or find the shortest counterexample.

    A verdict covers every priority, assignment of the types and value of each `ANY`, where each
    student has one contract. The report's scope says how much further the proofs reach.

    Parameters
    ----------
    rule : generator function or Scan
        It loops over its first argument, the offers not yet kept, and yields those that it keeps.
        A `Scan` brings its own types and numbers, which those given here replace.
    types : iterable, optional
        What `x.type` may be: "abc" means three types. By default there is one, `None`.
    numbers : dict, optional
        {argument: its value}, in which `ANY` stands for every whole number from 0. An argument
        that is left out has its default, or else is `ANY`.
    where : function, optional
        Of some of the rule's arguments, by name. Only numbers for which it is true are covered.
    axioms : name, or a list of names
        Of "substitutes", "lad", "irc", "path-independence" and "completable", or "all" of these.
    seconds : float
        The time for the whole call. What is still open then is "not-refuted".

    Returns
    -------
    report
        A verdict for each axiom, and the `guarantees` that follow. One that holds has a `proof`,
        with `check()`, `to_smtlib()` and `to_latex()`. One that fails has a `witness`, with its
        `types`, `parameters` and `rule`.

    Raises
    ------
    MarketError
        If the code cannot be read, or no numbers meet `where`.
    ChoiceError
        If the function does not do what was read from it.

    Examples
    --------
    >>> def admit(offers, left, needs):
    ...     for x in offers:
    ...         if needs[x.type] <= left:
    ...             left -= needs[x.type]
    ...             yield x
    >>> report = prove(admit, "ab", {"left": 100, "needs": {"a": 1, "b": 2}})
    >>> report["irc"].status, report["irc"].proof.check()
    ('holds', True)
    >>> report["lad"].status, len(report["lad"].witness)
    ('fails', 52)
    """
    names = _as_names(axioms)
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not seconds > 0:
        raise MarketError(f"seconds: expected a number above 0, not {brief(seconds)}")
    budget = Budget(float(seconds))
    try:
        subject = _subject(rule, types, numbers, where, budget)
    except OutOfTime:
        return report_unread(rule, names)
    own_orders = isinstance(rule, Scan) and len(set(rule.orders or ())) > 1
    inquiry = Inquiry(subject)
    claims = {claim for name in names for claim in needs(name, terms=name == "completable")}
    inquiry.settle(claims, budget, any_orders=own_orders)
    if inquiry.proofs.keys() >= {"substitutes", "lad"}:
        further = {SKIPPING, FINAL_REFUSALS} - claims
        inquiry.settle(further, budget, rounds=2)
    return report_on(inquiry, names)


def _as_names(axioms: str | Iterable[str]) -> list[str]:
    listed = (
        list(axioms) if isinstance(axioms, Iterable) and not isinstance(axioms, str) else [axioms]
    )
    if not listed:
        raise MarketError("axioms: name at least one")
    for name in listed:
        if callable(name) or (isinstance(name, str) and name in AXIOMS and name not in PROVABLE):
            raise MarketError(
                f"axioms: {getattr(name, '__name__', name)} cannot be proved for every size, as "
                f"only {series(PROVABLE)} can; `check_choice` checks it on given contracts"
            )
        if name != "all" and name not in PROVABLE:
            raise unknown("axiom", name, PROVABLE)
    return list(
        dict.fromkeys(n for name in listed for n in (PROVABLE if name == "all" else [name]))
    )


def _as_types(types: Iterable[Hashable]) -> tuple[Hashable, ...]:
    if not isinstance(types, Iterable):
        raise MarketError(
            f'types: expected a list of types, or text such as "abc", not {brief(types)}'
        )
    listed = [
        tuple(t) if isinstance(t, list) else frozenset(t) if isinstance(t, set) else t
        for t in types
    ]
    for kind in listed:
        try:
            hash(kind)
        except TypeError:
            raise MarketError(f"types: {brief(kind)} can change, so it cannot be a type") from None
    if not listed:
        raise MarketError("types: name at least one")
    if isinstance(types, set | frozenset):
        listed.sort(key=key_text)
    return tuple({key_text(kind): kind for kind in listed}.values())


def _subject(
    rule: ScanFunction | Scan,
    types: Iterable[Hashable] | None,
    numbers: Numbers | None,
    where: Callable[..., object] | None,
    budget: Budget,
) -> Subject:
    if where is not None and not callable(where):
        raise MarketError(f"where: expected a function of some of the numbers, not {brief(where)}")
    if not isinstance(rule, Scan):
        values = plain_numbers(rule, numbers)
        kinds = ONE_TYPE if types is None else _as_types(types)
        return Subject(rule, values, read(rule, kinds, values, where, budget.spend))
    if not is_plain_scan(rule):
        raise MarketError(
            f"{type(rule).__name__} changes what a Scan keeps, so a proof of "
            f"{name_of(rule.rule)} would say nothing of it"
        )
    values = rule.numbers | dict(as_mapping({} if numbers is None else numbers, "numbers"))
    kinds = (rule.types_among() or ONE_TYPE) if types is None else _as_types(types)
    subject = _subject(rule.rule, kinds, values, where, budget)
    if not has_enough_orders(rule, subject.table):
        raise MarketError(
            f"{name_of(rule.rule)} has a priority for each pass, but its loops over the offers "
            "are more than those, or depend on the offers"
        )
    return subject
