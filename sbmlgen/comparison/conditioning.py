"""Spot rate equations that rest on an unstable tie. Solvers may all keep it, and agree on what cannot happen."""

import itertools

import numpy as np

from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import symbols
from sbmlgen.network.flat_model import Network
from sbmlgen.network.rate_equations import RateEquations, solve, typical_size

_NUDGE = 1e-7
_EARLY = 1e-3  # of the end time
_MAX_SPECIES = 60


def _equal(a: float, b: float) -> bool:
    return bool(abs(a - b) <= 1e-9 * abs(b))


def _groups(network: Network) -> np.ndarray:
    """A number for each variable, which is the same for all that act on each other, however indirectly."""
    from scipy.sparse.csgraph import connected_components

    changed = [*(reaction.changes for reaction in network.reactions), *([name] for name in network.rate_rules)]
    involved = [{*symbols(law), *names} for law, names in zip(network.laws, changed, strict=True)]
    table = np.array([[name in names for names in involved] for name in network.variables], float)
    return np.asarray(connected_components(table @ table.T)[1])


def unstable_tie(job: Job) -> str | None:
    """The tie in words, or None."""
    network = job.document.network
    read = {*symbols(*network.laws), *network.reacting}
    if not read.isdisjoint(network.assigned) or len(network.variables) > _MAX_SPECIES:
        return None
    equations, begin = RateEquations(network), 0.0
    start, times = equations.start, np.linspace(0, job.t_end, 21)
    # Two cells of different sizes are tied by their concentrations.
    sizes = np.array([network.constants.get(network.volumes.get(name, ""), 1.0) or 1.0 for name in network.variables])
    if network.implicit or len(set(start / sizes)) == len(start):
        return None
    if not start.all():  # an empty start cannot be changed by a share, so wait until it has filled a little
        begin = _EARLY * job.t_end
        if (early := equations.trajectory(np.array([0, begin]), rtol=1e-11)) is None:
            return None
        start = early[:, -1]
    pairs = [pair for pair in itertools.combinations(np.flatnonzero(start), 2) if _equal(*(start / sizes)[list(pair)])]
    if not pairs:
        return None
    nudge, atol = _NUDGE * np.cos(2.4 * np.arange(len(start))), 1e-14 * typical_size(equations.start)
    path, nudged = (
        solve(
            lambda t, x: equations.drift(begin + t, x),
            start * (1 + k * nudge),
            times,
            1e-11,
            atol,
            equations.rates.cost,
        )
        for k in (0, 1)
    )
    if path is None or nudged is None:
        return None
    names, drift = list(network.variables), equations.drift(begin, start) / sizes
    path, nudged = path / sizes[:, None], nudged / sizes[:, None]
    linked = _groups(network)
    for i, j in pairs:
        # Rounding may break the tie before the first output time, so the rates at the start count too.
        tied = (_equal(path[i, 1], path[j, 1]) or _equal(*drift[[i, j]]) and drift[i]) and path[i, 1] != path[i, 0]
        gap = np.abs(nudged[i] - nudged[j])
        relative = gap / (np.abs(nudged[i]) + np.abs(nudged[j]) + 1e-300)
        # Two species that merely run out together, as in A + B → C, keep their gap; an unstable tie widens it.
        if tied and linked[i] == linked[j] and gap[-1] > 1.05 * gap[0] and relative[-1] > 5 * relative[0]:
            return f"{names[i]} and {names[j]} start in an unstable tie, which only rounding would break"
    return None
