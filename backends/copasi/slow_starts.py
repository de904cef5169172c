"""COPASI's ODE solver misses, or hangs on, a root that the state starts on and leaves with no slope."""

import numpy as np

from sbmlgen.engine.job import Job
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, ZERO, Formula, apply, reads_time, substitute, symbols, walk
from sbmlgen.network.rate_equations import RateEquations


def off_its_start(condition: Formula, job: Job) -> Formula:
    """The condition with each such root moved aside."""
    moved = {}
    for node in (node for node in walk([condition]) if node.op in COMPARISONS):
        gap = node.args[1] - node.args[0]
        if aside := _creep_from_zero(gap, job):
            distance = apply("abs", gap) if node.op in ("eq", "neq") else gap if node.op == "lt" else ZERO - gap
            beyond = apply("lt", aside, distance)
            moved[node] = beyond if node.op in ("lt", "neq") else apply("not", beyond)
    return substitute(condition, moved)


def _creep_from_zero(gap: Formula, job: Job) -> float:
    """How far a gap that starts at zero, with no slope, gets in a ten-millionth of the run. Otherwise 0."""
    network = job.network
    sizes = network.start_values

    def width(state: np.ndarray) -> float:
        values = {**sizes, **dict(zip(network.variables, state, strict=True))}
        values |= {name: values[name] / sizes.get(v, 1) for name, v in network.volumes.items() if name in values}
        return abs(float(evaluate(gap, values)))

    if (
        reads_time(gap)
        or network.moving.isdisjoint(symbols(gap))
        or not sizes.keys() >= set(symbols(gap))
        or width(state := network.start)
    ):
        return 0.0
    equations, step = RateEquations(network), 5e-9 * job.t_end
    for i in range(20):  # each Euler step carries a change one reaction further along a chain
        state = state + step * equations.drift(i * step, state)
        if i == 0 and width(state):
            return 0.0
    return float(np.nan_to_num(width(state)))
