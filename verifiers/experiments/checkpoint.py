"""A sweep's finished batches, appended to a file so that a killed sweep can go on."""

import json
import os
from pathlib import Path
from typing import Any

from choice_functions.errors import MarketError
from contracts_engine.formats.files import naming, write_text


class Checkpoint:
    """One JSON value a line: the sweep's description, then its batches."""

    def __init__(self, path: Path, description: dict[str, Any]) -> None:
        self.path = path
        first = json.dumps({"checkpoint": 1, **description}, default=str)
        with naming(path):
            data = path.read_bytes() if path.exists() else b""
        if not data:
            write_text(path, first + "\n")
            data = path.read_bytes()
        with naming(path):
            *lines, torn = data.split(b"\n")
            if lines[:1] != [first.encode()]:
                raise MarketError(
                    "it is not the checkpoint of this sweep; remove it, or name another"
                )
            try:
                self.batches: list[Any] = [json.loads(line) for line in lines[1:]]
            except ValueError:
                raise MarketError("the checkpoint is damaged; remove it to start again") from None
            os.truncate(path, len(data) - len(torn))

    def add(self, batch: Any) -> None:
        with naming(self.path), self.path.open("ab") as file:
            file.write(json.dumps(batch).encode() + b"\n")
