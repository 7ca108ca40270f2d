"""Matching with contracts: markets, the one core, and the mechanisms built on it."""

from choice_functions.errors import (
    ChoiceError,
    InconsistentChoiceError,
    InfeasibleError,
    MarketError,
    SolverError,
    TooLargeError,
)
from contracts_engine.core.declaration import Mechanism, mechanism
from contracts_engine.core.outcome import Outcome
from contracts_engine.core.run import Run
from contracts_engine.examples import EXAMPLES, example
from contracts_engine.explaining.explanation import explain
from contracts_engine.formats.reading import read_market, read_tables
from contracts_engine.formats.results import read_result, write_result
from contracts_engine.formats.writing import write_market
from contracts_engine.generators import generate
from contracts_engine.lattice.stable_matchings import rotations
from contracts_engine.market.constraints.declaration import constraint
from contracts_engine.market.constraints.limit import Limit
from contracts_engine.market.model import Market
from contracts_engine.market.own_rules import own_rules
from contracts_engine.market.ties import break_ties
from contracts_engine.mechanisms.catalogue import MECHANISMS
from contracts_engine.mechanisms.parts.region_check import check_regions
from contracts_engine.solving.fixed_points import fixed_point
from contracts_engine.solving.solve import cumulative_offer, deferred_acceptance, solve

__version__ = "0.1.0"

__all__ = [
    "EXAMPLES",
    "MECHANISMS",
    "ChoiceError",
    "InconsistentChoiceError",
    "InfeasibleError",
    "Limit",
    "Market",
    "MarketError",
    "Mechanism",
    "Outcome",
    "Run",
    "SolverError",
    "TooLargeError",
    "break_ties",
    "check_regions",
    "constraint",
    "cumulative_offer",
    "deferred_acceptance",
    "example",
    "explain",
    "fixed_point",
    "generate",
    "mechanism",
    "own_rules",
    "read_market",
    "read_result",
    "read_tables",
    "rotations",
    "solve",
    "write_market",
    "write_result",
]
