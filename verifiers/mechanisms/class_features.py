"""A user's class of constraints, or one member of it, as a feature of small markets."""

from contextlib import suppress
from functools import partial

from attrs import evolve

from choice_functions.errors import InfeasibleError, MarketError
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass
from verifiers.mechanisms.features import Feature, Own, literal
from verifiers.mechanisms.sketches import Sketch
from verifiers.mechanisms.streams import simplest


def class_feature(own: Own) -> Feature:
    """Its name is one that no entry of the table has, whatever the class is called."""
    name = f"the constraint {own.kind}"
    if isinstance(own, Constraint):
        return Feature(name, literal(f"the constraint {own}"), partial(_carry, own), own=own)
    with suppress(MarketError):
        return Feature(name, literal(own.ranges_over), partial(draw_member, own), own=own)
    raise MarketError(
        f"a search needs the values of {own.name}'s parameters; give @constraint over=, a "
        "function of (students, schools) that returns them"
    )


def draw_member(of_class: ConstraintClass, sketch: Sketch) -> None:
    """Take a member from the list if all are gone through, and otherwise let the class draw one."""
    if (members := sketch.members.get(of_class)) is None:
        sketch.add_own(of_class.draw(sketch.draw, sketch.students, sketch.schools))
    else:
        sketch.places.append(sketch.draw(len(members)))
        sketch.add_own(members[sketch.places[-1]])


def _carry(constraint: Constraint, sketch: Sketch) -> None:
    if why := misfit(constraint, len(sketch.students), len(sketch.schools)):
        raise InfeasibleError(why)
    sketch.add_own(constraint)


def misfit(constraint: Constraint, n: int, m: int) -> str:
    """Say why a constraint, whose numbers are for some names, cannot be asked at this size."""
    setting = Sketch(simplest, (), n, m).setting()
    market = setting.market(setting.options(), [setting.applicants()] * m)
    market = evolve(market, constraints=evolve(market.constraints, own=(constraint,)))
    try:
        for contracts in [(), *zip(market.contracts)]:
            market.allows(contracts)
    except MarketError as error:
        return str(error)
    return ""
