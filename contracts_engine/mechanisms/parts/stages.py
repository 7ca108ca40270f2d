"""Stages of deferred acceptance that share one set of quotas."""

from collections.abc import Hashable

from choice_functions.support.wording import plural
from contracts_engine.core.run import Run
from contracts_engine.core.students import Students
from contracts_engine.core.trace import Why
from contracts_engine.market.choices import Rules


class Stages:
    """Each stage is final, and the next gets the seats that it leaves."""

    def __init__(self, run: Run, rule: Rules, why: Why | None = None) -> None:
        self.run = run
        self.rule = rule
        self.why = why
        self.begun = False

    def place(
        self, students: Students, noun: str, name: str = "Deferred acceptance"
    ) -> dict[Hashable, int]:
        """Run a stage for these students, and return how many of them each school got."""
        title = f"{name} for the next {plural(len(students), noun)}" if self.run.tracing else None
        if self.begun:
            self.run.resume(students, title=title)
        else:
            self.run.propose(self.rule, students, title=title, why=self.why)
        self.begun = True
        return self.run.fix()
