"""Spot rate equations that get caught on a switch: pushed up just below it, and down just above it."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import symbols, walk
from sbmlgen.network.rate_equations import RateEquations, Stepper, typical_size

_FLIPS, _WITHIN = 40, 1e-5  # of the end time
_WORK_BUDGET = 1e6


def sliding_switch(job: Job) -> Iterator[str]:
    """An objection. It looks only as far as the first event; a solver that is caught later fails or hangs."""
    if job.stochastic or (network := job.network).operations.isdisjoint(("lt", "leq")):
        return
    laws = {**{reaction.id: reaction.law for reaction in network.reactions}, **network.rate_rules}
    switches = [n for n in walk(laws.values()) if n.op in ("lt", "leq") and not network.moving.isdisjoint(symbols(n))]
    if not switches:
        return
    equations = RateEquations(network)
    sides, triggers = network.evaluator(switches), network.evaluator([event.trigger for event in network.events])
    stepper = Stepper(equations.drift, equations.rates.cost, _WORK_BUDGET, 1e-8, 1e-8 * typical_size(equations.start))
    flips: list[deque[float]] = [deque(maxlen=_FLIPS) for _ in switches]
    held, before = np.array([event.initially_true for event in network.events], bool), sides(equations.start)
    if (triggers(equations.start).astype(bool) & ~held).any():
        return
    held = triggers(equations.start).astype(bool)
    for solver in stepper.steps(0.0, np.nan_to_num(equations.start), job.t_end, job.t_end / 200):
        holds, now = triggers(solver.y, solver.t).astype(bool), sides(solver.y, solver.t)
        if (holds & ~held).any():
            return
        for i in np.flatnonzero(now != before):
            flips[i].append(solver.t)
            if len(flips[i]) == _FLIPS and solver.t - flips[i][0] < _WITHIN * job.t_end:
                name = next(name for name, law in laws.items() if switches[i] in walk([law]))
                yield (
                    f"near t = {solver.t:.3g} the law of {name} switches back and forth without end, "
                    "so give it a smooth step such as a Hill function"
                )
                return
        held, before = holds, now
