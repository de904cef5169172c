"""Send points to local processes or to a Dask cluster, and yield their rows as they finish."""

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import numpy as np

from sbmlgen.base.errors import InputError, SimulatorError
from sbmlgen.base.feedback import notice
from sbmlgen.base.processes import ChildProcesses
from sbmlgen.sweeps.points import Finished, measure_points

_CHUNK_SECONDS = 0.5
_MAX_CHUNK = 200

Submit = Callable[[list[int]], Future[Finished]]


def finished_rows(submit: Submit, slots: Callable[[], int], points: np.ndarray) -> Iterator[Finished]:
    """Few chunks are under way at once, each sized to take about half a second, so memory stays flat."""
    waiting, left, size = map(int, points), len(points), 1
    running: dict[Future[Finished], tuple[float, int]] = {}
    while left or running:
        while left and len(running) < slots():
            chunk = list(itertools.islice(waiting, min(size, max(left // slots(), 1))))
            left -= len(chunk)
            running[submit(chunk)] = time.monotonic(), len(chunk)
        finished = wait(running, 1, FIRST_COMPLETED).done
        if not finished:
            yield [], []  # a chance to save what is waiting
        for future in finished:
            started, count = running.pop(future)
            size = int(
                np.clip(count * _CHUNK_SECONDS / (time.monotonic() - started + 1e-6), 1, min(2 * count, _MAX_CHUNK))
            )
            try:
                rows = future.result()
            except SimulatorError as error:
                raise SimulatorError(f"A sweep worker failed: {error} Repeat the command to resume.") from None
            yield rows


@contextlib.contextmanager
def local_workers(packed: bytes, workers: int) -> Iterator[tuple[Submit, Callable[[], int]]]:
    with ChildProcesses("sweep", workers) as children:
        yield (lambda indices: children.submit(measure_points, packed, indices)), lambda: workers


@contextlib.contextmanager
def dask_workers(packed: bytes, address: str) -> Iterator[tuple[Submit, Callable[[], int]]]:
    """The sweep travels with the tasks, so workers need no shared files. Dask reruns what a lost worker held."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install the extra: pip install ".[dask]" in the sbmlgen folder.'
        ) from None
    try:
        client = Client(address, timeout="30s", set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        if not client.nthreads():
            notice(f"The scheduler at {address} has no workers yet. Waiting; start some with `dask worker {address}`.")

        def submit(indices: list[int]) -> Future[Finished]:
            remote, local = client.submit(measure_points, packed, indices, pure=False), Future[Finished]()

            def deliver(done: Any) -> None:
                try:
                    local.set_result(done.result())
                except BaseException as error:  # a cancellation is no Exception
                    cause = (
                        "one task keeps killing its workers"
                        if isinstance(error, KilledWorker)
                        else f"{type(error).__name__}: {error}"
                    )
                    local.set_exception(SimulatorError(f"{cause}."))

            remote.add_done_callback(deliver)
            return local

        def slots() -> int:
            try:
                return 2 * max(sum(client.nthreads().values()), 1)
            except (OSError, RuntimeError, AttributeError) as error:
                raise SimulatorError(
                    f"The scheduler at {address} is gone ({error}). Repeat the command to resume."
                ) from None

        yield submit, slots
