"""{school: rule}, where a mechanism has the rules' numbers at hand already.

A sweep solves thousands of small markets, and making a rule for each school of each would
take longer than solving it.
"""

from collections.abc import Hashable, Iterator, Mapping

from attrs import frozen

from choice_functions.contract import ChoiceFunction
from choice_functions.holders.arrays import Ints
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.priority import Priorities


@frozen(eq=False)
class RulesBySchool(Mapping[Hashable, ChoiceFunction]):
    """Makes a school's rule only when it is asked for, and has one compiled form for all.

    Its arrays have a row for each school of `priorities`, and a column for each of `types`.
    """

    priorities: Priorities
    number: Mapping[Hashable, int]  # each school's row
    types: tuple[Hashable, ...]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.priorities)

    def __len__(self) -> int:
        return len(self.priorities)

    def compiled(self, numbering: Numbering) -> IndexHolder:
        """Return the holder, for the numbering of the market that the rules were made for."""
        raise NotImplementedError

    def _row(self, bounds: Ints, school: Hashable) -> dict[Hashable, int]:
        return dict(zip(self.types, bounds[self.number[school]].tolist(), strict=False))

    def _columns(self, numbering: Numbering) -> Ints:
        """Return each contract's column. The one after the last is for any other term."""
        column = {name: k for k, name in enumerate(self.types)}
        return numbering.by_term([column.get(term, len(column)) for term in numbering.terms])
