"""Drive bngsim."""

import logging
import warnings
from typing import Any

import bngsim
import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal, SimulatorError
from sbmlgen.corrections.ode_settings import OdeSettings, solve_accurately
from sbmlgen.corrections.rewrite import prioritise_as_listed, rewritten, states_from
from sbmlgen.engine.contract import Batch, Simulation, States
from sbmlgen.engine.job import Job
from sbmlgen.network.flat_model import Feature


class BngsimSimulation(Simulation):
    def __init__(self, job: Job) -> None:
        logging.getLogger("bngsim").setLevel(logging.ERROR)
        warnings.simplefilter("ignore")
        source = rewritten(job, spell_out=[Feature.VARYING_STOICHIOMETRY])
        if source.model.getNumEvents() > 1:
            prioritise_as_listed(source)
        sbml = source.finish()
        self._job, self._columns = job, source.columns
        self._species = {species.getId() for species in source.model.getListOfSpecies()}
        try:
            self._model = bngsim.Model.from_sbml_string(sbml)
            self._simulator = bngsim.Simulator(self._model, job.method)
        except (bngsim.ModelError, bngsim.SsaValidationError) as error:
            said = " ".join(str(error).split())[:300]
            raise Refusal(f"bngsim declines the model, saying {said!r}. Choose another {option('backend')}.") from error
        known = {*self._model.species_names, *self._model.param_names}
        # It puts a prefix on ids that its own formula language reserves.
        self._ids = {
            name: name if name in known or f"_ant_{name}" not in known else f"_ant_{name}" for name in self._columns
        }
        self.settings = {"method": job.method}

    def run(self, batch: Batch) -> States:
        if self._job.stochastic:
            seeds = np.random.SeedSequence(batch.seed).generate_state(batch.count, np.uint64)
            return states_from(self._job, np.array([self._simulate(seed=int(seed)) for seed in seeds]))
        table, self.notices = solve_accurately(self._job, self._integrate)
        return states_from(self._job, table[None])

    def _integrate(self, solver: OdeSettings) -> np.ndarray:
        network = self._job.network
        # Its state is in concentrations.
        sizes = {name: abs(network.start_values.get(place, 1.0)) or 1.0 for name, place in network.compartments.items()}
        names = (name.removeprefix("_ant_") for name in self._model.species_names)
        atols = [solver.atols.get(name, solver.atol) / sizes.get(name, 1.0) for name in names]
        settings = {"rtol": solver.rtol, "max_step": solver.longest_step or None, "max_steps": solver.most_steps}
        table = self._simulate(seed=1, atol=atols or None, **settings)
        self.settings = {**self.settings, **settings, "atol": solver.atol}
        return table

    def _simulate(self, **options: Any) -> np.ndarray:
        self._model.reset()
        result = self._simulator.run(sample_times=self._job.times.tolist(), start="initial", **options)
        if len(result.time) != self._job.points:
            raise SimulatorError(f"it stopped before t = {self._job.t_end:g}.")
        table = np.empty((self._job.points, len(self._columns)))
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
