"""What reading has to tell: the plans followed, notices, and all that is wrong."""

from collections.abc import Iterator
from contextlib import contextmanager

from attrs import Factory, define

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief, listing
from contracts_engine.formats.tables.plan import Doubt, TablePlan

MOST_FAULTS = 30


def _together(faults: list[Doubt | str]) -> str:
    rest = [f"... and {len(faults) - MOST_FAULTS:,} more."] * (len(faults) > MOST_FAULTS)
    return "\n".join([*map(str, faults[:MOST_FAULTS]), *rest])


@define
class ReadingLog:
    """Faults are gathered, so that a user learns of them all at once."""

    notices: list[str] = Factory(list)
    faults: list[Doubt | str] = Factory(list)
    plans: list[TablePlan] = Factory(list)

    def adopt(self, plan: TablePlan, *, quietly: bool = False) -> TablePlan:
        """Record a plan, and say what it takes and what it leaves out."""
        sheet = plan.sheet
        self.plans.append(plan)
        self.faults += plan.doubts
        self.notices += (f"{sheet.name}: {remark}." for remark in sheet.remarks)
        if sheet.titles:
            title = brief(" ".join(cell for row in sheet.titles for cell in row if cell))
            self.notices.append(f"{sheet.name}: skipped {title} above the table.")
        said = [] if quietly else [plan.describe()]
        if left_out := plan.left_out:
            said.append(f"ignored {listing(map(sheet.title, left_out))}")
        if said:
            self.notices.append(
                f"{sheet.name}: {'; '.join(said)}. --column ROLE=HEADING changes that."
            )
        used = plan.used
        rows = set(sheet.numbers) if sheet.uncalculated else set()
        if cells := [(r, c) for r, c in sheet.uncalculated if c in used and r in rows]:
            places = listing((f"row {r}, column {c + 1}" for r, c in cells), 5)
            self.faults.append(
                f"{sheet.name}, {places}: a formula that was never calculated; "
                "open the workbook in a spreadsheet and save it"
            )
        return plan

    @contextmanager
    def noting_faults(self) -> Iterator[None]:
        """Take an error as one more fault, and go on."""
        try:
            yield
        except MarketError as error:
            self.faults.append(str(error))

    def refuse_faults(self) -> None:
        if self.faults:
            faults = self.faults
            self.faults = []
            raise MarketError(_together(faults))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Raise one error for the faults gathered and for whatever ends the work early."""
        try:
            yield
        except MarketError as error:
            error.args = (_together([*self.faults, str(error)]),)
            raise
        self.refuse_faults()
