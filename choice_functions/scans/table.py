"""A scan as a table of linear tests and updates: what is proved, and what runs compiled."""

from collections.abc import Hashable, Mapping, Sequence

from attrs import frozen

from choice_functions.scans.linear import Form, Guard, passes


@frozen
class Path:
    """One way through some code. Of the paths of a row, exactly one passes its guard."""

    guard: Guard
    after: Mapping[str, Form]  # every counter of the pass, in terms of the values before
    keep: bool = False


Row = tuple[Path, ...]


@frozen
class Pass:
    """One loop over the offers that are not yet kept.

    Its counters are all that changes during it, and all that later passes know of it. They have
    the rule's own names, such as `count['a']`, or a phrase for what the rule does not name.
    """

    counters: tuple[str, ...]
    enter: Row  # from the counters of the pass before, as it ended, to this one's
    step: tuple[Row, ...]  # what an offer does, for each of the table's types in order
    line: int  # of the loop in its file


@frozen
class Table:
    """What a scan does with any list of offers, no two of which are the same student's."""

    types: tuple[Hashable, ...]
    given: tuple[str, ...]  # the numbers that may be any from 0 up, such as `given seats`
    where: tuple[Guard, ...]  # on the given numbers; they pass at least one
    passes: tuple[Pass, ...]
    # Whether the first pass is not a loop of the rule, but counts the offers, as for `len(offers)`.
    # It is there even if the counts cancel, as they may not once keeping an offer withdraws others.
    counts_offers: bool = False
    # Whether the k-th loop that any run makes is the table's k-th pass, the counting one apart.
    # Only then may each pass have a priority of its own.
    fixed_passes: bool = True

    @property
    def loops(self) -> int:
        """How many of the passes are the rule's own loops."""
        return len(self.passes) - self.counts_offers

    def allows(self, given: Mapping[str, int]) -> bool:
        """Tell whether these values of the given numbers meet `where`."""
        return any(passes(guard, given) for guard in self.where)

    def kept(
        self,
        types: Sequence[Hashable],
        given: Mapping[str, int],
        orders: Sequence[Sequence[int]] | None = None,
        owners: Sequence[Hashable] | None = None,
    ) -> set[int]:
        """Return the places kept from offers of these types, as `offers.kept_places` does.

        A table that `counts_offers` does not know of those that an owner withdraws.
        """
        rows = [self.types.index(kind) for kind in types]
        whose = range(len(types)) if owners is None else owners
        kept: dict[Hashable, int] = {}
        values = dict(given)
        for k, one in enumerate(self.passes):
            _follow(one.enter, values)
            loop = k - self.counts_offers
            for place in orders[loop] if orders and loop >= 0 else range(len(types)):
                if whose[place] not in kept and _follow(one.step[rows[place]], values):
                    kept[whose[place]] = place
        return set(kept.values())


def _follow(row: Row, values: dict[str, int]) -> bool:
    """Take the path that applies, and say whether it keeps the offer."""
    (path,) = (path for path in row if passes(path.guard, values))
    values.update({name: form.value(values) for name, form in path.after.items()})
    return path.keep
