"""Runs that go on until a condition holds, by whichever method suits the model's size."""

import dataclasses
from dataclasses import dataclass

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.feedback import notice
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job, Request
from sbmlgen.engine.registry import able_backends, choose_backend, find_backend, find_method, methods_of
from sbmlgen.network.counting import counting_problems
from sbmlgen.network.methods import Method
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.running.simulation import Resources, checked_seed, sample

DEFAULT_RUNS = 1000
_SECONDS_FOR_EXACT_RUNS = 20


@dataclass(frozen=True)
class Approach:
    """How the caller wants a question answered. What is None is chosen."""

    backend: Backend | None
    method: Method | None
    runs: int
    seed: int
    resources: Resources
    planned_runs: int = 0  # of a whole search, by which the method is chosen

    @classmethod
    def checked(
        cls,
        backend: str | Backend | None,
        method: str | None,
        runs: int,
        seed: int | None,
        workers: int | None,
        timeout: float | None,
    ) -> "Approach":
        chosen = None if backend is None else find_backend(backend)
        asked = None if method is None else find_method(method, *filter(None, [chosen]))
        if asked is None and chosen and all(own.distribution for own in methods_of(chosen)):
            asked = methods_of(chosen)[0]
        return cls(
            chosen, asked, values.whole("runs", runs, low=1), checked_seed(seed), Resources.checked(workers, timeout)
        )

    @property
    def exact(self) -> bool:
        return self.method is not None and self.method.distribution

    def sample(self, job: Job) -> Ensemble:
        job = job.using(self.method or self._sampling_method(job))
        request = Request(job, self.runs if job.random else 1, self.seed)
        ensemble = sample(choose_backend(job, self.backend), request, self.resources)
        for message in ensemble.notices:
            notice(message)
        return ensemble

    def _sampling_method(self, job: Job) -> Method:
        """Exact runs, unless they would take long and leaping can do the job."""
        exact, leaping = (dataclasses.replace(job, method=name) for name in ("ssa", "tau"))
        if counting_problems(job.document.network):
            return exact.algorithm  # whose refusal says what to do
        backend = self.backend or next(able_backends(exact), None)
        if backend and "ssa" not in backend.abilities:
            return methods_of(backend)[0]
        if backend is None or backend.reasons_to_refuse(leaping):
            return exact.algorithm
        if (
            backend.seconds(exact, self.planned_runs or self.runs) < _SECONDS_FOR_EXACT_RUNS
            or exact.forecast.peak < 1e4
        ):
            return exact.algorithm
        notice(
            "Using tau-leaping, as exact runs would take long at these counts. "
            f"Use {option('method', 'ssa')} to insist on them."
        )
        return leaping.algorithm
