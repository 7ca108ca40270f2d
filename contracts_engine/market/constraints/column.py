"""How a kind with a value for each school or student stands in their table."""

from enum import Enum, auto

from attrs import frozen


class Holds(Enum):
    """What the cells of a column are."""

    COUNT = auto()  # a whole number
    YES = auto()  # yes or no
    SCHOOL = auto()  # a school's name
    AMOUNTS = auto()  # exact numbers, in a column for each thing, headed like "needs beds"


@frozen
class TableColumn:
    """A kind's column. It is read where its own heading stands, or where `--column` puts it."""

    role: str  # its name in `--column` and, with spaces for underscores, its heading
    holds: Holds
    always: bool = False  # it is written even where the market lacks the kind
    said: str = ""  # what a notice calls it, if not by its role
    twice: str = "has two values"  # what is said of a student whose rows disagree
    blank: str = ""  # what a blank means, if that deserves a notice
    # Another column's role. Unless both are there for a thing, the heading may mean anything.
    goes_with: str = ""
    # Looser headings have one of these words, and otherwise only those beside. They would change
    # how sheets that exist are read, so a new kind has none.
    words: tuple[str, ...] = ()
    beside: tuple[str, ...] = ()

    @property
    def heading(self) -> str:
        return self.role.replace("_", " ")
