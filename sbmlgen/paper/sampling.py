"""How the reproduction samples: on which backend, with how many runs, and from which seeds."""

import dataclasses
from dataclasses import dataclass

from sbmlgen.engine.contract import Backend
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.engine.simulators import Simulators
from sbmlgen.model import Model
from sbmlgen.questions.consensus import consensus
from sbmlgen.questions.consensus_result import Consensus
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.running.carrying_out import sample
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import plan
from sbmlgen.running.recording import Recording
from sbmlgen.running.simulation import simulate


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
        job = dataclasses.replace(Recording(t_end, 2, until=condition).job_for(model), exact_stop_time=False)
        with Simulators() as simulators:
            return sample(plan(job, Choices.checked(self.backend, "ssa", runs, self._seed_for(model), 1)), simulators)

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
            seed=None if method == "ode" else self._seed_for(model),
            workers=1,
        )

    def _seed_for(self, model: Model) -> int:
        return derived_seed(self.seed, model.document.sha256[:16])
