"""A feature of small markets: how to draw it, and the words for all that is drawn."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

from attrs import frozen

from choice_functions.support.arguments import numbered
from contracts_engine.market.constraints import KINDS
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass
from contracts_engine.market.constraints.kind import Kind, Names
from verifiers.mechanisms.rows import Row
from verifiers.mechanisms.sketches import Sketch
from verifiers.mechanisms.streams import Draw

Own: TypeAlias = ConstraintClass | Constraint
RARE = 1 / 5  # the share of a kind that a mechanism may honour beside many others


class Change(NamedTuple):
    """What a feature does to a list, which starts as a strict order of all its options."""

    draw: Callable[[Draw, Row], Row]
    covers: str  # what the lists then are
    otherwise: str = ""  # and what they are in a family without the feature


@frozen(eq=False)
class Feature:
    """A kind of constraint, or anything else in which markets differ, such as ties.

    `covers` must be exactly true of `draw`: a search prints it after "every market with". So
    every value that it describes, and that allows the hidden matching, comes from some stream.
    In it, "{seats}" stands for a school's capacity, or for what takes its place.
    """

    name: str  # for a kind of constraint, its name in `honours`
    covers: str = ""
    draw: Callable[[Sketch], None] | None = None
    otherwise: str = ""  # what is true of a family without it, if that needs saying
    gives: str = ""  # what a scope says is left aside, if no feature of the family gives it
    lists: Change | None = None
    priorities: Change | None = None
    needs: tuple[str, ...] = ()  # features that come with it
    replaces: tuple[str, ...] = ()  # features that give way to it
    wider: tuple[str, ...] = ()  # features that samples add to it, being too costly to exhaust
    share: float = 1  # below 1, a mechanism's own family has it only in this share of the samples
    family: str = ""  # the name of the family that has it beside capacities alone
    audited: bool = False  # whether it may break the hidden matching, so that an audit must tell
    own: Own | None = None  # the user's class that it draws from, or her one constraint


@runtime_checkable
class DrawsItself(Protocol):
    """A kind of constraint whose own class says how to draw a small one."""

    ranges_over: str

    def draw(self, draw: Draw, students: Sequence[str], schools: Sequence[str]) -> dict[str, Any]:
        """Return keywords for `Market.with_constraints`. They need not be feasible."""


def own_feature(name: str, kind: Kind[Any]) -> Feature | None:
    """Return the feature that a kind's class supplies, if it does. It is a family, too."""
    if not hasattr(kind, "draw") or not isinstance(kind, DrawsItself):  # the second is slow
        return None
    draw = partial(_ask, kind)
    return Feature(name, literal(kind.ranges_over), draw, share=RARE, family=name, audited=True)


def literal(words: str) -> str:
    """Protect the braces in words that go into `covers`."""
    return words.replace("{", "{{").replace("}", "}}")


def _ask(kind: DrawsItself, sketch: Sketch) -> None:
    names = Names(numbered(sketch.schools), numbered(sketch.students))
    for field, given in kind.draw(sketch.draw, sketch.students, sketch.schools).items():
        sketch.fields[field] = KINDS[field].read(given, names)
