"""A run of a mechanism as frames: each round's offers, its rejections and their reasons."""

from collections.abc import Iterator, Sequence
from typing import Any

from choice_functions import RegionalMinimums
from choice_functions.serial_tickets import SerialTickets
from choice_functions.support.wording import listing, plural
from contracts_engine import Outcome, explain
from contracts_engine.core.replay import Replay
from contracts_engine.core.trace import Stage, Trace
from contracts_engine.explaining.rejections import reason_now, rejections
from contracts_engine.support.display import place
from verifiers.page.frames import Frame, applicant, page_data, placed
from verifiers.page.gauges import market_gauges, school_gauges, student_gauges

LEGEND = {
    "o": ("offered", "on offer"),
    "h": ("held", "held"),
    "r": ("rejected", "just rejected"),
    "x": ("past", "rejected"),
    "f": ("final", "final"),
    ".": ("", "not offered"),
}


class _Board:
    """The state of each contract while a run is played again."""

    def __init__(self, outcome: Outcome, stages: Sequence[Stage]) -> None:
        self.market = market = stages[0].market
        self.replay = Replay(market)
        self.state = ["."] * len(market.table)
        rules = (s.rule for s in stages if isinstance(s.rule, RegionalMinimums | SerialTickets))
        self.ticketed = next(rules, None)
        lost = {x for s in stages if not s.by_schools for _, rejected, _ in s.log for x in rejected}
        self.explained = rejections(outcome, lost)

    @property
    def held(self) -> list[int]:
        return sorted(set().union(*self.replay.held))

    def mark(self, numbers: Sequence[int], letter: str) -> None:
        for x in numbers:
            self.state[x] = letter

    def frame(self, title: str, text: str, reasons: Sequence[str] = ()) -> Frame:
        frame = Frame(
            title,
            text,
            "".join(self.state),
            reasons,
            student_gauges(self.market, self.held),
            [list(school_gauges(self.replay, c)) for c in range(len(self.market.schools))],
            list(market_gauges(self.replay, self.ticketed)),
        )
        self.state = ["x" if letter == "r" else letter for letter in self.state]
        return frame

    def told(self, numbers: Sequence[int]) -> str:
        """Name offers, each from its proposer to the other side."""
        contracts = self.market.named(numbers)
        if self.replay.stage.by_schools:
            return ", ".join(f"{x.school} to {applicant(x)}" for x in contracts)
        return ", ".join(f"{x.student} to {place(x)}" for x in contracts)

    def why_school_rejects(self, number: int, stage: int, played: int) -> str:
        """Give the reason as things stand, and as `explain` puts it if the cut-off moves later."""
        x = self.market.contracts[number]
        last = self.explained[number]
        text = reason_now(self.replay, number).text
        if (last.stage, last.round) == (stage, played) and last.text != text:
            text += f" (In the end: {last.text})"
        return f"{x.school} rejects {applicant(x)}. {text}"

    def why_student_rejects(self, number: int) -> str:
        market = self.market
        x = market.contracts[number]
        kept = listing(place(y) for y in market.named(self.held) if y.student == x.student)
        seats = market.constraints.student_capacities.get(x.student, 1)
        if x.student in market.student_rules:
            reason = f"Her choice function keeps {kept or 'nothing'}."
        elif seats:
            reason = f"She has {plural(seats, 'seat')}, and prefers {kept}."
        else:
            reason = "She has no seat."
        return f"{x.student} rejects {place(x)}. {reason}"


def _stage_frames(board: _Board, stage: Stage, k: int, numbered: bool) -> Iterator[Frame]:
    board.mark(board.replay.begin(stage), ".")
    board.mark(sorted(board.replay.fixed), "f")
    yield board.frame(f"Stage {k}" if numbered else "Start", f"{stage.title}.")
    for r, (offers, rejected, recalled) in enumerate(stage.log, 1):
        title = f"Stage {k}, round {r}" if numbered else f"Round {r}"
        if offers:
            board.mark(offers, "o")
            yield board.frame(f"{title}: offers", f"Offered: {board.told(offers)}.")
        board.replay.play(offers, rejected, recalled)
        board.mark(offers + recalled, "h")
        board.mark(rejected, "r")
        count = plural(len(rejected), "offer is", "offers are") if rejected else "No offer is"
        back = f" Taken back: {board.told(recalled)}." if recalled else ""
        reasons = [
            board.why_student_rejects(x) if stage.by_schools else board.why_school_rejects(x, k, r)
            for x in rejected
        ]
        yield board.frame(f"{title}: choices", f"{count} rejected.{back}", reasons)


def run_data(outcome: Outcome) -> dict[str, Any]:
    """Return the page's data for a traced run that has a stage."""
    stages = outcome.trace or Trace()
    board = _Board(outcome, stages)
    frames: list[Frame] = []
    for k, stage in enumerate(stages, 1):
        frames += _stage_frames(board, stage, k, numbered=len(stages) > 1)
    board.mark(board.held, "f")
    missed = [
        f"{student} is not at {place(reason)}. {reason.text}"
        for student in outcome.market.students
        for reason in explain(outcome, student).reasons
    ]
    frames.append(board.frame("Result", f"{placed(outcome)} The audit is below.", missed))
    own = board.market.rules or outcome.settings.choice is not None
    return page_data(board.market, stages[0].rule if own else None, frames, LEGEND)
