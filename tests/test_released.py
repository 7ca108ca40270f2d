"""What a release offered still works. Each file in `released` lists one release's interface."""

import inspect
import json
from importlib import import_module
from operator import attrgetter

import pytest
import typer.main

import verifiers
from choice_functions import Contract
from contracts_engine import (
    MECHANISMS,
    example,
    explain,
    fixed_point,
    read_result,
    rotations,
    solve,
)
from contracts_engine.cli.app import app
from contracts_engine.generators import defaults
from tests.support import ROOT
from verifiers.experiments import reproduce, sweep

RELEASES = [
    json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "tests" / "released").glob("*.json"))
]


def released(section):
    items = [item for release in RELEASES for item in release[section].items()]
    return pytest.mark.parametrize(("name", "was"), items, ids=[name for name, _ in items])


def lookup(name):
    package, path = name.split(":")
    assert path.split(".")[0] in import_module(package).__all__
    return attrgetter(path)(import_module(package))


@released("names")
def test_a_name_takes_its_old_arguments(name, was):
    value = lookup(name)
    if was is None:
        return
    now = dict(inspect.signature(value).parameters)
    order = list(now)
    for position, old in enumerate(was):
        new = now.pop(old["name"])
        if old["kind"] == "POSITIONAL_OR_KEYWORD":
            assert order.index(old["name"]) == position
        assert new.kind.name in (old["kind"], "POSITIONAL_OR_KEYWORD")
        assert repr(new.default) == old.get("default", repr(new.default))
    assert all(p.default is not p.empty or p.kind.name.startswith("VAR") for p in now.values())


@released("commands")
def test_a_command_takes_its_old_arguments_and_flags(name, was):
    parameters = typer.main.get_command(app).commands[name].params
    arguments = [p for p in parameters if p.param_type_name == "argument"]
    assert sum(p.required for p in arguments) <= was["arguments"] <= len(arguments)
    assert set(was["flags"]) <= {flag for p in parameters for flag in (*p.opts, *p.secondary_opts)}


@released("mechanisms")
def test_a_mechanism_keeps_its_options(name, was):
    assert {option: repr(MECHANISMS[name].options[option]) for option in was} == was


@released("families")
def test_a_generator_keeps_its_parameters(name, was):
    assert set(was) <= set(defaults(name))


@released("keys")
def test_a_registry_keeps_its_names(name, was):
    assert set(was) <= set(lookup(name))


def has(value, members):
    assert [member for member in members.split() if not hasattr(value, member)] == []


def test_the_engines_objects_keep_their_members():
    market = example("regional-example-1")
    outcome = solve(market, trace=True)
    has(market, "students schools contracts preferences priorities capacities types")
    has(market, "master_list constraints notices")
    has(market.constraints, "capacities minimums soft_floors soft_ceilings type_minimums")
    has(market.constraints, "type_maximums regions ratio resources")
    has(outcome, "matching unmatched allocation sample ranks rank_profile head_counts mechanism")
    has(outcome, "options notices market solver_calls to_dict")
    has(outcome.trace[0], "title")
    has(outcome.trace[0].rounds[0], "offers rejected recalled")
    has(MECHANISMS["da"], "name summary source honours promises guarantees lacks options")
    explanation = explain(example("regional-example-2"), "s4")
    has(explanation, "contract")
    has(explanation.reasons[0], "school term text stage round")
    saved = read_result(ROOT / "tests" / "saved" / "result-1.json")
    has(saved, "matching mechanism options allocation sample")


def test_the_verifiers_results_keep_their_members():
    def both_or_neither(offers):
        return offers if len(offers) == 2 else []

    pair, market = [Contract("a", "c"), Contract("b", "c")], example("three-stable-matchings")
    choice = verifiers.check_choice(both_or_neither, pair)
    has(choice, "ok proved to_dict")
    has(choice.guarantees["stable"], "status reason")
    has(choice["substitutes"], "status method")
    has(choice["substitutes"].witness, "offers added before after contracts")
    waste = verifiers.audit(market, {})["nonwasteful"]
    has(waste, "status witness method count students")
    has(waste.findings[0], "students school reason")
    constraint = verifiers.check_constraint(lambda counts: sum(counts) == 1, schools=2, students=2)
    has(constraint, "safe completable")
    has(constraint["hereditary"].witness, "feasible infeasible")
    has(verifiers.check_stability(market, {}).blocks[0], "contracts")
    lie = verifiers.check_strategyproof("school-da", market).witness
    has(lie, "lie students truthful manipulated")
    has(verifiers.stable_set(market), "matchings student_optimal school_optimal is_lattice graph")
    has(verifiers.refute("da", markets=5), "status market property verdict exhausted sampled save")
    harm = verifiers.find_harm(both_or_neither, pair, budget=1)
    has(harm, "kind reason market choice manipulation")
    has(verifiers.compare(market), "baseline rows outcomes refused")
    has(verifiers.trace_page(solve(market, trace=True)), "html save")
    has(sweep("plain", {}, ["da"], instances=1), "columns rows means to_csv to_frame failures")
    has(reproduce("overlapping-types-table-1", instances=1, workers=1), "cells draw")


def test_the_members_of_the_second_release():
    market = example("three-stable-matchings")
    outcome = solve(market)
    has(market, "from_utilities with_rules with_student_rules to_latex")
    has(market.constraints, "may_close student_capacities fixed couples")
    has(MECHANISMS["da"], "needs refuses")
    has(outcome, "filled off_list to_latex")
    has(outcome.matching, "contracts of")
    has(explain(market, "s1"), "contracts")
    has(explain(market, school="c1"), "students capacity cut_off waiting notes")
    has(fixed_point(market), "steps matching outcome")
    has(rotations(market), "count matchings pairs graph closed_sets matching_after")
    has(verifiers.audit(market, outcome)["fair"].scope, "varied fixed aside")
    contrast = verifiers.check_property("school-da", market, verifiers.dominates("da")).witness
    has(contrast, "markets results students reason")
    has(verifiers.refute("da", markets=5), "reason scope")
    has(verifiers.compare(market), "scope")
    has(verifiers.every_order("ab"), "size __getitem__ __iter__")
    pair = [Contract("a", "c"), Contract("b", "c")]
    family = verifiers.check_family(lambda k: lambda xs: [], pair, over={"k": [0]})
    has(family["lad"], "count")
    search = verifiers.find_impossibility(["fair", "nonwasteful"], "resources", seconds=None)
    has(search, "status market proof is_smallest")
    has(search.proof, "profiles check with_profiles")
    has(verifiers.find_mechanism(search.market, ["fair"]), "status scope mechanism proof")
