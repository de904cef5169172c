"""A job loaded into COPASI with its time-course task set up, ready to run or to save."""

import weakref
from collections.abc import Mapping
from typing import Any, ClassVar

import COPASI
import numpy as np

from sbmlgen.base.errors import SimulatorError
from sbmlgen.corrections.leap_step import leaps_per_interval
from sbmlgen.corrections.loadable import loadable
from sbmlgen.corrections.ode_settings import OdeSettings
from sbmlgen.corrections.rewrite import Rewritten, rewritten
from sbmlgen.engine.job import Job
from sbmlgen.network.flat_model import Feature

from .draws import spell_out_start_draws
from .events import keep_trigger_time_values, make_events_exact

MAX_STEPS = 2**31 - 1
_LEAST_ATOL, _LEAST_ATOL_FROM_ZERO = 1e-290, 1e-155
_SPELT_OUT = Feature.VARYING_STOICHIOMETRY, Feature.SHIFTING_CONCENTRATION
_METHODS = {"ssa": "Method_directMethod", "tau": "Method_tauLeap", "ode": "Method_deterministic"}


def logged_problem() -> str:
    said = " ".join(COPASI.CCopasiMessage.getAllMessageText().split())
    return said if len(said) <= 400 else "… " + said[-400:].partition(" ")[2]


class _Imported:
    """A data model. Once it is unused, the next import removes it; COPASI can crash if that is done at another time."""

    _unused: ClassVar[list[Any]] = []

    def __init__(self, sbml: str) -> None:
        while self._unused:
            COPASI.CRootContainer.removeDatamodel(self._unused.pop())
        self.data = COPASI.CRootContainer.addDatamodel()
        weakref.finalize(self, self._unused.append, self.data)
        COPASI.CCopasiMessage.clearDeque()
        try:
            imported = self.data.importSBMLFromString(sbml)
        except Exception:  # the binding raises a bare Exception
            imported = False
        if not imported:
            raise SimulatorError(f"it could not import the model: {logged_problem()}")


def _rewritten(job: Job, to_save: bool) -> tuple[Rewritten, list[str]]:
    source = rewritten(job, smooth=True, spell_out=_SPELT_OUT, keep_compartments=to_save)
    make_events_exact(source, job)
    if to_save:
        source.report(job.outputs)
        spell_out_start_draws(source.model)
        keep_trigger_time_values(source.model, job)
    return source, source.alarms if to_save else []


class Session:
    """Valid until the next one is made for a job with the same memory."""

    def __init__(self, job: Job, *, to_save: bool = False) -> None:
        values: Mapping[str, float] = {}
        if job.as_is:
            self.recorded, self._imported = list(job.network.outputs), _Imported(job.sbml)
        else:
            source = loadable(job, lambda: _rewritten(job, to_save), values_in_place=to_save)
            self.recorded, values = [name for name in source.columns if name not in source.own], source.values
            key = source.sbml, job.method, to_save
            self._imported = job.memory.recall("imported", key, lambda: _Imported(source.sbml))
        self.data = self._imported.data
        self.model = self.data.getModel()
        entities = *self.model.getModelValues(), *self.model.getMetabolites(), *self.model.getCompartments()
        self._entities = {entity.getSBMLId(): entity for entity in entities}
        changed = COPASI.ObjectStdVector()
        for name, value in values.items():
            self._entities[name].setInitialValue(value)
            changed.push_back(self._entities[name].getInitialValueReference())
        self.model.updateInitialValues(changed)
        if job.stochastic and not job.as_is:
            self.model.setModelType(COPASI.CModel.ModelType_stochastic)  # or it "corrects" laws such as k·A·(A − 1)
            self.model.forceCompile()
        # No leap crosses an output time, so a finer grid is how to bound their length.
        self.stride = leaps_per_interval(job) if job.method == "tau" and not to_save and not job.as_is else 1
        self.task = self.data.getTask("Time-Course")
        self.task.setMethodType(getattr(COPASI.CTaskEnum, _METHODS[job.method]))
        self.task.setScheduled(True)
        problem = self.task.getProblem()
        problem.setDuration(job.t_end)
        problem.setStepNumber((job.points - 1) * self.stride)
        problem.setUseValues(bool(job.listed_times))
        problem.setValues(" ".join(map(repr, job.listed_times)))
        problem.setOutputStartTime(float(job.times[0]))
        problem.setAutomaticStepSize(False)
        problem.setOutputEvent(False)
        self.settings: dict[str, Any] = {} if job.as_is else {"Max Internal Steps": MAX_STEPS}
        for name, value in self.settings.items():
            self.set(name, value)
        starts = [abs(job.network.variables[name]) for name in job.network.moving]
        self._least_start, self._starts_empty = min([1.0, *filter(None, starts)]), not all(starts)
        self._has_a_zero = bool(job.network.events) or Feature.TIMED_LAW in job.network.features  # its clock
        self._largest_volume = max((c.getInitialValue() for c in self.model.getCompartments()), default=1.0)

    def set_accuracy(self, solver: OdeSettings) -> None:
        atol = solver.atol / max(1.0, self._largest_volume)  # it takes the tolerance for a concentration
        # It multiplies the tolerance by each small start amount, and goes wrong in silence if that underflows.
        if atol * self._least_start < _LEAST_ATOL:
            if self._starts_empty:
                raise SimulatorError(f"it cannot resolve amounts as small as {self._least_start:.0e}.")
            atol = _LEAST_ATOL / self._least_start
        if atol < _LEAST_ATOL_FROM_ZERO and self._has_a_zero:  # its first step would be 0, and it would stand still
            raise SimulatorError(f"it cannot resolve amounts as small as {solver.atol / solver.rtol:.0e}.")
        settings = {
            "Relative Tolerance": solver.rtol,
            "Absolute Tolerance": atol,
            "Max Internal Step Size": solver.longest_step,
            "Max Internal Steps": solver.most_steps,
        }
        self.settings |= settings
        for name, value in settings.items():
            self.set(name, value)

    def set_times(self, times: np.ndarray) -> None:
        """Those of one leg. A grid that is even and starts at 0 is left to COPASI."""
        problem = self.task.getProblem()
        listed = bool(times[0]) or not np.allclose(np.diff(times), times[-1] / (len(times) - 1), rtol=1e-11, atol=0)
        problem.setDuration(float(times[-1] - times[0]))
        problem.setStepNumber(len(times) - 1)
        problem.setUseValues(listed)
        problem.setValues(" ".join(map(repr, times.tolist())) if listed else "")

    def set(self, name: str, value: float) -> None:
        parameter = self.task.getMethod().getParameter(name)
        setters = {
            parameter.Type_BOOL: parameter.setBoolValue,
            parameter.Type_INT: parameter.setIntValue,
            parameter.Type_UINT: parameter.setUIntValue,
            parameter.Type_DOUBLE: parameter.setDblValue,
            parameter.Type_UDOUBLE: parameter.setUDblValue,
        }
        setters[parameter.getType()](value)

    def seed(self, seed: int) -> None:
        self.set("Use Random Seed", True)
        self.set("Random Seed", seed)

    def entities(self) -> list[Any]:
        """COPASI's species, parameter or compartment for each recorded id."""
        return [self._entities[name] for name in self.recorded]
