"""Many runs of one model, each with other values, on one core."""

import sys

from scaling import measure

# The contenders take turns, and each keeps its best time, so that all meet a quiet spell of the machine.
_ONE_CORE = """
import itertools, os
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
def best_of(turns, *works):
    return [min(times) for times in zip(*([timed(work) for work in works] for _ in range(turns)))]
"""
_ODE = """
import roadrunner
model, gammas = sbmlgen.conjugation(), itertools.count(0.016, 1e-7)
plain, prepared = roadrunner.RoadRunner(model.sbml), sbmlgen.prepare({model}, method="ode")
plain.integrator.relative_tolerance = 1e-10
each = lambda: [dict(gamma=next(gammas)) for _ in range(200)]
def theirs(values):
    plain.resetAll()
    plain["gamma"] = values["gamma"]
    return plain.simulate(0, 60, 101)
base = {model}
simulate = lambda values: sbmlgen.simulate(base.with_values(values), method="ode")
loop = lambda call: lambda: [call(values) for values in each()]
report(*best_of(12, loop(theirs), lambda: prepared.run_each(each()), loop(prepared.run), loop(simulate)))
"""
_DRAWN = """
text = "A => 2A; g*A; B => 2B; g*B; A + B => ; d*A*B; A = 5050; B = 4950\\n"
fixed, drawn = (sbmlgen.load(text + f"g = {{rate}}; d = {{rate}}") for rate in (1, "lognormal(0, 0.1)"))
run = lambda model: lambda: sbmlgen.simulate(model, method={method!r}, t_end=1, points=61, runs=1000, seed=1)
report(*best_of(20, run(fixed), run(drawn)))
"""


def table() -> str:
    lines = ["| Measure | Result |", "|---|---|"]
    for kind, model in (("generator", "model"), ("SBML file", "sbmlgen.load(model.sbml)")):
        plain, *ours = measure(_ONE_CORE + _ODE.format(model=model))
        ratios = "{:.1f}× through `run_each`, {:.1f}× through `run`, {:.1f}× through `simulate`"
        label = f"`conjugation` by ODE from the {kind}, with a new `gamma` each time"
        found = ratios.format(*(seconds / plain for seconds in ours))
        lines.append(f"| {label} | Plain libRoadRunner takes {plain * 5:.2f} ms. We take {found} |")
    for method in ("ssa", "tau"):
        fixed, drawn = measure(_ONE_CORE + _DRAWN.format(method=method))
        label = f"1,000 {method} runs of A-B from (5050, 4950), each with its own drawn rates"
        lines.append(f"| {label} | {drawn / fixed:.2f}× the time with fixed rates |")
    print(text := "\n".join(lines), file=sys.stderr, flush=True)
    return text
