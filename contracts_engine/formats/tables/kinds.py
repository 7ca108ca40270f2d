"""The kinds of constraint that state a column in the table of schools or of students.

A column of amounts has its thing in its role, as in "needs beds".
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_name
from contracts_engine.market.constraints import KINDS
from contracts_engine.market.constraints.column import Holds, TableColumn
from contracts_engine.market.constraints.kind import ByOwner

_SYNONYMS = {"school": headings.SCHOOL, "student": headings.STUDENT}


class Stated(NamedTuple):
    """A kind, with the column that it states."""

    field: str
    key: str
    owner: str
    column: TableColumn

    @property
    def by_thing(self) -> bool:
        return self.column.holds is Holds.AMOUNTS

    def role(self, thing: str | None) -> str:
        return self.column.role if thing is None else f"{self.column.role} {thing}"

    @property
    def beside(self) -> frozenset[str]:
        return frozenset(w for word in self.column.beside for w in _SYNONYMS.get(word, [word]))

    def fits_loosely(self, heading: str) -> bool:
        return headings.means(heading, frozenset(self.column.words), self.beside)

    def thing_in(self, heading: str) -> str | None:
        """Return "beds" for a heading such as "needs beds", "Need: beds" or "needs_beds"."""
        pattern = rf"{self.column.heading.removesuffix('s')}s?(?:_|:\s*|\s+)(.+)"
        found = re.fullmatch(pattern, as_name(heading) or "", re.IGNORECASE | re.DOTALL)
        return as_name(found[1]) if found else None


def stated(owner: str | None = None) -> list[Stated]:
    """Return the kinds that have a column for this owner, in the order of their roles."""
    kinds = (kind for kind in KINDS.values() if isinstance(kind, ByOwner))
    found = (Stated(k.field, k.key, k.owner, k.in_table) for k in kinds if k.in_table is not None)
    return sorted((s for s in found if owner in (None, s.owner)), key=lambda s: s.column.role)


def among(roles: Iterable[str], owner: str | None) -> Iterator[tuple[str, Stated, str | None]]:
    """Yield those of these roles that are a kind's, each with the kind and any thing."""
    kinds = {kind.column.role: kind for kind in stated(owner)}
    for role in roles:
        name, space, thing = role.partition(" ")
        if name in kinds and (kinds[name].by_thing or not space):
            yield role, kinds[name], thing if space else None


def heads_a_placement(heading: str) -> bool:
    """Tell whether a heading is a kind's whose cells name schools, and so are no choices."""
    return any(k.column.holds is Holds.SCHOOL and k.fits_loosely(heading) for k in stated())
