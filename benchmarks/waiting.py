"""How long a user waits: for the first result ever, for an exact answer or its refusal, and for each call in a loop."""

import sys

from scaling import measure
from speed import SHARED

_FIRST_RUN = """
import os, subprocess, tempfile
def process(*words):
    cache = {"SBMLGEN_CACHE": tempfile.mkdtemp(dir=".")}
    subprocess.run([sys.executable, *words], env=os.environ | cache, check=True, capture_output=True)
ours = timed(lambda: process("-m", "sbmlgen", "run", "conjugation", "--runs", "30", "--workers", "1"), 3)
report(ours, timed(lambda: process("-c", "import tellurium as te; te.loada('S -> ; S; S = 1').simulate(0, 1, 9)"), 3))
"""
_KERNELS = {
    "vector": "sbmlgen.ab(), 'ssa'",
    "rejection": "sbmlgen.compose(sbmlgen.Protocol('', {f'X{i}': 5 for i in range(70)}), sbmlgen.Exponential()), 'ssa'",
    "general": "sbmlgen.yule(dilute=2, every=1), 'ssa'",
    "leaping with transfers": "sbmlgen.yule(dilute=2, every=1), 'tau'",
}
# Every species binds one shared hub, as ligands do, so a change of the hub touches every second reaction.
_STAR = """
def nanoseconds_per_event(n):
    species = {"H": 10**6, **{f"{side}{i}": 50 for i in range(n) for side in "AB"}}
    steps = [step for i in range(n) for step in ((f"A{i} + H -> B{i}", "on"), (f"B{i} -> A{i} + H", "off"))]
    protocol = sbmlgen.Protocol("star", species, [sbmlgen.Reaction(*step) for step in steps], {"on": 1e-6, "off": 1})
    model = sbmlgen.compose(protocol, sbmlgen.Exponential(gamma=0))
    run = lambda events: sbmlgen.simulate(model, method="ssa", t_end=events / (100 * n), points=2, seed=1, workers=1)
    return (timed(lambda: run(1e7), 7) - timed(lambda: run(1), 3)) * 100
report(nanoseconds_per_event(500), nanoseconds_per_event(5000))
"""
_EXACT = """
def ask(model):
    try:
        sbmlgen.consensus(model, backend="fsp")
    except sbmlgen.Refusal:
        pass
ask(sbmlgen.ab(A=5, B=4))
models = sbmlgen.ab(A=5002, B=4998), sbmlgen.approximate_majority(A=60, B=40, k=0.1, capacity=1000)
report(*(timed(lambda: ask(model), 2) for model in models))
"""
_LOOP = """
import itertools, roadrunner
model, plain, values = sbmlgen.load({path!r}), roadrunner.RoadRunner({path!r}), itertools.count(2, 1e-5)
def ours():
    sbmlgen.simulate(model.with_values(dict(n=next(values))), method="ode", t_end=1000)
def theirs():
    plain.resetAll()
    plain["n"] = next(values)
    plain.simulate(0, 1000, 101)
ours_took, usual = timed(ours, 50), timed(theirs, 50)
plain.integrator.relative_tolerance = 1e-10
report(ours_took, usual, timed(theirs, 50))
"""


def _rows() -> list[tuple[str, str]]:
    ours, tellurium = measure(_FIRST_RUN)
    compile_time = "model, method = {}; run = lambda: sbmlgen.simulate(model, method=method); report(timed(run))"
    firsts = {name: measure(compile_time.format(work), SBMLGEN_CACHE="{}")[0] for name, work in _KERNELS.items()}
    (small, large), (race, voting) = measure(_STAR), measure(_EXACT)
    rows = [
        (
            "The first `run conjugation --runs 30` ever, as a whole process",
            f"{ours:.1f} s, {ours / tellurium:.2f}× the time that tellurium takes to import and solve one ODE",
        ),
        ("The first run on each kernel", ", ".join(f"{name} {seconds:.1f} s" for name, seconds in firsts.items())),
        ("Time per event with 1,000 and 10,000 active reactions", f"{small:.0f} and {large:.0f} ns"),
        ("`consensus --backend fsp` from (5002, 4998)", f"{race:.1f} s"),
        ("`consensus --backend fsp` on the tutorial's protocol, which it refuses", f"{voting:.1f} s"),
    ]
    for path in SHARED.glob("repressilator*"):
        ours, usual, tight = measure(_LOOP.format(path=str(path)))
        result = f"{ours / usual:.1f}× plain libRoadRunner's time, or {ours / tight:.1f}× at our tolerance"
        rows.append(("The repressilator's ODE, with a new value in each call", f"{1000 * ours:.0f} ms, {result}"))
    return rows


def table() -> str:
    text = "\n".join(["| Measure | Result |", "|---|---|", *(f"| {label} | {result} |" for label, result in _rows())])
    print(text, file=sys.stderr, flush=True)
    return text
