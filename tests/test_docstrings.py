"""Every public name says what it is, names its arguments and its result, and has an example."""

import doctest
import inspect
import pkgutil
import re
from importlib import import_module

import pytest

from contracts_engine import Market, Run
from tests.doc_tables import PACKAGES, VALUES
from tests.test_docs import FLAGS

METHODS = {
    Market: "from_lists from_dict from_utilities to_dict allows with_constraints with_preferences "
    "with_rules with_student_rules",
    Run: "propose resume lower lower_until fix count assign",
}
# Users get these from the library, and never call their constructors.
RESULTS = {"Market", "Mechanism", "Outcome", "Run", "Holder"}
PUBLIC = {
    name: getattr(package, name)
    for package in map(import_module, PACKAGES)
    for name in package.__all__
    if name not in VALUES
} | {
    f"{kind.__name__}.{name}": getattr(kind, name)
    for kind, names in METHODS.items()
    for name in names.split()
}


def sections(text):
    """Return {heading: text} of a docstring in NumPy's style, with "" for what comes first."""
    first, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.M)
    return {"": first, **dict(zip(parts[::2], parts[1::2], strict=True))}


def described(text):
    """Return the names that a section of parameters describes, each with some words under it."""
    entries = re.findall(r"^(\S[^:\n]*)(?::.*)?\n +\S", text, re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def faults(name, value):
    parts = sections(inspect.cleandoc(value.__doc__ or ""))
    if not parts[""].strip():
        yield "no summary"
    if ">>> " not in parts.get("Examples", "") and not name.startswith("Run."):
        yield "no example"  # a run's methods have theirs in the class and in the guide
    if name in RESULTS or name.endswith("Error"):
        return
    signature = inspect.signature(value)
    for argument in sorted(
        {*signature.parameters} - {"self"} - described(parts.get("Parameters", ""))
    ):
        yield f"the argument {argument} is not described"
    returns = inspect.isroutine(value) and signature.return_annotation not in (None, "None")
    if returns and not (parts.get("Returns") or parts.get("Yields")):
        yield "it does not say what comes back"


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring(name):
    assert list(faults(name, PUBLIC[name])) == []


@pytest.mark.slow
def test_every_example_runs():
    packages = [import_module(name) for name in PACKAGES if "." not in name]
    modules = [
        import_module(found.name)
        for package in packages
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    examples = [test for module in modules for test in doctest.DocTestFinder().find(module)]
    found = {test.docstring for test in examples}
    assert [name for name, value in PUBLIC.items() if value.__doc__ not in found] == []
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    assert [test.name for test in examples if runner.run(test).failed] == []


def test_a_bare_docstring_is_refused():
    def bare(market, seed=0) -> int:
        """Do something.

        Parameters
        ----------
        market : Market
            A market.
        seed : int
        """

    assert list(faults("bare", bare)) == [
        "no example",
        "the argument seed is not described",
        "it does not say what comes back",
    ]
