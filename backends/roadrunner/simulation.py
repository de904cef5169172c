"""Drive libRoadRunner."""

import functools
from typing import Any

import numpy as np
import roadrunner

from sbmlgen.base.errors import SimulatorError
from sbmlgen.corrections.ode_settings import ode_settings
from sbmlgen.corrections.rewrite import rewritten, states_from
from sbmlgen.engine.contract import Batch, Runs, Simulation
from sbmlgen.engine.job import Job

from .events import make_events_exact
from .pauses import pauses_per_interval
from .time_course import run_once, run_past_deadlines


@functools.lru_cache(maxsize=1)
def _loaded(sbml: str, stochastic: bool) -> Any:
    return roadrunner.RoadRunner(sbml)


class RoadRunnerSimulation(Simulation):
    def __init__(self, job: Job) -> None:
        roadrunner.Logger.disableLogging()
        self._job = job
        self._controls = None
        self._stride = pauses_per_interval(job)
        if job.as_is:
            self._runner = roadrunner.RoadRunner(job.sbml)
            # Its default selections are concentrations.
            selections = [f"[{name}]" if name in job.network.species else name for name in job.network.outputs]
        else:
            source = rewritten(job)
            self._controls = make_events_exact(source, job)
            values = source.take_out_values()
            self._runner = _loaded(source.finish(), job.stochastic)
            for name, value in values.items():
                self._runner.model[f"init({name})"] = value
            selections = source.columns
        self._runner.timeCourseSelections = ["time", *selections]
        self._runner.setIntegrator("gillespie" if job.stochastic else "cvode")
        settings: dict[str, float] = {"variable_step_size": False}
        if not job.stochastic and not job.as_is:
            rtol, atol, longest = ode_settings(job)
            settings["maximum_time_step"] = longest
            settings |= {"relative_tolerance": rtol, "absolute_tolerance": atol, "maximum_num_steps": 10**7}
        for name, setting in settings.items():
            self._runner.integrator.setValue(name, setting)
        self.settings = {"integrator": self._runner.integrator.getName(), **settings}

    def run(self, batch: Batch) -> Runs:
        if self._job.stochastic:
            self._runner.integrator.seed = batch.seed
        table = np.array([self._run_once() for _ in range(batch.count)])
        if table.shape[1] != self._job.points or not np.allclose(table[:, :, 0], self._job.times, rtol=1e-9, atol=0):
            raise SimulatorError(f"it stopped before t = {self._job.t_end:g}.")
        return Runs(table[:, :, 1:]) if self._job.as_is else states_from(self._job, table[:, :, 1:])

    def _run_once(self) -> np.ndarray:
        common = self._runner, self._job.times, self._stride
        if controls := self._controls:
            return run_past_deadlines(*common, controls.deadlines, controls.clock, controls.pending)
        return run_once(*common)
