"""Drive bngsim."""

import logging
import warnings
from typing import Any

import bngsim
import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal, SimulatorError
from sbmlgen.corrections.loadable import loadable
from sbmlgen.corrections.ode_settings import OdeSettings
from sbmlgen.corrections.ode_solution import solve_accurately
from sbmlgen.corrections.rewrite import Rewritten, prioritise_as_listed, rewritten, states_from
from sbmlgen.engine.contract import Batch, Simulation, States
from sbmlgen.engine.job import Job
from sbmlgen.network.flat_model import Feature


def _rewritten(job: Job) -> tuple[Rewritten, set[str]]:
    source = rewritten(job, spell_out=[Feature.VARYING_STOICHIOMETRY])
    if source.model.getNumEvents() > 1:
        prioritise_as_listed(source)
    return source, {species.getId() for species in source.model.getListOfSpecies()}


def _loaded(sbml: str, method: str) -> tuple[Any, Any, np.ndarray]:
    """The model, its simulator, and its start state."""
    try:
        model = bngsim.Model.from_sbml_string(sbml)
        return model, bngsim.Simulator(model, method), np.array(model.get_state())
    except (bngsim.ModelError, bngsim.SsaValidationError) as error:
        said = " ".join(str(error).split())[:300]
        raise Refusal(f"bngsim declines the model, saying {said!r}. Choose another {option('backend')}.") from error


class BngsimSimulation(Simulation):
    def __init__(self, job: Job) -> None:
        logging.getLogger("bngsim").setLevel(logging.ERROR)
        warnings.simplefilter("ignore")
        # In events and rules, it may work values in as it loads them.
        self._load(job, values_in_place=bool(job.network.features))
        settable = {name.removeprefix("_ant_") for name in {*self._model.param_names} - {*self._model.frozen_params}}
        if self._values.keys() - self._species - settable:
            self._load(job, values_in_place=True)
        known = {*self._model.species_names, *self._model.param_names}
        # It puts a prefix on ids that its own formula language reserves.
        self._ids = {
            name: name if name in known or f"_ant_{name}" not in known else f"_ant_{name}"
            for name in (*self._columns, *self._values)
        }
        if self._values:
            for name in self._values.keys() - self._species:
                self._model.set_param(self._ids[name], self._values[name])
            amounts = {self._ids[name]: self._values[name] for name in self._values.keys() & self._species}
            # A blank amount is 1, so the state as loaded holds its factor.
            self._model.set_state(self._as_loaded * [amounts.get(name, 1.0) for name in self._model.species_names])
            self._model.save_concentrations()
        self.settings = {"method": job.method}

    def _load(self, job: Job, *, values_in_place: bool) -> None:
        source = loadable(job, lambda: _rewritten(job), values_in_place=values_in_place)
        self._job, self._columns, self._species, self._values = job, source.columns, source.own, source.values
        self._model, self._simulator, self._as_loaded = job.memory.recall(
            f"loaded {values_in_place}", (source.sbml, job.method), lambda: _loaded(source.sbml, job.method)
        )

    def run(self, batch: Batch) -> States:
        if self._job.stochastic:
            seeds = np.random.SeedSequence(batch.seed).generate_state(batch.count, np.uint64)
            return states_from(self._job, np.array([self._simulate(self._job.times, seed=int(seed)) for seed in seeds]))
        table, self.notices = solve_accurately(self._job, self._integrate)
        return states_from(self._job, table[None])

    def _integrate(self, solver: OdeSettings, times: np.ndarray) -> np.ndarray:
        network = self._job.network
        # Its state is in concentrations.
        sizes = {name: abs(network.start_values.get(place, 1.0)) or 1.0 for name, place in network.compartments.items()}
        names = (name.removeprefix("_ant_") for name in self._model.species_names)
        atols = [solver.atols.get(name, solver.atol) / sizes.get(name, 1.0) for name in names]
        settings = {"rtol": solver.rtol, "max_step": solver.longest_step or None, "max_steps": solver.most_steps}
        table = self._simulate(times, seed=1, atol=atols or None, **settings)
        self.settings = {**self.settings, **settings, "atol": solver.atol}
        return table

    def _simulate(self, times: np.ndarray, **options: Any) -> np.ndarray:
        if not times[0]:
            self._model.reset()
        result = self._simulator.run(sample_times=times.tolist(), start="live" if times[0] else "initial", **options)
        if len(result.time) != len(times):
            raise SimulatorError(f"it stopped before t = {self._job.t_end:g}.")
        table = np.empty((len(times), len(self._columns)))
        species = [i for i, name in enumerate(self._columns) if name in self._species]
        if species:
            table[:, species] = result.as_roadrunner([self._ids[self._columns[i]] for i in species])
        state = {name: i for i, name in enumerate(result.state_names)}
        for i, name in enumerate(self._columns):
            if name not in self._species:
                table[:, i] = (
                    result.state[:, state[own]] if (own := self._ids[name]) in state else self._model.get_param(own)
                )
        return table
