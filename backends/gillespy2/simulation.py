"""Drive GillesPy2."""

import builtins
import functools
import itertools
import logging
import subprocess
import sys
import tempfile
import types
import warnings
from pathlib import Path
from typing import Any

import gillespy2
import numpy as np
from gillespy2.solvers.cpp import c_solver

from sbmlgen.base.errors import Refusal, SimulatorError
from sbmlgen.base.processes import end_with_parent
from sbmlgen.corrections.ode_settings import OdeSettings
from sbmlgen.corrections.ode_solution import solve_accurately
from sbmlgen.engine.contract import Batch, Runs, Simulation, States
from sbmlgen.engine.job import Job

from .builds import cached_solver, put_build_tool_on_path
from .solver_choice import CPP_COUNT_LIMIT, why_not_compiled
from .translation import Translation

if sys.platform == "linux":  # its executables run in a session of their own, and would outlive a killed run
    launch = functools.partial(subprocess.Popen, preexec_fn=end_with_parent)
    c_solver.subprocess = types.SimpleNamespace(**vars(subprocess) | {"Popen": launch})

_TIMED_OUT = 33


def _model(translation: Translation, stochastic: bool) -> Any:
    model = gillespy2.Model(name="model")
    for name, start in translation.species.items():
        value, mode = (int(start), "discrete") if stochastic else (start, "continuous")
        species = gillespy2.Species(
            name=name, initial_value=value, mode=mode, allow_negative_populations=not stochastic
        )
        model.add_species(species)
    model.add_parameter([gillespy2.Parameter(name=k, expression=repr(v)) for k, v in translation.parameters.items()])
    for i, (changes, law) in enumerate(translation.reactions):
        reactants = {name: int(-change) for name, change in changes.items() if change < 0}
        products = {name: int(change) for name, change in changes.items() if change > 0}
        model.add_reaction(gillespy2.Reaction(f"R{i}x", reactants, products, propensity_function=law))
    return model


def _even_stretches(times: np.ndarray) -> list[np.ndarray]:
    steps = np.diff(times)
    edges = [0, *np.flatnonzero(np.abs(np.diff(steps)) > 1e-9 * steps[1:]) + 1, len(steps)]
    return [times[first : last + 1] for first, last in itertools.pairwise(edges)]


class GillesPy2Simulation(Simulation):
    def __init__(self, job: Job) -> None:
        logging.getLogger("GillesPy2").setLevel(logging.ERROR)
        put_build_tool_on_path()
        self._job = job
        reason = why_not_compiled(job) if job.stochastic else None
        self._compiled = job.stochastic and reason is None
        self._options: dict[str, Any] = {}
        if reason:
            self.notices = [f"GillesPy2 uses its Python solvers, which are much slower, because {reason}."]
        solver_class = {
            "ssa": gillespy2.SSACSolver if self._compiled else gillespy2.NumPySSASolver,
            "tau": gillespy2.TauLeapingCSolver if self._compiled else gillespy2.TauLeapingSolver,
            "ode": gillespy2.ODESolver,
        }[job.method]
        self.settings = {"solver": solver_class.__name__}
        if job.as_is:
            self._import_unaided(solver_class)
            return
        self._translation = translation = Translation(job, compiled=self._compiled)
        self._names = list(translation.species)
        model = _model(translation, job.stochastic)
        model.timespan(np.arange(job.points) * translation.increment)
        leap = {"constant_tau_stepsize": 1.0} if job.method == "tau" else {}
        if self._compiled:
            structure = (list(translation.species), list(translation.parameters), translation.reactions)
            self._solver = cached_solver(solver_class, model, structure, **leap)
            self._options |= leap
        else:
            self._solver = solver_class(model=model, **leap)
        if leap:
            self.settings |= {"leap": job.times[1] / translation.steps}

    def _import_unaided(self, solver_class: type) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.xml")
            path.write_bytes(self._job.sbml.encode())
            # Its importer evaluates formulas as Python, where an id could name a built-in function.
            if calls := [n for n in self._job.network.definitions if n.startswith("__") or hasattr(builtins, n)]:
                raise Refusal(f"its importer would run the function {calls[0]!r} as Python code")
            model, _ = gillespy2.import_SBML(str(path))
        model.timespan(self._job.times)
        self._names = list(self._job.network.outputs)
        self._solver = solver_class(model=model)

    def run(self, batch: Batch) -> Runs:
        if self._job.stochastic or self._job.as_is:
            return self._run(batch)
        table, self.notices = solve_accurately(self._job, lambda solver, times: self._integrate(solver, times, batch))
        return States(table[None])

    def _integrate(self, solver: OdeSettings, times: np.ndarray, batch: Batch) -> np.ndarray:
        options = {"rtol": solver.rtol, "max_step": solver.longest_step, "nsteps": solver.most_steps}
        atols = [solver.atols[name] for name in self._translation.changing]
        self._options["integrator_options"] = options | {
            "atol": atols if len(atols) == len(self._names) else solver.atol
        }
        if not times[0]:
            self._state = self._job.network.start
        tables = [self._state[None]]
        for stretch in _even_stretches(times):
            self._start_from(stretch)
            tables.append(self._run(batch).values[0, 1:])
            self._state = tables[-1][-1]
        self.settings = {**self.settings, **options, "atol": solver.atol}
        return np.vstack(tables)

    def _start_from(self, times: np.ndarray) -> None:
        """From the latest state. It takes only an even grid that starts at 0."""
        model, amounts = self._solver.model, dict(zip(self._job.network.variables, self._state.tolist(), strict=True))
        for own, name in zip(self._names, self._translation.changing, strict=False):
            model.listOfSpecies[own].initial_value = amounts[name]
        clock = model.listOfParameters[self._translation.clock_start]
        clock.expression, clock.value = repr(float(times[0])), float(times[0])
        model.timespan(np.linspace(0, times[-1] - times[0], len(times)))

    def _run(self, batch: Batch) -> Runs:
        job = self._job
        stochastic = {"seed": batch.seed, "number_of_trajectories": batch.count} if job.stochastic else {}
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            results = self._solver.run(**stochastic, **self._options)
        failures = [str(complaint.message) for complaint in complaints if "lsoda" in str(complaint.message)]
        if failures or any(trajectory.rc == _TIMED_OUT for trajectory in results):  # either way, it pads the table
            raise SimulatorError(f"it stopped before t = {job.t_end:g}. {' '.join(failures[:1])}")
        table = np.array([[trajectory[name] for name in self._names] for trajectory in results]).transpose(0, 2, 1)
        if not job.as_is:
            return self._states(table)
        # Its importer keeps a species as a concentration if the formulas read it as one.
        network = job.network
        return Runs(table * [network.start_values.get(network.volumes.get(name, ""), 1.0) for name in self._names])

    def _states(self, table: np.ndarray) -> States:
        job, network, changing = self._job, self._job.network, self._translation.changing
        if self._compiled and table.max() > 0.75 * CPP_COUNT_LIMIT:
            raise SimulatorError("a count came close to the 32-bit limit of its C++ solver, and may have wrapped.")
        states = np.tile(network.start, (*table.shape[:2], 1))
        states[:, :, [list(network.variables).index(name) for name in changing]] = table[:, :, : len(changing)]
        if job.until is None:
            return States(states)
        stopped = network.evaluator([job.until])(states[:, -1].T)[0] != 0
        return States(states, np.where(stopped, table[:, -1, len(changing)] / self._translation.tick_rate, np.nan))
