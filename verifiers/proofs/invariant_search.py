"""Looking for an invariant, by following two runs through every way in which they can differ.

Each case starts with the strongest bounds in stock, and loses those that some event does not
preserve. What is left when nothing changes is the invariant. It is not trusted until checked.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from choice_functions.scans.linear import Form, opposite, variable
from choice_functions.scans.table import Table
from verifiers.proofs.bounds import (
    Bounds,
    Stock,
    Test,
    Update,
    as_forms,
    flags,
    narrowed,
    strides,
    taken_apart,
    telling_forms,
)
from verifiers.proofs.invariant_proof import (
    CROWDING,
    REJECTED,
    SKIPPING,
    Case,
    InvariantProof,
    Situation,
    Stray,
    primed,
)
from verifiers.proofs.smtlib import (
    about_given,
    all_of,
    any_of,
    declared,
    given_symbols,
    passing,
    symbols,
)
from verifiers.proofs.solver import Budget, Solver

MOST_STRAYS = 3
STEPS_AN_EVENT = 150


class Style(NamedTuple):
    """How much the search tells apart. The finer styles prove more, and cost more."""

    widest_gap: int = 4  # between a counter's values in the two runs
    wider_gaps: bool = False  # whether wider ones make a case, in place of ending the search
    split: bool = False  # whether cases also differ by their flags, and by how the runs last parted
    thorough: bool = False  # whether Z3 is asked about a bound that does not follow at a glance


STYLES = (
    Style(),
    Style(split=True),
    Style(widest_gap=1, wider_gaps=True, thorough=True),
    Style(split=True, thorough=True),
)
FOR_CROWDS = Style(widest_gap=0, wider_gaps=True, thorough=True)


class _NoInvariant(Exception):
    """The runs drift apart, or a case that breaks a claim cannot be ruled out."""


# A small number, or else one of the rule's `strides`, such as the cost of one student. The number
# just beyond the widest gap stands for all beyond it.
_Gap: TypeAlias = int | Form
_Gaps: TypeAlias = tuple[_Gap, ...]


class _Key(NamedTuple):
    """A case without its bounds."""

    at: int
    ahead: tuple[Stray, ...]
    behind: tuple[Stray, ...]
    gap: _Gaps = ()
    lead: int = 0
    parting: tuple[int, ...] = ()
    flags: tuple[float | None, ...] = ()


class _Move(NamedTuple):
    """A path of one run, in terms of the variables of a case."""

    guard: list[Test]
    after: tuple[Form, ...]
    keep: bool = False


class _Event(NamedTuple):
    bounds: Bounds  # under which it happens
    smaller: tuple[Form, ...]  # each run's counters after it
    larger: tuple[Form, ...]
    then: _Key  # whose gap is still to be worked out


def find_invariant(
    table: Table, claims: Sequence[str], style: Style, budget: Budget
) -> InvariantProof | None:
    """Return an unchecked proof of all these claims, or `None` if this style finds none."""
    try:
        return InvariantProof(table, tuple(claims), _Search(table, claims, style, budget).run())
    except _NoInvariant:
        return None


class _Search:
    def __init__(self, table: Table, claims: Sequence[str], style: Style, budget: Budget) -> None:
        self.table, self.claims, self.style, self.budget = table, set(claims), style, budget
        self.has_extras = self.claims in ({SKIPPING}, {CROWDING})
        self.flags = [flags(one) if style.split else [] for one in table.passes]
        self.kinds = range(len(table.types))
        self.last = len(table.passes) - 1
        counters = sorted({name for one in table.passes for name in one.counters})
        own = symbols([*counters, *map(primed, counters)], "c")
        self.symbols = own | given_symbols(table)
        self.solver = Solver([*about_given(table), *declared(own.values())], budget)
        self.signs: Bounds = {(-variable(name)).terms: 0 for name in table.given}
        self.strides = set() if style.wider_gaps else strides(table)
        self.found: dict[_Key, Bounds] = {}
        self.to_do: dict[_Key, None] = {}
        # The same few questions come up for case after case.
        self.moves = cache(self._moves)
        self.stock = cache(self._stock)
        self.update = cache(self._update)
        self.differences = cache(self._differences)
        self.written = cache(self._written)

    def run(self) -> tuple[Case, ...]:
        new = [()] if self.has_extras else [(Stray("new", k),) for k in self.kinds]
        self.to_do = {_Key(-1, (), strays): None for strays in new}
        while self.to_do:
            key = min(self.to_do, key=lambda key: (key.at, -len(key.ahead)))
            del self.to_do[key]
            known = self.signs | self.found.get(key, {})
            bounds = narrowed(known, taken_apart(self.beyond(key)))
            for event in () if bounds is None else self.events(key, bounds):
                self.budget.spend(STEPS_AN_EVENT)
                self.follow(event)
        order = sorted(self.found, key=lambda key: (key.at, -len(key.ahead), key.ahead, key.behind))
        return tuple(dict.fromkeys(map(self.case, order)))

    def case(self, key: _Key) -> Case:
        bounds = {s: c for s, c in self.found[key].items() if s not in self.signs or c > 0}
        return Case(
            Situation(key.at, key.ahead, key.behind),
            tuple(None if self.is_wide(gap) else Form() + gap for gap in key.gap),
            key.lead if "lad" in self.claims else None,
            (*self.beyond(key), *as_forms(bounds)),
        )

    # The variables of a case are the smaller run's counters, and the larger's where a gap is wide.

    def counters(self, at: int) -> tuple[str, ...]:
        return self.table.passes[at].counters if at >= 0 else ()

    def is_wide(self, gap: _Gap) -> bool:
        return isinstance(gap, int) and abs(gap) > self.style.widest_gap

    def values(self, at: int, gaps: _Gaps) -> dict[str, Form]:
        """Return the counters of a run that is so far ahead of the smaller one."""
        return {
            name: variable(primed(name)) if self.is_wide(gap) else variable(name) + gap
            for name, gap in zip(self.counters(at), gaps, strict=True)
        }

    def is_gap(self, difference: Form, gap: _Gap) -> list[Form]:
        """Return the tests for whether a difference counts as this gap."""
        at_most, at_least = difference - gap, -difference + gap
        if isinstance(gap, int) and self.is_wide(gap):
            return [at_least if gap > 0 else at_most]
        return [at_most, at_least]

    def beyond(self, key: _Key) -> list[Form]:
        """Return what the wide gaps of a case say about its variables."""
        return [
            test
            for name, gap in zip(self.counters(key.at), key.gap, strict=True)
            if self.is_wide(gap)
            for test in self.is_gap(variable(primed(name)) - variable(name), gap)
        ]

    def _stock(self, at: int, gaps: _Gaps | None) -> Stock:
        forms = telling_forms(self.table, at, self.style.thorough)
        larger = {} if gaps is None else self.values(at, gaps)
        return Stock(forms | {form.put(larger) for form in forms})

    # What can happen next.

    def _moves(self, at: int, gaps: _Gaps, kind: int | None) -> list[_Move]:
        """Return a run's paths for an offer of this type, or for `None` into the next pass."""
        one = self.table.passes[at + 1 if kind is None else at]
        values = self.values(at, gaps)
        return [
            _Move(
                taken_apart(test.put(values) for test in path.guard),
                tuple(path.after[name].put(values) for name in one.counters),
                path.keep,
            )
            for path in (one.enter if kind is None else one.step[kind])
        ]

    def events(self, key: _Key, bounds: Bounds) -> Iterator[_Event]:
        if not key.ahead and key.at < self.last:
            yield from self.together(key, bounds, None)
        for kind in self.kinds if key.at >= 0 else ():
            yield from self.together(key, bounds, kind)
            if self.has_extras:
                alone = self.alone(key, bounds, Stray("larger", kind))
                yield from (event for event, kept in alone if not kept or CROWDING in self.claims)
        for place, stray in enumerate(key.ahead):
            seen = key._replace(ahead=key.ahead[:place] + key.ahead[place + 1 :])
            for event, kept in self.alone(seen, bounds, stray):
                if not kept:
                    yield event._replace(then=self.leaving(seen, stray))
                elif stray.side != "new" or self.claims != {"irc"}:
                    gain = -1 if stray.side == "smaller" else 1
                    yield event._replace(then=self.gaining(seen, gain))

    def together(self, key: _Key, bounds: Bounds, kind: int | None) -> Iterator[_Event]:
        """Both runs see an offer of this type, or for `None` go on to the next pass."""
        for i, a in enumerate(self.moves(key.at, (0,) * len(key.gap), kind)):
            if (half := narrowed(bounds, a.guard)) is None:
                continue
            for j, b in enumerate(self.moves(key.at, key.gap, kind)):
                if (both := narrowed(half, b.guard)) is None:
                    continue
                then = key
                if kind is None:
                    then = key._replace(at=key.at + 1, ahead=key.behind, behind=())
                elif a.keep != b.keep:
                    then = self.leaving(key, Stray("larger" if a.keep else "smaller", kind))
                    then = self.gaining(then, b.keep - a.keep)
                    then = then._replace(parting=(key.at, kind, i, j))
                yield _Event(both, a.after, b.after, then)

    def alone(self, key: _Key, bounds: Bounds, stray: Stray) -> Iterator[tuple[_Event, bool]]:
        """One run sees an offer. Yield each event with whether the offer is kept."""
        level = (0,) * len(key.gap)
        is_smaller = stray.side == "smaller"
        other = tuple(self.values(key.at, key.gap if is_smaller else level).values())
        for move in self.moves(key.at, level if is_smaller else key.gap, stray.kind):
            if (known := narrowed(bounds, move.guard)) is not None:
                runs = (move.after, other) if is_smaller else (other, move.after)
                yield _Event(known, *runs, key), move.keep

    def leaving(self, key: _Key, stray: Stray) -> _Key:
        if stray.side == "larger" and CROWDING in self.claims:
            return key
        if key.at < self.last:
            return key._replace(behind=tuple(sorted((*key.behind, stray))))
        return key._replace(behind=tuple(sorted({*key.behind, stray._replace(kind=REJECTED)})))

    def gaining(self, key: _Key, gain: int) -> _Key:
        if "lad" not in self.claims:
            return key
        return key._replace(lead=min(key.lead + gain, MOST_STRAYS))

    # Where an event leads.

    def _differences(self, smaller: tuple[Form, ...], larger: tuple[Form, ...]) -> list[Form]:
        return [b - a for a, b in zip(smaller, larger, strict=True)]

    def follow(self, event: _Event) -> None:
        """Take the event to a case for each gap that it can leave."""
        differences = self.differences(event.smaller, event.larger)
        if all(not form.terms or form in self.strides for form in differences):
            self.arrive(event, tuple(self.gap(form, {}) for form in differences))
            return
        wanted = self.symbols_in(differences)
        claims = [self.claim(event.bounds)]
        while (point := self.solver.find(all_of(claims), wanted)) is not None:
            gaps = tuple(self.gap(form, point) for form in differences)
            pairs = zip(differences, gaps, strict=True)
            tests = [test for difference, gap in pairs for test in self.is_gap(difference, gap)]
            bounds = narrowed(event.bounds, taken_apart(tests))
            assert bounds is not None, "the point is within them"
            self.arrive(event._replace(bounds=bounds), gaps)
            claims.append(f"(not {passing(tests, self.symbols)})")

    def gap(self, difference: Form, point: dict[str, int]) -> _Gap:
        if (difference.terms or self.is_wide(difference.constant)) and difference in self.strides:
            return difference
        wide = self.style.widest_gap + 1
        return max(-wide, min(wide, difference.value(point)))

    def _update(self, at: int, smaller: tuple[Form, ...], larger: tuple[Form, ...]) -> Update:
        names = self.counters(at)
        return Update(dict(zip([*names, *map(primed, names)], smaller + larger, strict=False)))

    def arrive(self, event: _Event, gaps: _Gaps) -> None:
        """Add the case that the event leads to, or weaken its bounds until they allow for it."""
        at, wide = event.then.at, any(map(self.is_wide, gaps))
        stock = self.stock(at, gaps if wide else None)
        update = self.update(at, event.smaller, event.larger if wide else ())
        key = event.then._replace(
            gap=gaps,
            parting=event.then.parting if self.style.split and any(gaps) else (),
            flags=tuple(update.plain_value(flag, event.bounds) for flag in self.flags[at]),
        )
        old = self.found.get(key)
        hoped = stock.strongest() if old is None else old
        plain = {s: min(c, update.plain_bound(s, event.bounds)) for s, c in hoped.items()}
        if plain == old or not self.solver.is_possible(self.claim(event.bounds)):
            return
        if self.is_hopeless(key):
            raise _NoInvariant
        new = stock.implied_by(plain)
        if self.style.thorough:
            new = self.preserved(hoped, new, stock, update, event.bounds)
        if new != old:
            self.found[key] = new
            self.to_do[key] = None

    def preserved(
        self, hoped: Bounds, sure: Bounds, stock: Stock, update: Update, before: Bounds
    ) -> Bounds:
        """Weaken the bounds hoped for until Z3 finds no values for which an update breaks one."""
        wanted = self.symbols_in([update.before(slope) for slope in hoped])
        while True:
            doubts = [update.before(s) + c for s, c in hoped.items() if sure.get(s) != c]
            broken = any_of(passing([opposite(test)], self.symbols) for test in doubts)
            point = self.solver.find(all_of([self.claim(before), broken]), wanted)
            if point is None:
                return hoped
            seen = {s: min(c, -update.before(s).value(point)) for s, c in hoped.items()}
            hoped = stock.implied_by(seen)

    def is_hopeless(self, key: _Key) -> bool:
        strays = len(key.ahead) + len(key.behind) * (key.at < self.last)
        if strays > MOST_STRAYS or key.lead < -MOST_STRAYS:
            return True
        if not self.style.wider_gaps and any(map(self.is_wide, key.gap)):
            return True
        if SKIPPING in self.claims:
            return bool(key.behind)
        rejected = [stray.side for stray in key.behind if key.at == self.last]
        return (
            (bool(self.claims & {"substitutes", CROWDING}) and "smaller" in rejected)
            or ("irc" in self.claims and "new" in rejected and len(rejected) > 1)
            or (key.at == self.last and not key.ahead and key.lead < 0)
        )

    def symbols_in(self, forms: list[Form]) -> dict[str, str]:
        names = sorted({name for form in forms for name in form.names()})
        return {name: self.symbols[name] for name in names}

    def claim(self, bounds: Bounds) -> str:
        return all_of(map(self.written, bounds.items()))

    def _written(self, bound: tuple[tuple[tuple[str, int], ...], int]) -> str:
        return passing([Form(bound[1], bound[0])], self.symbols)
