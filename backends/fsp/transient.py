"""Distributions over time, by uniformisation: every term is positive, so small probabilities keep their accuracy."""

import functools

import numpy as np
import scipy.sparse as sparse
from scipy.special import gammaln

from sbmlgen.base.errors import TooManyStates
from sbmlgen.engine.contract import Solution, Summarise
from sbmlgen.engine.job import Job

from .states import MAX_STATES, Projection, StateSet

MAX_WORK = 2e10  # multiplications; about a minute
_OVERHEAD_PER_STEP = 8_000


def solve(
    job: Job, summarise: Summarise, leak: float = 1e-9, max_states: int = MAX_STATES, work: float = MAX_WORK
) -> Solution:
    """Grow the state set until less than `leak` of the probability has left it by the end."""
    network = job.network
    start = network.start[:, None]
    space = StateSet(network, job.until, start, max_states)
    threshold = leak * 1e-3
    intervals = np.diff(job.times, prepend=0) if job.listed_times else np.full(job.points, job.times[1])
    projection = space.project()
    leaked = projection.leak_rate / projection.exit_rate[projection.leak_from]
    while True:
        before = len(space)
        # Once little leaks, the set is nearly right, and doubling it would only cost time.
        space.grow(projection, leaked, threshold, room=max(len(space) // (1 if leaked.sum() > 1e-3 else 2), 500))
        if len(space) < 1.2 * before:
            threshold /= 100
        projection = space.project()
        cost_per_step = projection.flow.nnz + 3 * len(space) + _OVERHEAD_PER_STEP
        costs = (projection.exit_rate.max() * intervals + 30) * cost_per_step
        if costs.sum() > work:
            raise TooManyStates(
                f"fsp would take too long on this model ({len(space):,} states so far, with fast rates). "
                "Use fewer cells, an earlier end, or a sampling backend."
            )
        probabilities = np.zeros(len(space))
        probabilities[space.index(start)] = 1.0
        stepper = functools.lru_cache(1)(functools.partial(_Uniformised, projection))
        summaries = []
        occupancy = np.zeros(len(space))
        for time, interval, cost in zip(job.times, intervals, costs, strict=True):
            if time > 0:
                probabilities, work = stepper(interval).advance(probabilities, occupancy), work - cost
            leaked = occupancy[projection.leak_from] * projection.leak_rate
            if leaked.sum() > max(leak, 1e-3):
                break  # hopeless, and the way out is already clear
            summaries.append(summarise(space.states, probabilities, time))
        if leaked.sum() <= leak:
            return Solution(summaries, len(space), float(leaked.sum()))


class _Uniformised:
    def __init__(self, projection: Projection, interval: float) -> None:
        self._pace = max(float(projection.exit_rate.max()), 1 / interval)
        self._jump = sparse.csr_array(
            projection.flow / self._pace + sparse.diags_array(1 - projection.exit_rate / self._pace)
        )
        mean = self._pace * interval
        jumps = np.arange(int(mean + 9 * np.sqrt(mean) + 25))
        weights = np.exp(jumps * np.log(mean) - mean - gammaln(jumps + 1))
        self._weights = weights / weights.sum()
        self._still_to_come = np.cumsum(self._weights[::-1])[::-1] - self._weights

    def advance(self, probabilities: np.ndarray, occupancy: np.ndarray) -> np.ndarray:
        """The distribution one interval later. Adds the time spent in each state to `occupancy`."""
        result, visits = np.zeros((2, len(probabilities)))
        for weight, to_come in zip(self._weights, self._still_to_come, strict=True):
            if weight > 1e-30:
                result += weight * probabilities
            visits += probabilities if to_come > 1 - 1e-15 else to_come * probabilities
            probabilities = self._jump @ probabilities
        occupancy += visits / self._pace
        result[result < 1e-290] = 0  # subnormal numbers are very slow
        return result
