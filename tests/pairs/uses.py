"""Every use of a market, with one for each mechanism and each property in the registries."""

from functools import partial

from contracts_engine.mechanisms import catalogue
from tests.pairs import saving, solving, verifying
from tests.pairs.law import Skipped, answers
from verifiers import PROPERTIES
from verifiers.mechanisms.promises import MECHANISM_PROPERTIES


def of_a_run(use):
    """Turn a use of an outcome into one of an example, under the mechanisms that suit it best."""

    def on_example(example):
        answered = []
        for name in example.suited[: example.breadth]:
            try:
                answered.append(answers(partial(use, outcome=example.solve(name)), example))
            except Exception as error:
                error.add_note(f"mechanism: {name}")
                raise
        if not any(answered):
            raise Skipped

    return on_example


def uses():
    """Return every use by name, as the registries stand at this moment."""
    return {
        **{f"solve {name}": partial(solving.run_mechanism, name) for name in catalogue.MECHANISMS},
        **{f"audit {name}": partial(verifying.audit_property, name) for name in PROPERTIES},
        "audit of a run": of_a_run(solving.audit_outcome),
        "fill": of_a_run(solving.fill),
        "explain a student": of_a_run(solving.explain_students),
        "explain a school": of_a_run(solving.explain_schools),
        "trace_page": of_a_run(solving.page),
        "fixed_point": solving.operator,
        "rotations": solving.by_rotations,
        "check_regions": solving.regions,
        "check_stability": verifying.stability,
        "all_matchings": verifying.listing,
        "stable_matchings": verifying.listing_stable,
        "compare": verifying.comparison,
        "check_property": of_a_run(verifying.properties_of_a_run),
        **{
            f"check_property {name}": of_a_run(partial(verifying.property_of_a_mechanism, name))
            for name in MECHANISM_PROPERTIES
        },
        "check_strategyproof": of_a_run(verifying.incentives),
        "refute": of_a_run(verifying.shrinking),
        "find_mechanism": verifying.existence,
        "print": saving.printing,
        "pickle": saving.pickled_market,
        "pickle a run": of_a_run(saving.pickled_outcome),
        "market as JSON": partial(saving.market_file, ".json"),
        "market as a workbook": partial(saving.market_file, ".xlsx"),
        "market as CSV files": partial(saving.market_file, ""),
        "result as JSON": of_a_run(partial(saving.result_file, ".json")),
        "result as a workbook": of_a_run(partial(saving.result_file, ".xlsx")),
        "result as CSV": of_a_run(partial(saving.result_file, ".csv")),
    }
