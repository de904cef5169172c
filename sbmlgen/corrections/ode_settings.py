"""The accuracy that every ODE backend is asked for."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sbmlgen.engine.job import Job
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.rate_equations import RateEquations

MARGIN = 1e-2  # an absolute tolerance is this share of the relative one, times the variable's size
LEAST_ATOL = 1e-250  # solvers square their weighted errors, and divide by the tolerance
_CLOCK_RESOLUTION = 1e-14  # of the time: some tens of units in its last place


@dataclass(frozen=True)
class OdeSettings:
    rtol: float
    atols: Mapping[str, float]  # per variable, in amounts
    longest_step: float = 0.0  # 0 for no limit
    most_steps: int = 10**7  # between two output times

    @property
    def atol(self) -> float:
        """For a solver that takes one number."""
        return min(self.atols.values(), default=MARGIN * self.rtol)


def ode_settings(job: Job, sizes: np.ndarray | None = None, pulses: np.ndarray | None = None) -> OdeSettings:
    """`sizes` are what a first solution has shown of each variable's size. Otherwise they are estimated.

    `pulses` has a column for each known pulse, with its time and then the state there.
    """
    network = job.document.network
    equations = network.remembered(RateEquations)
    start = _finite(equations.start)
    speeds, floor = np.abs(_finite(equations.drift(0.0, start))), 0.0
    if Feature.TIMED_LAW in network.features and not job.rough or pulses is not None:
        even = np.vstack([np.linspace(0, job.t_end, 101), np.tile(start[:, None], 101)])
        points = even if pulses is None else np.hstack([even, pulses])
        drifts = _finite(equations.drift(points[0], points[1:]))
        speeds = np.abs(drifts[:, :101]).max(axis=1)
        # A jump can be located only to the last bit of the clock; asking for more may stall the solver.
        jumps = np.abs(drifts - np.median(drifts[:, :101], axis=1, keepdims=True))
        floor = np.maximum((points[0] * jumps).max(axis=1), job.t_end * np.ptp(drifts[:, 1:101], axis=1))
        floor *= _CLOCK_RESOLUTION * (sizes is None)
    if sizes is None:
        sizes = _estimated_sizes(network, np.abs(start).tolist(), (job.t_end * speeds).tolist())
    atols = np.maximum(np.minimum(MARGIN * job.rtol * sizes, job.atol), np.maximum(floor, LEAST_ATOL))
    return OdeSettings(job.rtol, dict(zip(network.variables, atols.tolist(), strict=True)))


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0)


def _estimated_sizes(network: Network, starts: list[float], reach: list[float]) -> np.ndarray:
    """What starts at zero shows its size only in how fast it rises, or in what an event sets it to."""
    expected = dict(zip(network.variables, reach, strict=True))
    for name, formula in (item for event in network.events for item in event.assignments.items()):
        expected[name] = max(expected[name], abs(float(np.nan_to_num(evaluate(formula, network.start_values)))))
    present, rising = (
        [x for name, x in zip(expected, sizes, strict=True) if x > 0 and name in network.moving]
        for sizes in (starts, expected.values())
    )
    typical = statistics.median_low(present or rising or [1.0])
    return np.array([x or min(later or typical, typical) for x, later in zip(starts, expected.values(), strict=True)])
