"""Kept or refused: a use agrees with the definitions, or says which feature it cannot take."""

from contracts_engine import MarketError


class Skipped(Exception):
    """The use does not apply to this example, as when it has no argument for a feature."""


def agrees(verdict, reading, everyone=False):
    """Hold a verdict on one matching to its definition. One that is not checked is a refusal."""
    if verdict.status == "not-checked":
        raise MarketError(f"not checked: {verdict.method}")
    expected = reading.says(verdict.name, everyone)
    found = set(verdict.students) if isinstance(expected, set) else verdict.status == "holds"
    assert verdict.status in ("holds", "fails"), verdict
    assert found == expected, f"{verdict}\nmatching: {set(reading.held)}\ndefinition: {expected}"


def answers(use, example):
    """Try a use on an example, and tell whether it gave an answer. A wrong one is an error."""
    try:
        use(example)
    except Skipped:
        return False
    except MarketError as error:
        if not example.is_named_in(str(error)):
            raise AssertionError(f"refused, and names no feature: {error}") from error
        return False
    return True


def check(name, use, example):
    """As `answers`, but a failure shows the use and the market."""
    try:
        return answers(use, example)
    except Exception as error:
        error.add_note(f"use: {name}\n{example}")
        raise
