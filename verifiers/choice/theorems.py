"""The theorems about choice functions. Each needs its axioms of every rule in the market."""

from collections.abc import Iterator, Mapping
from itertools import islice

from contracts_engine import Market
from verifiers.theorems import Hypothesis, Theorem

S = "substitutes"
US = "unilateral-substitutes"
BS = "bilateral-substitutes"
OS = "observable-substitutes"
OSM = "observable-size-monotonicity"
IMPLIES = ((("path-independence",), S), (("path-independence",), "irc"), ((S, "lad"), "irc"))

MILGROM = "Hatfield and Milgrom 2005; Aygün and Sönmez 2013"
KOJIMA = "Hatfield and Kojima 2010"
WESTKAMP = "Hatfield, Kominers and Westkamp 2021"
COMPLETION = "Hatfield and Kominers, on substitutable completions"
KURATA = "Kurata et al. 2017, Definition 7 and Theorem 1"
BOTH_SIDES = "Fleiner 2003; Hatfield and Kominers 2017"

KEEPS_ONE = Hypothesis("keeps-one", "rules that keep one contract a student")
ONE_SEAT = Hypothesis("one-seat", "a list and one seat for each student")
NO_TIES = Hypothesis("no-ties", "lists without ties")
TIES_BROKEN = Hypothesis("ties-broken", "ties that are broken beforehand")
CONTRACTS = Hypothesis("contracts", "no contracts but those checked")
CONSTRAINTS = Hypothesis("constraints", "no capacity or constraint that the rules do not keep")
ONE_STAGE = Hypothesis("one-stage", "a single stage in which all students propose")
CUMULATIVE = Hypothesis("cumulative", "the cumulative offer process as the mechanism")
LIES = Hypothesis("lies", "lies that name no other contract")
SAME_RULES = Hypothesis("same-rules", "rules that do not depend on what students report")

STABLE = "deferred acceptance finds a stable outcome"
OPTIMAL = "deferred acceptance finds the student-optimal stable outcome"
TRUTHFUL = "under deferred acceptance no student gains by lying"
RURAL = "all stable outcomes place the same students and fill each rule's seats equally"

# What each conclusion needs of the market, whichever axioms it comes from.
ALWAYS = (CONTRACTS, CONSTRAINTS, ONE_STAGE)
FOR_STABLE = (*ALWAYS, TIES_BROKEN)
FOR_STABLE_SET = (*ALWAYS, NO_TIES)
FOR_TRUTHFUL = (*ALWAYS, TIES_BROKEN, LIES, SAME_RULES)

Theorems = Mapping[str, tuple[Theorem, ...]]

# For schools' rules, where each student has a list and one seat.
SCHOOLS: Theorems = {
    "stable": (
        Theorem((S, "irc"), (KEEPS_ONE, ONE_SEAT, *FOR_STABLE), STABLE, MILGROM),
        Theorem((US, "irc"), (KEEPS_ONE, ONE_SEAT, *FOR_STABLE), STABLE, KOJIMA),
        Theorem((OS, "irc"), (KEEPS_ONE, ONE_SEAT, *FOR_STABLE), STABLE, WESTKAMP),
        Theorem((S, "irc", "lad"), (ONE_SEAT, *FOR_STABLE), STABLE, COMPLETION),
        Theorem(("completable",), (ONE_SEAT, *FOR_STABLE), STABLE, COMPLETION),
        Theorem(
            (BS, "irc"),
            (KEEPS_ONE, ONE_SEAT, *FOR_STABLE, CUMULATIVE),
            "the cumulative offer process finds a stable outcome; DA may not",
            KOJIMA,
        ),
    ),
    "student-optimal": (
        Theorem((S, "irc"), (KEEPS_ONE, ONE_SEAT, *FOR_STABLE_SET), OPTIMAL, MILGROM),
        Theorem((US, "irc"), (KEEPS_ONE, ONE_SEAT, *FOR_STABLE_SET), OPTIMAL, KOJIMA),
        Theorem(
            (S, "irc", "lad"),
            (ONE_SEAT, *FOR_STABLE_SET),
            f"{OPTIMAL}, where a contract blocks even if the rule would also keep its "
            "student's old one",
            KURATA,
        ),
    ),
    "strategyproof": (
        Theorem((S, "irc", "lad"), (KEEPS_ONE, ONE_SEAT, *FOR_TRUTHFUL), TRUTHFUL, MILGROM),
        Theorem((US, "irc", "lad"), (KEEPS_ONE, ONE_SEAT, *FOR_TRUTHFUL), TRUTHFUL, KOJIMA),
        Theorem((S, "irc", "lad"), (ONE_SEAT, *FOR_TRUTHFUL), TRUTHFUL, COMPLETION),
        Theorem(("completable",), (ONE_SEAT, *FOR_TRUTHFUL), TRUTHFUL, COMPLETION),
        Theorem(
            (OS, OSM, "non-manipulable-by-terms", "irc"),
            (KEEPS_ONE, ONE_SEAT, *FOR_TRUTHFUL),
            TRUTHFUL,
            WESTKAMP,
        ),
    ),
    "rural-hospitals": (
        Theorem((S, "irc", "lad"), (KEEPS_ONE, ONE_SEAT, *FOR_STABLE_SET), RURAL, MILGROM),
        Theorem((US, "irc", "lad"), (KEEPS_ONE, ONE_SEAT, *FOR_STABLE_SET), RURAL, KOJIMA),
    ),
}

# For rules on both sides. A student's rule with substitutes and IRC that keeps one contract is a
# list. No axiom makes her truthful if it keeps more.
STUDENTS_AND_SCHOOLS: Theorems = {
    "stable": (Theorem((S, "irc"), FOR_STABLE, STABLE, BOTH_SIDES),),
    "student-optimal": (Theorem((S, "irc"), FOR_STABLE_SET, OPTIMAL, BOTH_SIDES),),
    "strategyproof": (Theorem((S, "irc", "lad"), (ONE_SEAT, *FOR_TRUTHFUL), TRUTHFUL, MILGROM),),
    "rural-hospitals": (
        Theorem(
            (S, "irc", "lad"),
            FOR_STABLE_SET,
            "all stable outcomes give each student and each rule equally many contracts",
            BOTH_SIDES,
        ),
    ),
}


def about_lists(market: Market) -> Iterator[Hypothesis]:
    """Check what the theorems need of a market's students and lists."""
    seats = (s for s, seats in market.constraints.student_capacities.items() if seats != 1)
    not_one = [
        *(f"{s} does not have just one seat" for s in islice(seats, 1)),
        *(f"{s} has a rule in place of a list" for s in islice(market.student_rules, 1)),
        *(["the market has couples"] if market.constraints.couples else []),
    ]
    yield ONE_SEAT.unless(", ".join(not_one))
    yield NO_TIES.unless("the market has ties" if market.has_ties else None)
    yield TIES_BROKEN.unless(None)  # `solve` does so, as written or by lot
