"""Share a job's runs among workers, watch the clock, and gather a checked ensemble."""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sbmlgen.base.errors import SimulatorError, TimedOut
from sbmlgen.base.feedback import progress
from sbmlgen.base.machine import core_count
from sbmlgen.base.processes import as_our_error
from sbmlgen.base.progress_display import duration
from sbmlgen.engine import limits
from sbmlgen.engine.contract import Backend, Batch, Simulation
from sbmlgen.engine.job import Request
from sbmlgen.engine.provenance import provenance_of
from sbmlgen.engine.random_starts import drawn_starts
from sbmlgen.engine.recorder import Recorder
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.engine.simulators import Remote, Simulators, answer
from sbmlgen.results.ensemble import Ensemble

# In-process work that ends sooner than this never pays for a forecast.
_GRACE_SECONDS = 2.0
_CAN_POLL_PIPES = os.name == "posix"


def sample(
    backend: Backend, request: Request, workers: int | None, timeout: float | None, simulators: Simulators
) -> Ensemble:
    """Run a job that the backend has accepted."""
    job, runs = request.job, request.runs
    recorder = Recorder(job, runs, even=not backend.abilities[job.method].any_times)
    workers = workers or (core_count() if backend.in_process or job.random and backend.seconds(job, runs) > 3 else 1)
    label = f"{backend.name} ({job.method})"
    try:
        team = _Team(backend, request, recorder, simulators, workers, timeout)
        with progress(f"{backend.name} {job.method}", runs, team.runs_under_way) as advance:
            team.work(advance)
    except TimedOut as error:
        raise limits.failure(label, error, timeout) from None
    except SimulatorError as error:
        limits.check_growth(job)
        raise limits.failure(label, error, timeout) from error
    return _ensemble(backend, request, recorder, team.settings, team.notices)


def solve_each(
    backend: Backend, requests: Sequence[Request], patience: float, simulators: Simulators
) -> list[Ensemble]:
    """Jobs that are not random, in one exchange with a child. If it fails or outlasts `patience`, try each alone."""
    recorders = [Recorder(each.job, 1, even=not backend.abilities[each.job.method].any_times) for each in requests]
    remote, batch, deadline = Remote(backend, simulators), Batch(0, 1, 1, 1), time.monotonic() + patience

    def watch() -> None:
        if time.monotonic() > deadline:
            raise TimedOut(f"it did not finish within {patience:g} s.")

    with remote.children:
        answers = remote.run([(recorder.served, batch) for recorder in recorders], watch if _CAN_POLL_PIPES else None)
    ensembles = []
    for request, recorder, (runs, settings, notices) in zip(requests, recorders, answers, strict=True):
        recorder.store(runs, batch)
        ensembles.append(_ensemble(backend, request, recorder, settings, notices))
    return ensembles


def _ensemble(
    backend: Backend, request: Request, recorder: Recorder, settings: Mapping[str, Any], notices: Iterable[str]
) -> Ensemble:
    job, names = request.job, tuple(output.name for output in request.job.outputs)
    provenance = provenance_of(backend, job, settings, runs=request.runs, seed=request.seed if job.random else None)
    return Ensemble(
        job.times.copy(), names, recorder.values, provenance, (*job.network.notices, *notices), recorder.stop_times
    )


def _batches(backend: Backend, request: Request, workers: int) -> Iterator[Batch]:
    runs, seed = request.runs, request.seed
    first, used, starts = 0, set(), drawn_starts(request.job, runs, seed)
    for size in backend.batch_sizes(runs, workers):
        if first >= runs:
            return
        own = derived_seed(seed, first) if request.job.random else 1
        while own in used:
            own = derived_seed(own)
        used.add(own)
        yield Batch(first, min(size, runs - first), own, seed, None if starts is None else starts[first : first + size])
        first += size


class _Team:
    """Threads that each take batches, and run them in this process or in a child of their own."""

    def __init__(
        self,
        backend: Backend,
        request: Request,
        recorder: Recorder,
        simulators: Simulators,
        workers: int,
        timeout: float | None,
    ) -> None:
        self._backend, self._request, self._recorder, self._simulators = backend, request, recorder, simulators
        self._job, self._runs, self._workers, self._timeout = recorder.served, request.runs, workers, timeout
        self.settings: dict[str, Any] = {}
        self.notices: dict[str, None] = {}
        self._began = self._last_heard = time.monotonic()
        self._largest, self._effort_checked, self._over = 1, not backend.in_process, False
        self._lock, self._loading = threading.Lock(), threading.Lock()
        self._pending = _batches(backend, request, workers)
        self._shared: Simulation | None = None
        self._remote = Remote(backend, simulators)
        self._expected: float | None = None  # the seconds that all runs should take, until the first are back
        if self._job.stochastic and not backend.in_process:
            self._expected = backend.seconds(self._job, self._runs) / min(workers, self._runs)

    def runs_under_way(self, seconds: float) -> float:
        """A run counts by its share of the expected events. Of another process we know only how long it should take."""
        if self._shared is None:
            return self._runs * seconds / max(self._expected, 1.1 * seconds) if self._expected else 0.0
        known = seconds > _GRACE_SECONDS and self._job.method == "ssa"
        times, events, _ = np.array(self._job.forecast.milestones).T if known else ([0, self._job.t_end], [0, 1], None)
        parts = self._shared.under_way()
        return float(sum(runs * np.interp(time, times, events) / (events[-1] or 1) for runs, time in parts))

    def work(self, advance: Callable[[int], None]) -> None:
        threads = min(self._workers, self._runs, 4 * core_count())
        try:
            if threads == 1 and not self._backend.in_process and _CAN_POLL_PIPES:
                self._serve(advance, self._watch)  # a thread would cost as much as a small ODE
            else:
                self._serve_in_threads(threads, advance)
        except Exception as error:
            raise as_our_error(error)  # noqa: B904
        finally:
            with self._lock:
                self._over = True
            if self._shared:
                self._shared.cancel()
            self._remote.children.close()

    def _serve_in_threads(self, count: int, advance: Callable[[int], None]) -> None:
        outcomes: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()

        def serve() -> None:
            try:
                self._serve(advance, None)
                outcomes.put(None)
            except Exception as error:
                outcomes.put(error)

        for _ in range(count):
            threading.Thread(target=serve, daemon=True).start()
        while count:
            try:
                error = outcomes.get(timeout=0.1)
            except queue.Empty:
                self._watch()
                continue
            if error:
                raise error
            count -= 1

    def _watch(self) -> None:
        now, timeout = time.monotonic(), self._timeout
        if not self._effort_checked and now - self._began > min(_GRACE_SECONDS, timeout or np.inf):
            self._effort_checked = True
            limits.check_effort(self._backend, self._request, self._workers, timeout)
        if timeout and now - self._began > timeout:
            raise TimedOut(f"it did not finish within {timeout:g} s.")
        silence = 0 if timeout or self._backend.in_process else now - self._last_heard
        if silence > limits.SILENCE_SECONDS and silence > limits.longest_silence(
            self._backend, self._job, self._largest
        ):
            raise TimedOut(f"it gave no answer for {duration(silence)}, and seems to hang.")

    def _next_batch(self) -> Batch | None:
        with self._lock:
            batch = None if self._over else next(self._pending, None)
            self._last_heard, self._largest = time.monotonic(), max(self._largest, batch.count if batch else 0)
            return batch

    def _serve(self, advance: Callable[[int], None], watch: Callable[[], None] | None) -> None:
        while batch := self._next_batch():
            if watch and batch.first:
                watch()
            if self._backend.in_process:
                runs, settings, notices = answer(self._shared_simulation(), batch)
            else:
                ((runs, settings, notices),) = self._remote.run([(self._job, batch)], watch)
            self._recorder.store(runs, batch)
            self.notices |= dict.fromkeys(notices)
            if batch.first == 0:
                self.settings = settings
            advance(batch.count)
            self._expected = None
            del runs  # or two batches would be in memory at once

    def _shared_simulation(self) -> Simulation:
        with self._loading:
            if self._shared is None:
                self._shared = self._simulators.in_this_process(self._backend, self._job)
                if self._over:
                    self._shared.cancel()
        return self._shared
