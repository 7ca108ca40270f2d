"""The audit of resources: the given allocation, or else some allocation, seats everyone."""

from collections.abc import Iterator

from choice_functions.holders.arrays import Flags
from verifiers.matchings.bounds.bound import Bound, Seating, keep_pairs, moved, too_many
from verifiers.matchings.cover import add_allocation, coverable, seats_under
from verifiers.matchings.findings import Finding


class ResourceBound(Bound):
    def violations(self) -> Iterator[Finding]:
        case = self.case
        if case.allocation is None:
            if not coverable(case, list(case.head_counts.values())):
                yield Finding((), None, "No allocation of the resources seats these head counts.")
            return
        for name, resource in case.bounds.resources.items():
            if name not in case.allocation:
                if resource.schools:
                    yield Finding((), None, f"Resource {name} is not allocated.")
            elif (school := case.allocation[name]) not in resource.schools:
                yield Finding((), school, f"Resource {name} does not fit {school}.")
        seated = zip(case.head_counts.items(), seats_under(case, case.allocation), strict=True)
        for (c, count), seats in seated:
            if count > seats:
                yield Finding((), c, too_many(c, count, seats, "resources' capacity"))

    def forbid(self, moves: Flags) -> None:
        case = self.case
        counts = case.counts.tolist()

        def test(source: int, target: int) -> bool:
            # Room for one more without anyone leaving settles every move to that school at once.
            return any(coverable(case, moved(counts, a, target)) for a in (-1, source))

        keep_pairs(moves, case.leaving, case.wanted, test)

    def require(self, seating: Seating) -> None:
        supply = add_allocation(seating.program, self.case)
        for seats, count in zip(supply, seating.at, strict=True):
            seating.program.require({**seats, **dict.fromkeys(count, -1)}, 0)
