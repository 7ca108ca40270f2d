"""Families of small markets. A family is some features, which both draw it and describe it."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from random import Random
from typing import Literal, Self

from attrs import evolve, field, frozen

from choice_functions.arguments import unknown
from choice_functions.errors import MarketError
from contracts_engine import MECHANISMS, Market, Mechanism
from contracts_engine.market.completion import first_short_list
from contracts_engine.market.own_rules import OWN_KINDS
from contracts_engine.market.typed_seats import typed_seats
from contracts_engine.support.cached import cached_property
from verifiers.matchings.bounds import feasible_seating
from verifiers.matchings.case import Case
from verifiers.mechanisms.draws import DRAWS, ENDOWED, EVERYONE, all_features
from verifiers.mechanisms.features import RARE, Change, Feature
from verifiers.mechanisms.sketches import Row, Setting, Sketch
from verifiers.mechanisms.streams import (
    Draw,
    every_stream,
    few_streams,
    random_draws,
    shuffled,
    tight_draws,
)
from verifiers.verdicts import Scope

Side = Literal["lists", "priorities"]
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

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(feature.name for feature in self.features)

    def adding(self, *features: Feature) -> Self:
        return evolve(self, features=(*self.features, *features))

    def leaving(self, kinds: Iterable[str]) -> Self:
        """Return the family without these extras, and with a note of any kind that it lacks."""
        left = frozenset(kinds) - self.names
        extras = tuple(feature for feature in self.extras if feature.name not in left)
        return evolve(self, extras=extras, undrawn=self.undrawn | left)

    @property
    def wider(self) -> list[Feature]:
        """What its features add to themselves in a sample."""
        return [DRAWS[name] for feature in self.features for name in feature.wider]

    # Drawing

    def sketch(self, n: int, m: int, draw: Draw) -> Sketch:
        sketch = Sketch(draw, self.names, n, m)
        for feature in self.features:
            if feature.draw is not None:
                feature.draw(sketch)
        return sketch

    def accepted(self, sketch: Sketch) -> Setting | None:
        """Return what was drawn, unless it is infeasible or lacks what the family needs."""
        setting = sketch.setting()
        if sketch.spoilt or not self._has_what_it_needs(setting):
            return None
        sure = not self._audited or sketch.is_feasible(complete=EVERYONE in self.names)
        return setting if sure else None

    @cached_property
    def _audited(self) -> bool:
        return any(feature.audited for feature in self.features)

    def _has_what_it_needs(self, setting: Setting | Market) -> bool:
        return self.needs is None or self.needs in setting.constraints.kinds

    @cached_property
    def _changes_by_side(self) -> dict[Side, list[Change]]:
        return {side: _changes(self.features, side) for side in SIDES}

    def row(self, side: Side, options: Row, draw: Draw) -> Row:
        """Draw one student's list, or one school's."""
        drawn: Row = shuffled(draw, options)
        for change in self._changes_by_side[side]:
            drawn = change.draw(draw, drawn)
        return tuple(drawn)

    def market(self, setting: Setting, draw: Draw) -> Market:
        applicants = setting.applicants()
        return setting.market(
            [self.row("lists", options, draw) for options in setting.options()],
            [self.row("priorities", applicants, draw) for _ in setting.schools],
        )

    def random_setting(self, random: Random, n: int, m: int) -> Setting | None:
        draw = tight_draws(random)
        for _ in range(ATTEMPTS):
            if (setting := self.accepted(self.sketch(n, m, draw))) is not None:
                return setting
        return None

    def random_market(self, random: Random, n: int, m: int) -> Market | None:
        """Return a market of this size, unless the family has none or hardly any."""
        setting = self.random_setting(random, n, m)
        return None if setting is None else self.market(setting, random_draws(random))

    # Listing

    def every_setting(self, n: int, m: int) -> Iterator[Setting]:
        return self._distinct(every_stream(partial(self.sketch, n, m)))

    def few_settings(self, n: int, m: int) -> list[Setting] | None:
        """Return every setting of a size, unless there are too many to list."""
        most = MOST_AUDITED if self._audited else MOST_SETTINGS
        sketches = few_streams(partial(self.sketch, n, m), most)
        return None if sketches is None else list(self._distinct(sketches))

    def _distinct(self, sketches: Iterable[Sketch]) -> Iterator[Setting]:
        seen = set()
        for sketch in sketches:
            written = repr(sketch.setting())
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
        if EVERYONE not in self.names:
            return market.kinds <= OWN_KINDS | {"couples"} or _is_feasible(market, everyone=False)
        return not first_short_list(market) and _is_feasible(market, everyone=True)

    # Describing

    def covers(self, sides: Sequence[Side] = SIDES) -> str:
        """Say what its markets range over, apart from any side whose lists are not drawn."""
        headings = {"lists": "students' lists", "priorities": "priorities"}
        phrases = [f"{headings[side]} ({self._kind_of(side)})" for side in sides]
        phrases += [feature.covers for feature in self.features]
        phrases += [feature.otherwise for feature in self._absent]
        if self._audited and EVERYONE not in self.names:
            phrases.append("constraints that can be met whatever the lists")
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


def _is_feasible(market: Market, *, everyone: bool) -> bool:
    case = Case.of(market, {}, typed=False, everyone=everyone)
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
    return Family(always, extras, model.needs, frozenset(wanted).difference(found))


def _beside(feature: Feature, kinds: frozenset[str]) -> Feature:
    """Return a feature that is honoured only beside some kinds, as an extra that brings them."""
    needs = {*feature.needs, *kinds}
    if "endowments" in kinds:
        needs = needs - {EVERYONE, "endowments"} | {ENDOWED}
    return evolve(feature, needs=tuple(sorted(needs)), share=RARE / 2)


def family_of(name: str | Mechanism) -> Family:
    """Return the family of this name, or the markets that a mechanism is made for."""
    if isinstance(name, Mechanism):
        return family_for(name)
    if name in MODELS:
        return evolve(family_for(model_of(name)), extras=(), undrawn=frozenset())
    alone = {feature.family: feature for feature in all_features().values() if feature.family}
    if name in alone:
        return Family([DRAWS["capacities"], alone[name]])
    if name not in MECHANISMS:
        raise unknown("family of markets", name, [*MODELS, *alone])
    return family_for(MECHANISMS[name])
