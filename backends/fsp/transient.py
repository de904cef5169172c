"""Distributions over time, by uniformisation: every term is positive, so small probabilities keep their accuracy."""

import numpy as np
import scipy.sparse as sparse
from scipy.special import gammaln

from backends.contract import Backend, Job
from backends.fsp.states import MAX_STATES, Projection, StateSet, TooManyStates
from backends.results.distribution import Distribution, Marginal
from backends.results.provenance import Provenance

MAX_WORK = 2e10  # multiplications; about a minute
_OVERHEAD_PER_STEP = 8_000


def solve(
    backend: Backend, job: Job, leak: float = 1e-9, max_states: int = MAX_STATES, work: float = MAX_WORK
) -> Distribution:
    """Grow the state set until less than `leak` of the probability has left it by the end."""
    network = job.network
    start = network.start[:, None]
    space = StateSet(network, job.until, start, max_states)
    threshold = leak * 1e-3
    projection = space.project()
    leaked = projection.leak_rate / projection.exit_rate[projection.leak_from]
    while True:
        before = len(space)
        # Once little leaks, the set is nearly right, and doubling it would only cost time.
        space.grow(projection, leaked, threshold, room=max(len(space) // (1 if leaked.sum() > 1e-3 else 2), 500))
        if len(space) < 1.2 * before:
            threshold /= 100
        projection = space.project()
        steps = projection.exit_rate.max() * job.times[1] + 30
        per_interval = steps * (projection.flow.nnz + 3 * len(space) + _OVERHEAD_PER_STEP)
        if per_interval * job.points > work:
            raise TooManyStates(
                f"fsp would take too long on this model ({len(space):,} states so far, with fast rates). "
                "Use fewer cells, an earlier end, or a sampling backend."
            )
        probabilities = np.zeros(len(space))
        probabilities[space.index(start)] = 1.0
        stepper = _Uniformised(projection, job.times[1])
        marginals, stopped = [], []
        occupancy = np.zeros(len(space))
        summarise = _Summariser(job, space)
        for time in job.times:
            if time > 0:
                probabilities, work = stepper.advance(probabilities, occupancy), work - per_interval
            leaked = occupancy[projection.leak_from] * projection.leak_rate
            if leaked.sum() > max(leak, 1e-3):
                break  # hopeless, and the way out is already clear
            marginals.append(summarise(probabilities, time))
            stopped.append(probabilities[summarise.stopped].sum())
        if leaked.sum() <= leak:
            provenance = Provenance.of(backend, job, {"states": len(space), "leaked": float(leaked.sum())})
            stops = None if job.until is None else np.array(stopped)
            return Distribution(job.times, tuple(network.outputs), marginals, provenance, network.notices, stops)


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


class _Summariser:
    def __init__(self, job: Job, space: StateSet) -> None:
        self._evaluate = job.network.evaluator(list(job.network.outputs.values()))
        self._states = space.states
        self._levels: list[tuple[np.ndarray, np.ndarray]] = []
        self._values = np.empty(0)
        self.stopped = space.stopped(space.states)

    def __call__(self, probabilities: np.ndarray, time: float) -> list[Marginal]:
        values = self._evaluate(self._states, time)
        if not np.array_equal(values, self._values):
            self._values, self._levels = values, [np.unique(row, return_inverse=True) for row in values]
        weights = (np.bincount(which, probabilities) for _, which in self._levels)
        return [Marginal(levels[p > 0], p[p > 0]) for (levels, _), p in zip(self._levels, weights, strict=True)]
