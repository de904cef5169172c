"""The simulators that a prepared model keeps loaded: in child processes, or in this one if they cannot crash."""

import itertools
import pickle
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import cloudpickle

from sbmlgen.base.processes import Child, ChildProcesses, IdleChildren, Kept
from sbmlgen.engine.contract import Backend, Batch, Runs, Simulation
from sbmlgen.engine.job import Job, Memory
from sbmlgen.engine.random_starts import prepare
from sbmlgen.sbml.document import Document

Answer = tuple[Runs, dict[str, object], tuple[str, ...]]  # with the simulation's settings and notices
_NOT_SENT = ("document", "memory", "outputs", "times")  # of a job's attributes; the last two are quick to make again
_serial_numbers = itertools.count()


class Simulators:
    """Once closed, its children wait for the next caller, with the model that they hold."""

    def __init__(self) -> None:
        self.children, self.serial_number = IdleChildren(), next(_serial_numbers)
        self._memories: dict[str, Memory] = {}
        weakref.finalize(self, self.children.empty).atexit = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.children.empty()
        self._memories.clear()

    def in_this_process(self, backend: Backend, job: Job) -> Simulation:
        return prepare(backend, job.remembering(self._memories.setdefault(backend.name, Memory())))


def answer(simulation: Simulation, batch: Batch) -> Answer:
    return simulation.run(batch), dict(simulation.settings), tuple(simulation.notices)


class Remote:
    """A backend in child processes. Each is sent only what it lacks: the model once, then the values of each job."""

    def __init__(self, backend: Backend, simulators: Simulators) -> None:
        self._backend, self._owner = backend, simulators.serial_number
        self._latest: dict[Child, Job] = {}
        self.children = ChildProcesses(backend.name, pool=simulators.children)

    def run(self, work: Sequence[tuple[Job, Batch]], watch: Callable[[], None] | None) -> list[Answer]:
        child = self.children.own(work[0][0].document.structure)
        held, child.holds = child.holds, {}  # unknown, unless the call succeeds
        # A backend may be changed between two prepared models, and may be of a class that the child cannot import.
        known = held.get("owner") == self._owner and held.get("backend") is self._backend
        backend, orders = None if known else cloudpickle.dumps(self._backend), []
        for job, batch in work:
            model = None if held.get("model") == job.document.structure else job.document.as_read()
            sent = None
            if not (known and self._latest.get(child) is job):
                sent = job.document.changed, {k: v for k, v in vars(job).copy().items() if k not in _NOT_SENT}
            orders.append((model, sent, batch))
            held["model"], self._latest[child] = job.document.structure, job
        answers: list[Answer] = self.children.call(
            _run_in_child, Kept(_Loaded), backend, pickle.dumps(orders), watch=watch
        )
        child.holds = held | {"owner": self._owner, "backend": self._backend}
        return answers


class _Loaded:
    """What a child process holds."""

    backend: Backend
    model: Document
    simulation: Simulation | None

    def __init__(self) -> None:
        self.memory = Memory()

    def run(
        self, model: Document | None, sent: tuple[Mapping[str, float], dict[str, Any]] | None, batch: Batch
    ) -> Answer:
        self.model = model or self.model
        if sent:
            job, self.simulation = object.__new__(Job), None
            vars(job).update(sent[1], document=self.model.with_starts(sent[0]), memory=self.memory)
            self.simulation = prepare(self.backend, job)
        assert self.simulation
        return answer(self.simulation, batch)


def _run_in_child(loaded: _Loaded, backend: bytes | None, orders: bytes) -> list[Answer]:
    if backend:
        loaded.backend = pickle.loads(backend)
    return [loaded.run(*order) for order in pickle.loads(orders)]
