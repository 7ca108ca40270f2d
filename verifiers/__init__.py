"""Verifiers: of choice functions, matchings, mechanisms and constraints."""

from verifiers.audits.properties import PROPERTIES
from verifiers.audits.report import audit
from verifiers.choice.axioms import AXIOMS
from verifiers.choice.check import check_choice
from verifiers.choice.holders import check_holder
from verifiers.comparison import compare
from verifiers.enumeration import stable_matchings, stable_set
from verifiers.incentives import check_strategyproof
from verifiers.lab.constraints import check_constraint
from verifiers.lab.harm import find_harm
from verifiers.lab.properties import check_property
from verifiers.lab.refute import refute
from verifiers.page import trace_page
from verifiers.stability import check_stability

__all__ = [
    "AXIOMS",
    "PROPERTIES",
    "audit",
    "check_choice",
    "check_constraint",
    "check_holder",
    "check_property",
    "check_stability",
    "check_strategyproof",
    "compare",
    "find_harm",
    "refute",
    "stable_matchings",
    "stable_set",
    "trace_page",
]
