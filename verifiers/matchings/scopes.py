"""What a verdict on one matching covers."""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

from attrs import frozen

from contracts_engine.market.own_rules import OWN_KINDS
from contracts_engine.solving.fitting import words
from verifiers.matchings.case import Case
from verifiers.verdicts import Scope

SOFT = frozenset({"soft floors", "soft ceilings"})
TIES_KEPT = "ties, which are indifference"
TIES_BROKEN = "the order in which ties were broken"
COMPLETED = "the lists as the run completed them"


@frozen(eq=False)
class Basis:
    """All that a scope depends on. Cases that agree share one, so each scope is worded once."""

    kinds: frozenset[str]
    ignored: frozenset[str]
    everyone: bool
    choice: bool
    predicate: bool
    allocation: bool
    several_seats: bool
    readings: tuple[str, ...]  # how the lists were read, where that is not plain

    @staticmethod
    def of(case: Case) -> "Basis":
        market = case.market
        readings: tuple[str, ...] = (COMPLETED,) if case.completed else ()
        if case.seed is not None:
            readings += (f"the lottery of seed {case.seed}",)
        if market.student_lists.tied is not None or market.school_lists.tied is not None:
            readings += (TIES_BROKEN if market.ties_broken else TIES_KEPT,)
        return _shared_basis(
            case.bounds.kinds,
            case.ignored,
            case.everyone,
            case.choice is not None,
            case.predicate is not None,
            case.allocation is not None,
            case.holdings is not None,
            readings,
        )


_shared_basis = lru_cache(maxsize=1024)(Basis)
Coverage: TypeAlias = Callable[[Basis], Scope]


def the_markets(kinds: frozenset[str]) -> list[str]:
    return [f"the market's {words(kinds)}"] if kinds else []


@lru_cache(maxsize=1024)
def scope_of(coverage: Coverage, basis: Basis) -> Scope:
    common = Scope(
        fixed=["this market and matching", *basis.readings], aside=the_markets(basis.ignored)
    )
    return common | coverage(basis)


def _rules_aside(basis: Basis) -> Scope:
    return Scope(aside=["the given choice functions"] if basis.choice else [])


def _feasibility(basis: Basis) -> Scope:
    fixed = ["that everyone must be placed"] if basis.everyone else []
    fixed += ["the given predicate"] if basis.predicate else []
    return Scope(fixed=fixed, aside=the_markets(basis.kinds & SOFT)) | _rules_aside(basis)


def constraints(basis: Basis) -> Scope:
    allocation = Scope()
    if basis.allocation:
        allocation = Scope(fixed="the allocation")
    elif "resources" in basis.kinds:
        allocation = Scope(varied="every allocation")
    return Scope(varied="every hard constraint") | allocation | _feasibility(basis)


def wishes(basis: Basis) -> Scope:
    return Scope(varied="every contract that a student prefers to her own") | _rules_aside(basis)


def indifference(basis: Basis) -> Scope:
    varied = "every contract that a student likes at least as much as her own"
    aside = the_markets(basis.kinds - {"capacities"})
    return Scope(varied=varied, aside=aside) | _rules_aside(basis)


def by_master_list(basis: Basis) -> Scope:
    return wishes(basis) | Scope(fixed="the master list")


def moves(basis: Basis) -> Scope:
    return Scope(varied="every move of one student") | _feasibility(basis)


def matchings(basis: Basis) -> Scope:
    return Scope(varied="every feasible matching") | _feasibility(basis)


def coalitions(basis: Basis) -> Scope:
    varied = "every group of students, and every way to share out its endowments"
    return Scope(varied=varied, aside="the vacant seats, and every constraint")


def homes(basis: Basis) -> Scope:
    return Scope(varied="every school that a resource fits", fixed="the allocation")


def blocks(basis: Basis) -> Scope:
    if "couples" in basis.kinds:
        varied = "the schools that single students prefer, and the pairs that couples prefer"
        aside = the_markets(basis.kinds - {"capacities", "couples"})
        return Scope(varied=varied, fixed="the priorities and capacities", aside=aside)
    rules = "the given choice functions" if basis.choice else "the schools' own rules"
    aside = the_markets(basis.kinds - OWN_KINDS)
    aside += ["the given predicate"] if basis.predicate else []
    varied = "the contracts that students prefer to their own"
    if basis.several_seats:
        varied = "sets of new contracts that both sides would choose"
        aside.append("setwise blocks, in which someone gives up what her rule would keep")
    return Scope(varied=varied, fixed=rules, aside=aside)


def as_written(basis: Basis) -> Scope:
    """A user's function covers whatever it reads."""
    return Scope()
