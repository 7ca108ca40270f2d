"""Remembering what a stream of choices built changes neither the result nor the draws."""

import pickle
from random import Random

import pytest

from verifiers.mechanisms import streams
from verifiers.mechanisms.streams import Remembered, random_draws


def uneven(size, draw):
    """Make a number of choices that depends on the first, of sizes that depend on the last."""
    made = [draw(size)]
    for _ in range(made[0]):
        made.append(draw(made[-1] + 2))
    return None if made == [0] else (size, *made)


@pytest.mark.parametrize("room", [0, 12, 10_000])
def test_it_builds_and_draws_as_the_function_does(monkeypatch, room):
    monkeypatch.setattr(streams, "MOST_REMEMBERED", room)
    ours, theirs, remembered, calls = Random(3), Random(3), Remembered(), []

    def counted(size, draw):
        calls.append(uneven(size, draw))
        return calls[-1]

    for size in [3, 4] * 200:
        built = remembered.built(counted, (size,), random_draws(ours))
        assert built == uneven(size, random_draws(theirs))
    assert ours.random() == theirs.random()
    real = [built for built in calls if built is not None]
    assert (len(real) == len(set(real))) == (room == 10_000)
    assert remembered.room >= 0


def test_a_copy_for_a_worker_starts_empty():
    remembered = Remembered()
    remembered.built(uneven, (3,), random_draws(Random(0)))
    assert remembered.roots
    assert not pickle.loads(pickle.dumps(remembered)).roots
