"""Pickling a function that a decorator has replaced with a declaration."""

import sys
from collections.abc import Callable
from typing import Any


def find_through_its_declaration(function: Callable[..., Any], declaration: type) -> None:
    """Pickle finds a function by its name, which now belongs to an object that has the function."""
    module = sys.modules.get(getattr(function, "__module__", ""))
    if isinstance(getattr(module, getattr(function, "__qualname__", ""), None), declaration):
        function.__qualname__ += ".function"
