"""A market's document as tables."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import islice
from typing import Any

from choice_functions.support.wording import listing
from contracts_engine.support.display import MOST_ROWS, View, shortened

MOST_ENTRIES = 100  # of one list


def document_tables(document: Mapping[str, Any], by_master_list: Iterable[Hashable] = ()) -> View:
    """Return a table for each part that has named entries, and a line for each other part."""
    schools = dict(document["schools"])
    for school in by_master_list:
        schools[school] = {"priorities": "the master list", **schools[school]}
    parts = {**document, "schools": schools}
    del parts["format"]
    view: View = []
    for key, part in parts.items():
        if isinstance(part, Mapping):
            shown = dict(islice(part.items(), MOST_ROWS))
            columns = list(dict.fromkeys(column for entry in shown.values() for column in entry))
            header = [_heading(key).removesuffix("s"), *map(_heading, columns)]
            rows = (
                [name, *(_text(entry[column]) if column in entry else "" for column in columns)]
                for name, entry in shown.items()
            )
            view += shortened(header, rows, len(part))
        else:
            view.append(f"{_heading(key)}: {_text(part)}.")
    return view


def _heading(key: str) -> str:
    return key.replace("_", " ").capitalize()


def _text(value: Any, inside: bool = False) -> str:
    """Write a value of a document. A list inside a list, such as a tie, is in braces."""
    if isinstance(value, list):
        items = listing((_text(item, inside=True) for item in value), MOST_ENTRIES)
        return f"{{{items}}}" if inside else items or "(none)"
    if not isinstance(value, Mapping):
        return str(value)
    if inside and value.keys() <= {"student", "school", "term"}:
        name = value.get("student", value.get("school"))
        return f"{name} ({value['term']})" if "term" in value else str(name)
    pairs = ", ".join(f"{key}: {_text(item, inside=True)}" for key, item in value.items())
    return f"({pairs})" if inside else pairs
