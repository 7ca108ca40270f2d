"""The `verify` command."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any

from typer import Argument, Option

from choice_functions.errors import MarketError
from choice_functions.support.arguments import as_mapping
from contracts_engine.cli import user_code
from contracts_engine.cli.options import (
    Json,
    Scheduler,
    Seed,
    generated_contracts,
    grouped,
    pairs,
    value_of,
)
from contracts_engine.cli.output import notify, report
from contracts_engine.cli.proving import Proving
from contracts_engine.cli.reading_options import Reading
from contracts_engine.market.choices import is_factory, made_for
from contracts_engine.mechanisms.catalogue import declaration


def _parameters(over: list[str]) -> dict[str, Any]:
    """Read the values of a family's parameters, written out or else in a user's dict."""
    written = [item for item in over if "=" in item or not user_code.is_code(item)]
    parameters: dict[str, Any] = {
        name: list(map(value_of, text.split(",")))
        for name, text in pairs(written, "--over").items()
    }
    for spec in (item for item in over if item not in written):
        for name, values in as_mapping(user_code.load(spec), spec).items():
            parameters.setdefault(name, values)
    return parameters


def _refuse(flags: Mapping[str, object], why: str) -> None:
    """Refuse the first of these flags that was given."""
    for flag, value in flags.items():
        if value:
            raise MarketError(f"--{flag} {why}")


def _given(group: Reading | Proving) -> dict[str, bool]:
    """Tell, for each flag of a group, whether it was given."""
    return {f.name.replace("_", "-"): getattr(group, f.name) != f.default for f in fields(group)}


def _from_file(
    target: str, students: int | None, schools: int, terms: str | None
) -> tuple[Any, Any]:
    """Return a user's function, with the contracts that the flags or else her file give."""
    defined, rule = user_code.namespace(target)
    if is_factory(rule):
        raise MarketError(f"{rule.__name__} makes its rule from a market; give --market")
    if (students, schools, terms) == (None, 1, None) and defined.get("CONTRACTS") is not None:
        return rule, defined["CONTRACTS"]
    return rule, generated_contracts(8 if students is None else students, schools, terms)


@grouped
def verify(
    source: Reading,
    proving: Proving,
    target: Annotated[
        str,
        Argument(
            metavar="FILE.py:NAME|MARKET",
            help="Your choice function, or a market whose own rules to check.",
        ),
    ],
    students: Annotated[
        int | None,
        Option(
            "--students",
            "--contracts",
            help=(
                "Make contracts for the students s1, s2, ...; 8 unless the file defines CONTRACTS."
            ),
        ),
    ] = None,
    schools: Annotated[int, Option(help="With the schools c1, c2, ....")] = 1,
    terms: Annotated[str | None, Option(help="On each of these terms, parted by commas.")] = None,
    market: Annotated[
        str | None, Option("--market", metavar="MARKET", help="Take the contracts from a market.")
    ] = None,
    school: Annotated[
        str | None, Option(metavar="NAME", help="Check only this school's contracts.")
    ] = None,
    each_school: Annotated[
        bool, Option("--each-school", help="Check the rule on each school's contracts apart.")
    ] = False,
    mechanism: Annotated[
        str | None, Option(metavar="NAME", help="For a market: check this mechanism's rules.")
    ] = None,
    axiom: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="An axiom, 'all', or your FILE.py:NAME; by default substitutes, lad and irc.",
        ),
    ] = None,
    over: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=A,B|FILE.py:NAME",
            help=(
                "Your function makes a rule from parameters: check it over these values, or over "
                "those in your dict. May be repeated."
            ),
        ),
    ] = None,
    exhaustive: Annotated[
        bool, Option("--exhaustive", help="Try every subset, or refuse.")
    ] = False,
    budget: Annotated[int | None, Option(help="Calls of the rule when sampling.")] = None,
    harm: Annotated[
        bool, Option("--harm", help="Look for a market in which a failure does damage.")
    ] = False,
    seed: Seed = 0,
    workers: Annotated[int, Option(help="Local processes, with --over.")] = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Check a choice function for substitutes, LAD and IRC, or prove a scan for every size."""
    from verifiers import check_family
    from verifiers.choice.check import ground_set
    from verifiers.choice.in_force import RulesInForce
    from verifiers.choice.registry import DEFAULT_AXIOMS
    from verifiers.verification import Checks, family_in, verify_market, verify_rule

    axioms = list(map(user_code.named_or_loaded, dict.fromkeys(axiom or DEFAULT_AXIOMS)))
    is_code = user_code.is_code(target)
    counted = students is not None or schools != 1 or terms is not None
    if proving.prove:
        on_contracts = {
            "students": students is not None,
            "schools": schools != 1,
            "terms": terms is not None,
            "market": market,
            "school": school,
            "each-school": each_school,
            "mechanism": mechanism,
            "over": over,
            "exhaustive": exhaustive,
            "budget": budget is not None,
            "harm": harm,
            "seed": seed,
            "workers": workers != 1,
            "scheduler": scheduler,
            **_given(source),
        }
        _refuse(on_contracts, "is for checks on given contracts, so it cannot go with --prove")
        return proving.run(target, axioms, as_json)
    _refuse(_given(proving), "goes with --prove")
    if over and not is_code:
        raise MarketError("--over goes with FILE.py:NAME, a function that makes a rule")
    if over:
        for_one = {
            "school": school,
            "each-school": each_school,
            "mechanism": mechanism,
            "harm": harm,
        }
        _refuse(for_one, "is for one rule, so it cannot go with --over")
    elif workers != 1 or scheduler:
        raise MarketError("--workers and --scheduler go with --over")
    if not is_code and (counted or market is not None):
        raise MarketError("--students, --schools, --terms and --market go with FILE.py:NAME")
    if counted and market is not None:
        raise MarketError("take the contracts from --market or make them by count, not both")
    if is_code:
        _refuse({"mechanism": mechanism}, "goes with MARKET, and not with a rule of your own")
    if is_code and market is None:
        _refuse({"school": school, "constraint": source.constraint}, "needs --market")

    if over:
        if market is None:
            make_rule, contracts = _from_file(target, students, schools, terms)
        else:
            given = source.announced(market)
            make_rule, contracts = made_for(given, user_code.load(target)), given.contracts
        if isinstance(make_rule, Mapping):
            raise MarketError(f"{target}: with --over, expected a function that makes a rule")
        family = check_family(
            make_rule,
            contracts,
            axioms,
            over=_parameters(over),
            exhaustive=exhaustive or None,
            budget=budget,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=True,
            side=None if market is None else "school",
        )
        family = family if market is None else family_in(given, family)
        return report(family, as_json, family.ok)
    checks = Checks(axioms, exhaustive, budget, harm, seed, progress=True)
    if is_code and market is None:
        rule, contracts = _from_file(target, students, schools, terms)
        contracts = ground_set(contracts)
        if each_school and len({x.school for x in contracts}) > 1:
            raise MarketError("--each-school needs --market, or the contracts of one school")
        alone = verify_rule(rule, contracts, checks)
        return report(alone, as_json, alone.ok)
    given = source.announced(market or target)
    if is_code:
        rules = RulesInForce.of_choice(given, user_code.load(target), school, each_school)
    else:
        named = declaration(user_code.named_or_loaded(mechanism)) if mechanism else None
        rules = RulesInForce.of_mechanism(given, named, school, each_school)
    notify(rules.notices)
    found = verify_market(rules, checks)
    return report(found, as_json, found.ok)
