"""The reason for each rejection in a traced run."""

from collections.abc import Hashable, Set

from attrs import evolve, frozen

from choice_functions.errors import MarketError
from choice_functions.refusal import Cause
from choice_functions.support.calling import raised
from contracts_engine.core.outcome import Outcome
from contracts_engine.core.reasons import limit_in_the_way, reason
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.replay import Replay


@frozen
class Reason:
    """Why one contract was out of reach. Stage and round are those of its rejection."""

    school: Hashable
    term: Hashable
    text: str
    stage: int | None = None
    round: int | None = None
    constraint: str | None = None  # such as "capacity" or "region north", where one is named


def reason_now(replay: Replay, x: int) -> Reason:
    """Say why a contract is not held at this moment of the replay."""
    refusal = Refusal(replay, x)
    try:
        told = reason(refusal)
    except Exception as error:  # a stage's words may be a user's
        raise MarketError(f"explaining {refusal.contract} raised {raised(error)}") from error
    constraint, text = told if isinstance(told, Cause) else (None, str(told))
    return Reason(refusal.school, refusal.contract.term, text, constraint=constraint)


def rejections(outcome: Outcome, wanted: Set[int]) -> dict[int, Reason]:
    """Return the reason for the last rejection of each of these contracts."""
    stages = (outcome.trace or ()) if wanted else ()
    replay = Replay(stages[0].market if stages else outcome.market)
    told: dict[int, Reason] = {}
    recent: list[int] = []  # rejected under the rule in force, since seats were last fixed
    for k, stage in enumerate(stages, 1):
        replay.begin(stage)
        for r, played in enumerate(stage.log, 1):
            replay.play(*played)
            for x in wanted & set(played[1]):
                told[x] = evolve(reason_now(replay, x), stage=k, round=r)
                recent.append(x)
        if stage.by_schools:
            told |= {x: reason_now(replay, x) for x in wanted}
        if k == len(stages) or stages[k].after_fix or not stages[k].resumes:
            for x in recent:
                if (
                    told[x].constraint
                    and (now := reason_now(replay, x)).constraint == told[x].constraint
                ):
                    told[x] = evolve(told[x], text=now.text)
            recent = []
    for x in wanted - told.keys():
        (contract,) = outcome.market.named([x])
        text = f"{outcome.mechanism} did not give it to her, and no offer of hers was rejected."
        told[x] = Reason(contract.school, contract.term, text + _state(outcome, x))
    return told


def _state(outcome: Outcome, x: int) -> str:
    """Say that a contract's school ended closed or full, or that a limit has no room for it."""
    market = evolve(outcome.market, constraints=outcome.market.constraints.only(outcome.honoured))
    school = market.schools[market.table.school[x]]
    count = outcome.head_counts[school]
    if not count and school in market.constraints.may_close:
        return " It closed."
    if count and count == outcome.market.constraints.capacities.get(school):
        return " It is full."
    others = outcome.held[market.table.student[outcome.held] != market.table.student[x]]
    cause = limit_in_the_way(market, others.tolist(), x) if market.one_seat_each else None
    return "" if cause is None else f" Beside the others, {cause.text}."
