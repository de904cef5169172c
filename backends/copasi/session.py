"""A job loaded into COPASI with its time-course task set up, ready to run or to save."""

from typing import Any

import COPASI

from backends.contract import Job
from backends.copasi.events import make_conditions_exact
from backends.errors import SimulatorError
from backends.leap_step import leaps_per_interval
from backends.rate_equations import ode_tolerances
from backends.sbml.rewrite import rewritten

MAX_STEPS = 2**31 - 1
_METHODS = {"ssa": "Method_directMethod", "tau": "Method_tauLeap", "ode": "Method_deterministic"}


def logged_problem() -> str:
    return " ".join(COPASI.CCopasiMessage.getAllMessageText().split())[-400:]


class Session:
    def __init__(self, job: Job, *, refine_grid: bool = True) -> None:
        self.data = COPASI.CRootContainer.addDatamodel()
        self.outputs, sbml = list(job.network.outputs), job.sbml
        if not job.as_is:
            source = rewritten(job.document, stochastic=job.stochastic, smooth=True, until=job.until)
            if job.stochastic:
                make_conditions_exact(source.model, job)
            sbml = source.finish()
            self.outputs = [*source.outputs, *filter(None, [source.stop_time])]
        COPASI.CCopasiMessage.clearDeque()
        try:
            imported = self.data.importSBMLFromString(sbml)
        except Exception:  # the binding raises a bare Exception
            imported = False
        if not imported:
            raise SimulatorError(f"it could not import the model: {logged_problem()}")
        self.model = self.data.getModel()
        if job.stochastic and not job.as_is:
            self.model.setModelType(COPASI.CModel.ModelType_stochastic)  # or it "corrects" laws such as k·A·(A − 1)
            self.model.forceCompile()
        # No leap crosses an output time, so a finer grid is how to bound their length.
        self.stride = leaps_per_interval(job) if job.method == "tau" and refine_grid and not job.as_is else 1
        self.task = self.data.getTask("Time-Course")
        self.task.setMethodType(getattr(COPASI.CTaskEnum, _METHODS[job.method]))
        self.task.setScheduled(True)
        problem = self.task.getProblem()
        problem.setDuration(job.t_end)
        problem.setStepNumber((job.points - 1) * self.stride)
        problem.setAutomaticStepSize(False)
        problem.setOutputEvent(False)
        self.settings: dict[str, Any] = {} if job.as_is else {"Max Internal Steps": MAX_STEPS}
        if not job.stochastic and not job.as_is:
            self.settings |= zip(("Relative Tolerance", "Absolute Tolerance"), ode_tolerances(job.network), strict=True)
        for name, value in self.settings.items():
            self.set(name, value)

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
        """COPASI's species or parameter for each output."""
        found = {entity.getSBMLId(): entity for entity in (*self.model.getModelValues(), *self.model.getMetabolites())}
        return [found[name] for name in self.outputs]

    def close(self) -> None:
        COPASI.CRootContainer.removeDatamodel(self.data)
