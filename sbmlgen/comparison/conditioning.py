"""Spot rate equations that rest on an unstable tie. Solvers may all keep it, and agree on what cannot happen."""

import itertools

import numpy as np

from sbmlgen.engine.job import Job
from sbmlgen.network.rate_equations import RateEquations

_NUDGE = 1e-7
_MAX_SPECIES = 60


def unstable_tie(job: Job) -> str | None:
    """The tie in words, or None."""
    network = job.document.network
    if network.events or len(network.variables) > _MAX_SPECIES:
        return None
    equations = RateEquations(network)
    present = equations.start[equations.start != 0]
    if len(set(present)) == len(present) or network.implicit:
        return None
    nudge = _NUDGE * np.cos(2.4 * np.arange(len(equations.start)))
    path, nudged = (
        equations.trajectory(np.linspace(0, job.t_end, 21), equations.start * (1 + k * nudge), 1e-11) for k in (0, 1)
    )
    if path is None or nudged is None:
        return None
    names = list(network.variables)
    for i, j in itertools.combinations(np.flatnonzero(equations.start), 2):
        tied = np.allclose(path[i, :2], path[j, :2], rtol=1e-9, atol=0) and path[i, 1] != path[i, 0]
        gap = np.abs(nudged[i] - nudged[j])
        relative = gap / (np.abs(nudged[i]) + np.abs(nudged[j]) + 1e-300)
        # Two species that merely run out together, as in A + B → C, keep their gap; an unstable tie widens it.
        if tied and gap[-1] > 1.05 * gap[0] and relative[-1] > 5 * relative[0]:
            return f"{names[i]} and {names[j]} start in an unstable tie, which only rounding would break"
    return None
