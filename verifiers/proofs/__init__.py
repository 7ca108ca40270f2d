"""Proofs about a scan's table, for lists of offers of every length.

Every proof compares two runs: the *smaller* one on some offers, and the *larger* one on the same
offers and a *new* one. `invariant_search` and `stretch_search` look for proofs and flaws, and are
not trusted. `invariant_proof` and `stretch_proof` turn what they found into queries for a solver.
"""
