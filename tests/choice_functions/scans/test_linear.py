"""Linear forms, held to Python's own arithmetic."""

import pickle
import random

from choice_functions.scans.linear import Form, opposite, simplest, variable


def drawn(rng, depth=3):
    """Return a form, and the same sum as Python source."""
    if not depth:
        leaf = rng.choice(["a", "b", "c", rng.randint(-4, 4)])
        return variable(leaf) if isinstance(leaf, str) else Form(leaf), f"({leaf})"
    (f, left), (g, right) = drawn(rng, depth - 1), drawn(rng, rng.randrange(depth))
    k = rng.choice([-3, -1, 1, 2, 3, 6])
    return rng.choice(
        [
            (f + g, f"({left} + {right})"),
            (f - g, f"({left} - {right})"),
            (f * k, f"({left} * {k})"),
            (f // k, f"({left} // {k})"),
        ]
    )


def test_forms_compute_print_and_substitute_as_python_does():
    rng = random.Random(0)
    for _ in range(600):
        (form, source), (inner, _) = drawn(rng), drawn(rng, 2)
        at = {name: rng.randint(-9, 9) for name in "abc"}
        value = eval(source, dict(at))
        assert form.value(at) == eval(str(form), dict(at)) == value
        assert (simplest(form).value(at) <= 0) == (value <= 0) != (opposite(form).value(at) <= 0)
        assert form.put({"a": inner}).value(at) == form.value(at | {"a": inner.value(at)})
        assert pickle.loads(pickle.dumps(form)).value(at) == value


def test_a_comparison_with_a_quotient_becomes_linear():
    used, offers = variable("used"), variable("offers")
    assert simplest(used + 1 - offers // 5) == used * 5 + 5 - offers
    assert (offers * 4 + 9) // 2 == offers * 2 + 4
    assert (offers // 2).names() == {"offers"}
