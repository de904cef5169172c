"""What the exact solver can do."""

from collections.abc import Iterator, Mapping

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.corrections.pitfalls import unfit_stop
from sbmlgen.engine.contract import Ability, Backend, Passage, Solution, Summarise
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import Formula
from sbmlgen.network.flat_model import PLAIN_EVENTS, Feature

from .events import objections_to_events
from .refusals import too_many

_EVENTS = PLAIN_EVENTS | {Feature.RANDOM_EVENT}
_QUICK_STATES, _QUICK_WORK = 100_000, 1.5e9  # a few seconds


def _fewest_states(job: Job, limit: int) -> float:
    """Those along the path of the rate equations, which with two free counts is a band. Refuses more than `limit`."""
    steps = job.network.stoichiometry
    if job.network.events or not steps.any():  # an event jumps over states
        return 1
    states = float(job.forecast.travel / np.abs(steps).max()) * (10 if np.linalg.matrix_rank(steps) > 1 else 1)
    if states > limit:
        raise too_many(f"would need more than {limit:,} states for this model")
    return states


class FiniteStateProjection(Backend):
    name = "fsp"
    title = "finite state projection"
    package = "sbmlgen"
    preference = 60
    abilities = {"cme": Ability(_EVENTS, stops=True, any_times=True)}

    def solve(self, job: Job, summarise: Summarise, *, quick: bool = False) -> Solution:
        from .states import MAX_STATES
        from .transient import MAX_WORK, OVERHEAD_PER_STEP, solve

        states, work = (_QUICK_STATES, _QUICK_WORK) if quick else (MAX_STATES, MAX_WORK)
        if job.forecast.events_seen * (OVERHEAD_PER_STEP + 5 * _fewest_states(job, states)) > work:
            raise too_many(f"would take too long on the {job.forecast.events_seen:.1e} events of this model")
        return solve(job, summarise, states, work)

    def first_passage(
        self, job: Job, outcomes: Mapping[str, Formula], starts: np.ndarray, least: float, *, quick: bool = False
    ) -> Passage:
        from .passage import first_passage
        from .states import MAX_STATES

        assert job.until is not None
        if job.network.events:
            raise Refusal("fsp cannot follow events for an unlimited time. Use `consensus`, which ends at the horizon.")
        limit = _QUICK_STATES if quick else MAX_STATES
        if (starts == job.network.start[:, None]).all():
            _fewest_states(job, limit)
        return first_passage(job.network, job.until, outcomes, starts, least, limit)

    def objections(self, job: Job) -> Iterator[str]:
        yield from unfit_stop(job)
        yield from objections_to_events(job.network)
        if job.network.constraints:
            yield "it cannot check the model's constraints"


BACKEND = FiniteStateProjection()
