"""Which mechanisms fit a market."""

from contracts_engine import Market
from contracts_engine.solving.fitting import default_for


def test_finding_the_default_declares_no_mechanism_again(monkeypatch):
    market = Market.from_lists({"a": ["x"]}, {"x": None}, student_capacities={"a": 2})
    monkeypatch.setattr("contracts_engine.core.declaration.evolve", None)
    assert default_for(market).name == "da"
