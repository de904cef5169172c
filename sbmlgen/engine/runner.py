"""Share a job's runs among workers, watch the clock, and gather a checked ensemble."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sbmlgen.base.errors import SimulatorError, TimedOut
from sbmlgen.base.feedback import progress
from sbmlgen.base.machine import core_count
from sbmlgen.base.processes import ChildProcesses, as_our_error
from sbmlgen.base.progress_display import duration
from sbmlgen.engine import limits
from sbmlgen.engine.contract import Backend, Batch, Runs, Simulation
from sbmlgen.engine.job import Job
from sbmlgen.engine.provenance import provenance_of
from sbmlgen.engine.random_starts import prepare
from sbmlgen.engine.recorder import Recorder
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.results.ensemble import Ensemble

# In-process work that ends sooner than this never pays for a forecast.
_GRACE_SECONDS = 2.0


def sample(
    backend: Backend, job: Job, runs: int, seed: int, workers: int | None = None, timeout: float | None = None
) -> Ensemble:
    """Run a job that the backend has accepted."""
    limits.check_memory(job, runs)
    recorder = Recorder(job, runs, even=not backend.abilities[job.method].any_times)
    if workers is None:
        worthwhile = backend.in_process or job.random and backend.seconds(job, runs) > 3
        workers = core_count() if worthwhile else 1

    def check_effort() -> None:
        limits.check_effort(backend, job, runs, min(workers, core_count()), timeout)

    if job.stochastic and not backend.in_process:
        check_effort()
    label = f"{backend.name} ({job.method})"
    try:
        team = _Workers(backend, recorder, runs, seed)
        with progress(f"{backend.name} {job.method}", runs, team.runs_under_way) as advance:
            team.work(workers, timeout, check_effort, advance)
    except TimedOut as error:
        raise limits.failure(label, error, timeout) from None
    except SimulatorError as error:
        limits.check_growth(job)
        raise limits.failure(label, error, timeout) from error
    provenance = provenance_of(backend, job, team.settings, runs=runs, seed=seed if job.random else None)
    names, notices = tuple(output.name for output in job.outputs), (*job.network.notices, *team.notices)
    return Ensemble(job.times, names, recorder.values, provenance, notices, recorder.stop_times)


def _batches(backend: Backend, runs: int, seed: int, workers: int) -> Iterator[Batch]:
    first, used = 0, set()
    for size in backend.batch_sizes(runs, workers):
        if first >= runs:
            return
        own = derived_seed(seed, first)
        while own in used:
            own = derived_seed(own)
        used.add(own)
        yield Batch(first, min(size, runs - first), own, seed)
        first += size


class _Workers:
    """Threads that each take batches, and run them in this process or in a child of their own."""

    def __init__(self, backend: Backend, recorder: Recorder, runs: int, seed: int) -> None:
        self._backend, self._recorder, self._runs, self._seed = backend, recorder, runs, seed
        self._expected: float | None = None  # the seconds that all runs should take, until the first are back
        self._job = recorder.served
        self.settings: dict[str, Any] = {}
        self.notices: dict[str, None] = {}
        self._last_heard, self._largest = time.monotonic(), 1
        self._lock, self._loading = threading.Lock(), threading.Lock()
        self._over = threading.Event()
        self._error: Exception | None = None
        self._shared: Simulation | None = None
        self._children = ChildProcesses(backend.name)

    def runs_under_way(self, seconds: float) -> float:
        """A run counts by its share of the expected events. Of another process we know only how long it should take."""
        if self._shared is None:
            return self._runs * seconds / max(self._expected, 1.1 * seconds) if self._expected else 0.0
        known = seconds > _GRACE_SECONDS and self._job.method == "ssa"
        times, events, _ = np.array(self._job.forecast.milestones).T if known else ([0, self._job.t_end], [0, 1], None)
        parts = self._shared.under_way()
        return float(sum(runs * np.interp(time, times, events) / (events[-1] or 1) for runs, time in parts))

    def work(
        self, workers: int, timeout: float | None, check_effort: Callable[[], None], advance: Callable[[int], None]
    ) -> None:
        self._advance = advance
        if self._job.stochastic and not self._backend.in_process:
            self._expected = self._backend.seconds(self._job, self._runs) / min(workers, self._runs)
        self._pending = _batches(self._backend, self._runs, self._seed, workers)
        self._working = min(workers, self._runs, 4 * core_count())
        threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(self._working)]
        deadline = time.monotonic() + (timeout or np.inf)
        try:
            for thread in threads:
                thread.start()
            if not self._over.wait(min(_GRACE_SECONDS, timeout or np.inf)) and self._backend.in_process:
                check_effort()
            while not self._over.wait(0.1):
                if time.monotonic() > deadline:
                    raise TimedOut(f"it did not finish within {timeout:g} s.")
                if timeout is None and not self._backend.in_process:
                    self._check_for_hang()
        finally:
            self._stop()
        if self._error:
            raise self._error

    def _check_for_hang(self) -> None:
        silence = time.monotonic() - self._last_heard
        if silence > limits.SILENCE_SECONDS and silence > limits.longest_silence(
            self._backend, self._job, self._largest
        ):
            raise TimedOut(f"it gave no answer for {duration(silence)}, and seems to hang.")

    def _stop(self) -> None:
        with self._lock:
            self._over.set()
        if self._shared:
            self._shared.cancel()
        self._children.close()

    def _next_batch(self) -> Batch | None:
        with self._lock:
            batch = None if self._over.is_set() else next(self._pending, None)
            self._last_heard, self._largest = time.monotonic(), max(self._largest, batch.count if batch else 0)
            return batch

    def _serve(self) -> None:
        try:
            loaded = False
            while batch := self._next_batch():
                if self._backend.in_process:
                    runs, settings, notices = _run(self._shared_simulation(), batch)
                else:
                    to_load = None if loaded else (self._backend, self._job)
                    (runs, settings, notices), loaded = self._children.call(_run_in_child, to_load, batch), True
                self._recorder.store(runs, batch)
                self.notices |= dict.fromkeys(notices)
                if batch.first == 0:
                    self.settings = settings
                self._advance(batch.count)
                self._expected = None
            with self._lock:
                self._working -= 1
                if not self._working:
                    self._over.set()
        except Exception as error:
            with self._lock:
                if not self._over.is_set():
                    self._error = as_our_error(error)
                    self._over.set()

    def _shared_simulation(self) -> Simulation:
        with self._loading:
            if self._shared is None:
                self._shared = prepare(self._backend, self._job)
                if self._over.is_set():
                    self._shared.cancel()
        return self._shared


_Answer = tuple[Runs, dict[str, object], tuple[str, ...]]
_loaded: list[Simulation] = []  # in a child: its current job


def _run(simulation: Simulation, batch: Batch) -> _Answer:
    return simulation.run(batch), dict(simulation.settings), tuple(simulation.notices)


def _run_in_child(to_load: tuple[Backend, Job] | None, batch: Batch) -> _Answer:
    if to_load:
        _loaded.clear()
        _loaded.append(prepare(*to_load))
    return _run(_loaded[0], batch)
