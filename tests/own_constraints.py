"""One class of constraints in each form that a user can give it."""

from contracts_engine import Limit, constraint
from verifiers import every_assignment


def sizes(students, schools):
    return {"size": every_assignment(students, [1, 2]), "room": every_assignment(schools, range(4))}


@constraint(on="contracts", over=sizes)
def knapsack(kept, size, room):
    return all(sum(size[x.student] for x in kept if x.school == c) <= room[c] for c in room)


@constraint(on="limits", over=sizes)
def linear(market, size, room):
    for c, row in market.priorities.items():
        yield Limit({x: size[x.student] for x in row}, high=room[c])


@constraint(over=lambda students, schools: {"most": range(len(students) + 1)})
def neighbours(counts, most):
    """Each two schools in a row share a room."""
    return all(sum(counts[k : k + 2]) <= most for k in range(len(counts)))
