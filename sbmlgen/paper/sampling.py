"""How the reproduction samples: on which backend, with how many runs, and from which seeds."""

import dataclasses
from dataclasses import dataclass

from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job, Request
from sbmlgen.engine.registry import choose_backend
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.model import Model
from sbmlgen.questions.consensus import consensus
from sbmlgen.questions.consensus_result import Consensus
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.running.simulation import Resources, sample, simulate


@dataclass(frozen=True)
class Sampler:
    backend: Backend
    seed: int

    def sized(self, full: int, reduced: int) -> int:
        """External simulators are far slower, so they get less to do."""
        return full if self.backend.in_process else reduced

    def about(self, *labels: int | str) -> "Sampler":
        return dataclasses.replace(self, seed=derived_seed(self.seed, *labels))

    def consensus(self, model: Model, runs: int) -> Consensus:
        return consensus(model, backend=self.backend, runs=runs, seed=self._seed_for(model), workers=1)

    def stopped(self, model: Model, condition: str, runs: int, t_end: float) -> Ensemble:
        job = Job(model.document, "ssa", t_end, 2, model.document.condition(condition), exact_stop_time=False)
        return sample(choose_backend(job, self.backend), Request(job, runs, self._seed_for(model)), Resources(1))

    def course(
        self, model: Model, runs: int, points: int, *, large: bool = False, t_end: float | None = None
    ) -> Ensemble:
        """Large populations leap, or follow the ODE on a backend that cannot."""
        method = "ssa" if not large else "tau" if "tau" in self.backend.abilities else "ode"
        runs = 1 if method == "ode" else runs
        return simulate(
            model,
            backend=self.backend,
            method=method,
            runs=runs,
            t_end=t_end,
            points=points,
            seed=self._seed_for(model),
            workers=1,
        )

    def _seed_for(self, model: Model) -> int:
        return derived_seed(self.seed, model.document.sha256[:16])
