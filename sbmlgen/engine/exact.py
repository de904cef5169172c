"""Have a backend solve the master equation, and turn its states into the distributions of the outputs."""

import numpy as np

from sbmlgen.base.errors import SimulatorError
from sbmlgen.base.feedback import activity
from sbmlgen.base.processes import as_our_error, call_in_child
from sbmlgen.engine import limits
from sbmlgen.engine.contract import Backend, Solution
from sbmlgen.engine.job import Job
from sbmlgen.engine.provenance import provenance_of
from sbmlgen.results.distribution import Distribution, Marginal


def solve(backend: Backend, job: Job, timeout: float | None = None, *, quick: bool = False) -> Distribution:
    """Solve a job that the backend has accepted."""
    limits.check_growth(job)
    served = job.from_zero(even=not backend.abilities[job.method].any_times)
    assert served
    args = backend, served[0], quick
    try:
        with activity(f"{backend.name} {job.method}"):
            solution = _solve(*args) if timeout is None else call_in_child(_solve, *args, timeout=timeout)
        if len(solution.summaries) != served[0].points:
            raise SimulatorError(f"it stopped before t = {job.t_end:g}.")
    except Exception as error:
        if not isinstance(ours := as_our_error(error), SimulatorError):
            raise
        raise limits.failure(backend.name, ours, timeout) from error
    marginals, stopped = zip(*(solution.summaries[i] for i in np.arange(served[0].points)[served[1]]), strict=True)
    provenance = provenance_of(backend, job, {"states": solution.states, "leaked": solution.leaked})
    names, stops = tuple(output.name for output in job.outputs), None if job.until is None else np.array(stopped)
    return Distribution(job.times.copy(), names, list(marginals), provenance, job.network.notices, stops)


def _solve(backend: Backend, job: Job, quick: bool) -> Solution:
    return backend.solve(job, _Summariser(job), quick=quick)


class _Summariser:
    """Gives each output's marginal distribution, and the chance of having stopped."""

    def __init__(self, job: Job) -> None:
        network = job.network
        self._evaluate = network.evaluator([output.formula for output in job.outputs])
        self._stopped = network.evaluator([job.until] if job.until else [])
        self._counts = [name in network.reacting for name in network.variables]
        self._levels: list[tuple[np.ndarray, np.ndarray]] = []
        self._values = np.empty(0)

    def __call__(self, states: np.ndarray, probabilities: np.ndarray, time: float) -> tuple[list[Marginal], float]:
        if not (probabilities.min() >= 0 and probabilities.sum() <= 1 + 1e-9):
            raise SimulatorError(f"its probabilities at t = {time:g} are negative, or add up to more than 1.")
        values = self._evaluate(states, time)
        if not np.array_equal(values, self._values):
            counts = states[self._counts]
            if not ((counts >= 0) & (counts == np.rint(counts))).all():
                raise SimulatorError("one of its states has an amount that is not a count.")
            self._values, self._levels = values, [np.unique(row, return_inverse=True) for row in values]
        weights = (np.bincount(which, probabilities) for _, which in self._levels)
        marginals = [Marginal(levels[p > 0], p[p > 0]) for (levels, _), p in zip(self._levels, weights, strict=True)]
        return marginals, float(probabilities[self._stopped(states, time).any(axis=0)].sum())
