"""Turn what a backend returns into the result's columns: check the state, then compute the outputs from it."""

import numpy as np

from sbmlgen.base.errors import Refusal, SimulatorError, abridge
from sbmlgen.engine.contract import Batch, Runs, States
from sbmlgen.engine.job import Job
from sbmlgen.engine.validation import Validator
from sbmlgen.formula.tree import symbol, symbols
from sbmlgen.network.outputs import Observer


class Recorder:
    """`served` is the job as the backend gets it, on times that it can take."""

    def __init__(self, job: Job, runs: int, *, even: bool) -> None:
        served = job.from_zero(even=even)
        assert served, "the backend has accepted the job"
        self._job, (self.served, self._rows) = job, served
        self._validator = Validator(self.served)
        self._validator.check_start()
        self._observe = Observer(job.network, job.outputs)
        self.values = np.empty((runs, job.points, len(job.outputs)))
        self.stop_times = None if job.until is None else np.empty(runs)

    def store(self, runs: Runs, batch: Batch) -> None:
        job, is_state = self._job, isinstance(runs, States)
        width = len(job.network.variables if is_state else job.network.outputs)
        if runs.values.shape != (batch.count, self.served.points, width):
            raise SimulatorError(f"it stopped before t = {job.t_end:g}, or left out runs or species.")
        if job.until is not None and (runs.stop_times is None or len(runs.stop_times) != batch.count):
            raise SimulatorError("it gave no stop times.")
        states, missing = (runs.values, frozenset[str]()) if is_state else self._state_in(runs.values)
        self._validator.check(states, runs.stop_times, missing)
        own = slice(batch.first, batch.first + batch.count)
        if is_state or job.selection:
            self.values[own] = self._observe(states[:, self._rows], job.times)
            # A simulator that is tested as it is must answer for its own rules too.
            columns = list(job.network.outputs.values()) if job.as_is and not is_state else []
            for i, output in (pair for pair in enumerate(job.outputs) if pair[1].formula in columns):
                self.values[own, :, i] = runs.values[:, self._rows, columns.index(output.formula)]
        else:
            self.values[own] = runs.values[:, self._rows]
        if self.stop_times is not None:
            self.stop_times[own] = runs.stop_times

    def _state_in(self, columns: np.ndarray) -> tuple[np.ndarray, frozenset[str]]:
        """The state as far as the default columns show it, and the variables that they do not."""
        job, network = self._job, self._job.network
        shown = {formula: i for i, formula in enumerate(network.outputs.values())}
        states = np.full((*columns.shape[:2], len(network.variables)), np.nan)
        for i, name in enumerate(network.variables):
            if symbol(name) in shown:
                states[:, :, i] = columns[:, :, shown[symbol(name)]]
        missing = frozenset(name for name in network.variables if symbol(name) not in shown)
        needed = symbols(*(output.formula for output in job.selection), *network.constraints.values())
        if not job.as_is and (lacking := [name for name in needed if name in missing]):
            raise Refusal(f"The backend does not report {abridge(lacking)}, which is needed here. Choose another.")
        return states, missing
