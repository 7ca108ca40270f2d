"""The refusal of code that a table cannot describe."""

import ast
from collections.abc import Set
from pathlib import PurePath

from choice_functions.errors import MarketError


class Unreadable(Exception):
    """Why some code cannot be read, with a way to rewrite it. Whoever knows the place adds it."""

    def __init__(self, reason: str, needs: Set[str] = frozenset()) -> None:
        super().__init__(reason)
        self.reason = reason
        self.needs = needs  # the given numbers whose values would make it readable
        self.place = ""

    def at(self, file: str, node: ast.stmt | ast.expr) -> "Unreadable":
        """Note the code that was being read, unless a smaller part of it is noted already."""
        if not self.place:
            code = ast.unparse(node).splitlines()[0]
            code = code if len(code) <= 60 else f"{code[:57]}..."
            where = file if file.startswith("<") else PurePath(file).name
            self.place = f"{where}, line {node.lineno}: cannot read `{code}`"
        return self

    def as_error(self, name: str) -> MarketError:
        return MarketError(f"{self.place or f'cannot read {name}'}: {self.reason}")
