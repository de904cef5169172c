"""Share a job's runs among workers, watch the clock, and gather a checked ensemble."""

import os
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from backends.contract import Backend, Batch, Job, Runs, Simulation
from backends.errors import Refusal, RunFailed, SimulatorError
from backends.execution import children, limits
from backends.execution.validation import Validator
from backends.feedback import progress
from backends.results.ensemble import Ensemble
from backends.results.provenance import Provenance

# In-process work that ends sooner than this never pays for a forecast.
_GRACE_SECONDS = 2.0


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fresh_seed() -> int:
    return secrets.randbelow(2**31 - 2) + 1


def derived_seed(seed: int, *labels: int | str) -> int:
    """A seed in 1..2³¹−2, which every simulator accepts, unrelated to that for any other labels."""
    key = [label if isinstance(label, int) else int.from_bytes(label.encode()) for label in labels]
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0]) % (2**31 - 2) + 1


def sample(
    backend: Backend, job: Job, runs: int, seed: int, workers: int | None = None, timeout: float | None = None
) -> Ensemble:
    """Run a job that the backend has accepted."""
    limits.check_memory(job, runs)
    if workers is None:
        worthwhile = backend.in_process or job.stochastic and backend.seconds(job, runs) > 3
        workers = core_count() if worthwhile else 1

    def check_effort() -> None:
        limits.check_effort(backend, job, runs, min(workers, core_count()), timeout)

    if job.stochastic and not backend.in_process:
        check_effort()
    try:
        with progress(f"{backend.name} {job.method}", runs) as advance:
            shift = _Shift(backend, job, runs, seed, advance)
            shift.work(workers, timeout, check_effort)
    except SimulatorError as error:
        if not shift.timed_out:
            limits.check_growth(job)
        remedy = "Try another --backend."
        if shift.timed_out:
            remedy = (
                "Raise --timeout, or ask for less." if timeout else "Try another --backend, or set a longer --timeout."
            )
        raise RunFailed(f"{backend.name} ({job.method})", str(error), remedy) from None
    provenance = Provenance.of(backend, job, shift.settings, runs=runs, seed=seed if job.stochastic else None)
    notices = (*job.network.notices, *shift.notices)
    return Ensemble(job.times, tuple(job.network.outputs), shift.values, provenance, notices, shift.stop_times)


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


class _Shift:
    """Threads that each take batches, and run them in this process or in a child of their own."""

    def __init__(self, backend: Backend, job: Job, runs: int, seed: int, advance: Callable[[int], None]) -> None:
        self._backend, self._job, self._runs, self._seed, self._advance = backend, job, runs, seed, advance
        self._validator = Validator(job)
        self._validator.check_start()
        self.values = np.empty((runs, job.points, len(job.network.outputs)))
        self.stop_times = None if job.until is None else np.empty(runs)
        self.settings: dict[str, Any] = {}
        self.notices: tuple[str, ...] = ()
        self.timed_out = False
        self._last_heard, self._largest = time.monotonic(), 1
        self._lock, self._loading = threading.Lock(), threading.Lock()
        self._over = threading.Event()
        self._error: Exception | None = None
        self._shared: Simulation | None = None
        self._children: set[children.Child] = set()

    def work(self, workers: int, timeout: float | None, check_effort: Callable[[], None]) -> None:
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
                    self.timed_out = True
                    raise SimulatorError(f"it did not finish within {timeout:g} s.")
                if timeout is None and not self._backend.in_process:
                    self._check_for_hang()
        finally:
            self._stand_down()
        if self._error:
            raise self._error

    def _check_for_hang(self) -> None:
        silence = time.monotonic() - self._last_heard
        if silence > limits.SILENCE_SECONDS and silence > limits.longest_silence(
            self._backend, self._job, self._largest
        ):
            self.timed_out = True
            raise SimulatorError(f"it gave no answer for {limits.duration(silence)}, and seems to hang.")

    def _stand_down(self) -> None:
        with self._lock:
            self._over.set()
            busy, self._children = self._children, set()
        if self._shared:
            self._shared.cancel()
        for child in busy:
            child.kill()

    def _next_batch(self) -> Batch | None:
        with self._lock:
            batch = None if self._over.is_set() else next(self._pending, None)
            self._last_heard, self._largest = time.monotonic(), max(self._largest, batch.count if batch else 0)
            return batch

    def _serve(self) -> None:
        try:
            child, run = None, None
            while batch := self._next_batch():
                if run is None:
                    child, run = (None, self._load_here()) if self._backend.in_process else self._load_in_child()
                if not self._over.is_set():
                    self._store(run(batch), batch)
            with self._lock:
                if child and child in self._children:
                    self._children.remove(child)
                    children.give_back(self._backend.name, child)
                self._working -= 1
                if not self._working:
                    self._over.set()
        except Exception as error:
            with self._lock:
                if not self._over.is_set():
                    self._error = children.as_our_error(error)
                    self._over.set()

    def _load_here(self) -> Callable[[Batch], Runs]:
        with self._loading:
            if self._shared is None:
                self._shared = self._backend.prepare(self._job)
                self.settings, self.notices = dict(self._shared.settings), tuple(self._shared.notices)
        return self._shared.run

    def _load_in_child(self) -> tuple[children.Child, Callable[[Batch], Runs]]:
        child = children.borrow(self._backend.name)
        with self._lock:
            if self._over.is_set():
                children.give_back(self._backend.name, child)
                raise Refusal("cancelled")
            self._children.add(child)
        self.settings, self.notices = child.call(_load, self._backend, self._job)
        return child, lambda batch: child.call(_run, batch)

    def _store(self, runs: Runs, batch: Batch) -> None:
        self._validator.check(runs, batch)
        rows = slice(batch.first, batch.first + batch.count)
        self.values[rows] = runs.values
        if self.stop_times is not None:
            self.stop_times[rows] = runs.stop_times
        self._advance(batch.count)


_loaded: list[Simulation] = []  # in a child: its current job


def _load(backend: Backend, job: Job) -> tuple[dict[str, object], tuple[str, ...]]:
    _loaded.clear()
    _loaded.append(backend.prepare(job))
    return dict(_loaded[0].settings), tuple(_loaded[0].notices)


def _run(batch: Batch) -> Runs:
    return _loaded[0].run(batch)
