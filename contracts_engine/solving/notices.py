"""What a user is told of the steps before a run, and of what did less than she expects."""

from collections.abc import Hashable, Iterator

import numpy as np
from attrs import define

from choice_functions.support.wording import listing, plural
from contracts_engine.core.declaration import Mechanism
from contracts_engine.core.settings import Prepared
from contracts_engine.market.completion import unlisted
from contracts_engine.market.lottery import LOTTERIES, has_priorities_to_draw
from contracts_engine.market.notices import Topic, is_about
from contracts_engine.market.rankings import Rankings
from contracts_engine.solving.fitting import words


@define(eq=False)
class Notices:
    """The notices of a run that has ended. A search reads none, so they are worded on demand."""

    prepared: Prepared
    mechanism: Mechanism
    picked: bool  # whether `solve` chose the mechanism
    by_master_list: bool  # whether the mechanism took students in the order of the master list
    placed: int
    of_the_mechanism: list[str]

    def __iter__(self) -> Iterator[str]:
        prepared, mechanism, market = self.prepared, self.mechanism, self.prepared.solved
        yield from _on_the_input(prepared)
        if self.picked:
            kinds = words(prepared.given.kinds) or "none"
            yield f"Using {mechanism.name}, which honours the market's constraints ({kinds})."
        yield from _on_the_lists(prepared, mechanism)
        if ignored := market.kinds - mechanism.honours:
            yield f"{mechanism.name} ignored the market's {words(ignored)}."
        yield from _on_idle_lots(prepared, mechanism, self.by_master_list)
        if prepared.settings.choice is not None and mechanism.places_everyone:
            yield from _on_the_unplaced(mechanism, len(market.students) - self.placed)
        yield from self.of_the_mechanism

    def __reduce__(self) -> tuple[object, ...]:
        return tuple, (tuple(self),)


def _on_the_input(prepared: Prepared) -> list[str]:
    """Return the market's own notices, but for those that the run's settings outdate."""
    outdated = set()
    if prepared.settings.complete_lists:
        outdated.add(Topic.ONE_SIDED_ENTRIES)
    if prepared.drawn is not prepared.completed:
        outdated.add(Topic.WRITTEN_PRIORITIES)
    return [notice for notice in prepared.given.notices if not is_about(notice, outdated)]


def _on_the_lists(prepared: Prepared, mechanism: Mechanism) -> Iterator[str]:
    """Say what was done to the lists before the mechanism saw them."""
    how, market = prepared.settings, prepared.drawn
    if how.complete_lists:
        yield "Each list was completed with what it omitted, at its end."
    if market is not prepared.completed and _take_a_drawn_priority(prepared):
        lots = "one lottery" if how.lottery == "single" else "a lottery each"
        yield f"Schools that have no priority drew it by {lots}, seed {prepared.lots.seed}."
    if market.has_ties and how.tie_break is None and not mechanism.reads_ties:
        yield "Ties were broken in written order; --ties single or multiple draws lots."
    if market.has_ties and how.ties == "written" and mechanism.reads_ties:
        yield (
            f"--ties written made every list strict, so {mechanism.name} had no tie to make use "
            "of. Leave it out to keep the ties."
        )
    fixed = market.constraints.fixed if "fixed students" in mechanism.honours else {}
    if fixed and (off_list := unlisted(market, fixed.items())):
        who = listing(student for student, _ in off_list)
        yield f"Fixed at a school that they do not list, so they have no rank: {who}."


def _on_the_unplaced(mechanism: Mechanism, count: int) -> Iterator[str]:
    """Say that a given rule kept a mechanism from placing everyone, as its bounds rely on."""
    if count > 0:
        yield (
            f"The choice function left {plural(count, 'student')} unplaced, though "
            f"{mechanism.name} is meant to place everyone. So the result is not feasible, and may "
            "be short of a lower bound."
        )


def _on_idle_lots(prepared: Prepared, mechanism: Mechanism, by_master_list: bool) -> Iterator[str]:
    """Say where the lots that were asked for decided nothing."""
    how = prepared.settings
    if how.seed is None and how.tie_break is None:
        return
    if not prepared.lots.drawn:
        yield from _nothing_drawn(prepared)
    elif how.lottery is not None or how.ties in LOTTERIES:
        yield from _overruled(prepared)
        if how.ties == "written" and prepared.drawn.has_ties:
            yield "The lottery has no effect on the ties in lists, which kept their written order."
        if (by_master_list or how.fill) and prepared.drawn is prepared.completed:
            yield from _master_list_stands(prepared, mechanism.name if by_master_list else "fill")


def _nothing_drawn(prepared: Prepared) -> Iterator[str]:
    how = prepared.settings
    if how.lottery is not None:
        ties = "ties keep their written order" if prepared.drawn.has_ties else "no list has a tie"
        yield (
            f"Nothing was drawn by lot: {ties}, and every school has a priority or follows the "
            "market's master list."
        )
        return
    if how.seed is not None:
        yield "The seed was not used: nothing was drawn by lot."
    if how.ties in LOTTERIES and has_priorities_to_draw(prepared.completed):
        yield (
            "No list has a tie to break. --lottery (lottery=... in Python) draws the priorities "
            "of schools that have none, and within the ties of the master list."
        )
    elif how.ties in LOTTERIES and how.seed is None:
        yield "Nothing was drawn by lot: no list has a tie to break."


def _take_a_drawn_priority(prepared: Prepared) -> bool:
    market = prepared.completed
    ruled = prepared.settings.with_fixed_rules(market)
    return any(market.schools[c] not in ruled for c in market.by_master_list)


def _with_a_tie(lists: Rankings, names: tuple[Hashable, ...]) -> set[Hashable]:
    owners = [] if lists.tied is None else np.unique(lists.owner[lists.tied]).tolist()
    return {names[i] for i in owners}


def _overruled(prepared: Prepared) -> Iterator[str]:
    """Name those whose list was drawn, and who choose by a rule that cannot know of it."""
    how, market = prepared.settings, prepared.completed
    schools: set[Hashable] = set()
    students: set[Hashable] = set()
    if prepared.drawn is not market:
        schools.update(market.schools[c] for c in market.by_master_list)
    if how.tie_break in LOTTERIES and market.has_ties:
        schools |= _with_a_tie(market.school_lists, market.schools)
        students = _with_a_tie(market.student_lists, market.students)
    schools &= how.with_fixed_rules(market)
    students &= market.student_rules.keys()
    if who := listing(c for c in market.schools if c in schools):
        yield (
            f"The lottery has no effect on the rules of {who}, which were made before it was "
            "drawn. Give choice= a function of the market, which is called after the draw."
        )
    if who := listing(s for s in market.students if s in students):
        yield f"The lottery has no effect on the rules of {who}, which replace their tied lists."


def _master_list_stands(prepared: Prepared, who: str) -> Iterator[str]:
    market = prepared.completed
    said = f"{who} took students in the order of the master list, which was not drawn"
    if has_priorities_to_draw(market):
        yield f"{said}. --lottery (lottery=... in Python) draws it."
    elif len(market.students) > 1:
        yield (
            f"{said}. A lottery draws it only within its ties, or if it was not given and some "
            "school has no priority. Give it as one tie to have it drawn whole."
        )
