"""Verifiers: of choice functions, matchings, mechanisms and constraints."""

from choice_functions.scans.numbers import ANY
from verifiers.choice.check import check_choice
from verifiers.choice.every_size import prove
from verifiers.choice.family import check_family
from verifiers.choice.holders import check_holder
from verifiers.choice.ranges import (
    every_assignment,
    every_list,
    every_order,
    every_split,
    every_subset,
    every_tuple,
)
from verifiers.choice.registry import AXIOMS
from verifiers.constraints.check import check_constraint
from verifiers.constraints.every import every_constraint
from verifiers.every_rule.finding import find_choice
from verifiers.every_rule.listing import every_choice
from verifiers.harm import find_harm
from verifiers.impossibility.demands import when_possible
from verifiers.impossibility.existence import find_mechanism
from verifiers.impossibility.profiles import every_profile
from verifiers.impossibility.smallest import find_impossibility
from verifiers.matchings.audit import audit
from verifiers.matchings.enumeration import stable_matchings, stable_set
from verifiers.matchings.listing import all_matchings
from verifiers.matchings.properties import PROPERTIES
from verifiers.matchings.stability import check_stability
from verifiers.mechanisms.between import between
from verifiers.mechanisms.comparison import compare
from verifiers.mechanisms.incentives import check_strategyproof
from verifiers.mechanisms.promises import check_property, dominates
from verifiers.mechanisms.refute import refute
from verifiers.page import trace_page

__all__ = [
    "ANY",
    "AXIOMS",
    "PROPERTIES",
    "all_matchings",
    "audit",
    "between",
    "check_choice",
    "check_constraint",
    "check_family",
    "check_holder",
    "check_property",
    "check_stability",
    "check_strategyproof",
    "compare",
    "dominates",
    "every_assignment",
    "every_choice",
    "every_constraint",
    "every_list",
    "every_order",
    "every_profile",
    "every_split",
    "every_subset",
    "every_tuple",
    "find_choice",
    "find_harm",
    "find_impossibility",
    "find_mechanism",
    "prove",
    "refute",
    "stable_matchings",
    "stable_set",
    "trace_page",
    "when_possible",
]
