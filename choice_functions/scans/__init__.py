"""Scans: rules that go down a priority list with counters, and reading one into a table.

`offers.py` defines what a scan keeps. `reader.py` turns its source into the `Table` of `table.py`,
which is what a proof is about and what a `Scan` runs compiled.
"""
