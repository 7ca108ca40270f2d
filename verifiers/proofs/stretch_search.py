"""Looking for the shortest counterexample, among lists of any length with few stretches.

A list is a stretch, a single offer, a stretch, and so on. In a stretch no test of the rule turns,
so only the number of each type matters, and those numbers are unknowns. With up to m single offers
this covers every list of up to m offers, and for many rules every list: see `stretch_proof`.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

from choice_functions.scans.linear import Form, Quotient, opposite, variable
from choice_functions.scans.table import Pass, Path, Table
from verifiers.proofs.flaws import Flaw
from verifiers.proofs.smtlib import (
    about_given,
    all_of,
    any_of,
    asserted,
    declared,
    given_symbols,
    number,
    passing,
    symbols,
    term,
    total,
)
from verifiers.proofs.solver import Budget, Solver
from verifiers.proofs.stretch_proof import StretchProof

SHORT = 4  # lists up to this length are tried first, without stretches
# Where no number of single offers would cover every list: how many are tried, and up to what
# length a flaw is shown to be the shortest by trying each length in turn.
MOST_SINGLES, LONGEST_LISTED = 8, 25


class Turns(NamedTuple):
    """How the tests of one pass can change their answers."""

    tests: tuple[Form, ...]  # those that can; if only one way, then from failing to passing
    mixes: bool  # whether a stretch may have several types, in any order
    bounded: bool  # whether each turns only once, and all else happens in stretches


def _changes(path: Path) -> dict[str, Form]:
    changes = {name: form - variable(name) for name, form in path.after.items()}
    return {name: change for name, change in changes.items() if change != Form()}


def _is_wild(path: Path) -> bool:
    """Tell whether a path does anything to a counter but add a constant or set it to one."""
    return any(change.terms and path.after[name].terms for name, change in _changes(path).items())


def _quotients(form: Form) -> Iterator[Form]:
    for name, _ in form.terms:
        if isinstance(name, Quotient):
            yield from (variable(name), *_quotients(name.form))


def _drifts_one_way(test: Form, paths: list[Path]) -> bool:
    """Tell whether the constants that paths add all move a test's form in one direction."""
    drifts = []
    for path in paths:
        moved = {v: path.after[v] for v, change in _changes(path).items() if not change.terms}
        drifts.append(test.put(moved) - test)
    signs = {drift.constant > 0 for drift in drifts if drift.constant}
    return len(signs) <= 1 and not any(drift.terms for drift in drifts)


def turns_of(table: Table, one: Pass, budget: Budget) -> Turns:
    own = symbols(one.counters, "c")
    at = given_symbols(table) | own
    solver = Solver([*about_given(table), *declared(own.values())], budget)
    paths = [path for row in one.step for path in row]

    def starts_to_pass(test: Form, path: Path) -> str:
        return passing([*path.guard, opposite(test), test.put(path.after)], at)

    asked = [test for path in paths for test in path.guard]
    for path in paths:  # to set a counter to a constant changes nothing once it has that value
        settings = [c for v, c in _changes(path).items() if not path.after[v].terms]
        asked += [*settings, *(-change for change in settings)]
    both_ways = dict.fromkeys(way for test in asked for way in (test, opposite(test)))
    tests = tuple(
        test
        for test in both_ways
        if not test.names().isdisjoint(own)
        and solver.is_possible(any_of(starts_to_pass(test, path) for path in paths))
    )
    wild_and_quiet = (
        all_of([passing(path.guard, at), *(f"(not {starts_to_pass(t, path)})" for t in tests)])
        for path in paths
        if _is_wild(path)
    )
    mixes = all(_drifts_one_way(test, paths) for test in tests)
    once = not any(opposite(test) in tests for test in tests)
    return Turns(tests, mixes, mixes and once and not solver.is_possible(any_of(wild_and_quiet)))


class StretchSearch:
    """The search for the simplest flaw. If it runs out of steps, it can be taken up again."""

    def __init__(self, table: Table, axiom: str, known: Flaw | None = None) -> None:
        self.table, self.axiom = table, axiom
        self.flaw = known
        self.length = 0  # no list up to this length has a simpler flaw
        self.singles = 0  # nor has one with up to so many single offers
        self.exhausted = False  # nor has any
        self._turns: list[Turns] | None = None

    @property
    def is_shortest(self) -> bool:
        return self.flaw is not None and (self.exhausted or self.flaw.length <= self.length + 1)

    @property
    def _is_simplest(self) -> bool:
        if self.flaw is None:
            return False
        length, numbers = self.flaw.size
        return length <= self.length or (self.is_shortest and not numbers)

    def try_short_lists(self, budget: Budget) -> None:
        while self.length < SHORT and not self._is_simplest:
            self._try_next_length(budget)

    def _try_next_length(self, budget: Budget) -> None:
        self._improve(_Lists(self.table, self.length + 1, None, budget))
        self.length += 1

    def try_stretches(self, budget: Budget) -> StretchProof | None:
        """Finish the search. If that shows that there is no flaw, return the unchecked proof."""
        if self._is_simplest:
            return None
        turns = self._turns or [turns_of(self.table, one, budget) for one in self.table.passes]
        self._turns = turns
        proof = StretchProof(self.table, self.axiom, tuple(one.tests for one in turns))
        bounded = all(one.bounded for one in turns)
        while self.singles < (proof.most_singles if bounded else MOST_SINGLES):
            if self._is_simplest:
                return None
            self._improve(_Lists(self.table, self.singles + 1, turns, budget))
            self.singles += 1
            self.length = max(self.length, self.singles)
        self.exhausted = bounded
        if self.flaw is not None and self.flaw.length <= LONGEST_LISTED:
            while not self.is_shortest:
                self._try_next_length(budget)
        return proof if bounded and self.flaw is None else None

    def _improve(self, lists: "_Lists") -> None:
        """Take the simplest flaw among these lists, if it is simpler than the one known."""

        def found(condition: str) -> bool:
            flaw = lists.find(self.axiom, condition)
            self.flaw = flaw or self.flaw
            return flaw is not None

        simpler = "true"
        if self.flaw is not None:
            length, numbers = self.flaw.size
            simpler = f"(or (< length {length}) (and (= length {length}) (< numbers {numbers})))"
        if not found(simpler):
            return
        settled = "true"
        for measure, (name, low) in enumerate([("length", self.length + 1), ("numbers", 0)]):
            while self.flaw is not None and low < (high := self.flaw.size[measure]):
                middle = (low + high - 1) // 2
                if not found(all_of([settled, f"(<= {name} {middle})"])):
                    low = middle + 1
            settled = f"(<= {name} {low})"


class _Lists:
    """Both runs on the lists with so many single offers, and no stretches if `turns` is `None`."""

    def __init__(
        self, table: Table, singles: int, turns: list[Turns] | None, budget: Budget
    ) -> None:
        self.table, self.turns = table, turns
        self.given = given_symbols(table)
        self.kinds = range(len(table.types))
        self.singles = range(1, 2 * singles, 2)
        self.parts = self.singles if turns is None else range(2 * singles + 1)
        self.counts = {cell: "n.{}.{}".format(*cell) for cell in product(self.parts, self.kinds)}
        self.commands = about_given(table)
        self.commands += declared(["new", "length", "numbers", *self.counts.values()])
        self.say(all_of(f"(>= {count} 0)" for count in self.counts.values()))
        self.say(f"(= length {total(self.counts.values())})")
        self.say(f"(= numbers {total(self.given.values())})")
        self.say(any_of(f"(= new {part})" for part in self.singles))
        self.reasons = {part: [f"(= new {part})"] for part in self.singles}  # for being single
        self.before, self.after = self.run(with_new=False), self.run(with_new=True)
        for part, reasons in self.reasons.items():
            self.say(f"(= 1 {total(self.counts[part, kind] for kind in self.kinds)})")
            if turns is not None and all(one.bounded for one in turns):
                self.say(any_of(reasons))
        self.solver = Solver(self.commands, budget, large=True)

    def say(self, claim: str) -> None:
        self.commands.append(asserted(claim))

    def named(self, value: str, sort: str = "Int") -> str:
        symbol = f"v{len(self.commands)}"
        self.commands += [*declared([symbol], sort), asserted(f"(= {symbol} {value})")]
        return symbol

    def run(self, *, with_new: bool) -> dict[tuple[int, int], str]:
        """Return, for each part and type, the claim that its offers are kept."""
        kept = dict.fromkeys(self.counts, "false")
        values = self.given
        for at, one in enumerate(self.table.passes):
            values = self.entered(one, values)
            for part in self.parts:
                there = "true" if with_new else f"(distinct new {part})"
                waiting = [
                    f"(and {there} (> {self.counts[part, kind]} 0) (not {kept[part, kind]}))"
                    for kind in self.kinds
                ]
                for kind, row in enumerate(one.step):
                    keeps = any_of(passing(path.guard, values) for path in row if path.keep)
                    now = any_of([kept[part, kind], all_of([waiting[kind], keeps])])
                    kept[part, kind] = self.named(now, "Bool")
                before, values = values, self.moved(one, part, waiting, values)
                if self.turns is not None:
                    self.watch_tests(self.turns[at], part, waiting, before, values)
        return kept

    def entered(self, one: Pass, values: Mapping[str, str]) -> dict[str, str]:
        starts = {
            name: total(
                f"(ite {passing(path.guard, values)} {term(path.after[name], values)} 0)"
                for path in one.enter
            )
            for name in one.counters
        }
        return self.given | {name: self.named(start) for name, start in starts.items()}

    def moved(
        self, one: Pass, part: int, waiting: list[str], values: dict[str, str]
    ) -> dict[str, str]:
        """Return the counters once a part's waiting offers have been seen."""
        sums: dict[str, list[str]] = {}
        for kind, row in enumerate(one.step):
            for path in row:
                taken = all_of([waiting[kind], passing(path.guard, values)])
                for name, change in _changes(path).items():
                    if part in self.singles:
                        by = term(change, values)
                    elif not change.terms:
                        by = f"(* {number(change.constant)} {self.counts[part, kind]})"
                    else:
                        idle = "false" if _is_wild(path) else f"(= 0 {term(change, values)})"
                        self.say(f"(=> {taken} {idle})")
                        continue
                    sums.setdefault(name, [values[name]]).append(f"(ite {taken} {by} 0)")
        return values | {name: self.named(total(terms)) for name, terms in sums.items()}

    def watch_tests(
        self,
        turns: Turns,
        part: int,
        waiting: list[str],
        before: Mapping[str, str],
        after: Mapping[str, str],
    ) -> None:
        """Let no test turn within a stretch, and note when one turns at a single offer."""
        same = all_of(f"(= {passing([t], before)} {passing([t], after)})" for t in turns.tests)
        if part in self.singles:
            self.reasons[part].append(f"(not {same})")
            return
        self.say(same)
        if not turns.mixes:
            # With one type the counters move in a straight line. Where its quotients stay as they
            # are, a test is linear, and so has all along the line the answer that both ends have.
            self.say(f"(<= {total(f'(ite {claim} 1 0)' for claim in waiting)} 1)")
            for quotient in (q for test in turns.tests for q in _quotients(test)):
                self.say(f"(= {term(quotient, before)} {term(quotient, after)})")

    def breaks(self, axiom: str) -> str:
        old, new = self.before, self.after
        is_new = {cell: f"(= new {cell[0]})" for cell in self.counts}
        if axiom == "substitutes":
            return any_of(f"(and {new[c]} (not {old[c]}) (not {is_new[c]}))" for c in self.counts)
        if axiom == "irc":
            changed = any_of(f"(xor {old[cell]} {new[cell]})" for cell in self.counts)
            return all_of([changed, *(f"(not (and {is_new[c]} {new[c]}))" for c in self.counts)])
        sizes = [total(f"(ite {k[c]} {n} 0)" for c, n in self.counts.items()) for k in (new, old)]
        return f"(< {sizes[0]} {sizes[1]})"

    def find(self, axiom: str, condition: str) -> Flaw | None:
        wanted = {symbol: symbol for symbol in ("new", *self.given.values(), *self.counts.values())}
        point = self.solver.find(all_of([self.breaks(axiom), condition]), wanted)
        if point is None:
            return None
        runs: list[tuple[int, int]] = []
        for (_, kind), symbol in self.counts.items():
            earlier = runs.pop()[1] if runs and runs[-1][0] == kind else 0
            if count := earlier + point[symbol]:
                runs.append((kind, count))
        new = sum(point[symbol] for (part, _), symbol in self.counts.items() if part < point["new"])
        return Flaw({name: point[symbol] for name, symbol in self.given.items()}, tuple(runs), new)
