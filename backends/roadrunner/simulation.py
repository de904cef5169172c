"""Drive libRoadRunner."""

import functools
import math
from typing import Any

import numpy as np
import roadrunner

from backends.contract import Batch, Job, Runs, Simulation
from backends.errors import SimulatorError
from backends.ode_settings import ode_settings
from backends.roadrunner.events import make_events_exact
from backends.roadrunner.pauses import pauses_per_interval
from backends.sbml.rewrite import rewritten, runs_from


@functools.lru_cache(maxsize=1)
def _loaded(sbml: str, stochastic: bool) -> Any:
    return roadrunner.RoadRunner(sbml)


class RoadRunnerSimulation(Simulation):
    def __init__(self, job: Job) -> None:
        roadrunner.Logger.disableLogging()
        self._job = job
        self._deadlines: list[float] = []
        self._stride = pauses_per_interval(job)
        if job.as_is:
            self._runner = roadrunner.RoadRunner(job.sbml)
            # Its default selections are concentrations.
            selections = [f"[{name}]" if name in job.network.species else name for name in job.network.outputs]
        else:
            source = rewritten(job)
            if controls := make_events_exact(source, job):
                self._controls = controls
                self._deadlines = [t for t in job.network.fixed_deadlines() if 0 <= t <= job.t_end]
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
        return runs_from(self._job, table[:, :, 1:])

    def _run_once(self) -> np.ndarray:
        self._runner.resetAll()
        if self._deadlines:
            return self._run_past_deadlines()
        return np.array(self._runner.simulate(0, self._job.t_end, (self._job.points - 1) * self._stride + 1))[
            :: self._stride
        ]

    def _run_past_deadlines(self) -> np.ndarray:
        """Its SSA fires a timed event only at the next reaction, so stop at each deadline and fire it there."""
        runner, rows, now = self._runner, [], 0.0
        grid, latest = set(self._job.times.tolist()), self._set_clock(0.0, 0.0)
        for time in sorted(grid.union(self._deadlines)):
            if time > now:
                latest, now = runner.simulate(now, time, self._stride + 1)[-1], time
            if time in self._deadlines:
                latest = self._set_clock(time, time)
            if time in grid:
                rows.append([time, *latest[1:]])
            if time in self._deadlines:  # a trigger such as time > 5 turns true only now
                latest = self._set_clock(time, math.nextafter(time, math.inf))
        return np.array(rows)

    def _set_clock(self, time: float, clock: float) -> np.ndarray:
        self._runner[self._controls.clock], self._runner[self._controls.pending] = clock, 1
        return np.array(self._runner.simulate(time, time + 1e-14 * self._job.t_end, 2)[-1])
