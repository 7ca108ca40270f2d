"""Print every benchmark, or those named. Exits 1 if a target is missed."""

import compileall
import sys

from tests.benchmarks import engine, research

benchmarks = {
    benchmark.__name__: benchmark for benchmark in (*engine.BENCHMARKS, *research.BENCHMARKS)
}
if unknown := set(sys.argv[1:]) - set(benchmarks):
    sys.exit(f"No benchmark {min(unknown)}; there are: {', '.join(benchmarks)}")
# An installed package has its bytecode ready, and so should a checkout that is timed.
for package in ("choice_functions", "contracts_engine", "verifiers"):
    compileall.compile_dir(package, quiet=1)
missed = 0
for name in sys.argv[1:] or benchmarks:
    for row in benchmarks[name]():
        print(row, flush=True)
        missed += not row.met
sys.exit(f"{missed} missed" if missed else 0)
