"""What the built-in simulator can do."""

import math
import time
from collections.abc import Iterator

from sbmlgen.engine.contract import Ability, Backend, Simulation
from sbmlgen.engine.job import Job
from sbmlgen.formula.analysis import isolate_time
from sbmlgen.network.flat_model import PLAIN_EVENTS, Feature

from .clocks import without_clocks
from .kernel_choice import LANES, suits_rejection_kernel, suits_vector_kernel

_EVENTS = PLAIN_EVENTS | {Feature.RANDOM_EVENT, Feature.MOVING_DEADLINE}
_EXACT = _EVENTS | {Feature.TIMED_LAW, Feature.RATE_RULE}


class Builtin(Backend):
    name = "builtin"
    title = "sbmlgen's simulator"
    package = "sbmlgen"
    preference = 10
    in_process = True
    abilities = {
        "ssa": Ability(_EXACT, stops=True, any_times=True, own_starts=True),
        "tau": Ability(_EVENTS, stops=True, any_times=True, own_starts=True),
    }

    def prepare(self, job: Job) -> Simulation:
        from .simulation import RejectionSimulation, TableSimulation, VectorSimulation

        if suits_rejection_kernel(job):
            return RejectionSimulation(job)
        return VectorSimulation(job) if suits_vector_kernel(job) else TableSimulation(job)

    def objections(self, job: Job) -> Iterator[str]:
        network, until = without_clocks(job.network, job.until)
        if until is not None and isolate_time(until, network.is_positive_constant) is None:
            yield "the stop condition may only compare time with a threshold"

    def seconds(self, job: Job, runs: int) -> float:
        size, events = len(job.network.reactions), job.forecast.events
        if job.method == "tau":
            return runs * min(events, 2e5) * (size + 10) * 5e-9
        if suits_vector_kernel(job):
            return max(runs, LANES) * events * (size + 8) * 2.5e-10
        return runs * events * (60 + 15 * (math.log(size) if suits_rejection_kernel(job) else math.sqrt(size))) * 1e-9

    def batch_sizes(self, runs: int, workers: int) -> Iterator[int]:
        """Any split gives the same runs, so batches grow while they are quick: few calls, yet progress keeps moving."""
        rounds = math.ceil(runs / workers / LANES)
        size, largest = math.ceil(rounds / 16), min(math.ceil(rounds / (2 if workers == 1 else 8)), 1024)
        left = runs
        while True:
            handed_out = time.monotonic()
            for _ in range(workers):
                # Toward the end they shrink again, so that no thread finishes long after the others.
                fair = math.ceil(left / LANES / (1 if workers == 1 else 2 * workers))
                batch = min(min(size, max(fair, 1)) * LANES, math.ceil(runs / workers))
                left -= batch
                yield batch
            if time.monotonic() - handed_out < 0.1:
                size = min(8 * size, largest)


BACKEND = Builtin()
