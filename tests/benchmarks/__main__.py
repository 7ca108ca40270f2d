"""Print every benchmark, or those named. Exits 1 if a target is missed at every try."""

import compileall
import gc
import pkgutil
import sys
from importlib import import_module
from pathlib import Path
from time import monotonic

from tests.benchmarks.markets import lists
from tests.benchmarks.timing import repeating

modules = [
    import_module(f"tests.benchmarks.{found.name}")
    for found in pkgutil.iter_modules([str(Path(__file__).parent)])
    if not found.name.startswith(("__main__", "test_"))
]
benchmarks = {b.__name__: b for module in modules for b in getattr(module, "BENCHMARKS", ())}
if unknown := set(sys.argv[1:]) - set(benchmarks):
    sys.exit(f"No benchmark {min(unknown)}; there are: {', '.join(benchmarks)}")
# An installed package has its bytecode ready, and so should a checkout that is timed.
for package in ("choice_functions", "contracts_engine", "verifiers"):
    compileall.compile_dir(package, quiet=1)
missed = 0
for name in sys.argv[1:] or benchmarks:
    print(name, flush=True)
    started = monotonic()
    for row in repeating(benchmarks[name]):
        print(row, flush=True)
        missed += not row.met
    print(f"     ({monotonic() - started:.0f} s)", flush=True)
    # One benchmark's markets would otherwise slow the next one's garbage collections.
    lists.cache_clear()
    gc.collect()
sys.exit(f"{missed} missed" if missed else 0)
