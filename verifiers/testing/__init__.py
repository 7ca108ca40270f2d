"""For the tests of a plug-in: a conformance suite, and Hypothesis strategies.

This package needs the `testing` extra.
"""

from verifiers.testing.conformance import conformance_checks, parametrize_with_checks
from verifiers.testing.strategies import contracts, markets, offers

__all__ = ["conformance_checks", "contracts", "markets", "offers", "parametrize_with_checks"]
