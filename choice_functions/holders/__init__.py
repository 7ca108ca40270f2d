"""The built-in rules in incremental form, on contracts numbered 0, 1, ....

A module with a `.pxd` beside it is compiled where there is a C compiler, without bounds
checks: only numbers that this project has checked may reach it.
"""
