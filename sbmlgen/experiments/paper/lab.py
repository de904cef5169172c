"""How the reproduction samples: on which backend, with how many runs, and from which seeds."""

import dataclasses
from dataclasses import dataclass

from backends.contract import Backend, Job
from backends.execution.runner import derived_seed
from backends.registry import choose_backend
from backends.results.ensemble import Ensemble
from sbmlgen.majority import Consensus, consensus
from sbmlgen.model import Model
from sbmlgen.simulation import Request, Resources, sample, simulate


@dataclass(frozen=True)
class Lab:
    backend: Backend
    seed: int

    def sized(self, full: int, reduced: int) -> int:
        """External simulators are far slower, so they get less to do."""
        return full if self.backend.in_process else reduced

    def about(self, *labels: int | str) -> "Lab":
        return dataclasses.replace(self, seed=derived_seed(self.seed, *labels))

    def consensus(self, model: Model, runs: int) -> Consensus:
        return consensus(model, backend=self.backend, runs=runs, seed=self._seed_for(model), workers=1)

    def stopped(self, model: Model, condition: str, runs: int, t_end: float) -> Ensemble:
        job = Job(model._document, "ssa", t_end, 2, model._document.condition(condition), exact_stop_time=False)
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
        return derived_seed(self.seed, model._document.sha256[:16])
