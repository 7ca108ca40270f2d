"""Print every benchmark, or those named. Exits 1 if a target is missed."""

import sys

from tests.benchmarks import engine, research

benchmarks = {
    benchmark.__name__: benchmark for benchmark in (*engine.BENCHMARKS, *research.BENCHMARKS)
}
if unknown := set(sys.argv[1:]) - set(benchmarks):
    sys.exit(f"No benchmark {min(unknown)}; there are: {', '.join(benchmarks)}")
missed = 0
for name in sys.argv[1:] or benchmarks:
    for row in benchmarks[name]():
        print(row, flush=True)
        missed += not row.met
sys.exit(f"{missed} missed" if missed else 0)
