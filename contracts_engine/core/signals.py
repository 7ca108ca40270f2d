"""Lets Ctrl-C reach compiled loops. This module must itself stay interpreted."""


def check_signals() -> None:
    """Do nothing: the interpreter handles pending signals on entering any function."""
