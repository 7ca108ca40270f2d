"""What a mechanism declares about itself. Help, audits, tests and docs all read this."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from inspect import Parameter, getdoc, isfunction, signature
from typing import Any, TypeAlias

from attrs import Factory, evolve, field, fields, frozen
from attrs.converters import optional

from choice_functions.errors import MarketError
from choice_functions.holders.within_quota import takes_seats
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief
from contracts_engine.market.constraints.classes import FORMS, Constraint, ConstraintClass, KindName
from contracts_engine.market.model import KIND_NAMES, Market
from contracts_engine.support.pickling import find_through_its_declaration

# The name of a property, or a user's function of (market, outcome).
Promise: TypeAlias = str | Callable[..., Any]
# The arguments of `solve` itself, which no option of a mechanism may hide.
RESERVED = ("market", "mechanism", "ties", "lottery", "seed", "complete_lists", "trace", "fill")
# How a declaration changes with an option, or a function that says so for the option's value.
Changes: TypeAlias = Mapping[str, Any] | Callable[[Any], Mapping[str, Any]]

# A student who has several seats or a rule may gain by lying, even under deferred acceptance.
NEED_ONE_SEAT = frozenset({"strategyproof", "group-strategyproof"})
# These mean nothing for a student who has a rule in place of a list.
NEED_LISTS = frozenset({"fair", "nonwasteful", "student-optimal", "school-optimal"})
# A mechanism cannot keep these if there are ties, and they are hidden from it.
NEED_TIES = frozenset({"strongly-stable", "super-stable"})


def _as_promises(promises: Iterable[Promise] | Promise) -> tuple[Promise, ...]:
    if isinstance(promises, str) or callable(promises):
        return (promises,)
    if not isinstance(promises, Iterable):
        raise MarketError(f"expected the names of properties, not {brief(promises)}")
    return tuple(sorted(promises, key=name_of) if isinstance(promises, set) else promises)


class Provided(str):
    """The name of a promise, or of a kind that is honoured, in markets that meet some hypotheses.

    For a kind they are other kinds that the market must have. For a promise they are those of
    `verifiers/matchings/hypotheses.py`, such as the shape of the market's constraints.
    """

    hypotheses: frozenset[str]


def provided(hypotheses: Iterable[str], *names: str) -> tuple[str, ...]:
    conditional = tuple(map(Provided, names))
    for name in conditional:
        name.hypotheses = frozenset(hypotheses)
    return conditional


def _as_kind(name: Any) -> str:
    if isinstance(name, ConstraintClass | Constraint):
        return name.kind
    if not isinstance(name, KindName) and name not in KIND_NAMES:
        raise unknown("kind of constraint", name, KIND_NAMES)
    return name if isinstance(name, str) else str(name)


def _as_kinds(kinds: Any) -> frozenset[str]:
    several = isinstance(kinds, Iterable) and not isinstance(kinds, str)
    return frozenset(map(_as_kind, kinds if several else [kinds]))


def _told(choice: Any) -> bool:
    """Tell whether any of these rules must be told its number of seats."""
    rules = choice.values() if isinstance(choice, Mapping) else [choice]
    return any(isfunction(rule) and takes_seats(rule) for rule in rules)


def name_of(promise: Promise) -> str:
    return promise if isinstance(promise, str) else getattr(promise, "__name__", repr(promise))


@frozen(eq=False, repr=False, slots=False)
class Mechanism:
    """A function of a `Run`, with what it needs and what it promises.

    Make one with `@mechanism`, which describes the attributes. It is taken wherever the name
    of a built-in mechanism is. `summary` is the first line of the function's docstring, and
    `options` are the function's keyword-only parameters with their defaults.

    Examples
    --------
    >>> from contracts_engine import MECHANISMS
    >>> MECHANISMS["qrda"].promises, sorted(MECHANISMS["qrda"].honours)
    (('feasible', 'fair'), ['minimums', 'ratio'])
    """

    name: str
    function: Callable[..., Any]
    source: str = ""
    honours: frozenset[str] = field(default=frozenset({"capacities"}), converter=_as_kinds)
    promises: tuple[Any, ...] = field(default=(), converter=_as_promises)
    guarantees: tuple[Any, ...] = field(default=(), converter=_as_promises)
    lacks: tuple[Any, ...] = field(default=(), converter=_as_promises)
    needs: str | None = field(default=None, converter=optional(_as_kind))
    refuses: frozenset[str] = field(default=frozenset(), converter=_as_kinds)
    complete: bool = False
    places_everyone: bool = Factory(lambda self: self.complete, takes_self=True)
    strict: bool = False
    reads_ties: bool = False
    typed: bool = False
    nested: bool = False
    with_option: Mapping[str, Changes] = Factory(dict)
    also_honours: tuple[Provided, ...] = ()  # only in a market that has some other kinds

    def __attrs_post_init__(self) -> None:
        if not callable(self.function):
            raise MarketError(f"{self.name}: expected a function, not {brief(self.function)}")
        for option in self.options:
            if option in RESERVED:
                raise MarketError(f"{self.name}: {option!r} belongs to solve; rename the option")

    @property
    def summary(self) -> str:
        return (getdoc(self.function) or "").partition("\n")[0]

    @cached_property
    def options(self) -> Mapping[str, Any]:
        """The options that `solve` passes on, with their defaults."""
        parameters = list(signature(self.function).parameters.values())[1:]
        named = (Parameter.KEYWORD_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
        return {p.name: p.default for p in parameters if p.kind in named}

    @cached_property
    def required_options(self) -> tuple[str, ...]:
        return tuple(name for name, default in self.options.items() if default is Parameter.empty)

    def for_options(self, options: Mapping[str, Any]) -> "Mechanism":
        """Return the declaration as it stands in a run with these arguments of `solve`."""
        declared = self
        if not options:
            return declared
        for option, changes in self.with_option.items():
            if (value := options.get(option, self.options[option])) != self.options[option]:
                changed = changes(value) if callable(changes) else changes
                declared = evolve(declared, **changed, with_option={})
        if self.reads_ties and options.get("ties") == "written":
            kept = declared._without(NEED_TIES).promises
            hidden = (name for name in declared.promises if name not in kept)
            declared = evolve(declared, promises=[*kept, *provided(["strict lists"], *hidden)])
        if options.get("fill"):  # a student can win a free seat by the way in which she loses
            declared = evolve(declared, guarantees=())
        if options.get("student_choice") is not None:
            declared = declared._without(NEED_ONE_SEAT | NEED_LISTS)
        if (choice := options.get("choice")) is not None:
            # Envy and claims mean nothing under a given rule. Nor need the result be stable under
            # it, if the mechanism runs it in stages or tells it a quota.
            staged = "choice" in self.options and ("stable" not in self.promises or _told(choice))
            own = filter(callable, declared.promises)
            declared = evolve(
                declared,
                promises=["feasible" if staged else "stable", *own],
                guarantees=filter(callable, declared.guarantees) if staged else declared.guarantees,
            )
        return declared

    def honours_in(self, market: Market) -> frozenset[str]:
        """Return the kinds of constraint that it honours in this market."""
        honours = self.honours | {k for k in self.also_honours if k.hypotheses <= market.kinds}
        # A user's constraint goes by the name of its class, so its form must be looked up.
        return honours | {x.kind for x in market.constraints.own if FORMS[x.on] in honours}

    def for_market(self, market: Market) -> "Mechanism":
        """Return the declaration as it stands in this market."""
        declared, own = self, market.constraints.own
        if own or self.also_honours:
            honours = self.honours_in(market)
            refuses = self.refuses | {x.kind for x in own if FORMS[x.on] in self.refuses}
            if (honours, refuses) != (self.honours, self.refuses):
                declared = evolve(self, honours=honours, refuses=refuses)
        if market.one_seat_each:
            return declared
        return declared._without(
            NEED_ONE_SEAT | NEED_LISTS if market.student_rules else NEED_ONE_SEAT
        )

    def _without(self, lost: frozenset[str]) -> "Mechanism":
        return evolve(
            self,
            promises=[name for name in self.promises if name not in lost],
            guarantees=[name for name in self.guarantees if name not in lost],
        )

    def to_dict(self) -> dict[str, Any]:
        needs = [self.needs, "complete lists" * self.complete, "strict lists" * self.strict]
        return {
            "summary": self.summary,
            "source": self.source,
            "honours": sorted(self.honours),
            "needs": [need for need in needs if need],
            "refuses": sorted(self.refuses),
            "promises": list(map(name_of, (*self.promises, *self.guarantees))),
            "lacks": list(map(name_of, self.lacks)),
            "options": list(self.options),
        }

    def __getstate__(self) -> dict[str, Any]:
        find_through_its_declaration(self.function, Mechanism)
        return {f.name: getattr(self, f.name) for f in fields(Mechanism)}

    def __repr__(self) -> str:
        return f"<Mechanism {self.name}>"


def mechanism(
    name: str,
    source: str = "",
    *,
    honours: Iterable[str | ConstraintClass] = ("capacities",),
    promises: Iterable[Promise] = (),
    guarantees: Iterable[Promise] = (),
    lacks: Iterable[Promise] = (),
    needs: str | ConstraintClass | None = None,
    refuses: Iterable[str | ConstraintClass] = (),
    complete: bool = False,
    places_everyone: bool | None = None,
    strict: bool = False,
    reads_ties: bool = False,
    typed: bool = False,
    nested: bool = False,
    with_option: Mapping[str, Changes] | None = None,
) -> Callable[[Callable[..., Any]], Mechanism]:
    """Declare a function of a `Run` as a mechanism.

    A mechanism turns the students' lists into a matching. Its declaration says which markets
    it takes and what it promises there, and the verifiers hold it to that. Nothing is promised
    unless it is named here, and nothing is registered: pass the result where a name would go.
    The function's parameters after the first are the mechanism's options.

    Parameters
    ----------
    name : str
        What reports and result files call it.
    source : str
        Where it was published.
    honours : collection of str
        The kinds of constraint that it keeps to, such as "capacities", "minimums", "regional
        maximums", "budgets" or a class from `@constraint`. "constraints on counts", "constraints
        on contracts" and "constraints as limits" stand for every class of that form.
        `run.market` has only these, and a notice names any others.
    promises : collection
        Properties of each matching that it returns, which `audit` and `refute` check.
    guarantees : collection
        Properties of the mechanism as a whole, such as "strategyproof", which `refute` checks.
    lacks : collection
        Properties that it is known not to have.
    needs : str, optional
        A kind of constraint without which it has no meaning.
    refuses : collection of str
        Kinds of constraint that it refuses, where ignoring them would mislead.
    complete : bool
        Whether it needs every student to have a contract with every school.
    places_everyone : bool, optional
        Whether a feasible result places every student. By default, the same as `complete`.
    strict : bool
        Whether it refuses ties until it is told how to break them.
    reads_ties : bool
        Whether `run.market` keeps its ties. A lottery then only puts each tie in an order, and
        `ties="written"` removes them.
    typed : bool
        Whether each contract is for one of its student's types of seat.
    nested : bool
        Whether any two regions must be apart, or one inside the other.
    with_option : dict, optional
        {option: changes}: how the arguments above change when that option is not at its default.
        The changes are a dict, or a function that returns one for the option's value.

    Returns
    -------
    A decorator, which returns a `Mechanism`.

    Examples
    --------
    >>> from contracts_engine import example, own_rules, solve
    >>> @mechanism("my-da", promises=["feasible", "stable"])
    ... def my_da(run):
    ...     run.propose(own_rules(run.market))
    >>> solve(example("three-stable-matchings"), my_da)
    <Outcome of my-da: 3 of 3 students placed>
    """
    if not isinstance(name, str) or not name:
        raise MarketError(f'a mechanism needs a name, as in @mechanism("mine"), not {brief(name)}')
    kinds = _as_kinds(honours)
    conditional = tuple(sorted(kind for kind in kinds if isinstance(kind, Provided)))
    return lambda function: Mechanism(
        name,
        function,
        source,
        kinds.difference(conditional),
        promises,
        guarantees,
        lacks,
        needs,
        refuses,
        complete,
        complete if places_everyone is None else places_everyone,
        strict,
        reads_ties,
        typed,
        nested,
        with_option or {},
        conditional,
    )
