"""Reading `--choice` and `--each-school`: the user's rules for the schools."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from choice_functions.errors import MarketError
from contracts_engine import Market
from contracts_engine.cli import user_code
from contracts_engine.cli.output import notify
from contracts_engine.market.choices import is_factory, made_for


def read_rules(choice: str | None, each_school: bool, schools: Iterable[Hashable]) -> Any:
    """Return the user's rules as `solve` takes them, or `None` if none was given."""
    if choice is None:
        if each_school:
            raise MarketError("--each-school goes with --choice")
        return None
    given = user_code.load(choice)
    if not each_school:
        return given

    def apart(rules: Any) -> Any:
        return rules if isinstance(rules, Mapping) else dict.fromkeys(schools, rules)

    return (lambda market: apart(made_for(market, given))) if is_factory(given) else apart(given)


def note_joint_rule(market: Market, rules: Any) -> None:
    """Point out a rule that chose for several schools at once, which is easily done by mistake."""
    if callable(rules) and len(market.schools) > 1:
        notify(["The rule chose for all schools together; --each-school applies it to each apart."])
