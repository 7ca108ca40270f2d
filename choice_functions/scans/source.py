"""Finding a function's source, and making sure that it is the code that runs."""

import __future__

import ast
import inspect
import linecache
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType
from typing import TypeAlias

from choice_functions.scans.unreadable import Unreadable

FunctionNode: TypeAlias = ast.FunctionDef | ast.Lambda


@lru_cache(maxsize=256)
def source_of(code: CodeType) -> FunctionNode:
    """Return the `def` or `lambda` that compiles to exactly this code.

    Names, `__wrapped__` and the file on disk can all mislead, so only that comparison is trusted.
    """
    found = False
    for text in _texts(code):
        found = True
        # Whatever the compiler has to say about this text, it said when the text was first run.
        with warnings.catch_warnings(action="ignore"), suppress(SyntaxError, ValueError):
            if node := _matching(code, ast.parse(text)):
                return node
    place = f"{code.co_name}, at line {code.co_firstlineno} of {code.co_filename},"
    if not found:
        raise Unreadable(
            f"the source of {place} cannot be found. Define it in a file, a notebook or a doctest"
        )
    raise Unreadable(
        f"the source of {place} is not the code that was loaded. If the file has changed, "
        "import it again. If a tool rewrites the function, as pytest does `assert`, remove that. "
        "Put a lambda that is inside another on a line of its own"
    )


def _texts(code: CodeType) -> Iterator[str]:
    """Yield the text of the function's file or cell: as remembered, and then as it is now."""
    if lines := linecache.getlines(code.co_filename):
        yield "".join(lines)
    with suppress(OSError, IndexError):
        yield "".join(inspect.findsource(code)[0])


def _matching(code: CodeType, module: ast.Module) -> FunctionNode | None:
    candidates = [
        (statement, node)
        for statement in module.body
        if _first_line(statement) <= code.co_firstlineno <= (statement.end_lineno or 0)
        for node in ast.walk(statement)
        if isinstance(node, FunctionNode)
        and getattr(node, "name", "<lambda>") == code.co_name
        and _first_line(node) == code.co_firstlineno
    ]
    if len(candidates) > 1:  # lambdas on one line
        candidates = [pair for pair in candidates if _encloses(pair[1], code)]
    if len(candidates) != 1:
        return None
    statement, node = candidates[0]
    # A notebook compiles each statement alone, which can give other code than the whole file does.
    wholes = ast.Module([statement], []), module
    return node if any(_contains(_compiled(whole, code), code) for whole in wholes) else None


def _first_line(node: ast.stmt | ast.expr) -> int:
    return min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])


def _encloses(node: FunctionNode, code: CodeType) -> bool:
    start, end = (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)
    return all(
        start <= (line, column) and (last_line, last_column) <= end
        for line, last_line, column, last_column in code.co_positions()
        if line and last_line and column and last_column
    )


def _compiled(module: ast.Module, like: CodeType) -> CodeType:
    flags = like.co_flags & __future__.annotations.compiler_flag | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    code: CodeType = compile(module, like.co_filename, "exec", flags, dont_inherit=True)
    return code


def _contains(whole: CodeType, code: CodeType) -> bool:
    parts = (part for part in whole.co_consts if isinstance(part, CodeType))
    return any(part == code or _contains(part, code) for part in parts)
