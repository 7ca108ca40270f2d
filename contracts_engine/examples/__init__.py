"""The papers' worked examples, and a few markets that show what an axiom is for."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

from choice_functions.support.arguments import unknown
from contracts_engine.formats.reading import read_market
from contracts_engine.market.model import Market

EXAMPLES: Mapping[str, str] = MappingProxyType(
    {
        "overlapping-types-example-1": (
            "Kurata et al., Example 1: no stable matching if a student counts toward all her types"
        ),
        "overlapping-types-example-2": "Kurata et al., Example 2: DA-OT",
        "regional-example-1": "Goto et al., Example 1: run it with msda-rq",
        "regional-example-2": "Goto et al., Example 2: RSDA-RQ on the same market",
        "two-types-stranded": "Two-type MSDA as printed leaves a student out; the repair does not",
        "two-types-case3": "Two-type MSDA through its recursive case",
        "ratio-example-2-5": (
            "Yahiro et al., Example 2.5: QRDA; no matching is fair and nonwasteful"
        ),
        "ratio-example-3-10": "Yahiro et al., Example 3.10: more claims under QRDA than under ACDA",
        "resources-example-2-2": "Yahiro and Yokoo, Example 2.2: SD, ADA and SVDA",
        "resources-theorem-3-1": (
            "Yahiro and Yokoo, Theorem 3.1: no matching is fair and nonwasteful"
        ),
        "resources-theorem-3-7": (
            "Yahiro and Yokoo, Theorem 3.7: fairness against resource efficiency"
        ),
        "theory-complements-no-stable": "Without substitutes, no stable matching",
        "theory-no-irc-no-stable": "Without IRC, no stable matching",
        "theory-no-lad-manipulation": (
            "Without the law of aggregate demand, a student gains by lying"
        ),
        "theory-bilateral-renegotiation": (
            "Cumulative offers end stable where deferred acceptance does not"
        ),
        "theory-cadet-branch": "Substitutes fails, and unilateral substitutes is enough",
        "three-stable-matchings": "A lattice of three stable matchings",
        "vacancy-chain": "When s1 retires, s2 takes her seat and s3 takes that of s2",
    }
)


def example(name: str) -> Market:
    """Return a small ready-made market, such as a paper's worked example.

    Parameters
    ----------
    name : str
        A key of `EXAMPLES`, which says what each market shows and where it comes from.

    Returns
    -------
    Market

    Examples
    --------
    >>> example("three-stable-matchings")
    <Market: 3 students, 3 schools, 9 contracts>
    >>> EXAMPLES["three-stable-matchings"]
    'A lattice of three stable matchings'
    """
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    return read_market(Path(__file__).with_name(f"{name}.json"))
