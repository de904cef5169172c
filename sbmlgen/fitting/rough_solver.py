"""Solve quickly, in this process and with few checks. What a search keeps of it is checked afterwards."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.base.processes import as_our_error
from sbmlgen.engine.contract import Batch
from sbmlgen.engine.job import Job, Memory
from sbmlgen.engine.recorder import Recorder
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import Formula
from sbmlgen.petab.solving import Solver
from sbmlgen.questions.steady_runs import must_rest
from sbmlgen.running.choices import Choices
from sbmlgen.sbml.document import Document

_MOST_LOADED = 64
_WAITS = (1e3, 1e6, 1e9)  # times the last measurement's time
_AT_REST = 100  # tolerances, by which a variable may still move in the last nine tenths of a wait


class RoughSolver(Solver):
    """It belongs in a child process, as a simulator can crash."""

    def __init__(self, choices: Choices, time_scale: float) -> None:
        super().__init__(choices, Simulators())
        assert choices.backend
        self._backend, self._time_scale = choices.backend, time_scale
        self._memory_for = functools.lru_cache(_MOST_LOADED)(lambda key: Memory())

    def _states(self, job: Job) -> np.ndarray:
        document, network = job.document, job.document.network
        # A model is loaded for each set of values that are given, and of volumes, which cannot be set afterwards.
        sizes = tuple(network.start_values.get(place) for place in {*network.compartments.values()})
        memory = self._memory_for((document.structure, frozenset(document.changed), sizes))
        job = dataclasses.replace(job, method="ode", rough=True, memory=memory)
        try:
            recorder, batch = Recorder(job, 1, even=not self._backend.abilities["ode"].any_times), Batch(0, 1, 1, 1)
            recorder.store(self._backend.prepare(recorder.served).run(batch), batch)
        except Exception as error:  # each simulator fails in its own way
            raise as_our_error(error) from None
        return np.asarray(recorder.values[0])

    def rest(self, document: Document, outputs: Sequence[Formula]) -> tuple[np.ndarray, float]:
        network = document.network
        resting = [name in must_rest(network, outputs) for name in network.variables]
        for wait in (self._time_scale * factor for factor in _WAITS):
            states = self._states(self._job(document, np.inf).at(wait * np.array([0, 1e-6, 1e-3, 0.1, 1])))
            allowed = _AT_REST * self.rtol * (np.abs(states[-1]) + 1e-3 * np.abs(states).max(axis=0))
            if (np.abs(states[-1] - states[-2]) <= allowed)[resting].all():
                return states[-1], wait
        raise Refusal("The model runs into no steady state.")
