"""Stability with couples, in the sense of Kojima, Pathak and Roth."""

from collections.abc import Hashable, Iterator

from choice_functions.errors import MarketError
from contracts_engine import Market
from contracts_engine.market.constraints.couples import Couple, Pair, pair_text
from verifiers.matchings.case import Case
from verifiers.matchings.findings import Finding, Found, listed
from verifiers.matchings.standing import better_term
from verifiers.verdicts import Undecided

ONE_AT_A_TIME = "it reads each student's own list, and a couple ranks pairs of schools"


def refuse_couples(market: Market, what: str) -> None:
    if market.constraints.couples:
        raise MarketError(f"{what} cannot take a market with couples: {ONE_AT_A_TIME}")


def pair_of(case: Case, couple: Couple) -> Pair:
    """Return the schools at which the matching puts a couple."""
    first, second = couple.students
    return case.school_named(first), case.school_named(second)


def unlisted_pairs(case: Case) -> Iterator[Finding]:
    """Find the couples that are placed, but not at a pair that they list."""
    for couple in case.bounds.couples:
        if (pair := pair_of(case, couple)) not in ((None, None), *couple.preferences):
            reason = f"{couple} are at {pair_text(pair)}, a pair that they do not list."
            yield Finding(couple.students, None, reason)


def blocks(case: Case) -> Found:
    """Find the single students and the couples who prefer something that the schools would grant.

    A school grants it if it would choose all the newcomers from them and those it holds. The seat
    that a partner would leave is not counted as free, and a tie favours whoever has the seat.
    """
    market, table = case.market, case.table
    rank = case.rank.tolist()
    upgrades = set(case.desired[better_term(market, case.desired, case.present)].tolist())
    held_at: list[list[int]] = [[] for _ in market.schools]
    for x, c in zip(case.held.tolist(), case.held_at.tolist(), strict=True):
        held_at[c].append(x)

    def chosen(contracts: list[int]) -> bool:
        for x in contracts:
            c = table.school[x]
            others = [y for y in held_at[c] if y not in contracts]
            together = [y for y in contracts if table.school[y] == c]
            offers = sorted([*others, *together], key=rank.__getitem__)
            if x not in offers[: case.bounds.capacities.get(market.schools[c])]:
                return False
        return True

    findings = list(unlisted_pairs(case))
    partners = {s for couple in case.bounds.couples for s in couple.students}
    for x in case.desired.tolist():
        if market.students[table.student[x]] not in partners and (x in upgrades or chosen([x])):
            student, school = case.contract(x).student, case.contract(x).school
            reason = f"{case.wish(x)}, and {school} would take her."
            findings.append(Finding((student,), school, reason))
    for couple in case.bounds.couples:
        own = pair_of(case, couple)
        for pair in couple.preferences:
            if pair == own:
                break
            wanted = zip(couple.students, pair, strict=True)
            contracts = [_contract(case, s, c) for s, c in wanted if c is not None]
            if -1 not in contracts and chosen(contracts):
                reason = (
                    f"{couple} prefer {pair_text(pair)} to {pair_text(own)}, and each school "
                    "would take its part."
                )
                findings.append(
                    Finding(couple.students, case.contract(contracts[0]).school, reason)
                )
    return listed(findings, market)


def _contract(case: Case, student: Hashable, school: Hashable) -> int:
    """Return a partner's contract with a school, or -1 if it does not list her."""
    table = case.table
    s = case.market.student_number[student]
    c = case.market.school_number[school]
    there = [x for x in range(table.start[s], table.start[s + 1]) if table.school[x] == c]
    if len(there) > 1:
        raise Undecided(f"{student} has several contracts with {school}, and couples rank schools")
    return there[0] if there else -1
