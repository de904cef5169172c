"""Start values that are random draws. They are drawn here, so that every backend can run such a model."""

import dataclasses
import itertools

import numpy as np

from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.engine.contract import Backend, Batch, Runs, Simulation
from sbmlgen.engine.job import Job
from sbmlgen.engine.seeds import derived_seed

_LARGEST_SHARED = 2**52  # kernels are chosen for counts below this


class _UniformPerRun:
    """Each draw of the model has a stream of its own, so that run i depends only on the seed and on i."""

    def __init__(self, seed: int, runs: int) -> None:
        self._streams, self._runs = (np.random.default_rng([seed, i]) for i in itertools.count()), runs

    def uniform(self, low: float, high: float) -> np.ndarray:
        return next(self._streams).uniform(low, high, self._runs)


def drawn_starts(job: Job, runs: int, seed: int) -> np.ndarray | None:
    """The start of every run, with the axes (run, variable), or None if all start alike."""
    if not job.document.network.drawn or job.as_is:
        return None
    starts = job.document.drawn_starts(_UniformPerRun(seed, runs))
    if undefined := abridge(name for name in job.document.network.drawn if np.isnan(starts[name]).any()):
        raise Refusal(
            f"The random start of {undefined} has no value, as when a draw has impossible parameters, or bounds that "
            "hold next to nothing. Correct the model."
        )
    starts |= {name: np.rint(starts[name]) for name in job.network.rounded if job.stochastic}
    columns = (starts[name] if np.ndim(starts[name]) else start for name, start in job.network.variables.items())
    return np.column_stack([np.broadcast_to(column, runs) for column in columns])


def prepare(backend: Backend, job: Job) -> Simulation:
    return _FromDrawnStarts(backend, job) if job.document.network.drawn and not job.as_is else backend.prepare(job)


class _FromDrawnStarts(Simulation):
    def __init__(self, backend: Backend, job: Job) -> None:
        self._backend, self._job = backend, job
        self._shared = backend.prepare(job) if backend.abilities[job.method].own_starts else None
        self._running: set[Simulation] = set(filter(None, [self._shared]))
        self._cancelled = False

    def cancel(self) -> None:
        self._cancelled = True
        for simulation in list(self._running):
            simulation.cancel()

    def run(self, batch: Batch) -> Runs:
        assert batch.starts is not None
        if self._shared and self._like_the_median(batch.starts):
            runs = self._shared.run(batch)
            self.settings, self.notices = self._shared.settings, self._shared.notices
            return runs
        made = [self._run_one(batch, i, batch.starts[i : i + 1]) for i in range(batch.count)]
        stop_times = [runs.stop_times for runs in made if runs.stop_times is not None]
        return type(made[0])(
            np.concatenate([runs.values for runs in made]), np.hstack(stop_times) if stop_times else None
        )

    def _like_the_median(self, starts: np.ndarray) -> bool:
        """Whether what the counting rules found for the median draws, of signs and whole counts, holds for these."""
        network = self._job.network
        counts = starts[:, [name in network.reacting for name in network.variables]]
        limited = starts[:, [name not in network.chemicals or not network.events for name in network.variables]]
        same_signs = (starts >= 0) == (network.start >= 0)
        small = (np.abs(limited) < _LARGEST_SHARED).all() or self._job.method == "tau"
        return bool(same_signs.all() and small and (counts == np.rint(counts)).all())

    def _run_one(self, batch: Batch, i: int, start: np.ndarray) -> Runs:
        job, run = self._job, batch.first + i
        own = Batch(run, 1, derived_seed(batch.ensemble_seed, "run", run), batch.ensemble_seed)
        if self._shared and self._like_the_median(start):
            return self.run(dataclasses.replace(own, starts=start))
        values = dict(zip(job.network.variables, start[0].tolist(), strict=True))
        document = job.document.with_starts({name: values[name] for name in (*job.network.drawn, *job.network.rounded)})
        simulation = self._backend.prepare(dataclasses.replace(job, document=document))
        self._running.add(simulation)
        if self._cancelled:
            simulation.cancel()
        runs = simulation.run(own)
        self._running.discard(simulation)
        self.settings, self.notices = simulation.settings, simulation.notices
        return runs
