"""What the exact solver can do."""

from collections.abc import Iterator

from backends.contract import Ability, Backend, Job, Simulation
from backends.errors import Refusal


class FiniteStateProjection(Backend):
    """It gives distributions, not runs: its method `cme` is served by `backends.fsp.transient` and `passage`."""

    name = "fsp"
    title = "finite state projection"
    package = "sbmlgen"
    abilities = {"cme": Ability(stops=True)}

    def prepare(self, job: Job) -> Simulation:
        raise Refusal("fsp computes distributions, not runs. Use sbmlgen.solve, or a sampling backend.")

    def objections(self, job: Job) -> Iterator[str]:
        from backends.pitfalls import timed_stop

        yield from timed_stop(job)
        if job.network.constraints:
            yield "it cannot check the model's constraints"
