"""The accuracy that every ODE backend is asked for."""

import itertools
from typing import NamedTuple

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.engine.job import Job
from sbmlgen.formula.analysis import isolate_time
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, symbols, walk
from sbmlgen.network.flat_model import Feature
from sbmlgen.network.rate_equations import RateEquations, typical_size
from sbmlgen.network.switches import switches_with_the_state

_FEWEST_STEPS = 5_000  # where a law reads time or anything switches
_MOST_STEPS = 2_000_000


class OdeSettings(NamedTuple):
    rtol: float
    atol: float
    longest_step: float  # 0 for no limit


def ode_settings(job: Job) -> OdeSettings:
    network = job.document.network
    equations = RateEquations(network)
    start = np.nan_to_num(equations.start)
    timed = bool(network.features.keys() & {Feature.TIMED_LAW, Feature.IRREGULAR_TRIGGER})
    edges = _edges(job) if timed else []
    times = np.array([*np.linspace(0, job.t_end, 101 if timed else 1), *map(np.mean, itertools.pairwise(edges))])
    drifts = equations.drift(times, np.tile(start[:, None], len(times)))
    # Amounts that all start at zero show their scale only in how fast they rise.
    reach = np.abs(start) + job.t_end * np.abs(np.nan_to_num(drifts, posinf=0, neginf=0)).max(axis=1)
    largest = max((x for name, x in zip(network.variables, reach, strict=True) if name in network.species), default=0)
    atol = 1e-12 * min(typical_size(start), float(largest) or 1.0)
    if not timed:
        return OdeSettings(1e-10, atol, job.t_end / _FEWEST_STEPS if switches_with_the_state(network) else 0.0)
    # A jump in time can be located only to the last bit of the clock; asking for more would stall the solver.
    jump = np.ptp(np.nan_to_num(drifts, posinf=0, neginf=0), axis=1).max(initial=0)
    return OdeSettings(1e-10, max(atol, float(1e-14 * job.t_end * jump)), _longest_step(job, edges))


def _edges(job: Job) -> list[float]:
    """The fixed times at which a law switches."""
    network = job.document.network
    nodes = walk([*(reaction.law for reaction in network.reactions), *network.rate_rules.values()])
    found = (isolate_time(node) for node in nodes if node.op in COMPARISONS)
    fixed = [t for _, times in filter(None, found) for t in times if set(symbols(t)) <= network.constants.keys()]
    return sorted({t for edge in fixed if 0 <= (t := float(f"{evaluate(edge, network.constants):.12g}")) <= job.t_end})


def _longest_step(job: Job, edges: list[float]) -> float:
    """A solver that sees nothing happening takes long steps, and would pass over a pulse in time."""
    step = min([job.t_end / _FEWEST_STEPS, *((b - a) / 2 for a, b in itertools.pairwise(edges))])
    if step < job.t_end / _MOST_STEPS:
        raise Refusal(
            "A law has a pulse too short beside the end time for an ODE solver to see. Write it as two events."
        )
    return step
