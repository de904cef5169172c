"""Start values that are random draws. They are drawn here, so that every backend can run such a model."""

import dataclasses

import numpy as np

from sbmlgen.engine.contract import Backend, Batch, Runs, Simulation
from sbmlgen.engine.job import Job
from sbmlgen.engine.seeds import derived_seed


def prepare(backend: Backend, job: Job) -> Simulation:
    return _RunByRun(backend, job) if job.document.network.drawn and not job.as_is else backend.prepare(job)


class _RunByRun(Simulation):
    def __init__(self, backend: Backend, job: Job) -> None:
        self._backend, self._job = backend, job
        self._running: set[Simulation] = set()
        self._cancelled = False

    def cancel(self) -> None:
        self._cancelled = True
        for simulation in list(self._running):
            simulation.cancel()

    def run(self, batch: Batch) -> Runs:
        made = [self._run_one(batch, run) for run in range(batch.first, batch.first + batch.count)]
        stop_times = [runs.stop_times for runs in made if runs.stop_times is not None]
        return type(made[0])(
            np.concatenate([runs.values for runs in made]), np.hstack(stop_times) if stop_times else None
        )

    def _run_one(self, batch: Batch, run: int) -> Runs:
        document = self._job.document.with_drawn_starts(np.random.default_rng([batch.ensemble_seed, run]))
        simulation = self._backend.prepare(dataclasses.replace(self._job, document=document))
        self._running.add(simulation)
        if self._cancelled:
            simulation.cancel()
        runs = simulation.run(Batch(run, 1, derived_seed(batch.ensemble_seed, "run", run), batch.ensemble_seed))
        self._running.discard(simulation)
        self.settings, self.notices = simulation.settings, simulation.notices
        return runs
