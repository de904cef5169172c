"""What the exact solver can do."""

from collections.abc import Iterator, Mapping

import numpy as np

from sbmlgen.base.errors import Refusal, TooManyStates
from sbmlgen.corrections.pitfalls import unfit_stop
from sbmlgen.engine.contract import Ability, Backend, Passage, Solution, Summarise
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import Formula
from sbmlgen.network.flat_model import Feature

from .events import objections_to_events

_EVENTS = frozenset({Feature.EVENT, Feature.EVENT_PRIORITY, Feature.TIMED_EVENT, Feature.RANDOM_EVENT})
_QUICK_STATES, _QUICK_WORK = 100_000, 1.5e9  # a few seconds


class FiniteStateProjection(Backend):
    name = "fsp"
    title = "finite state projection"
    package = "sbmlgen"
    preference = 60
    abilities = {"cme": Ability(_EVENTS, stops=True, any_times=True)}

    def solve(self, job: Job, summarise: Summarise, *, quick: bool = False) -> Solution:
        from .transient import solve

        if quick and job.forecast.events > _QUICK_STATES * 10:
            raise TooManyStates("The model has too many states.")
        return solve(job, summarise, max_states=_QUICK_STATES, work=_QUICK_WORK) if quick else solve(job, summarise)

    def first_passage(
        self, job: Job, outcomes: Mapping[str, Formula], starts: np.ndarray, least: float, *, quick: bool = False
    ) -> Passage:
        from .passage import first_passage
        from .states import MAX_STATES

        assert job.until is not None
        if job.network.events:
            raise Refusal("fsp cannot follow events for an unlimited time. Use `consensus`, which ends at the horizon.")
        if quick and job.forecast.events > _QUICK_STATES * 10:
            raise TooManyStates("The model has too many states.")
        return first_passage(job.network, job.until, outcomes, starts, least, _QUICK_STATES if quick else MAX_STATES)

    def objections(self, job: Job) -> Iterator[str]:
        yield from unfit_stop(job)
        yield from objections_to_events(job.network)
        if job.network.constraints:
            yield "it cannot check the model's constraints"


BACKEND = FiniteStateProjection()
