"""Drive libRoadRunner."""

import contextlib
import dataclasses
from typing import Any

import numpy as np
import roadrunner

from sbmlgen.base.errors import Refusal, SimulatorError
from sbmlgen.corrections.loadable import loadable
from sbmlgen.corrections.ode_settings import OdeSettings
from sbmlgen.corrections.ode_solution import solve_accurately
from sbmlgen.corrections.rewrite import Rewritten, rewritten, states_from
from sbmlgen.engine.contract import Batch, Runs, Simulation
from sbmlgen.engine.job import Job
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.network.flat_model import Feature

from .events import EventControls, make_events_exact
from .pauses import pauses_per_interval
from .stiffness import HIGHEST_ORDER, adams_steps
from .time_course import run_once, run_past_deadlines


def _integrator_for(job: Job) -> str:
    return "gillespie" if job.stochastic else "cvode"


def _rewritten(job: Job) -> tuple[Rewritten, EventControls | None]:
    source = rewritten(job)
    return source, make_events_exact(source, job)


class RoadRunnerSimulation(Simulation):
    def __init__(self, job: Job) -> None:
        roadrunner.Logger.disableLogging()
        self._job, self._controls, self._stride = job, None, pauses_per_interval(job)
        # A reset leaves delayed events pending, and they then fire twice.
        self._reload = Feature.EVENT_DELAY in job.network.features
        if job.as_is:
            self._sbml = job.sbml
            self._columns = list(job.network.outputs)
            self._runner = self._load()
        else:
            source = loadable(job, lambda: _rewritten(job), values_in_place=self._reload)
            self._sbml, self._columns, self._controls = source.sbml, source.columns, source.own
            try:
                key = self._sbml, self._columns, job.stochastic
                self._runner, held = job.memory.recall("runner", key, lambda: (self._load(), dict[str, float]()))
            except RuntimeError as error:
                if Feature.ALGEBRAIC_RULE not in job.network.features:
                    raise
                raise Refusal(
                    "Only libRoadRunner takes algebraic rules, and only those that it can solve for one unknown at a "
                    "time. Write the model's as assignment rules."
                ) from error
            model = self._runner.model
            for name, value in source.values.items():
                if held.get(name) != value:  # setting one resets the whole model
                    model[f"init({name})"] = held[name] = value
        self.settings = {"integrator": _integrator_for(job), "variable_step_size": False}

    def _load(self) -> Any:
        runner = roadrunner.RoadRunner(self._sbml)
        runner.timeCourseSelections = ["time", *self._columns]
        runner.setIntegrator(_integrator_for(self._job))
        runner.integrator.setValue("variable_step_size", False)
        return runner

    def run(self, batch: Batch) -> Runs:
        job = self._job
        if job.stochastic:
            if Feature.RANDOM_EVENT in job.network.features:
                self._runner.setSeed(derived_seed(batch.seed, "draws"), False)
            self._runner.integrator.seed = batch.seed
        tables = []
        for run in range(batch.count):
            self._seed = derived_seed(batch.seed, run) if job.random and not job.stochastic else 1
            if job.stochastic or job.as_is:
                self._start_afresh()
                tables.append(self._simulate(job.times))
            else:
                table, self.notices = solve_accurately(job, self._integrate)
                tables.append(table)
        return Runs(np.array(tables)) if job.as_is else states_from(job, np.array(tables))

    def _start_afresh(self) -> None:
        if not self._job.stochastic and self._job.network.events:
            self._runner.setSeed(self._seed, False)  # for draws, and for the order of events of one priority
        if self._reload:
            self._runner = self._load()
        else:
            self._runner.resetAll()

    def _integrate(self, solver: OdeSettings, times: np.ndarray) -> np.ndarray:
        if times[-1] - times[0] == self._job.t_end and (steps := adams_steps(self._job, solver)):
            with contextlib.suppress(RuntimeError, SimulatorError):
                return self._integrate_as(dataclasses.replace(solver, most_steps=steps), times, stiff=False)
        return self._integrate_as(solver, times, stiff=True)

    def _integrate_as(self, solver: OdeSettings, times: np.ndarray, *, stiff: bool) -> np.ndarray:
        if not times[0]:
            self._start_afresh()
        network, integrator = self._job.network, self._runner.integrator
        if integrator.getValue("stiff") != stiff:  # setting it makes a new solver
            integrator.setValue("stiff", stiff)
            integrator.setValue("maximum_adams_order", HIGHEST_ORDER)
        settings = {
            "relative_tolerance": solver.rtol,
            "maximum_time_step": solver.longest_step,
            "maximum_num_steps": solver.most_steps,
        }
        for name, setting in settings.items():
            integrator.setValue(name, setting)
        # It would scale a single tolerance by the start amounts, but takes a list as it is.
        if size := len(integrator.getAbsoluteToleranceVector()) if network.reacting or network.rate_rules else 0:
            atols = dict(zip(self._columns, solver.atols.values(), strict=False))
            names = map(self._runner.model.getStateVectorId, range(size))
            integrator.setValue("absolute_tolerance", [atols.get(name, solver.atol) for name in names])
        table = self._simulate(times)
        self.settings = {**self.settings, **settings, "absolute_tolerance": solver.atol, "stiff": stiff}
        return table

    def _simulate(self, times: np.ndarray) -> np.ndarray:
        job, controls = self._job, self._controls
        common = self._runner, times, self._stride
        if controls:
            table = run_past_deadlines(*common, controls.deadlines, controls.clock, controls.pending)
        else:
            table = run_once(*common)
        if len(table) != len(times) or (np.abs(table[:, 0] - times) > 1e-9 * times).any():
            raise SimulatorError(f"it stopped before t = {job.t_end:g}.")
        return table[:, 1:]
