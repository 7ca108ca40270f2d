"""Families of small markets. A family is some features, which both draw it and describe it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from math import prod
from random import Random
from typing import Any, Literal, Self, TypeAlias

from attrs import evolve, field, frozen

from choice_functions.errors import InfeasibleError, MarketError, TooLargeError
from choice_functions.support.arguments import unknown
from contracts_engine import MECHANISMS, Market, Mechanism
from contracts_engine.market.completion import first_short_list
from contracts_engine.market.constraints import NOTHING
from contracts_engine.market.constraints.classes import FORMS, Constraint, ConstraintClass, KindName
from contracts_engine.market.own_rules import OWN_KINDS
from contracts_engine.market.typed_seats import typed_seats
from contracts_engine.support.cached import cached_property
from verifiers.matchings.bounds import feasible_seating
from verifiers.matchings.case import Case
from verifiers.matchings.listing import FeasibleMatchings
from verifiers.mechanisms.class_features import class_feature
from verifiers.mechanisms.draws import ALL_ENDOWED, DRAWS, ENDOWED, EVERYONE, all_features
from verifiers.mechanisms.features import RARE, Change, Feature, Own
from verifiers.mechanisms.rows import Row, drawn_rows
from verifiers.mechanisms.sketches import Members, Setting, Sketch
from verifiers.mechanisms.streams import (
    Draw,
    Remembered,
    every_stream,
    few_streams,
    random_draws,
    tight_draws,
)
from verifiers.verdicts import Scope

Side = Literal["lists", "priorities"]
Part: TypeAlias = str | Mechanism | Own  # what names a family, alone or in a list
SIDES: tuple[Side, ...] = ("lists", "priorities")
MOST_SETTINGS = 20_000  # streams that are gone through to count the settings of a size
MOST_AUDITED = 4_000  # the same, where each must be audited
MOST_ROWS = 50_000  # streams that are gone through to count one student's lists, or one school's
ATTEMPTS = 200  # at a random setting that is feasible
# Each family of constraints, and the mechanism whose declaration describes its markets.
MODELS = {
    "capacities": "da",
    "soft-bounds": "da-ot-star",
    "minimums": "esda",
    "regional-minimums": "rsda-rq",
    "two-types": "two-type-msda",
    "ratio": "qrda",
    "resources": "acda-resources",
    "type-maximums": "da-type-maximums",
    "regional-maximums": "da-regional-maximums",
}


def _arranged(features: Iterable[Feature]) -> tuple[Feature, ...]:
    """Return these features with all that they need, in the order in which they are drawn."""
    found: dict[str, Feature] = {}
    waiting = [*features, DRAWS["short lists"]]
    while waiting:
        feature = waiting.pop()
        found[feature.name] = feature
        waiting += [all_features()[name] for name in feature.needs if name not in found]
    if {EVERYONE, ENDOWED} <= found.keys():  # there is one hidden matching
        found[ALL_ENDOWED] = DRAWS[ALL_ENDOWED]
    gone = {name for feature in found.values() for name in feature.replaces}
    if EVERYONE in found:
        gone |= {"short lists", "short priorities"}
    order = [*(name for name in DRAWS if name in found), *sorted(found.keys() - DRAWS.keys())]
    return tuple(found[name] for name in order if name not in gone)


@frozen(slots=False)
class Family:
    """The small markets that have these features, and no others."""

    features: tuple[Feature, ...] = field(converter=_arranged)
    extras: tuple[Feature, ...] = ()  # what only some of its samples have
    needs: str | None = None  # a kind of constraint that must bind in every market
    undrawn: frozenset[str] = frozenset()  # kinds that one might expect of it, and it lacks
    rare: tuple[Feature, ...] = ()  # further extras, which are too many to be taken all at once

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(feature.name for feature in self.features)

    @cached_property
    def own(self) -> dict[str, Own]:
        """The user's classes that it ranges over, and her constraints that it keeps, by name."""
        return {f.own.kind: f.own for f in self.features if f.own is not None}

    def varies(self, constraint: Constraint) -> bool:
        """Tell whether one of its markets could have another member of that class instead."""
        return not isinstance(self.own.get(constraint.kind), Constraint)

    def reclaimed(self, market: Market) -> Market:
        """Return a market of its own with the user's very classes, as a worker sends copies."""
        own = []
        for constraint in market.constraints.own:
            ours = self.own.get(constraint.kind, constraint)
            own.append(ours if isinstance(ours, Constraint) else evolve(constraint, of_class=ours))
        return market.with_constraints(own=own) if self.own else market

    def adding(self, *features: Feature) -> Self:
        return evolve(self, features=(*self.features, *features))

    def leaving(self, kinds: Iterable[str]) -> Self:
        """Return the family without these extras, and with a note of any kind that it lacks."""
        drawn = {name for kind, own in self.own.items() for name in (kind, FORMS[own.on])}
        left = frozenset(kinds) - self.names - drawn - ({"endowments"} if self._endowed else set())
        extras = tuple(feature for feature in self.extras if feature.name not in left)
        rare = tuple(feature for feature in self.rare if feature.name not in left)
        return evolve(self, extras=extras, rare=rare, undrawn=self.undrawn | left)

    @property
    def wider(self) -> list[Feature]:
        """What its features add to themselves in a sample."""
        return [DRAWS[name] for feature in self.features for name in feature.wider]

    # Drawing

    def sketch(self, n: int, m: int, draw: Draw, members: Members = NOTHING) -> Sketch:
        """Draw a setting. Raises `InfeasibleError` if a class has no member of this size."""
        sketch = Sketch(draw, self.names, n, m, members)
        for feature in self.features:
            if feature.draw is not None:
                feature.draw(sketch)
        return sketch

    def accepted(self, sketch: Sketch) -> Setting | None:
        """Return what was drawn, unless it is infeasible or lacks what the family needs."""
        setting = sketch.setting()
        if sketch.spoilt or not self._has_what_it_needs(setting):
            return None
        if not self._audited:
            return setting
        # A member that allows no matching is a case of its class, unless a phrase rules it out.
        but = () if self._seats_some else self.own
        return setting if sketch.is_feasible(complete=EVERYONE in self.names, but=but) else None

    @cached_property
    def _endowed(self) -> bool:
        return not self.names.isdisjoint([ENDOWED, ALL_ENDOWED])

    @cached_property
    def _seats_some(self) -> bool:
        """Whether its words say that some matching meets all of a market's constraints."""
        return self._endowed or EVERYONE in self.names

    @cached_property
    def _audited(self) -> bool:
        return any(f.audited or (f.own is not None and self._seats_some) for f in self.features)

    def _has_what_it_needs(self, setting: Setting | Market) -> bool:
        return self.needs is None or self.needs in setting.constraints.kinds

    @cached_property
    def _changes_by_side(self) -> dict[Side, list[Callable[[Draw, Row], Row]]]:
        return {side: [change.draw for change in _changes(self.features, side)] for side in SIDES}

    def row(self, side: Side, options: Row, draw: Draw) -> Row:
        """Draw one student's list, or one school's."""
        return drawn_rows([options], self._changes_by_side[side], draw)[0]

    def market(self, setting: Setting, draw: Draw) -> Market:
        changes, applicants = self._changes_by_side, [setting.applicants()] * len(setting.schools)
        return setting.market(
            drawn_rows(setting.options(), changes["lists"], draw),
            drawn_rows(applicants, changes["priorities"], draw),
        )

    def random_setting(self, random: Random, n: int, m: int) -> Setting | None:
        # A class's first and last members tend to allow nothing and everything.
        draw = random_draws(random) if self.own and random.random() < 2 / 3 else tight_draws(random)
        for _ in range(ATTEMPTS):
            if self.own:  # a user's class draws its members in her own way
                setting = self._drawn_setting(n, m, draw)
            else:
                setting = self._settings.built(self._drawn_setting, (n, m), draw)
            if setting is not None:
                return setting
        return None

    def _drawn_setting(self, n: int, m: int, draw: Draw) -> Setting | None:
        return self.accepted(self.sketch(n, m, draw))

    @cached_property
    def _settings(self) -> Remembered:
        return Remembered()

    def random_market(self, random: Random, n: int, m: int) -> Market | None:
        """Return a market of this size, unless the family has none or hardly any."""
        setting = self.random_setting(random, n, m)
        return None if setting is None else self.market(setting, random_draws(random))

    # Listing

    def _members(self, n: int, m: int) -> dict[ConstraintClass, Any]:
        return {x: x.members(n, m) for x in self.own.values() if isinstance(x, ConstraintClass)}

    def every_setting(self, n: int, m: int) -> Iterator[Setting]:
        members = self._members(n, m)
        if all(listed.size for listed in members.values()):
            with suppress(InfeasibleError):
                yield from self._distinct(every_stream(partial(self.sketch, n, m, members=members)))

    def few_settings(self, n: int, m: int) -> list[Setting] | None:
        """Return every setting of a size, unless there are too many to list."""
        most = MOST_AUDITED if self._audited else MOST_SETTINGS
        try:
            members = self._members(n, m)
            if not 0 < (count := prod(listed.size for listed in members.values())) <= most:
                return None if count else []
            sketches = few_streams(partial(self.sketch, n, m, members=members), most)
        except TooLargeError:
            return None
        except InfeasibleError:
            return []
        return None if sketches is None else list(self._distinct(sketches))

    def _distinct(self, sketches: Iterable[Sketch]) -> Iterator[Setting]:
        seen = set()
        for sketch in sketches:
            written = repr(sketch.setting()), *sketch.places  # two members may print alike
            if written not in seen and (setting := self.accepted(sketch)) is not None:
                seen.add(written)
                yield setting

    def every_row(self, side: Side, options: Row, home: int | None = None) -> list[Row]:
        """Return each list of these options that has the school `home`, the longest first."""
        rows = dict.fromkeys(every_stream(partial(self.row, side, options)))
        return sorted(_having(home, rows), key=len, reverse=True)

    def count_rows(self, side: Side, options: Row, home: int | None = None) -> int | None:
        rows = few_streams(partial(self.row, side, options), MOST_ROWS)
        return None if rows is None else len(set(_having(home, rows)))

    def contains(self, market: Market) -> bool:
        """Tell whether a market that was shrunk is still of the kind that this family is for."""
        if "terms" in self.names:
            typed_seats(market)  # refuses a seat of a type that its student lacks
        if not (market.students and market.schools and self._has_what_it_needs(market)):
            return False
        if not self.own.keys() <= market.kinds:
            return False
        if self._endowed:
            homes = market.constraints.endowments
            least = len(market.students) if ALL_ENDOWED in self.names else 1
            if len(homes) < least or not market.allows(homes):
                return False
        if EVERYONE not in self.names:
            return market.kinds <= OWN_KINDS | {"couples"} or is_feasible(market, everyone=False)
        return not first_short_list(market) and is_feasible(market, everyone=True)

    # Describing

    def covers(self, sides: Sequence[Side] = SIDES) -> str:
        """Say what its markets range over, apart from any side whose lists are not drawn."""
        headings = {"lists": "students' lists", "priorities": "priorities"}
        phrases = [f"{headings[side]} ({self._kind_of(side)})" for side in sides]
        phrases += [feature.covers for feature in self.features]
        phrases += [feature.otherwise for feature in self._absent]
        if self.own and "capacities" not in self.names:
            phrases.append("no capacities")
        if self._audited and not self._seats_some:
            which = "built-in constraints" if self.own else "constraints"
            phrases.append(f"{which} that can be met whatever the lists")
        if self.needs is not None:
            phrases.append(f"never without {self.needs}")
        seats = "its capacity" if "capacities" in self.names else "the number of students"
        return "; ".join(filter(None, phrases)).format(seats=seats)

    @property
    def _absent(self) -> list[Feature]:
        return [feature for name, feature in DRAWS.items() if name not in self.names]

    def _kind_of(self, side: Side) -> str:
        words = [change.otherwise for change in _changes(self._absent, side)]
        words += [change.covers for change in _changes(self.features, side)]
        return ", ".join(filter(None, words))

    def bounds(self, sides: Sequence[Side] = SIDES) -> Scope:
        """Say what none of its markets has."""
        present = {feature.gives for feature in self.features}
        possible = [f for f in DRAWS.values() if f.draw or any(_changes([f], s) for s in sides)]
        absent = dict.fromkeys(f.gives for f in possible if f.gives and f.gives not in present)
        return Scope(aside=[*absent, *sorted(self.undrawn), "other kinds of constraint"])


def _having(home: int | None, rows: Iterable[Row]) -> Iterator[Row]:
    """A market adds an endowment to a list that lacks it, so such a list is no further case."""
    return (row for row in rows if home is None or any(entry[0] == home for entry in row))


def _changes(features: Iterable[Feature], side: Side) -> list[Change]:
    changes = (feature.lists if side == "lists" else feature.priorities for feature in features)
    return [change for change in changes if change is not None]


def is_feasible(market: Market, *, everyone: bool) -> bool:
    """Tell whether a small market allows some matching, or one that places everyone."""
    if market.constraints.own and not everyone and market.allows(()):
        return True
    case = Case.of(market, {}, typed=False, everyone=everyone)
    if market.constraints.predicates or market.several_seats:
        return any(True for _ in FeasibleMatchings(case))
    rows = [[-1, *range(first, end)] for first, end in pairwise(case.table.start.tolist())]
    program = feasible_seating(case, rows).program
    return program.solve("whether the market is feasible") is not None


def model_of(family: str) -> Mechanism:
    """Return the declaration for a family of constraints, or for a mechanism's name."""
    if family not in MODELS and family not in MECHANISMS:
        raise unknown("family of constraints", family, MODELS)
    return MECHANISMS[MODELS.get(family, family)]


def family_for(model: Mechanism) -> Family:
    """Return the markets that a mechanism's declaration describes."""
    flags = {
        EVERYONE: model.complete or model.places_everyone,
        "terms": model.typed,
        "nested regions": model.nested and "regional maximums" in model.honours,
        "ties": model.reads_ties,
    }
    wanted = sorted({*model.honours, *filter(None, [model.needs]), *filter(flags.get, flags)})
    known = all_features()
    found = {name: known[name] for name in wanted if name in known}
    for name in wanted:
        if isinstance(name, KindName):
            found.pop(name, None)  # a class may be called "ties"
            with suppress(MarketError):  # without `over`, it is left undrawn
                found[name] = class_feature(name.of)
    for kind in model.also_honours:
        wanted.append(kind)
        if kind in known and kind.hypotheses <= known.keys():
            found[kind] = _beside(known[kind], kind.hypotheses)
    if model.needs is not None and model.needs not in found:
        raise MarketError(
            f"{model.name} needs {model.needs}, which cannot be drawn; give a family of your own"
        )
    extras = tuple(f for f in found.values() if f.share < 1 and f.name != model.needs)
    always = [feature for feature in found.values() if feature not in extras]
    rare = tuple(feature for feature in extras if feature.share <= RARE)
    extras = tuple(feature for feature in extras if feature not in rare)
    return Family(always, extras, model.needs, frozenset(wanted).difference(found), rare)


def _beside(feature: Feature, kinds: frozenset[str]) -> Feature:
    """Return a feature that is honoured only beside some kinds, as an extra that brings them."""
    needs = {*feature.needs, *kinds}
    if "endowments" in kinds:
        needs = needs - {EVERYONE, "endowments"} | {ENDOWED}
    return evolve(feature, needs=tuple(sorted(needs)), share=RARE / 2)


def names_a_family(given: Any) -> bool:
    """Tell whether `family_of` reads this, and it is not a user's own source of markets."""
    parts = given if isinstance(given, list | tuple | set | frozenset) else [given]
    return bool(parts) and all(isinstance(part, Part) for part in parts)


def family_of(given: Part | Iterable[Part]) -> Family:
    """Return the family of a name or a class, or the markets that a mechanism is made for.

    In a list, each part adds its own features, so there are capacities only if one is for them.
    """
    if isinstance(given, Mechanism):
        return family_for(given)
    if not isinstance(given, str):
        return _joined([given] if isinstance(given, Own) else list(given))
    if given in MODELS:
        return evolve(family_for(model_of(given)), extras=(), rare=(), undrawn=frozenset())
    if given in (alone := _by_family()):
        return Family([DRAWS["capacities"], alone[given]])
    if given not in MECHANISMS:
        raise unknown("family of markets", given, [*MODELS, *alone])
    return family_for(MECHANISMS[given])


def _by_family() -> dict[str, Feature]:
    return {feature.family: feature for feature in all_features().values() if feature.family}


def _joined(parts: Sequence[Part]) -> Family:
    features, needs, alone = [], None, _by_family()
    for part in parts:
        if isinstance(part, Own):
            features.append(class_feature(part))
        elif isinstance(part, str) and part in alone:
            # Beside other constraints, endowments are of use only if they meet those.
            features.append(DRAWS[ENDOWED] if part == "endowments" else alone[part])
        else:
            family = family_of(part)
            features += family.features
            needs = needs or family.needs
    family = Family(features, needs=needs)
    for feature in features:
        if feature.own is not None and feature.own != family.own[feature.own.kind]:
            raise MarketError(
                f"family: two of its parts are called {feature.own.kind}; search them one at a time"
            )
    return family
