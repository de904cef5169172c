"""Drive COPASI."""

import dataclasses
from collections.abc import Sequence

import COPASI
import numpy as np

from sbmlgen.base.errors import SimulatorError
from sbmlgen.corrections.legs import USUAL_STEPS
from sbmlgen.corrections.ode_settings import OdeSettings
from sbmlgen.corrections.ode_solution import solve_accurately
from sbmlgen.corrections.rewrite import states_from
from sbmlgen.engine.contract import Batch, Runs, Simulation
from sbmlgen.engine.job import Job

from .session import Session, logged_problem


class CopasiSimulation(Simulation):
    def __init__(self, job: Job) -> None:
        self._job = job
        self._session = session = Session(job)
        session.task.getProblem().setTimeSeriesRequested(True)
        self._entities = session.entities()
        self._columns: list[int | None] = []
        self.settings = {"method": session.task.getMethod().getObjectName(), **session.settings}
        if job.method == "tau":
            self.settings |= {"longest leap": job.times[1] / session.stride}

    def run(self, batch: Batch) -> Runs:
        if self._job.stochastic:
            self._session.seed(batch.seed)
        elif not self._job.as_is:
            table, self.notices = solve_accurately(self._job, self._integrate)
            return states_from(self._job, np.array([table] * batch.count))
        runs = []
        for _ in range(batch.count):
            runs.append(self._run_once(self._job.times))
            if self._job.stochastic:
                self._session.set("Use Random Seed", False)  # the rest of the batch continues the same stream
        return Runs(np.array(runs)) if self._job.as_is else states_from(self._job, np.array(runs))

    def _integrate(self, solver: OdeSettings, times: np.ndarray) -> np.ndarray:
        if 0 < solver.longest_step < 0.9 * self._job.t_end / USUAL_STEPS:
            # It takes one tolerance for all, and in a pulse the least may be too tight for the variable that jumps.
            atol = min(max(solver.atols.values(), default=solver.atol), 1e4 * solver.atol)
            solver = dataclasses.replace(solver, atols=dict.fromkeys(solver.atols, atol))
        self._session.set_accuracy(solver)
        self._session.set_times(times)
        table = self._run_once(times)
        self.settings = {**self.settings, **self._session.settings}
        return table

    def _run_once(self, times: np.ndarray) -> np.ndarray:
        """Through the time series, since COPASI's data handler reports stale values for assignment rules."""
        job, task, stride = self._job, self._session.task, self._session.stride
        COPASI.CCopasiMessage.clearDeque()
        finished = task.process(not times[0])
        series = task.getTimeSeries()
        rows: Sequence[int] = range(0, len(times) * stride, stride)
        if finished and not job.stochastic and series.getRecordedSteps() > len(times):
            # It repeats a row whose time is next to that of an event.
            recorded = [series.getData(row, 0) for row in range(series.getRecordedSteps())]
            rows = (np.searchsorted(recorded, times * (1 + 1e-14), "right") - 1).tolist()
        elif not finished or series.getRecordedSteps() != (len(times) - 1) * stride + 1:
            said = " ".join(task.getProcessError().split()) or logged_problem()
            raise SimulatorError(f"it stopped before t = {job.t_end:g}: {said}")
        if not self._columns:
            keys = {series.getKey(i): i for i in range(series.getNumVariables())}
            self._columns = [0, *(keys.get(entity.getKey()) for entity in self._entities)]
        table = np.empty((len(times), len(self._columns)))
        for i, column in enumerate(self._columns):
            if column is None:  # what never changes is left out
                table[:, i] = self._entities[i - 1].getInitialValue()
            else:
                table[:, i] = [series.getData(row, column) for row in rows]
            # Particle numbers are amounts only where our rewrite has declared items.
            if job.as_is and i and hasattr(self._entities[i - 1], "getInitialConcentration"):
                table[:, i] /= self._session.model.getQuantity2NumberFactor()
        if not np.allclose(table[:, 0], times, rtol=1e-9, atol=0):
            raise SimulatorError("it returned other times than were asked for.")
        return table[:, 1:]
