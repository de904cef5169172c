"""COPASI's own format, written and read through its API, in a child process."""

import math
import re
from collections.abc import Sequence
from typing import Any

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, SimulatorError
from sbmlgen.base.feedback import notice
from sbmlgen.base.processes import call_in_child
from sbmlgen.corrections.exported_settings import in_one_leg
from sbmlgen.engine.contract import FileFormat
from sbmlgen.engine.job import Request
from sbmlgen.model import RunDefaults
from sbmlgen.network.flat_model import Feature
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.source import vetted_xml

_LEAP_EPSILON = 1e-4  # its bias is half of this per e-fold of growth or decay
_SECONDS = 600
_METHODS = {
    "directMethod": "ssa",
    "stochastic": "ssa",
    "tauLeap": "tau",
    "adaptiveSA": "tau",
    "deterministic": "ode",
    "RADAU5": "ode",
}


class CopasiFormat(FileFormat):
    name, suffix, root_element = "copasi", ".cps", "COPASI"

    def write(self, request: Request, stem: str, warnings: Sequence[str]) -> tuple[bytes, list[str]]:
        if request.job.stochastic and Feature.RANDOM_EVENT in request.job.network.features:
            raise Refusal(
                "COPASI cannot make the random draws of this model's events, as at a transfer. "
                f"Use {option('method', 'ode')}, or export with {option('to', 'tellurium')}."
            )
        text, more = call_in_child(_write, request, stem, timeout=_SECONDS)
        return text.encode(), more

    def read(self, text: str, origin: str) -> tuple[str, RunDefaults]:
        try:
            sbml, defaults, notices = call_in_child(_read, vetted_xml(text, origin), origin, timeout=_SECONDS)
        except SimulatorError as error:
            raise InputError(f"COPASI could not read {origin}: {error} Save it again from COPASI.") from None
        for message in notices:
            notice(message)
        return vetted_xml(sbml, origin), defaults


def _write(request: Request, stem: str) -> tuple[str, list[str]]:
    import COPASI

    from .session import Session

    job = request.job
    warnings: list[str] = []
    session = Session(job, to_save=True)
    if not job.stochastic:
        solver, warnings = in_one_leg(job)
        session.set_accuracy(solver)
    if job.method == "tau":
        session.set("Epsilon", _LEAP_EPSILON)
    if job.stochastic:
        session.seed(request.seed % (2**31 - 1) or 1)
        if request.runs > 1:
            session.set("Use Random Seed", False)
            warnings.append(
                "COPASI would restart the seed at each repeat and make all runs equal, so the seed is switched off."
            )
    entities = session.entities()
    labels = [*(output.name for output in job.outputs), *session.recorded[len(job.outputs) :]]
    everything = *session.model.getModelValues(), *session.model.getMetabolites(), *session.model.getCompartments()
    for entity in (entity for entity in everything if entity.getObjectName() in labels):
        entity.setObjectName(f"{entity.getSBMLId()} in the model")  # or the name would be taken
    for entity, label in zip(entities, labels, strict=True):
        entity.setObjectName(label)  # reports are headed by names, which `diff` matches
    clock, *amounts = (part.getValueReference().getCN().getString() for part in (session.model, *entities))
    task = session.task
    if request.runs > 1:
        task.setScheduled(False)
        task = session.data.getTask("Scan")
        task.setScheduled(True)
        problem = task.getProblem()
        problem.setSubtask(COPASI.CTaskEnum.Task_timeCourse)
        problem.addScanItem(COPASI.CScanProblem.SCAN_REPEAT, request.runs)
        problem.setOutputInSubtask(True)
        problem.setContinueFromCurrentState(False)
    report = session.data.getReportDefinitionList().createReportDefinition("Amounts", "Particle numbers over time")
    report.setTaskType(task.getType())
    report.setIsTable(True)
    report.setTitle(True)
    report.setPrecision(16)
    for name in (clock, *amounts):
        report.getTableAddr().push_back(COPASI.CRegisteredCommonName(name))
    task.getReport().setReportDefinition(report)
    task.getReport().setTarget(re.sub(r"[^\w. -]", "_", stem) + ".txt")
    task.getReport().setAppend(False)
    task.getReport().setConfirmOverwrite(False)
    plot = session.data.getPlotDefinitionList().createPlotSpec("Amounts", COPASI.CPlotItem.plot2d)
    for name, amount in zip((output.name for output in job.outputs), amounts, strict=False):
        curve = plot.createItem(name, COPASI.CPlotItem.curve2d)
        for channel in (clock, amount):
            curve.addChannel(COPASI.CPlotDataChannelSpec(COPASI.CCommonName(channel)))
    return str(session.data.saveModelToString()), warnings


def _read(text: str, origin: str) -> tuple[str, RunDefaults, list[str]]:
    import COPASI

    from .session import logged_problem

    data = COPASI.CRootContainer.addDatamodel()
    try:
        COPASI.CCopasiMessage.clearDeque()
        if not data.loadModelFromString(text, "") or not (sbml := _as_sbml(_at_its_start(data, origin))):
            raise SimulatorError(logged_problem() or "it gave no reason.")
        model = data.getModel()
        notices: list[str] = []
        defaults = _time_course(data, origin, notices)
        multiples = (part.getMultiplicity() for r in model.getReactions() for part in r.getChemEq().getSubstrates())
        if model.getModelType() != COPASI.CModel.ModelType_stochastic and any(n > 1 for n in multiples):
            notices.append(
                f"In stochastic runs COPASI would turn a law of {origin} such as k·A² into k·A(A − 1). "
                "Here each law is the propensity as written."
            )
        return sbml, defaults, notices
    finally:
        COPASI.CRootContainer.removeDatamodel(data)


def _at_its_start(data: Any, origin: str) -> Any:
    """If the time course starts in a steady state, make that the initial state."""
    if data.getTask("Time-Course").getProblem().getStartInSteadyState():
        task = data.getTask("Steady-State")
        task.setUpdateModel(True)
        if not task.process(True) or task.getResult() not in (1, 2):  # found, or found and an equilibrium
            raise Refusal(
                f"The time course of {origin} is to start in a steady state, and COPASI finds none. Untick that."
            )
        model = data.getModel()
        for entity in (*model.getModelValues(), *model.getMetabolites(), *model.getCompartments()):
            if entity.getInitialExpression() and entity.getStatus() != entity.Status_FIXED:
                entity.setInitialExpression("")
        task.restore()
        model.setInitialTime(0)
    return data


def _as_sbml(data: Any) -> str:
    """COPASI's export leaves out event priorities, so each travels as a rule, and is then moved back."""
    model, carriers = data.getModel(), []
    for i, event in enumerate(model.getEvents()):
        if expression := event.getPriorityExpression():
            carrier = model.createModelValue(f"priority of event {i} in transit")
            carrier.setStatus(carrier.Status_ASSIGNMENT)
            carrier.setExpression(expression)
            carriers.append((event, carrier))
    model.compileIfNecessary()
    sbml = str(data.exportSBMLToString(3, 1))
    if not sbml or not carriers:
        return sbml
    document = libsbml().readSBMLFromString(sbml)
    exported = document.getModel()
    for event, carrier in carriers:
        exported.getEvent(event.getSBMLId()).createPriority().setMath(exported.getRule(carrier.getSBMLId()).getMath())
        exported.removeRule(carrier.getSBMLId())
        exported.removeParameter(carrier.getSBMLId())
    return str(libsbml().writeSBMLToString(document))


def _time_course(data: Any, origin: str, notices: list[str]) -> RunDefaults:
    import COPASI

    task, scan = data.getTask("Time-Course"), data.getTask("Scan")
    problem, algorithm = task.getProblem(), task.getMethod()
    if data.getModel().getInitialTime() != 0:
        raise InputError(f"{origin} does not start at time 0, which every run here does. Set its initial time to 0.")
    method = next(
        (m for name, m in _METHODS.items() if algorithm.getSubType() == getattr(COPASI.CTaskEnum, f"Method_{name}")),
        None,
    )
    if method is None:
        notices.append(
            f"{origin} asks for {algorithm.getObjectName()}, which is not offered; another method is chosen."
        )
    seeded = algorithm.getParameter("Use Random Seed")
    seed = algorithm.getParameter("Random Seed").getUIntValue() if seeded and seeded.getBoolValue() else None
    items = [scan.getProblem().getScanItem(i) for i in range(scan.getProblem().getNumberOfScanItems())]
    repeats = [item for item in items if item.getParameter("Type").getUIntValue() == COPASI.CScanProblem.SCAN_REPEAT]
    if len(items) > len(repeats[:1]):
        notices.append(f"The parameter scan in {origin} is not run. Use `sbmlgen sweep` for that.")
    runs = repeats[0].getParameter("Number of steps").getUIntValue() if repeats and method != "ode" else None
    rtol = (
        tolerance.getDblValue()
        if (tolerance := algorithm.getParameter("Relative Tolerance")) and method == "ode"
        else None
    )
    return RunDefaults(method=method, runs=runs, seed=seed, rtol=rtol, **_times(problem, origin, notices))


def _times(problem: Any, origin: str, notices: list[str]) -> dict[str, Any]:
    duration, start = problem.getDuration(), problem.getOutputStartTime()
    extra = {"an automatic step size": problem.getAutomaticStepSize(), "output at events": problem.getOutputEvent()}
    for setting in (setting for setting, chosen in extra.items() if chosen):
        notices.append(
            f"{origin} asks for {setting}, which is not offered: its results are recorded at set times only."
        )
    if problem.getUseValues() and (listed := sorted(time for time in problem.getValues() if time >= start)):
        return {"t_end": listed[-1], "points": max(len(listed), 2), "t_start": listed[0], "times": tuple(listed)}
    if duration < 0 or start > duration:
        raise Refusal(
            f"The time course of {origin} has a negative duration, or suppresses all output. Correct it in COPASI."
        )
    # COPASI lays its grid from 0, and leaves out what comes before the start of output.
    steps = problem.getStepNumber()
    skipped = min(math.ceil(start / duration * steps - 1e-9), steps) if duration and start > 0 else 0
    times = (duration,) if skipped == steps > 0 else ()
    return {
        "t_end": duration,
        "points": max(steps + 1 - skipped, 2),
        "t_start": skipped * duration / max(steps, 1),
        "times": times,
    }
