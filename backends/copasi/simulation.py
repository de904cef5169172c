"""Drive COPASI."""

import COPASI
import numpy as np

from backends.contract import Batch, Job, Runs, Simulation
from backends.copasi.session import Session, logged_problem
from backends.errors import SimulatorError
from backends.sbml.rewrite import with_stop_times


class CopasiSimulation(Simulation):
    def __init__(self, job: Job) -> None:
        self._job = job
        self._session = session = Session(job)
        session.task.getProblem().setTimeSeriesRequested(False)
        self._names = [reference.getCN().getString() for reference in session.references(concentrations=job.as_is)]
        self.settings = {"method": session.task.getMethod().getObjectName(), **session.settings}
        if job.method == "tau":
            self.settings |= {"longest leap": job.times[1] / session.stride}

    def __del__(self) -> None:
        if hasattr(self, "_session"):
            self._session.close()

    def run(self, batch: Batch) -> Runs:
        if self._job.stochastic:
            self._session.seed(batch.seed)
        runs = []
        for _ in range(batch.count):
            runs.append(self._run_once())
            if self._job.stochastic:
                self._session.set("Use Random Seed", False)  # the rest of the batch continues the same stream
        table = np.array(runs)
        if not np.allclose(table[:, :, 0], self._job.times, rtol=1e-9, atol=0):
            raise SimulatorError("it returned other times than were asked for.")
        values = table[:, :, 1:]
        if self._job.stochastic:  # particle numbers pass through concentrations and back
            values = np.where(np.isclose(values, np.rint(values), rtol=1e-14, atol=0), np.rint(values), values)
        return with_stop_times(self._job, values)

    def _run_once(self) -> list[tuple[float, ...]]:
        task, stride = self._session.task, self._session.stride
        recorder = COPASI.CDataHandler()
        for name in self._names:
            recorder.addDuringName(COPASI.CRegisteredCommonName(name))
        COPASI.CCopasiMessage.clearDeque()
        try:
            finished = task.initializeRawWithOutputHandler(COPASI.CCopasiTask.OUTPUT_UI, recorder) and task.processRaw(True)
        except Exception:  # the binding raises a bare Exception
            finished = False
        task.restore()
        self._session.data.removeInterface(recorder)
        if not finished or recorder.getNumRowsDuring() != (self._job.points - 1) * stride + 1:
            said = " ".join(task.getProcessError().split()) or logged_problem()
            raise SimulatorError(f"it stopped before t = {self._job.t_end:g}: {said}")
        return [recorder.getNthRow(i * stride) for i in range(self._job.points)]
