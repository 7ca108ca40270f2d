"""Commands that check matchings, rules, constraints and mechanisms."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from choice_functions import Contract
from choice_functions.errors import MarketError, TooLargeError, unknown
from contracts_engine import MECHANISMS, Market, own_rules, read_result
from contracts_engine.cli import plugins
from contracts_engine.cli.inputs import (
    Json,
    MarketName,
    MarketOrTables,
    Reading,
    Scheduler,
    Seed,
    Tables,
    Variant,
    grouped,
)
from contracts_engine.cli.output import finish, notify, print_json, report, show
from contracts_engine.display import View
from contracts_engine.generators.markets import names
from contracts_engine.outcome import entry
from contracts_engine.solving import as_seen_by, declaration, default_for

Properties = Annotated[
    list[str] | None,
    Option(
        "--property", metavar="NAME", help="Check this in place of the promises; may be repeated."
    ),
]
Rule = Annotated[
    str | None,
    Option(metavar="FILE.py:NAME", help="Your choice function, in place of the schools' own."),
]


@grouped
def audit(
    source: Reading,
    market: MarketName,
    matching: Annotated[
        Path,
        Argument(metavar="MATCHING", help="A result file, or a table of students and schools."),
    ],
    mechanism: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=(
                "Whose promises to check; by default, "
                "the one that the file names or that solve would pick."
            ),
        ),
    ] = None,
    properties: Properties = None,
    every: Annotated[
        bool, Option("--all", help="Check every property that suits the market.")
    ] = False,
    choice: Rule = None,
    as_json: Json = False,
) -> None:
    """Check any matching: feasibility, envy, claims and efficiency."""
    from verifiers.audits.report import as_solved, audit

    given, result = source.announced(market), read_result(matching, encoding=source.encoding)
    notify(result.notices)
    if mechanism is None and result.mechanism not in (None, *MECHANISMS):
        notify([f"The file's mechanism, {result.mechanism}, is not one of ours."])
    elif mechanism is None:
        mechanism = result.mechanism
    if missing := [
        key
        for key in ("choice", "feasible")
        if key in result.options and not (choice and key == "choice")
    ]:
        notify([f"The run used your own {missing[0]!r}, which this audit does not."])
    if result.options.get("complete_lists") or "ties" in result.options:
        given = as_solved(given, result.options)
    rule = None if choice is None else plugins.for_market(plugins.load(choice), given)
    wanted = "all" if every else properties or None
    verdicts = audit(
        given,
        result.matching,
        mechanism,
        properties=wanted,
        allocation=result.allocation,
        sample=result.sample,
        choice=rule,
    )
    report(verdicts, as_json, verdicts.ok)


def _by_rule(rule: Any, market: Market, apart: bool) -> dict[str, tuple[Any, Iterable[Contract]]]:
    if isinstance(rule, Mapping):
        for school in rule:
            if school not in market.school_number:
                raise unknown("school", school, market.schools)
    elif apart:
        rule = dict.fromkeys(market.schools, rule)
    else:
        return {"all schools": (rule, market.contracts)}
    return {
        str(c): (rule[c], getattr(market.rules.get(c), "contracts", market.priorities[c]))
        for c in rule
    }


def _own(market: Market, mechanism: str | None) -> dict[str, tuple[Any, Iterable[Contract]]]:
    """Return the rules of the named or the default mechanism; failing that, the schools' own."""
    try:
        declared = declaration(mechanism) if mechanism else default_for(market)
    except MarketError:
        if mechanism:
            raise
        declared = MECHANISMS["da"]
    if declared.rule is None:
        notify(
            [
                f"{declared.name} has no fixed choice function; these are the schools' own, "
                "which its stages run under quotas."
            ]
        )
    seen = as_seen_by(declared, market)
    return _by_rule((declared.rule or own_rules)(seen), seen, apart=False)


def _generated(students: int, schools: int, terms: str | None) -> list[Contract]:
    labels = [None] if terms is None else [term.strip() for term in terms.split(",")]
    if min(students, schools) < 1:
        raise MarketError("--students and --schools must be at least 1")
    if students * schools * len(labels) > 100_000:
        raise TooLargeError("that makes over 100,000 contracts")
    return [
        Contract(s, c, t) for s in names("s", students) for c in names("c", schools) for t in labels
    ]


@grouped
def verify(
    source: Reading,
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
        Option(metavar="NAME", help="An axiom, or 'all'; by default substitutes, lad and irc."),
    ] = None,
    exhaustive: Annotated[
        bool, Option("--exhaustive", help="Try every subset, or refuse.")
    ] = False,
    budget: Annotated[int | None, Option(help="Calls of the rule when sampling.")] = None,
    harm: Annotated[
        bool, Option("--harm", help="Look for a market in which a failure does damage.")
    ] = False,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Check a choice function for substitutes, LAD and IRC."""
    from verifiers import check_choice, find_harm

    counted = students is not None or schools != 1 or terms is not None
    if not plugins.is_code(target):
        if counted or market is not None:
            raise MarketError("--students, --schools, --terms and --market go with FILE.py:NAME")
        checks = _own(source.announced(target), mechanism)
    elif market is not None:
        if counted:
            raise MarketError("take the contracts from --market or make them by count, not both")
        given = source.announced(market)
        checks = _by_rule(
            plugins.for_market(plugins.load(target), given),
            given,
            each_school or school is not None,
        )
    else:
        defined, rule = plugins.namespace(target)
        own = None if counted else defined.get("CONTRACTS")
        ground = (
            _generated(8 if students is None else students, schools, terms) if own is None else own
        )
        checks = {"rule": (plugins.for_market(rule, None), ground)}
    if school is not None:
        if school not in checks:
            raise unknown("school with a rule of its own", school, checks)
        checks = {school: checks[school]}
    axioms = "all" if axiom and "all" in axiom else axiom or ("substitutes", "lad", "irc")
    # Many schools share one budget, and the largest of them are sampled.
    many = len(checks) > 20 and not exhaustive
    view: View = []
    results, ok = {}, True
    for label, (rule, contracts) in checks.items():
        sampled = many and len(list(contracts)) > 12
        calls = budget if budget is not None or not many else max(100, 100_000 // len(checks))
        verdicts = check_choice(
            rule,
            contracts,
            axioms,
            exhaustive=exhaustive or (False if sampled else None),
            budget=calls,
            seed=seed,
            progress=True,
        )
        results[label], ok = verdicts.to_dict(), ok and verdicts.ok
        if many and verdicts.ok:
            view.append(
                f"{label}: {'holds' if verdicts.proved else 'not-refuted'} ({verdicts.method})"
            )
            continue
        view += [
            *([""] if view else []),
            *([] if label == "rule" else [f"The rule of {label}"]),
            *verdicts.view(),
        ]
        if harm and not verdicts.ok:
            damage = find_harm(rule, contracts, seed=seed, progress=True)
            results[label]["harm"] = damage.to_dict()
            view += damage.view()
    if as_json:
        print_json(
            results["rule"]
            if list(results) == ["rule"] and plugins.is_code(target)
            else {"ok": ok, "rules": results}
        )
    else:
        show(view)
    finish(ok)


@grouped
def stable(
    source: Tables, market: MarketOrTables = None, choice: Rule = None, as_json: Json = False
) -> None:
    """List every stable matching of a small market."""
    from verifiers import stable_set

    given = source.announced(market)
    found = stable_set(
        given, None if choice is None else plugins.for_market(plugins.load(choice), given)
    )
    if as_json:
        rows = [
            {
                "matching": [entry(x.student, x.school, x.term) for x in m.values()],
                "end": found.ends(m),
            }
            for m in found.matchings
        ]
        print_json({"stable": rows, "edges": found.edges})
    else:
        show(found.view())


def constraint(
    predicate: Annotated[
        str, Argument(metavar="FILE.py:NAME", help="Your predicate on a tuple of head counts.")
    ],
    students: Annotated[int, Option(help="The most students.")] = 8,
    schools: Annotated[int, Option(help="The number of schools.")] = 4,
    as_json: Json = False,
) -> None:
    """Find a constraint's structure, and the mechanisms that are safe for it."""
    from verifiers import check_constraint

    verdicts = check_constraint(
        plugins.load(predicate), schools=schools, students=students, progress=True
    )
    report(verdicts, as_json, bool(verdicts.safe))


@grouped
def refute(
    variant: Variant,
    name: Annotated[
        str,
        Argument(
            metavar="NAME|FILE.py:NAME",
            help="A mechanism, or your function from a market to a matching.",
        ),
    ],
    properties: Properties = None,
    constraints: Annotated[
        str | None,
        Option(
            metavar="FAMILY",
            help="The kind of markets, such as ratio; by default, the mechanism's own.",
        ),
    ] = None,
    seconds: Annotated[float, Option(help="The time to search.")] = 30,
    markets: Annotated[int | None, Option(help="Stop after this many markets.")] = None,
    students: Annotated[int, Option(help="The most students.")] = 6,
    schools: Annotated[
        int | None, Option(help="Exactly this many schools; by default, up to 4.")
    ] = None,
    save: Annotated[
        Path | None,
        Option(
            "--output",
            metavar="FOLDER",
            help="Write a find as a market file, with a test that replays it.",
        ),
    ] = None,
    seed: Seed = 0,
    workers: Annotated[int, Option(help="Local processes.")] = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Search for the smallest market in which a mechanism breaks a promise."""
    from verifiers import refute

    mechanism, options = plugins.named_or_loaded(name), variant.options()
    limits: dict[str, Any] = {
        "constraints": constraints,
        "students": students,
        "schools": schools,
        "seed": seed,
        "options": options,
        "markets": markets,
    }
    result = refute(
        mechanism,
        properties or None,
        seconds=seconds,
        workers=workers,
        scheduler=scheduler,
        progress=True,
        **limits,
    )
    data, view = result.to_dict(), result.view()
    if result.market is not None and save is not None:
        notify(f"Wrote {path}." for path in result.save(save))
    if result.market is None and not properties and name in MECHANISMS:
        # What a mechanism does not promise is worth seeing too, and is no failure.
        finds = [
            refute(name, lack, seconds=seconds / 15, **limits) for lack in MECHANISMS[name].lacks
        ]
        data["not_promised"] = {
            find.property: find.to_dict()["market"] for find in finds if find.market
        }
        for find in finds:
            if find.market is not None and find.verdict is not None:
                view.append(
                    f"Not promised, and indeed not {find.property} ({find.market.size}; "
                    f"--property {find.property} shows it): {find.verdict.witness}"
                )
    if as_json:
        print_json(data)
    else:
        show(view)
    finish(result.market is None)
