"""The one family of exceptions that bad input raises."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from choice_functions.contract import Contract


class MarketError(ValueError):
    """The input is malformed, or does not suit what was asked of it.

    The message names the place and the cause. Catching this catches all the library's errors.

    Examples
    --------
    >>> from contracts_engine import Market
    >>> try:
    ...     Market.from_lists({"a": ["y"]}, {"x": ["a"]}, {"x": 1})
    ... except MarketError as error:
    ...     print(error)
    student 'a', preferences, entry 1: unknown school 'y'; expected one of: x (...)
    """


class InfeasibleError(MarketError):
    """No matching meets the market's constraints.

    Examples
    --------
    >>> from contracts_engine import Market, solve
    >>> market = Market.from_lists({"a": ["x"]}, {"x": ["a"]}, {"x": 2})
    >>> try:
    ...     solve(market.with_constraints(minimums={"x": 2}))
    ... except InfeasibleError as error:
    ...     print(error)
    the minimums need 2 students and the market has 1: it lacks 1 student
    """


class ChoiceError(MarketError):
    """A user's rule raised, or answered something that no choice function may.

    Examples
    --------
    >>> from choice_functions import Contract
    >>> from verifiers import check_choice
    >>> try:
    ...     check_choice(lambda offers: None, [Contract("a", "x")])
    ... except ChoiceError as error:
    ...     print(error)
    offered {}, the rule returned None, which is not a collection of contracts
    """


class InconsistentChoiceError(ChoiceError):
    """A user's rule gave two answers to the same question.

    The usual causes are randomness, state that is kept between calls, and ties that are left to
    the order in which a set iterates.

    Examples
    --------
    >>> from choice_functions import Contract
    >>> from verifiers import check_choice
    >>> seen = set()
    >>> def only_the_first_time(offers):
    ...     kept = () if offers in seen else offers
    ...     seen.add(offers)
    ...     return kept
    >>> try:
    ...     check_choice(only_the_first_time, [Contract("a", "x")])
    ... except InconsistentChoiceError as error:
    ...     print(error)
    offered {(a, x)}, the rule chose {(a, x)} and then {}. ...
    """


class TooLargeError(MarketError):
    """The input, or an exhaustive search of it, exceeds a stated limit.

    Examples
    --------
    >>> from contracts_engine import generate
    >>> from verifiers import stable_set
    >>> try:
    ...     stable_set(generate(students=30, schools=5))
    ... except TooLargeError as error:
    ...     print(error)
    the market has about 10^23 matchings, above the limit of 10^13
    """


class SolverError(MarketError):
    """The integer-programming solver stopped without an answer.

    This says nothing about whether there is one. A longer `time_limit` may decide it. From
    `optimal`, `largest-stable` and `couples` it also tells how far the search had come.

    Attributes
    ----------
    matching : mapping or None
        The best matching found, as in an outcome. It is feasible, and stable if the mechanism
        promises that, but is not proved the best.
    size : int or None
        The number of its contracts.
    bound : int or None
        No matching of the kind that was sought has more contracts than this.

    Examples
    --------
    >>> from contracts_engine import generate, solve
    >>> try:
    ...     solve(generate(students=30, schools=4, minimum=6), "optimal", time_limit=1e-9)
    ... except SolverError as error:
    ...     print(error)
    HiGHS could not decide which matching is best: time limit reached. ...
    """

    matching: "Mapping[Hashable, Contract] | None" = None
    size: int | None = None
    bound: int | None = None
