"""What the exact solver can do."""

from collections.abc import Iterator, Mapping

import numpy as np

from sbmlgen.base.errors import TooManyStates
from sbmlgen.corrections.pitfalls import timed_stop
from sbmlgen.engine.contract import Ability, Backend, Passage, Solution, Summarise
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import Formula

_QUICK_STATES, _QUICK_WORK = 100_000, 1.5e9  # a few seconds


class FiniteStateProjection(Backend):
    name = "fsp"
    title = "finite state projection"
    package = "sbmlgen"
    preference = 60
    abilities = {"cme": Ability(stops=True, any_times=True)}

    def solve(self, job: Job, summarise: Summarise, *, quick: bool = False) -> Solution:
        from .transient import solve

        if quick and job.forecast.events > _QUICK_STATES * 10:
            raise TooManyStates("The model has too many states.")
        return solve(job, summarise, max_states=_QUICK_STATES, work=_QUICK_WORK) if quick else solve(job, summarise)

    def first_passage(self, job: Job, outcomes: Mapping[str, Formula], starts: np.ndarray, least: float) -> Passage:
        from .passage import first_passage

        assert job.until is not None
        return first_passage(job.network, job.until, outcomes, starts, least)

    def objections(self, job: Job) -> Iterator[str]:
        yield from timed_stop(job)
        if job.network.constraints:
            yield "it cannot check the model's constraints"


BACKEND = FiniteStateProjection()
