"""The uses that give a matching, or tell of one. Each takes an example."""

import json
import re
from html import escape

from choice_functions import Contract
from contracts_engine import (
    InfeasibleError,
    MarketError,
    check_regions,
    explain,
    fixed_point,
    rotations,
    solve,
)
from contracts_engine.market.constraints.classes import given_predicate
from contracts_engine.mechanisms import catalogue
from tests import naive
from tests.contracts_engine.explaining.test_causes import held_after
from tests.pairs.examples import broken_kinds, mentions, without_kinds
from tests.pairs.law import Skipped, agrees
from verifiers import PROPERTIES, audit, trace_page
from verifiers.matchings.hypotheses import Shape, withheld

READ_BY_CHECK_REGIONS = {
    *("capacities", "minimums", "regional minimums", "regional maximums"),
    *("fixed students", "schools that may close"),
}
# What `explain` may blame that is no constraint of the market, but a part of the mechanism.
DEVICES = re.compile(
    "quota|allocation|artificial|consent|her list|couple|its reserve|.* ceiling|m..imum for"
)


def as_run(example, declared):
    """Return the market in which a mechanism makes its promises."""
    keeps_ties = declared.reads_ties and example.options.get("ties") != "written"
    return example.as_honoured(example.drawn_lots if keeps_ties else example.strict, declared)


def reading_of(example, outcome, market=None):
    market = market or as_run(example, outcome.declaration)
    return example.reading(outcome.matching.contracts, market, outcome.allocation, outcome.sample)


def made(example, declared):
    """Return the promises and guarantees whose hypotheses the library finds that it meets."""
    every = (*declared.promises, *declared.guarantees)
    given = given_predicate(example.options.get("feasible"), example.options.get("on", "counts"))
    return set(every).difference(withheld(every, Shape(example.truth, declared.honours, given)))


def promises(example, declared):
    """Return those of one matching. Envy and claims mean nothing where a school has a rule."""
    if "feasible" in declared.lacks:
        return set()
    meant = {"stable"} if example.truth.rules else PROPERTIES.keys()
    return {"feasible", *(made(example, declared) & meant)}


def check_outcome(example, outcome):
    """It is feasible, keeps its promises, and has a notice for all that it does not honour."""
    declared = outcome.declaration
    reading = reading_of(example, outcome)
    assert reading.held <= set(reading.market.contracts)
    told = " ".join(outcome.notices)
    if declared.places_everyone and outcome.unmatched and "choice" in example.options:
        assert mentions(told, "choice unplaced")  # a rule that leaves seats empty voids them
        raise Skipped
    for name in promises(example, declared):
        # Many mechanisms give the same matching, and promise the same of it.
        case = name, id(reading.market), reading.held, declared.places_everyone
        if case not in example.kept or outcome.allocation:
            assert reading.has(name, declared.places_everyone), f"{name}: {set(reading.held)}"
            example.kept.add(case)
    ignored = example.market.kinds - declared.honours
    unmet = broken_kinds(reading_of(example, outcome, example.truth)) - broken_kinds(reading)
    for name in ignored | unmet:
        assert name in told, f"no notice names {name}"
    if example.market.has_ties and not (declared.reads_ties or example.given("ties", "lottery")):
        assert mentions(told, "ties")


def would_do(example, declared):
    """Return the matchings that keep a mechanism's promises."""
    wanted = promises(example, declared)
    everyone = declared.places_everyone
    feasible = (r for r in example.readings(as_run(example, declared)) if r.feasible(everyone))
    return [set(r.held) for r in feasible if all(r.has(name, everyone) for name in wanted)]


def unmet_needs(example, declared):
    """Return what a refusal may name other than a feature: what the declaration asks for."""
    needs = [*(declared.refuses & example.market.kinds)]
    needs += [declared.needs] if declared.needs not in (None, *example.market.kinds) else []
    needs += ["complete lists"] * (declared.complete and not naive.is_complete(example.drawn_lots))
    return needs + ["has no type"] * declared.typed + ["overlaps"] * declared.nested


def run_mechanism(name, example):
    declared = catalogue.MECHANISMS[name].for_options(example.options).for_market(example.truth)
    try:
        outcome = example.solve(name)
    except InfeasibleError as error:
        if not (possible := would_do(example, declared)):
            raise Skipped from None
        if example.truth.rules or "endowment" in str(error):
            raise  # no matching is reached from these, and the message must name them
        raise AssertionError(f"it finds no matching, but {possible[0]} would do") from error
    except MarketError as error:
        if any(need in str(error) for need in unmet_needs(example, declared)):
            raise Skipped from None
        raise
    check_outcome(example, outcome)


def audit_outcome(example, outcome):
    """The audit of a run says what the definitions say of it, with ties as indifference."""
    report = audit(example.market, outcome)
    reading = reading_of(
        example, outcome, example.as_honoured(example.drawn_lots, outcome.declaration)
    )
    assert report.ignored == example.market.kinds - outcome.honoured
    assert promises(example, outcome.declaration) - {"feasible"} <= set(report)
    everyone = outcome.declaration.places_everyone
    for name in report if reading.feasible(everyone) else ["feasible"]:
        agrees(report[name], reading, everyone)


def fill(example, outcome):
    """Nobody moves, nothing honoured is broken, and the last in line could take no seat."""
    market = example.market
    singles = [s for s in market.students if s not in naive.partners(market)]
    if singles and market.one_seat_each and not outcome.declaration.complete:
        market = market.with_preferences({singles[0]: []})  # so that somebody is left over
    try:
        before = solve(market, outcome.mechanism, **example.options)
    except InfeasibleError:
        raise Skipped from None
    outcome = solve(market, before.mechanism, fill=True, **example.options)
    held = outcome.matching.contracts
    assert before.matching.contracts <= held
    assert set(outcome.filled) == naive.students(held - before.matching.contracts)
    seen = as_run(example, outcome.declaration)

    def is_feasible(contracts):
        reading = example.reading(contracts, seen)
        return reading.feasible() and (not outcome.allocation or reading.fits(outcome.allocation))

    if "feasible" not in outcome.declaration.lacks:
        assert is_feasible(held)
        assert audit(market, outcome)["feasible"]
    for s in [s for s in seen.master_list if s in before.unmatched][-1:]:
        for c, entry in naive.document(seen)["schools"].items():
            if s in outcome.unmatched and s in naive.names_in(entry.get("priorities", [s])):
                assert not is_feasible(held | {Contract(s, c)}), f"{s} could go to {c}"
    if not outcome.filled:
        raise Skipped


def is_of_the_market(constraint, market):
    artificial_cap = constraint.startswith("cap on ") and not market.constraints.type_maximums
    return not (artificial_cap or DEVICES.match(constraint))


def explain_students(example, outcome):
    """Each contract that she wants and lacks has a reason, and the constraint in it binds."""
    reading = reading_of(example, outcome)
    market = reading.market
    for s in market.students:
        told = explain(outcome, s)
        assert set(told.contracts) == reading.of(s)
        assert all(reason.text in " ".join(str(told).split()) for reason in told.reasons)
        reasons = {Contract(s, r.school, r.term): r for r in told.reasons}
        real = {x for x in reasons if x in market.preferences[s]}
        real -= {x for x in reasons if reasons[x].constraint == "fixed"}
        if s not in naive.partners(market):
            assert real == set(filter(reading.wants, market.preferences[s]))
        for x, reason in reasons.items():
            held = reading.held
            if reason.round is not None:
                held = held_after(outcome, reason.stage, reason.round)
            if "It is full" in reason.text:
                assert naive.binds(market, held, x, "capacity"), reason
            if reason.constraint == "its list":
                assert x not in market.contracts
            elif reason.constraint == "fixed":
                assert market.constraints.fixed[s] != x.school
            elif reason.constraint and is_of_the_market(reason.constraint, market):
                predicate = example.given("feasible", "on")
                assert naive.binds(market, held, x, reason.constraint, **predicate), reason


def explain_schools(example, outcome):
    """Those who wait are those who want a contract there, and have none."""
    reading = reading_of(example, outcome)
    for c, row in reading.market.priorities.items():
        told = explain(outcome, school=c)
        there = naive.students(reading.held.intersection(row))
        assert set(told.students) == there
        assert set(told.waiting) == naive.students(filter(reading.wants, row)) - there
        assert told.cut_off is None or (told.cut_off in there and told.waiting)
        assert c in str(told)


def page(example, outcome):
    """Its last step shows the outcome, and its audit is the outcome's."""
    html = trace_page(outcome).html
    for name, verdict in audit(example.market, outcome).items():
        assert escape(f"{name}: {verdict.status}") in html
    for data in map(json.loads, re.findall('type="application/json">(.*?)</script>', html)):
        state = data["frames"][-1]["state"]
        for student in data["students"]:
            final = sorted(text.split()[0] for x, text in student["list"] if state[x] == "f")
            assert final == sorted(x.school for x in outcome.matching.of(student["name"]))


def operator(example):
    """From the top and from the bottom it ends at stable matchings, the top one being better."""
    if (options := example.arguments(fixed_point)) is None or "ties" in example.options:
        raise Skipped
    top, bottom = (fixed_point(example.market, start=end, **options) for end in ("top", "bottom"))
    for point in (top, bottom):
        check_outcome(example, point.outcome)
    assert "is a fixed point" in trace_page(top).html
    ends = bottom.matching.contracts, top.matching.contracts
    assert not any(naive.likes_better(example.strict, s, *ends) for s in example.market.students)


def by_rotations(example):
    if example.arguments(rotations) is None:
        raise Skipped
    found = rotations(example.market)
    stable = {r.held for r in example.readings() if r.feasible() and r.stable()}
    assert {matching.contracts for matching in found.matchings()} == stable
    assert (found.count(), found.pairs) == (len(stable), frozenset().union(*stable))


def regions(example):
    """It refuses only where not all can be seated, and does where plain bounds prevent that."""
    if example.arguments(check_regions) is None:
        raise Skipped
    market = example.market
    try:
        check_regions(market)
    except InfeasibleError:
        assert not naive.can_grow(market, [])
    else:
        assert naive.can_grow(without_kinds(market, market.kinds - READ_BY_CHECK_REGIONS), [])
