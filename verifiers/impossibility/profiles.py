"""`every_profile`: the markets that differ from one only in the students' lists."""

from collections.abc import Iterator
from itertools import product

from attrs import frozen

from contracts_engine import Market
from verifiers.impossibility.frame import Frame, Ranking
from verifiers.impossibility.search import Profiles
from verifiers.spaces import Space
from verifiers.verdicts import Scope


@frozen(repr=False)
class EveryProfile(Space[Market]):
    noun = "profile"

    frame: Frame

    @property
    def covers(self) -> str:
        return Profiles(self.frame, 0).covers

    @property
    def bounds(self) -> Scope:
        return Profiles(self.frame, 0).bounds

    @property
    def size(self) -> int:
        return self.frame.profile_count

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Market]:
        """Yield the profiles with the fewest entries first, so that a find is a smallest one."""
        by_length: list[dict[int, list[Ranking]]] = [{} for _ in self.frame.rankings]
        for hers, rankings in zip(by_length, self.frame.rankings, strict=True):
            for ranking in rankings:
                hers.setdefault(len(ranking), []).append(ranking)
        for entries in range(sum(map(max, by_length)) + 1):
            for rows in _adding_up_to(entries, by_length):
                yield from map(self.frame.market_at, product(*rows))

    def __repr__(self) -> str:
        return f"<Every profile of {self.frame.size}: {self.size:,} markets>"


def _adding_up_to(
    entries: int, by_length: list[dict[int, list[Ranking]]]
) -> Iterator[list[list[Ranking]]]:
    """Yield each student's lists of one length, for each way to have so many entries in all."""
    if not by_length:
        yield []
        return
    hers, *others = by_length
    for length, rankings in hers.items():
        if sum(map(min, others)) <= entries - length <= sum(map(max, others)):
            yield from ([rankings, *rest] for rest in _adding_up_to(entries - length, others))


def every_profile(market: Market, lists: str = "complete") -> EveryProfile:
    """Return the markets that differ from this one only in the students' lists.

    As the `family` of `refute`, it lets the answer be "holds". It can also be looped over.

    Parameters
    ----------
    market : Market
        The frame, as `find_mechanism` takes it.
    lists : "complete" or "any"
        Whether each student ranks every school, or may list any of them.

    Returns
    -------
    The markets, with the fewest entries first.

    Examples
    --------
    >>> from contracts_engine import generate
    >>> from verifiers import refute
    >>> profiles = every_profile(generate(students=2, schools=2, capacity=1), lists="any")
    >>> len(profiles), refute("da", ["stable", "strategyproof"], family=profiles).status
    (25, 'holds')
    """
    return EveryProfile(Frame(market, lists))
