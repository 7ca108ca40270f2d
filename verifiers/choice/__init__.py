"""Axioms of choice functions."""
