"""The longest first-order leap that keeps a model within our tolerance, for simulators that leap by Euler's rule."""

import functools
import math

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.engine.job import Job
from sbmlgen.network.path import Path
from sbmlgen.network.pulses import find_pulses
from sbmlgen.network.rate_equations import RateEquations, jacobian
from sbmlgen.network.watched import watched
from sbmlgen.sbml.document import Document

MEAN_TOLERANCE = 1e-3  # of the mean, plus ...
NOISE_TOLERANCE = 0.1  # ... this many standard deviations
SD_TOLERANCE = 0.1

MAX_LEAPS = 200_000
_ALWAYS_AFFORDABLE = 20_000
_SAFETY = 0.4
_LEAPS_PER_PULSE = 30
_TURNOVER_PER_LEAP = 0.02


def leaps_per_interval(job: Job) -> int:
    """How many equal leaps to take between two output times."""
    leaps = _leaps(job.document, job.t_end)
    if leaps > max(_ALWAYS_AFFORDABLE, job.forecast.events):
        raise Refusal(f"staying within tolerance takes {leaps:,} leaps, more than the exact method has events")
    return math.ceil(leaps / (job.points - 1))


@functools.lru_cache(maxsize=16)
def _leaps(document: Document, t_end: float) -> int:
    network = document.counted
    equations = RateEquations(network)
    times = np.linspace(0, t_end, 201)
    path = equations.trajectory(times)
    if path is None:
        raise Refusal("no safe leap size can be found, as its rate equations are too hard to follow")
    # Noise relaxes, and scarce species turn over, at rates that the mean path alone does not show.
    fastest = max(_fastest_rate(equations, t, np.maximum(x, 1)) for t, x in zip(times[::4], path.T[::4], strict=True))
    leaps = t_end * fastest / _TURNOVER_PER_LEAP
    if formulas := watched(network, None):
        mean_path = Path(network, times, path, np.zeros(len(path)), 1e-6)
        scales = find_pulses(formulas, mean_path, times[1]).spans[:, 2]
        leaps = max(leaps, _LEAPS_PER_PULSE * t_end / scales.min(initial=np.inf))
    if leaps <= MAX_LEAPS:
        between = math.ceil(max(t_end * fastest * 2, 1) / 200)
        allowed = MEAN_TOLERANCE * np.abs(path) + NOISE_TOLERANCE * 0.3 * np.sqrt(np.maximum(path, 0.1))
        excess = np.max(np.abs(_euler(equations, times, between) - path) / allowed, initial=0)
        leaps = max(leaps, 200 * between * excess / _SAFETY)  # Euler's error is proportional to its step
    if not leaps <= MAX_LEAPS:
        raise Refusal(f"its leaps would stay within tolerance only at over {MAX_LEAPS:,} a run")
    return max(math.ceil(leaps), 100)


def _fastest_rate(equations: RateEquations, time: float, state: np.ndarray) -> float:
    consumption = np.maximum(-equations.changes, 0) @ equations.rates(state, time) / state
    relaxation = np.abs(np.linalg.eigvals(np.nan_to_num(jacobian(equations.drift, time, state))))
    return float(max(consumption.max(initial=0), relaxation.max(initial=0)))


def _euler(equations: RateEquations, times: np.ndarray, between: int) -> np.ndarray:
    step, state = times[1] / between, equations.start
    columns = [state]
    for time in times[:-1]:
        for _ in range(between):
            state = state + step * equations.drift(time, state)
        columns.append(state)
    return np.column_stack(columns)
