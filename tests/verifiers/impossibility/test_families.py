"""The frames of a size are exactly those that their scope describes."""

import json
from itertools import islice
from random import Random

import pytest

from tests.verifiers.mechanisms.plain_markets import UNNAMED, described, written
from verifiers.impossibility.families import NOT_IN_A_FRAME, as_family, frames
from verifiers.mechanisms.draws import DRAWS
from verifiers.mechanisms.families import MODELS

NAMED = [
    None,
    *MODELS,
    *(f.family for f in DRAWS.values() if f.family and f.name not in NOT_IN_A_FRAME),
    "super-stable",
]


def of_size(name, names_matter):
    n, m = {"soft-bounds": (1, 2), "two-types": (1, 2), "regional-minimums": (1, 3)}.get(
        name, (2, 2)
    )
    return frames(as_family(name, predicate=True), n, m, names_matter)


def unnamed(text):
    """Return one text for a frame and for the frame in which c1 and c2 swap names."""

    def sort_schools(entry):
        members = entry.get("schools")
        return {**entry, "schools": sorted(members)} if isinstance(members, list) else entry

    def shape(text):
        data = json.loads(text, object_hook=sort_schools)
        data["students"] = {s: entry.get("types") for s, entry in data["students"].items()}
        return json.dumps(data, sort_keys=True)

    swapped = text.replace('"c1"', '"#"').replace('"c2"', '"c1"').replace('"#"', '"c2"')
    return min(shape(text), shape(swapped))


@pytest.mark.parametrize("name", NAMED)
def test_a_family_has_the_frames_that_it_says(name):
    space, fewer = of_size(name, True), of_size(name, False)
    every = described(space.domain, space.n, space.m)
    assert sorted(map(written, space)) == sorted(every)
    assert space.size == len(every)
    assert set(map(written, islice(space.sample(Random(0)), 30))) <= every
    kept = list(map(written, fewer))
    assert (fewer.domain, fewer.size) == (f"{space.domain}; {UNNAMED}", len(kept))
    assert set(map(unnamed, kept)) == set(map(unnamed, every))
