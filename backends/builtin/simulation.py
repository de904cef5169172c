"""Hand batches to the compiled kernels. One simulation serves all threads, so a batch keeps its own scratch."""

import functools
import math
from abc import abstractmethod

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.engine.contract import Batch, Simulation, States
from sbmlgen.engine.job import Job

from . import status
from .clocks import advance_clocks, without_clocks
from .compiler.calling import call
from .kernel_choice import LANES
from .mass_action import as_mass_action
from .random import ensemble_key

_TROUBLE = {
    status.CANCELLED: "The run was cancelled",
    status.BAD_RATE: "A kinetic law is infinite or undefined, as in 0/0,",
    status.TOO_MANY: "A count passes 2^53, beyond which it cannot be exact,",
    status.NOT_A_COUNT: "An event sets a species to a value that is not a whole count",
    status.ENDLESS_EVENTS: "Events trigger each other without end",
    status.BAD_DRAW: "A random draw has impossible parameters, or bounds that it next to never meets,",
    status.UNBOUNDED_RATE: "A time-dependent law has no finite bound",
}


class _Compiled(Simulation):
    def __init__(self, job: Job) -> None:
        self._job = job
        self._cancelled = False
        self._pulses: dict[int, np.ndarray] = {}  # by the first run of each batch under way

    def cancel(self) -> None:
        self._cancelled = True
        for pulse in list(self._pulses.values()):
            pulse[status.CANCEL] = 1

    def under_way(self) -> list[tuple[float, float]]:
        pulses = list(self._pulses.values())
        return [part for p in pulses for part in ((p[status.FINISHED], np.inf), (p[status.UNDER_WAY], p[status.TIME]))]

    @abstractmethod
    def _bound_kernel(self, runs: int) -> functools.partial[tuple[int, float]]: ...

    def run(self, batch: Batch) -> States:
        job = self._job
        states = np.empty((batch.count, job.points, len(job.network.variables)))
        stop_times = np.full(batch.count, np.nan)
        bound = self._bound_kernel(batch.count)
        pulse = self._pulses[batch.first] = np.zeros(4)
        if self._cancelled:
            self.cancel()
        starts = np.ascontiguousarray(job.network.start[None] if batch.starts is None else batch.starts)
        key, times = ensemble_key(batch.ensemble_seed), np.ascontiguousarray(job.times, float)
        outcome, time = call(bound.func, *bound.args, starts, key, batch.first, times, states, stop_times, pulse)
        del self._pulses[batch.first]
        if outcome != status.DONE:
            raise Refusal(f"{_TROUBLE[int(outcome)]} at t = {time:.6g}. Correct the model, or end the run earlier.")
        advance_clocks(job.network, states, job.times, stop_times)
        return States(states, stop_times)


class TableSimulation(_Compiled):
    def __init__(self, job: Job) -> None:
        from .program import assemble

        super().__init__(job)
        self._program = assemble(*without_clocks(job.network, job.until), leaping=job.method == "tau")
        self.settings = {"kernel": "table"}

    def _bound_kernel(self, runs: int) -> functools.partial[tuple[int, float]]:
        from . import events, exact, leaping
        from .stepping import new_state

        program = self._program
        draws = program.draws if len(program.draws) else None
        if self._job.method == "tau":
            watched = events.new_scratch(program) if len(program.events) or program.stop >= 0 else None
            scratch = leaping.new_scratch(program)
            return functools.partial(leaping.run_leaping, program, new_state(program), scratch, watched, draws)
        bounds = np.zeros((2, len(program.start))) if program.timed_rates else None
        return functools.partial(
            exact.run_exact, program, new_state(program), events.new_scratch(program), bounds, draws
        )


class RejectionSimulation(_Compiled):
    settings = {"kernel": "rejection"}

    def _bound_kernel(self, runs: int) -> functools.partial[tuple[int, float]]:
        from .rejection import run_rejection

        network = self._job.network
        counts, ceilings = np.zeros((2, len(network.variables)))
        tree = _aligned((2, 4 ** math.ceil(len(network.reactions).bit_length() / 2)), np.float64).ravel()
        tables = network.remembered(as_mass_action)
        assert tables is not None
        return functools.partial(run_rejection, tables, counts, ceilings, tree, np.zeros(4, np.uint64))


class VectorSimulation(_Compiled):
    settings = {"kernel": "vector"}

    def __init__(self, job: Job) -> None:
        from .vector_code import constant_names

        super().__init__(job)
        self._constants = np.array([job.network.constants[name] for name in constant_names(job.network, job.until)])

    def _bound_kernel(self, runs: int) -> functools.partial[tuple[int, float]]:
        from .lanes import FIRST_VARIABLE, run_lanes

        network = self._job.network
        rows = _aligned((FIRST_VARIABLE + len(network.variables), LANES), np.float64)
        lanes = rows, _aligned((4, LANES), np.uint64), np.zeros((LANES, 2), np.int64), np.zeros(4, np.uint64)
        return functools.partial(run_lanes, self._address(), *lanes, self._constants)

    def _address(self) -> int:
        from .compiler.machine_code import address_of
        from .vector_code import generate

        network, until = self._job.network, self._job.until
        reactions = tuple((r.guarded(r.law), r.may_be_negative, *r.changes.items()) for r in network.reactions)
        structure = (reactions, tuple(network.variables), until)
        if structure not in _addresses:  # writing the kernel's text would take longer than many a whole ensemble
            code = generate(network, until, LANES)
            _addresses[structure] = address_of("advance", code, lambda: code)
        return _addresses[structure]


_addresses: dict[object, int] = {}


def _aligned(shape: tuple[int, int], dtype: type) -> np.ndarray:
    """Zeros on whole cache lines, shared with no other thread."""
    block: np.ndarray = np.zeros(shape[0] * shape[1] + 16, dtype)
    skip = -block.ctypes.data % 64 // 8
    return block[skip : skip + shape[0] * shape[1]].reshape(shape)
