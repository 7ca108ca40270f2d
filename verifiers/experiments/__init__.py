"""Simulation: sweeps over random markets, and the papers' own experiments."""

from verifiers import measures
from verifiers.experiments.reproduction import EXPERIMENTS, reproduce
from verifiers.experiments.sweeps import sweep

MEASURES = tuple(measures.MEASURES)

__all__ = ["EXPERIMENTS", "MEASURES", "reproduce", "sweep"]
