"""What several test modules share."""

import json
from pathlib import Path

import pytest

from choice_functions import Contract
from contracts_engine import Market

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
CASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "tests" / "cases").glob("*.json"))
}
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the third-party data folder is absent")


def case(name):
    return Market.from_dict(CASES[name]["market"])


def matching_of(entries):
    return {entry["student"]: Contract(**entry) for entry in entries}


def schools_of(outcome):
    return {student: x.school for student, x in outcome.matching.items()}
