"""How time and memory grow, each measured in a fresh process against a smaller or plainer case of itself."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_PRELUDE = """
import json, resource, sys, time
import numpy as np
import sbmlgen

def timed(work, repeats=1):
    best = float("inf")
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - began)
    return best

def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

def report(*numbers):
    print(json.dumps(numbers))
"""


def measure(code: str, **environment: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {name: value.format(folder) for name, value in environment.items()}
        done = subprocess.run(
            [sys.executable, "-c", _PRELUDE + code], cwd=folder, env=settings, stdout=subprocess.PIPE, check=True
        )
    return json.loads(done.stdout)


def _simulator() -> list[tuple[str, str]]:
    one, two, tenfold, extra, size = measure("""
model = sbmlgen.ab(A=5050, B=4950)
run = lambda runs, workers=1: sbmlgen.simulate(model, method="ssa", runs=runs, points=61, seed=1, workers=workers)
turns = [(timed(lambda: run(20_000)), timed(lambda: run(20_000, 2))) for _ in range(25)]  # so both meet a quiet spell
one, two = map(min, zip(*turns))
before = peak()
report(one, two, timed(lambda: run(200_000), 2), peak() - before, 200_000 * 61 * 2 * 8)
""")
    (new_structure,) = measure(
        'sbmlgen.simulate("ab"); report(timed(lambda: sbmlgen.simulate("nand", method="ssa")))', SBMLGEN_CACHE="{}"
    )
    (full_size,) = measure('report(timed(lambda: sbmlgen.simulate("conjugation", method="ssa", runs=8, workers=1)))')
    return [
        ("Two threads against one, 20,000 `ab` runs", f"{one / two:.2f}× as fast"),
        ("200,000 `ab` runs against 20,000", f"{tenfold / one:.1f}× the time"),
        ("Peak memory added by those 200,000 runs", f"{extra / size:.2f}× the result's size"),
        ("First run of a new small network", f"{new_structure:.2f} s"),
        ("Eight exact runs of `conjugation` at 5e8 cells, one thread", f"{full_size:.0f} s"),
    ]


def _statistics() -> list[tuple[str, str]]:
    code = """
import pandas as pd
def side(seed, runs={}):
    counts = np.random.default_rng(seed).poisson(10, (runs, 11)).cumsum(axis=1)
    return pd.DataFrame(dict(time=np.tile(np.arange(11), runs), X=counts.ravel()))
diff, first, second = sbmlgen.diff, side(1), side(2)
before = peak()
report(timed(lambda: diff(first, second)), peak() - before)
"""
    (seconds, memory), (_, larger) = measure(code.format(100_000)), measure(code.format(400_000))
    return [
        (
            "`diff` of 100,000 runs a side, 11 times",
            f"{seconds:.1f} s; four times the runs take {larger / memory:.1f}× the memory",
        )
    ]


def _circuits() -> list[tuple[str, str]]:
    rows = []
    for growth in ("exponential", "logistic"):
        small, small_size, large, large_size = measure(f"""
build = lambda gates: sbmlgen.circuit(" ^ ".join(f"x{{i}}" for i in range(gates + 1)), growth={growth!r}).sbml
report(*(number for gates in (1000, 4000) for number in (timed(lambda: build(gates), 2), len(build(gates)))))
""")
        found = (
            f"{small:.1f} s, {small_size / 2**20:.0f} MiB; 4,000 take {large / small:.1f}× the time and "
            f"{large_size / small_size:.1f}× the size"
        )
        rows.append((f"Compiling 1,000 gates, {growth} growth", found))
    adder = str(Path(__file__).parents[1] / "examples" / "circuits" / "adder8.v")
    seconds, passed = measure(f"""
results = []
report(timed(lambda: results.append(sbmlgen.truth({adder!r}, seed=1)), 2), all(r.passed for r in results))
""")
    return [
        *rows,
        (
            "`truth` of the 8-bit adder, 100 pairs × 20 runs, warm",
            f"{seconds:.0f} s, {'all right' if passed else 'WRONG'}",
        ),
    ]


def _experiments() -> list[tuple[str, str]]:
    code = """
sbmlgen.ab().write("ab.xml")
seconds = timed(lambda: sbmlgen.sweep("ab.xml", dict(A="1..100", B="1..{}"), "sweep", runs=20, seed=1))
from sbmlgen.base.processes import end_all
end_all()  # only children that have ended are counted
report(seconds, peak(), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
    (_, main, worker), (seconds, more_main, more_worker) = measure(code.format(10)), measure(code.format(100))
    (reproduce,) = measure('report(timed(lambda: sbmlgen.reproduce("paper")))')
    growth = f"{more_main / main:.2f}× the peak memory ({more_worker / worker:.2f}× in a worker), {seconds:.0f} s"
    return [("A sweep of 10,000 points against 1,000", growth), ("`reproduce`, on all cores", f"{reproduce:.0f} s")]


def table() -> str:
    lines = ["| Measure | Result |", "|---|---|"]
    for part in (_simulator, _statistics, _circuits, _experiments):
        for label, result in part():
            lines.append(f"| {label} | {result} |")
            print(lines[-1], file=sys.stderr, flush=True)
    return "\n".join(lines)
