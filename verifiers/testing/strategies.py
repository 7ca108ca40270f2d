"""Hypothesis strategies. Each shrinks toward few students, few schools and sorted lists."""

from collections.abc import Hashable, Iterable, Sequence

from hypothesis import reject
from hypothesis import strategies as st

from choice_functions import Contract
from choice_functions.errors import MarketError
from contracts_engine import Market
from contracts_engine.generators.markets import names
from verifiers.choice.check import ground_set
from verifiers.mechanisms.families import model_of
from verifiers.mechanisms.small_markets import usual_family


def contracts(
    *,
    students: int = 5,
    schools: int = 1,
    terms: Sequence[Hashable] = (None,),
    min_size: int = 0,
    max_size: int = 10,
) -> st.SearchStrategy[list[Contract]]:
    """Lists of distinct contracts among the students s1, s2, ... and the schools c1, c2, ....

    Parameters
    ----------
    students, schools : int
        How many there are to draw from.
    terms : list
        The terms that a contract may have; by default it has none.
    min_size, max_size : int
        Bounds on the length of a list.

    Returns
    -------
    strategy

    Examples
    --------
    >>> from hypothesis import find
    >>> find(contracts(), len)
    [Contract(student='s1', school='c1', term=None)]
    """
    ground = [
        Contract(s, c, t) for s in names("s", students) for c in names("c", schools) for t in terms
    ]
    return st.lists(st.sampled_from(ground), unique=True, min_size=min_size, max_size=max_size)


def offers(among: Iterable[Contract]) -> st.SearchStrategy[frozenset[Contract]]:
    """Subsets of these contracts.

    Parameters
    ----------
    among : iterable of Contract
        All that may be offered.

    Returns
    -------
    strategy

    Examples
    --------
    >>> from hypothesis import find
    >>> find(offers([Contract("s1", "c")]), len)
    frozenset({Contract(student='s1', school='c', term=None)})
    """
    ground = ground_set(among)
    return st.frozensets(st.sampled_from(ground)) if ground else st.just(frozenset())


def markets(
    family: str = "capacities", *, students: int = 5, schools: int = 3
) -> st.SearchStrategy[Market]:
    """Markets of up to this size that have a feasible matching.

    They have no ties, couples, fixed students, students with several seats or schools that may
    close, even for a mechanism that honours those.

    Parameters
    ----------
    family : str
        A mechanism's name, or "capacities", "soft-bounds", "minimums", "regional-minimums",
        "two-types", "ratio", "resources", "type-maximums" or "regional-maximums".
    students, schools : int
        The most of each.

    Returns
    -------
    strategy

    Examples
    --------
    >>> from hypothesis import find
    >>> find(markets(), lambda market: len(market.students) > 1).students
    ('s1', 's2')
    """
    chosen = usual_family(model_of(family))
    if students < 1 or not 1 <= schools <= 12:
        raise MarketError("markets takes at least 1 student, and 1 to 12 schools")

    @st.composite
    def build(data: st.DrawFn) -> Market:
        def draw(k: int) -> int:
            return data(st.integers(0, k - 1)) if k > 1 else 0

        setting = chosen.accepted(chosen.sketch(1 + draw(students), 1 + draw(schools), draw))
        return reject() if setting is None else chosen.market(setting, draw)

    return build()
