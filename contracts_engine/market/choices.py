"""The forms in which a user may give either side's choice functions."""

from collections.abc import Callable, Hashable, Mapping
from inspect import isfunction
from typing import Any, Protocol, TypeAlias

from choice_functions import ChoiceFunction
from choice_functions.errors import MarketError
from choice_functions.support.arguments import number_of
from choice_functions.support.wording import brief

# One rule for all schools together, or {school: rule}.
Rules: TypeAlias = ChoiceFunction | Mapping[Any, ChoiceFunction]
# The same, or a function whose one parameter is named `market` and which makes them.
Choice: TypeAlias = Rules | Callable[[Any], Rules]


class HasNames(Protocol):
    @property
    def student_number(self) -> Mapping[Hashable, int]: ...

    @property
    def school_number(self) -> Mapping[Hashable, int]: ...


def is_factory(choice: Any) -> bool:
    """Tell whether this is a function that makes rules from a market."""
    if not isfunction(choice):
        return False
    code = choice.__code__
    return code.co_varnames[: code.co_argcount] == ("market",)


def _checked(
    market: HasNames, choice: Any, numbers: Mapping[Hashable, int], kind: str, place: str
) -> Rules:
    if is_factory(choice):
        try:
            choice = choice(market)
        except Exception as error:
            fault = f"{choice.__name__}(market) raised {type(error).__name__}: {error}"
            raise MarketError(fault) from error
    if isinstance(choice, Mapping):
        for name, rule in choice.items():
            number_of(name, numbers, kind, place)
            if not callable(rule):
                raise MarketError(f"{place}, {kind} {brief(name)}: {brief(rule)} is not callable")
    elif not callable(choice):
        raise MarketError(
            f"{place}: expected a callable or {{{kind}: callable}}, not {brief(choice)}"
        )
    rules: Rules = choice
    return rules


def made_for(market: HasNames, choice: Any) -> Rules:
    """Call a factory of rules, and refuse anything but a callable or {school: callable}."""
    return _checked(market, choice, market.school_number, "school", "choice")


def student_rules_for(market: HasNames, choice: Any) -> Mapping[Hashable, ChoiceFunction]:
    """The same for students, where one callable is the rule of each."""
    rules = _checked(market, choice, market.student_number, "student", "student_choice")
    return rules if isinstance(rules, Mapping) else dict.fromkeys(market.student_number, rules)
