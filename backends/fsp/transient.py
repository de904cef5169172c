"""Distributions over time, by uniformisation: every term is positive, so small probabilities keep their accuracy."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.special import gammaln

from sbmlgen.base.feedback import progress
from sbmlgen.engine.contract import Solution, Summarise
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import walk
from sbmlgen.network.flat_model import Event

from .events import apply_events, schedule
from .refusals import check_time, too_many
from .states import MAX_STATES, Projection, StateSet

LEAK = 1e-9
MAX_WORK = 2e10  # multiplications; about a minute
OVERHEAD_PER_STEP = 8_000


def solve(job: Job, summarise: Summarise, max_states: int = MAX_STATES, work: float = MAX_WORK) -> Solution:
    """Follow the distribution from each event to the next."""
    network, moments = job.network, schedule(job.network, job.t_end)
    solver = _Solver(job, summarise, min(LEAK, job.atol) / (2 * len(moments) + 1), max_states, work)
    states, chances, now, done = network.start[:, None], np.ones(1), 0.0, 0
    for time, after, events in [*moments, (job.t_end, True, [])]:
        reported = np.searchsorted(job.times, time, "right" if after else "left")
        states, chances = solver.advance(states, chances, now, time, job.times[done:reported])
        now, done = time, max(done, int(reported))
        if events:
            states, chances = solver.after(events, time, states, chances)
    return Solution(solver.summaries, solver.most_states, solver.leaked)


class _Solver:
    """Each stretch of time, and each event, may lose `leak` of the probability."""

    def __init__(self, job: Job, summarise: Summarise, leak: float, max_states: int, work: float) -> None:
        self._job, self._summarise, self._leak, self._max_states, self._work = job, summarise, leak, max_states, work
        self.summaries: list[Any] = []
        self.most_states, self.leaked = 0, 0.0

    def after(
        self, events: list[Event], time: float, states: np.ndarray, chances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        network, least = self._job.network, self._leak / len(chances) / 100
        kept = chances > least
        stopped = network.evaluator([self._job.until] if self._job.until else [])(states, time).any(axis=0)
        draws = sum(node.op == "draw" for node in walk(f for event in events for f in event.formulas))
        self.leaked += float(chances[~kept].sum()) + 2 * draws * least * len(chances)
        moved, shares = apply_events(network, events, time, states[:, kept & ~stopped], chances[kept & ~stopped], least)
        return np.hstack([moved, states[:, kept & stopped]]), np.append(shares, chances[kept & stopped])

    def advance(
        self, starts: np.ndarray, chances: np.ndarray, now: float, until: float, times: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Summarise at `times`, and return the distribution at `until`. The state set grows until little leaks."""
        if until == now:
            self.summaries += [self._summarise(starts, chances, time) for time in times]
            return starts, chances
        space = StateSet(self._job.network, self._job.until, starts, self._max_states)
        stops = np.append(times, until)
        intervals = np.array([float(f"{interval:.13g}") for interval in np.diff(stops, prepend=now)])
        threshold, projection = self._leak * 1e-3, space.project()
        weights = np.bincount(space.index(starts), chances, len(space))
        leaked = weights[projection.leak_from] * projection.leak_rate / projection.exit_rate[projection.leak_from]
        costs = np.zeros(1)
        while True:
            before = len(space)
            # Once little leaks, the set is nearly right, and doubling it would only cost time.
            room = max(len(space) // (1 if leaked.sum() > 1e-3 else 2), 500)
            space.grow(projection, leaked, threshold, room, work=costs.sum())
            threshold /= 100 if len(space) < 1.2 * before else 1
            projection = space.project()
            cost_per_step = projection.flow.nnz + 3 * len(space) + OVERHEAD_PER_STEP
            costs = (projection.exit_rate.max() * intervals + 30) * cost_per_step
            if costs.sum() > self._work:
                raise _too_slow(space)
            probabilities = np.bincount(space.index(starts), chances, len(space))
            stepper = functools.lru_cache(2)(functools.partial(_Uniformised, projection))
            summaries: list[Any] = []
            occupancy = np.zeros(len(space))
            with progress(f"solving on {len(space):,} states", until - now) as advance:
                for time, interval, cost in zip(stops, intervals, costs, strict=True):
                    if interval > 0:
                        probabilities = stepper(interval).advance(probabilities, occupancy, advance)
                        self._work -= cost
                    leaked = occupancy[projection.leak_from] * projection.leak_rate
                    if leaked.sum() > 1e-3:
                        break  # hopeless, and the way out is already clear
                    if len(summaries) < len(times):
                        summaries.append(self._summarise(space.states, probabilities, time))
            if leaked.sum() > 1e-3:
                more_states, pace = _rise_to_come(self._job, time, until)
                larger_step = (cost_per_step - OVERHEAD_PER_STEP) * more_states + OVERHEAD_PER_STEP
                if max(projection.exit_rate.max(), pace) * (until - now) * larger_step > self._work:
                    raise _too_slow(space)
            if leaked.sum() <= self._leak:
                self.summaries += summaries
                self.most_states, self.leaked = max(self.most_states, len(space)), self.leaked + float(leaked.sum())
                return space.states, probabilities


def _rise_to_come(job: Job, reached: float, until: float) -> tuple[float, float]:
    """By what factor the states must still grow, and the rate of events that they must hold, by the rate equations."""
    times, events, peaks = np.array(job.forecast.milestones).T
    if job.network.events or job.until is not None or len(times) < 2:  # these may bound the states
        return 1.0, 0.0
    rates = np.maximum.accumulate(np.diff(events) / np.diff(times))
    amounts = np.interp([reached, until], times, np.maximum(peaks, 10))
    return float(amounts[1] / amounts[0]), float(np.interp(until, times[1:], rates))


def _too_slow(space: StateSet) -> Exception:
    return too_many(f"would take too long on this model ({len(space):,} states so far, with fast rates)")


class _Uniformised:
    def __init__(self, projection: Projection, interval: float) -> None:
        self._interval = interval
        self._pace = max(float(projection.exit_rate.max()), 1 / interval)
        self._jump = sparse.csr_array(
            projection.flow / self._pace + sparse.diags_array(1 - projection.exit_rate / self._pace)
        )
        mean = self._pace * interval
        jumps = np.arange(int(mean + 9 * np.sqrt(mean) + 25))
        weights = np.exp(jumps * np.log(mean) - mean - gammaln(jumps + 1))
        self._weights = weights / weights.sum()
        self._still_to_come = np.cumsum(self._weights[::-1])[::-1] - self._weights

    def advance(self, probabilities: np.ndarray, occupancy: np.ndarray, report: Callable[[float], None]) -> np.ndarray:
        """The distribution one interval later. Adds the time spent in each state to `occupancy`."""
        result, visits = np.zeros((2, len(probabilities)))
        for weight, to_come in zip(self._weights, self._still_to_come, strict=True):
            if weight > 1e-30:
                result += weight * probabilities
            visits += probabilities if to_come > 1 - 1e-15 else to_come * probabilities
            probabilities = self._jump @ probabilities
            check_time(len(probabilities))
            report(self._interval / len(self._weights))
        occupancy += visits / self._pace
        result[result < 1e-290] = 0  # subnormal numbers are very slow
        return result
